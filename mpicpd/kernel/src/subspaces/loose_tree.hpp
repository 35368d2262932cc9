// The rule "profiles", which branches on the functionals that a greedy cover leaves out. No tree is
// begun with it. It finishes those that run files of formats 2 to 4 hold, and must keep its shape.
#pragma once

#include "subspaces/profile_tree.hpp"

namespace mpicpd {

class LooseTree final : public ProfileTree {
  public:
    using ProfileTree::ProfileTree;

  private:
    using Bitset = std::vector<u64>;
    // A capacity that may still bind, with the terms that it can still take.
    struct Slack {
        u32 capacity;
        int terms;
    };
    struct Level {
        std::vector<Slack> slacks;
        Bitset live;
        Bytes room; // for each live functional, at least the number of times it can still be taken
        // Child i is order[starts[i]], and bans all that come before it.
        std::vector<u32> order, starts;
    };

    Verdict open(int depth, u64 child, Budget &budget) override;
    void start(Level &root, Budget &budget);
    template <size_t Limbs> int cover(int depth, Budget &budget);
    void branch(int depth, int needed, Budget &budget);

    std::vector<Level> levels = std::vector<Level>(terms);
    Bitset outside = Bitset(capacities->limbs), repeatable = outside, once = outside,
           twice = outside;
    std::vector<Slack> useful;
    std::vector<u32> weights, picks;
};

} // namespace mpicpd
