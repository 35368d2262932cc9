// Rref pruning: the v with f(v) <= length - n0 + 1 span F^n0.
//
// The rows of the code's reduced row-echelon form are n0 independent words, and each is zero at
// the other rows' pivots.
#include "rank/pruners/pruner.hpp"

namespace mpicpd {
namespace {

struct Rref final : Pruner {
    Verdict test(const Node &node) override {
        const Bytes &f = node.f();
        int n0 = node.n0(), light = node.length() - n0 + 1;
        Echelon span(node.field(), n0);
        for (size_t line = f.size(); line-- && span.size() < n0;)
            if (f[line] <= light) {
                node.field().line(line, span.draft(), n0);
                span.commit();
                node.budget.spend(40);
            }
        node.budget.spend(50 + f.size());
        return closed_if(span.size() < n0);
    }
};

} // namespace

std::unique_ptr<Pruner> make_rref() { return std::make_unique<Rref>(); }

} // namespace mpicpd
