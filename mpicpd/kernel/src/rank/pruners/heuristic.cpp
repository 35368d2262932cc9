// The rref heuristic: take a basis of the v with the least f(v), and factor one slice for each.
//
// Those factors and Y span every slice, so they give a CPD. It never closes a node.
#include "rank/pruners/pruner.hpp"

namespace mpicpd {
namespace {

struct Heuristic final : Pruner {
    Verdict test(const Node &node) override {
        const Bytes &f = node.f();
        int n0 = node.n0(), terms = node.depth;
        Echelon span(node.field(), n0);
        std::vector<u64> basis;
        for (int rank = 0; span.size() < n0; ++rank) {
            if (terms + rank * (n0 - span.size()) > node.threshold)
                return Verdict::open;
            node.budget.spend(20 + f.size());
            for (size_t line = 0; line < f.size() && span.size() < n0; ++line)
                if (f[line] == rank) {
                    node.budget.spend(40);
                    node.field().line(line, span.draft(), n0);
                    if (span.commit()) {
                        basis.push_back(line);
                        terms += rank;
                    }
                }
        }
        Terms cpd = build(node, basis);
        if (cpd.size() > node.threshold)
            return Verdict::open;
        node.found = std::move(cpd);
        return Verdict::found;
    }

    static Terms build(const Node &node, const std::vector<u64> &basis) {
        Weights &weights = node.weights;
        const Points &points = weights.points;
        Terms chosen = weights.chosen(node.depth);
        Bytes v(node.n0()), slice(points.entries);
        for (u64 line : basis) {
            node.field().line(line, v.data(), node.n0());
            weights.contract(v.data(), slice.data());
            Terms best;
            weights.for_coset(slice.data(), node.depth, [&](const u8 *member) {
                if (best.width && best.size() <= node.f()[line])
                    return;
                Terms terms{points.width, {}};
                peel(node.field(), points.shape, member, terms);
                node.budget.spend(200 + 4 * points.entries);
                if (!best.width || terms.size() < best.size())
                    best = std::move(terms);
            });
            for (int r = 0; r < best.size(); ++r)
                chosen.append(best[r]);
        }
        return solve_first_factor(*weights.tensor, points, chosen);
    }
};

} // namespace

std::unique_ptr<Pruner> make_heuristic() { return std::make_unique<Heuristic>(); }

} // namespace mpicpd
