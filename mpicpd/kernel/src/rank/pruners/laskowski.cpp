// Laskowski pruning: f adds up to at most length * q^(n0 - 1) over the lines.
//
// A column of the code is nonzero on at most q^(n0 - 1) lines.
#include "rank/pruners/pruner.hpp"

namespace mpicpd {
namespace {

struct Laskowski final : Pruner {
    Verdict test(const Node &node) override {
        const Bytes &f = node.f();
        node.budget.spend(10 + f.size() / 4);
        u64 most = node.length() * capped_power(node.field().q, node.n0() - 1);
        return closed_if(std::accumulate(f.begin(), f.end(), u64{0}) > most);
    }
};

} // namespace

std::unique_ptr<Pruner> make_laskowski() { return std::make_unique<Laskowski>(); }

} // namespace mpicpd
