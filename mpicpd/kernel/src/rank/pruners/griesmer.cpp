// Griesmer pruning: a code of dimension n0 and distance d, the least f, has a length of at least
// the sum of ceil(d / q^i) over i < n0.
//
// Deleting the support of a lightest word leaves a code of dimension n0 - 1 and distance d / q or
// more.
#include "rank/pruners/pruner.hpp"

namespace mpicpd {
namespace {

struct Griesmer final : Pruner {
    Verdict test(const Node &node) override {
        const Bytes &f = node.f();
        int q = node.field().q, shortest = 0;
        for (int i = 0, d = *std::min_element(f.begin(), f.end()); i < node.n0();
             ++i, d = (d + q - 1) / q)
            shortest += d;
        node.budget.spend(60 + 2 * f.size());
        return closed_if(shortest > node.length());
    }
};

} // namespace

std::unique_ptr<Pruner> make_griesmer() { return std::make_unique<Griesmer>(); }

} // namespace mpicpd
