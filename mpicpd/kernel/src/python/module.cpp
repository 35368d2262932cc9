// The Python module. _core.pyi gives its contract.
#include "base/isa.hpp"
#include "border/border_tree.hpp"
#include "border/koszul.hpp"
#include "maxrank/cover.hpp"
#include "maxrank/orbits.hpp"
#include "python/arrays.hpp"
#include "walk/sampling.hpp"

using namespace mpicpd;

namespace {

void bind_search(nb::module_ &m) {
    nb::class_<Search>(m, "Search")
        .def("walk",
             [](Search &search, const Prefix &lo, const Prefix &hi, size_t pieces, double seconds,
                const Flag &flag) {
                 Budget budget(flag, seconds);
                 Walk walk = released([&] { return search.walker.walk(lo, hi, pieces, budget); });
                 return nb::make_tuple(walk.reached, walk.splits, search.found(walk.found));
             })
        .def("dive",
             [](Search &search, u64 seed, double seconds, const Flag &flag) {
                 return search.found(released([&] {
                     Budget budget(flag, seconds);
                     Random random(seed);
                     search.walker.forget();
                     while (!budget.expired())
                         if (dynamic_cast<RankTree &>(*search.tree).dive(random, budget))
                             return true;
                     return false;
                 }));
             })
        .def("sample",
             [](Search &search, const std::vector<PrefixRange> &ranges, u64 seed, double seconds,
                double work_limit, const Flag &flag) {
                 Budget budget(flag, infinity, work_limit);
                 Random random(seed);
                 search.walker.forget();
                 auto cost = released(
                     [&] { return sample_cost(*search.tree, ranges, seconds, random, budget); });
                 return cost ? nb::object(nb::make_tuple(cost->nodes, cost->seconds)) : nb::none();
             })
        .def("take_counts", [](Search &search) {
            Counts counts = std::exchange(search.tree->counts, {});
            return std::pair{counts.nodes, counts.cuts};
        });
    m.def(
        "rank_search",
        [](const Field &field, const Array &array, int threshold, const Options &options,
           const Generators &generators) {
            Tensor tensor = tensor_of(array);
            std::vector<Automorphism> automorphisms = automorphisms_of(generators);
            return released([&] {
                int height = std::max(threshold - tensor.shape[0], 0);
                auto tree = RankTree::make(field, tensor.shape, height, options);
                tree->load(tensor, automorphisms);
                tree->aim(threshold);
                return new Search(std::move(tree));
            });
        },
        nb::keep_alive<0, 1>());
    m.def(
        "border_search",
        [](const Field &field, const Shape &shape, int exponent, const Array &slices, int rank) {
            return new Search(
                std::make_unique<BorderTree>(field, shape, exponent, bytes_of(slices), rank));
        },
        nb::keep_alive<0, 1>());
    m.def("koszul", [](const Field &field, const Array &array, int known, int enough, double work,
                       const Flag &flag) {
        Tensor tensor = tensor_of(array);
        Random random(0);
        Budget budget(flag, infinity, work);
        Koszul best =
            released([&] { return find_koszul(field, tensor, known, enough, random, budget); });
        return nb::make_tuple(best.bound, best.axis, best.degree, array_of(best.projection));
    });
    m.def("listed_bytes", [](const Field &field, const Shape &shape, int height) {
        return RankTree::listed_bytes(Points(field, shape), height);
    });
    m.def("root_test", [](const Field &field, const Array &array, int threshold,
                          const Options &options, const Flag &flag) {
        Tensor tensor = tensor_of(array);
        Points points(field, tensor.shape);
        Pruning pruning(points, options);
        Counts counts;
        Terms found;
        Budget budget(flag, infinity);
        pruning.load(tensor, threshold);
        Verdict verdict = released([&] { return pruning.apply(0, budget, counts, found); });
        return nb::make_tuple(verdict == Verdict::closed,
                              verdict == Verdict::found ? array_of(found) : nb::none());
    });
    m.def("weights", [](const Field &field, const Array &array, double work_limit) {
        Tensor tensor = tensor_of(array);
        Points points(field, tensor.shape);
        Weights weights(points);
        weights.load(tensor);
        if (weights.cost(0) > work_limit)
            return nb::object(nb::none());
        Flag flag;
        Budget budget(flag, infinity);
        return array_of(released([&] { return weights.at(0, budget); }));
    });
}

void bind_solver(nb::module_ &m) {
    nb::class_<Solver>(m, "Solver")
        .def(nb::init<const Field &, Options>(), nb::keep_alive<1, 2>())
        .def("solve",
             [](Solver &solver, const Array &tensors, const Input<int> &thresholds, u64 seed,
                double work_limit, double seconds, const Flag &flag) {
                 Shape shape(tensors.shape_ptr() + 1, tensors.shape_ptr() + tensors.ndim());
                 std::vector<int> lower, upper;
                 std::vector<u64> nodes;
                 std::vector<double> times;
                 Terms terms{total(shape), {}};
                 released([&] {
                     Budget budget(flag, seconds);
                     for (size_t i = 0; i < tensors.shape(0) && !(i && budget.expired()); ++i) {
                         Budget step = budget.step(work_limit);
                         solver.random = Random(seed + i);
                         nodes.push_back(solver.nodes());
                         times.push_back(now());
                         Solution solution = solver.solve(shape, tensors.data() + i * volume(shape),
                                                          thresholds.data()[i], step);
                         budget.spend(step.spent());
                         nodes.back() = solver.nodes() - nodes.back();
                         times.back() = now() - times.back();
                         lower.push_back(solution.lower);
                         upper.push_back(solution.terms.size());
                         for (int r = 0; r < upper.back(); ++r)
                             terms.append(solution.terms[r]);
                     }
                 });
                 return nb::make_tuple(array_of(lower), array_of(upper), array_of(terms),
                                       array_of(nodes), array_of(times));
             })
        .def("take_counts", [](Solver &solver) {
            Counts counts = solver.take_counts();
            return std::pair{counts.nodes, counts.cuts};
        });
    nb::class_<Cover>(m, "Cover")
        .def(nb::init<const Field &, const Shape &, Solver &>(), nb::keep_alive<1, 2>(),
             nb::keep_alive<1, 4>())
        .def(
            "run",
            [](Cover &cover, const Input<u32> &chains, int bar, u32 start, double work_limit,
               double seconds, const Flag &flag, Orbits *orbits) {
                Budget budget(flag, seconds);
                Covering covering = released([&] {
                    return cover.run(chains.data(), chains.shape(0), chains.shape(1), bar, start,
                                     work_limit, orbits, budget);
                });
                nb::object unsettled = nb::none();
                if (!covering.unsettled.empty())
                    unsettled =
                        nb::make_tuple(array_of(covering.unsettled), covering.solution.lower,
                                       array_of(covering.solution.terms));
                return nb::make_tuple(covering.done, covering.reached, covering.searched,
                                      unsettled);
            },
            nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
            nb::arg("orbits") = nb::none());
    nb::class_<Orbits>(m, "Orbits")
        .def(nb::init<const Field &, const Shape &, bool>(), nb::keep_alive<1, 2>())
        .def("open", &Orbits::open, nb::call_guard<nb::gil_scoped_release>())
        .def(
            "extend",
            [](Orbits &orbits, const std::vector<u32> &chain, int bar, bool turns) {
                std::vector<u32> slices;
                std::vector<u64> sizes;
                released([&] { orbits.extend(chain, bar, turns, slices, sizes); });
                return nb::make_tuple(array_of(slices), array_of(sizes));
            },
            nb::arg(), nb::arg(), nb::arg("turns") = false);
}

} // namespace

