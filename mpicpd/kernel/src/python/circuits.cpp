// The trees of circuits, as Python sees them.
#include "certificates/circuits.hpp"
#include "circuits/listing_tree.hpp"
#include "python/arrays.hpp"

namespace mpicpd {

using Turns = std::vector<std::pair<std::vector<int>, std::vector<Array>>>;

void bind_circuits(nb::module_ &m) {
    m.def(
        "circuit_search",
        [](const Field &field, const Array &array, bool symmetric, const Generators &generators,
           int terms, const std::optional<Turns> &listing) {
            Tensor tensor = tensor_of(array);
            std::vector<Automorphism> maps = automorphisms_of(generators);
            std::vector<Symmetry> turns;
            for (auto &[from, turn] : listing.value_or(Turns()))
                turns.push_back(
                    {{from.at(0), from.at(1), from.at(2)},
                     {bytes_of(turn.at(0)), bytes_of(turn.at(1)), bytes_of(turn.at(2))}});
            return released([&] {
                return new Search(std::unique_ptr<Tree>(
                    listing ? new ListingTree(field, tensor, symmetric, maps, turns, terms)
                            : new CircuitTree(field, tensor, symmetric, maps, terms)));
            });
        },
        nb::keep_alive<0, 1>(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
        nb::arg().none());
    m.def("circuit_bytes", [](const Field &field, const Shape &shape, bool symmetric, int height) {
        return CircuitTree::bytes(Points(field, shape, symmetric), height);
    });
    m.def("code_distance", [](const Field &field, int n, int k) { return Distances(field)(n, k); });
    m.def("take_listed", [](Search &search) {
        Listed listed = std::exchange(dynamic_cast<ListingTree &>(*search.tree).listed, {});
        return nb::make_tuple(array_of(listed.terms), array_of(listed.sizes), listed.spaces,
                              listed.cpds);
    });
    m.def("transcribe_circuits", [](Search &search, const Flag &flag) {
        Budget budget(flag, infinity);
        search.walker.forget();
        auto &tree = dynamic_cast<CircuitTree &>(*search.tree);
        return released([&] { return transcribe_circuits(tree, budget); });
    });
    m.def("symmetric_maps", [](const Field &field, int n, const Generators &generators, u64 seed) {
        Points points(field, {1, n, n});
        std::vector<Permutation> moves;
        for (const Automorphism &g : automorphisms_of(generators))
            moves.push_back(g.on_lines(points));
        Random random(seed);
        nb::list maps;
        for (const Permutation &g : released([&] {
                 return keeping_symmetric_points(Group::generated(2 * points.lines[0], moves),
                                                 random);
             }))
            maps.append(array_of(Automorphism::of_lines(points, g).left, {size_t(n), size_t(n)}));
        return maps;
    });
}

} // namespace mpicpd
