// Frequency pruning: for each k, at least q^k vectors v have f(v) <= length - n0 + k.
//
// The span of k rows of the code's reduced row-echelon form is zero at the other n0 - k pivots.
#include "rank/pruners/pruner.hpp"

namespace mpicpd {
namespace {

struct Frequency final : Pruner {
    Verdict test(const Node &node) override {
        const Bytes &f = node.f();
        node.budget.spend(10 + f.size() * node.n0() / 4);
        for (int k = 1; k <= node.n0(); ++k) {
            auto light = [most = node.length() - node.n0() + k](u8 rank) { return rank <= most; };
            if (u64(std::count_if(f.begin(), f.end(), light)) < node.field().lines(k))
                return Verdict::closed;
        }
        return Verdict::open;
    }
};

} // namespace

std::unique_ptr<Pruner> make_frequency() { return std::make_unique<Frequency>(); }

} // namespace mpicpd
