// Lists every CPD with as many terms as the rank, one from each orbit. See docs/proofs/circuits.md.
//
// The tree of circuits reaches each orbit of solutions, and on several paths. Only the least path
// goes on. Below it come the bases of the solution's points, one point a level.
#pragma once

#include "circuits/circuit_tree.hpp"
#include "symmetry/finder.hpp"

namespace mpicpd {

// Of the nodes that have been owned.
struct Listed {
    Terms terms;            // of one CPD after another
    std::vector<u64> sizes; // of their orbits
    u64 spaces = 0, cpds = 0;
};

class ListingTree final : public CircuitTree {
  public:
    // Each of the `turns` is a symmetry that takes another axis to the first.
    ListingTree(const Field &field, const Tensor &tensor, bool symmetric,
                const std::vector<Automorphism> &automorphisms, std::vector<Symmetry> turns,
                int terms);

    Verdict enter(int depth, u64 child, bool owned, Budget &budget) override;
    u64 children(int depth) const override;

    Listed listed;

  private:
    Verdict solved(int depth, bool owned, Budget &budget) override;
    bool on_least_path(int depth, Budget &budget);
    Verdict extend(bool owned, Budget &budget);
    void record(const PointSet &set);

    std::vector<Symmetry> turns;
    Images whole;
    size_t rank;
    // Of the solution on the path.
    int solution = -1; // its depth
    PointSet inside;
    Terms coordinates; // of those points, in a basis of it
    std::optional<Images> within;
    std::vector<u32> basis;                // as places in `inside`
    std::vector<std::vector<u32>> choices; // for each next one
};

} // namespace mpicpd
