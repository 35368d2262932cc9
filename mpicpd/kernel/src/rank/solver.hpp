// Whole searches of small tensors, one after another, with the points of each shape kept.
#pragma once

#include "rank/rank_tree.hpp"

namespace mpicpd {

struct Solution {
    int lower = 0;
    Terms terms; // a CPD, in the tensor's own axes and basis
};

class Solver {
  public:
    Solver(const Field &field, Options options)
        : field(field), options(std::move(options)), reduction(field) {}
    Solver(const Solver &) = delete;

    // Looks for a CPD with at most `threshold` terms, or for a shortest one if that is negative.
    // When the budget's work runs out, the bounds are still true but may not answer the question.
    Solution solve(const Shape &shape, const u8 *entries, int threshold, Budget &budget);
    // Moves the counts of all searches so far to the caller.
    Counts take_counts();
    u64 nodes() const { return std::accumulate(counts.nodes.begin(), counts.nodes.end(), u64{0}); }

    Random random{0};

  private:
    RankTree &tree_for(const Shape &shape, int height);
    Answer decide(RankTree &tree, int threshold, Budget &budget);
    Terms slicewise() const;

    const Field &field;
    Options options;
    Reduction reduction;
    std::map<std::pair<Shape, bool>, std::unique_ptr<RankTree>> trees;
    Counts counts;
};

} // namespace mpicpd
