// The children of a node under every rule but "lex". Run files depend on every
// choice made here, so a change needs a rule with a new name.
//
// A CPD below a node has a term on which a chosen functional is nonzero. The children are the
// orbits of the classes that hold such a point, each labelled by its least point. They take turns,
// the largest first, and a child's subtree bans every point whose turn came earlier.
#pragma once

#include <deque>

#include "rank/residues.hpp"
#include "symmetry/automorphisms.hpp"
#include "symmetry/group.hpp"

namespace mpicpd {

class Branching {
  public:
    Branching(const Points &points, Residues &residues, bool rank_one, bool shortcuts);

    void load(const Tensor &tensor, const std::vector<Automorphism> &automorphisms);
    // The bans at the node that `point` leads to; with no parent there are none.
    Bans bans(int depth, u32 point, bool has_parent) const;
    // Lists the children of that node. Its classes must be current.
    void branch(int depth, u32 point, bool has_parent, int remaining, std::vector<u32> &children,
                Budget &budget);
    // Of the last call: the children in the order of their turns, and whether they were chosen for
    // their gains.
    const std::vector<u32> &in_turns() const { return queue; }
    bool by_gains = false;
    const std::vector<Permutation> &symmetries(int depth) const {
        return levels[depth].group.generators;
    }

  private:
    using Bitset = std::vector<u64>;
    struct Level {
        std::vector<u32> turns;
        Group group;
        // Kept only with a group: each point's class, and a tree through each orbit of classes.
        std::vector<u32> heads, via, orbit_sizes;
        std::vector<Permutation> inverses;
    };

    void tabulate();
    u32 image(const Permutation &g, u32 point) const;
    Group stabiliser(const Level &parent, u32 head);
    bool mark_rank_one(int depth, Budget &budget);
    void mark_candidates(int depth, int remaining, Budget &budget);
    u32 spread_orbit(Level &level, u32 head);

    const Points &points;
    Residues &residues;
    const Tensor *tensor = nullptr;
    bool rank_one, shortcuts, active_known = false;
    u32 count;
    size_t limbs;
    Group root;
    std::deque<Level> levels;
    // Functional (a, b) is nonzero on the points in both firsts[a] and rests[b].
    Bitset firsts, rests, active, live, eligible;
    Bytes flags, dead, wanted;
    std::vector<u32> sizes, leaders, queue;
    Random random{1};
};

} // namespace mpicpd
