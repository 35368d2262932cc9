// The tree of circuits. docs/proofs/circuits.md has the proof.
//
// A node has a space U that holds the slices. The points that a solution adds to those inside U
// have relations modulo U, which form a linear code. A short word of that code is a circuit, so the
// children are the circuits up to that weight, one from each orbit. Those of weight 2 are the
// classes with a gain. They come first, and each is banned after its turn.
//
// A node with too many circuits, or too much work to list them, branches on their first point. Its
// children have *begun* a circuit, and list the ways to end it.
#pragma once

#include <deque>

#include "circuits/distances.hpp"
#include "circuits/images.hpp"
#include "symmetry/automorphisms.hpp"
#include "walk/walker.hpp"

namespace mpicpd {

class CircuitTree : public Tree {
  public:
    // The tensor is concise and has three axes. If it is `symmetric`, so are the terms, and each
    // automorphism has equal matrices.
    CircuitTree(const Field &field, const Tensor &tensor, bool symmetric,
                const std::vector<Automorphism> &automorphisms, int terms);
    // Infinite if the points can't be listed.
    static double bytes(const Points &points, int height);

    Verdict enter(int depth, u64 child, bool owned, Budget &budget) override;
    u64 children(int depth) const override { return levels[depth].starts.size() - 1; }
    u64 label(int, u64 child) const override { return child; }

    struct Level {
        PointSet chosen;  // what leads here from the last node that has no circuit begun
        int owner;        // the depth of the node whose circuits these are, which may be its own
        bool splits;      // whether its children only add one point to a circuit
        PointSet members; // of its children, after what it has begun
        std::vector<u32> starts; // of each child there

        // Of a node that has no circuit begun.
        int height, weight;    // the dimensions that U adds to the slices; the longest circuit
        PointSet live;         // the classes that a circuit may use
        PointSet banned;       // its ancestors', and then its own in their turns
        std::vector<u32> bans; // how many of those hold in each child with a gain
        size_t inherited;      // how many of those hold here
        std::optional<Images> images;
    };

    const Points points;
    std::deque<Level> levels;

  protected:
    // Of a node whose points span U.
    virtual Verdict solved(int depth, bool owned, Budget &budget);

    Tensor tensor; // with its slices as the points have theirs
    int height;    // the dimensions that a solution may add to the slices
    Group group;
    std::unique_ptr<Residues> residues;
    bool exact_groups = false; // or a node near the leaves has none

  private:
    Verdict branch(int depth, Budget &budget);
    bool choose_gainers(Level &level, int deficit);
    Verdict list(int depth, Budget &budget);

    Distances distances;
    Bytes dead;
    PointSet gainers, others, begun;
};

} // namespace mpicpd
