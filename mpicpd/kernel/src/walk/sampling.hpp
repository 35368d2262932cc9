// The cost of what is left of a tree, from a sample of each level.
//
// This is Knuth's estimator with many paths at once. The children of a level's open nodes are cut
// into strata, and one child of each is entered and stands for its stratum. The estimate is
// unbiased however the strata are sized, so nodes with many children get more than their share:
// they tend to head the large subtrees.
#pragma once

#include "walk/walker.hpp"

namespace mpicpd {

using PrefixRange = std::pair<Prefix, Prefix>;

struct Cost {
    double nodes = 0, seconds = 0;
};

// The ranges are sorted and disjoint. It takes about `seconds`, and gives nothing if the budget is
// abandoned. The tree is moved, but its counts are left as they were.
std::optional<Cost> sample_cost(Tree &tree, const std::vector<PrefixRange> &ranges, double seconds,
                                Random &random, Budget &budget);

// The mean of Knuth's estimate of a whole tree's work, over random paths until the budget expires.
// It is rougher than a sample, but costs no more than a few paths however deep the tree is.
double probe_work(Tree &tree, Random &random, Budget &budget);

} // namespace mpicpd
