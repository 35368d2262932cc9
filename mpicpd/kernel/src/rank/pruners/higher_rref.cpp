// Rref pruning of order k: call a k-dimensional space K of vectors v light if the slices K T,
// together with Y, have rank at most R - n0 + k. The light spaces span the k-th exterior power.
//
// Any k rows of the code's reduced row-echelon form span a light space, and the wedges of those
// rows are a basis. A space whose rank is not settled in time counts as light.
#include "rank/solver.hpp"

namespace mpicpd {
namespace {

class HigherRref final : public Pruner {
  public:
    HigherRref(const Field &field, int order)
        : field(field), order(order),
          solver(field, {"cover", {"rref", "laskowski"}, true, 1 << 26}) {}

    Verdict test(const Node &node) override {
        int n0 = node.n0();
        if (order > n0 || n0 > 12 || std::pow(field.q, order * (n0 - order)) > limits.subspaces)
            return Verdict::open;
        std::vector<u32> subsets;
        for (u32 subset = 0; subset < 1u << n0; ++subset)
            if (__builtin_popcount(subset) == order)
                subsets.push_back(subset);

        const Points &points = node.weights.points;
        Tensor part{node.weights.tensor->shape, {}};
        part.shape[0] = order + node.depth;
        part.entries.resize(volume(part.shape));
        Terms chosen = node.weights.chosen(node.depth);
        for (int j = 0; j < node.depth; ++j)
            points.multiply(chosen[j], &part.entries[(order + j) * points.entries]);

        Echelon wedges(field, subsets.size());
        Budget budget = node.budget.step(limits.subspace_work);
        Bytes rows;
        for (u32 pivots : subsets)
            for (u64 code = 0; echelon_form(pivots, code, n0, rows); ++code) {
                Bytes minors = wedge(rows, n0, subsets);
                if (wedges.contains(minors.data()))
                    continue;
                for (int i = 0; i < order; ++i)
                    node.weights.contract(&rows[i * n0], &part.entries[i * points.entries]);
                int most = node.threshold - n0 + order;
                if (solver.solve(part.shape, part.entries.data(), most, budget).lower <= most)
                    wedges.add(minors.data());
            }
        node.budget.spend(budget.spent());
        return closed_if(wedges.size() < int(subsets.size()));
    }

  private:
    // The reduced matrix with these pivots whose free entries are the digits of code, if any.
    bool echelon_form(u32 pivots, u64 code, int n0, Bytes &rows) const {
        rows.assign(order * n0, 0);
        for (int j = 0, above = 0; j < n0; ++j) {
            if (pivots >> j & 1)
                rows[above++ * n0 + j] = 1;
            else
                for (int i = 0; i < above; ++i, code /= field.q)
                    rows[i * n0 + j] = code % field.q;
        }
        return code == 0;
    }

    // All maximal minors, by expansion along the last row.
    Bytes wedge(const Bytes &rows, int n0, const std::vector<u32> &subsets) const {
        Bytes minor(size_t{1} << n0), result;
        minor[0] = 1;
        for (u32 subset = 1; subset < minor.size(); ++subset) {
            int size = __builtin_popcount(subset), sign = size - 1;
            for (u32 rest = size <= order ? subset : 0; rest; rest &= rest - 1, ++sign) {
                int j = __builtin_ctz(rest);
                u8 term = field.mul(rows[(size - 1) * n0 + j], minor[subset ^ 1u << j]);
                minor[subset] = field.add(minor[subset], sign % 2 ? field.neg(term) : term);
            }
        }
        for (u32 subset : subsets)
            result.push_back(minor[subset]);
        return result;
    }

    const Field &field;
    int order;
    Solver solver;
};

} // namespace

std::unique_ptr<Pruner> make_higher_rref(const Field &field, int order) {
    return std::make_unique<HigherRref>(field, order);
}

} // namespace mpicpd