NB_MODULE(_core, m) {
    nb::set_leak_warnings(false);
    nb::class_<Field>(m, "Field")
        .def("__init__", [](Field *self, const Array &sums, const Array &products) {
            new (self) Field(sums.shape(0), bytes_of(sums), bytes_of(products));
        });
    nb::class_<Flag>(m, "Flag")
        .def(nb::init<>())
        .def("set", [](Flag &flag) { flag.raised = true; })
        .def("is_set", [](const Flag &flag) { return flag.raised.load(); });
    nb::class_<Options>(m, "Options")
        .def(nb::init<std::string, std::vector<std::string>, bool, size_t>());
    m.def("use_isa", [](int isa) { return int(active_isa = std::min(Isa(isa), widest_isa())); });
    nb::class_<Limits>(m, "Limits")
        .def_rw("gainers", &Limits::gainers)
        .def_rw("pair_points", &Limits::pair_points)
        .def_rw("functional_points", &Limits::functional_points)
        .def_rw("functional_lines", &Limits::functional_lines)
        .def_rw("functionals", &Limits::functionals)
        .def_rw("weights_work", &Limits::weights_work)
        .def_rw("tabulated_slices", &Limits::tabulated_slices)
        .def_rw("signature_lines", &Limits::signature_lines)
        .def_rw("signature_steps", &Limits::signature_steps)
        .def_rw("subspaces", &Limits::subspaces)
        .def_rw("subspace_work", &Limits::subspace_work)
        .def_rw("intertwiners", &Limits::intertwiners)
        .def_rw("permuted_lines", &Limits::permuted_lines)
        .def_rw("completion_lines", &Limits::completion_lines)
        .def_rw("completion_orbits", &Limits::completion_orbits)
        .def_rw("sided_slack", &Limits::sided_slack)
        .def_rw("lifting_lines", &Limits::lifting_lines)
        .def_rw("joint_entries", &Limits::joint_entries)
        .def_rw("near_spaces", &Limits::near_spaces)
        .def_rw("covector_lines", &Limits::covector_lines)
        .def_rw("meeting_sums", &Limits::meeting_sums)
        .def_rw("circuits", &Limits::circuits)
        .def_rw("simplex_columns", &Limits::simplex_columns);
    m.attr("limits") = nb::cast(&limits, nb::rv_policy::reference);
    bind_search(m);
    bind_solver(m);
    bind_finders(m);
    bind_subspaces(m);
    bind_circuits(m);
    bind_certificates(m);
}
