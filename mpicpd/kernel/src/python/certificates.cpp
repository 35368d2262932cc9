// The writers of certificates, as Python sees them.
#include "certificates/prover.hpp"
#include "certificates/sweeps.hpp"
#include "python/table.hpp"
#include "walk/sampling.hpp"

namespace mpicpd {
namespace {

struct Transcriber : Search {
    using Search::Search;
    Transcript &transcript() { return static_cast<Transcript &>(*tree); }
};

nb::object tuple_of(const Piece &piece) {
    return nb::make_tuple(nb::bytes(piece.text.data(), piece.text.size()), piece.needs);
}

Transcriber *transcriber(std::unique_ptr<Transcript> tree) {
    return tree ? new Transcriber(std::move(tree)) : nullptr;
}

struct BoundProver : Prover {
    BoundProver(const BoundTable &table, std::vector<Automorphism> automorphisms, Bytes lowers)
        : Prover(table, std::move(automorphisms), std::move(lowers)), table(table) {}

    Goal checked(u32 entry, int bound) const {
        if (bound < 1 || bound > 255)
            throw std::invalid_argument("a lemma's bound is out of range");
        return {table.checked(entry), bound};
    }

    const BoundTable &table;
};

} // namespace

void bind_certificates(nb::module_ &m) {
    nb::class_<Transcriber>(m, "Transcriber")
        .def("walk",
             [](Transcriber &self, const Prefix &lo, const Prefix &hi, size_t pieces,
                double seconds, const Flag &flag) {
                 Budget budget(flag, seconds);
                 self.transcript().writing = true;
                 Walk walk = released([&] { return self.walker.walk(lo, hi, pieces, budget); });
                 // A part that repeats long lines is given the time to be worth them.
                 constexpr double usual_bytes = 1e4, longest = 30;
                 double more =
                     std::min(seconds * self.transcript().repeated / usual_bytes, longest) -
                     seconds;
                 if (Budget rest(flag, more); more > 0 && !walk.found && walk.reached < hi)
                     walk = released(
                         [&] { return self.walker.walk(Prefix(walk.reached), hi, pieces, rest); });
                 if (walk.found)
                     throw std::domain_error("a CPD contradicts the bound");
                 return nb::make_tuple(walk.reached, walk.splits,
                                       tuple_of(self.transcript().take()));
             })
        .def("sample", [](Transcriber &self, u64 seed, double seconds, const Flag &flag) {
            Budget budget(flag, infinity);
            Random random(seed);
            self.transcript().writing = false;
            self.walker.forget();
            auto cost = released(
                [&] { return sample_cost(*self.tree, {{{}, tree_end}}, seconds, random, budget); });
            return cost ? nb::object(nb::make_tuple(cost->nodes, cost->seconds)) : nb::none();
        });
    m.def(
        "transcribe_points",
        [](const Field &field, const Array &array, const Generators &generators, int terms,
           const std::string &statement) {
            Tensor tensor = tensor_of(array);
            std::vector<Automorphism> automorphisms = automorphisms_of(generators);
            return released([&] {
                return transcriber(
                    transcribe_points(field, tensor, automorphisms, terms, statement));
            });
        },
        nb::keep_alive<0, 1>());
    m.def(
        "transcribe_sweep",
        [](const Field &field, const Shape &shape, int bar, bool descends, const Options &options) {
            return transcriber(transcribe_sweep(field, shape, bar, descends, options));
        },
        nb::keep_alive<0, 1>());
    nb::class_<BoundProver>(m, "Prover")
        .def(
            "__init__",
            [](BoundProver *self, const BoundTable &table, const Generators &generators,
               const Array &lowers) {
                std::vector<Automorphism> automorphisms = automorphisms_of(generators);
                Bytes column = table.column(lowers);
                released([&] { new (self) BoundProver(table, automorphisms, column); });
            },
            nb::keep_alive<1, 2>())
        .def("take_definitions",
             [](BoundProver &self) { return std::exchange(self.words.definitions, {}); })
        .def("prove",
             [](BoundProver &self, u32 entry, int bound, int method, const Flag &flag) {
                 Budget budget(flag, infinity);
                 Goal goal = self.checked(entry, bound);
                 auto [piece, way] =
                     released([&] { return self.prove(goal, Method(method), budget); });
                 return piece ? tuple_of(*piece) : nb::cast(way.breadth);
             })
        .def(
            "transcribe",
            [](BoundProver &self, u32 entry, int bound, int breadth, const Flag &flag) {
                Budget budget(flag, infinity);
                Goal goal = self.checked(entry, bound);
                return released(
                    [&] { return transcriber(self.transcript(goal, {breadth}, budget)); });
            },
            nb::keep_alive<0, 1>());
}

} // namespace mpicpd
