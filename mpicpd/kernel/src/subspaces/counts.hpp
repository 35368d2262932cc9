// Lemmas that give each functional a weight, such that the terms of any CPD weigh at least a total.
// docs/proofs/subspaces.md proves them. They are found from the entries alone, and so in any basis.
#pragma once

#include "algebra/tensor.hpp"
#include "subspaces/capacities.hpp"

namespace mpicpd {

struct Count {
    Bytes weights; // by line
    int total;

    // A count by ranks has a linear map M from functionals to matrices, as the slices M(e_i).
    Tensor map = {};
    // A crossing has an axis, the bases of a near space and of the far space's annihilator, and
    // covectors on that axis that are zero on the near space's slices.
    int axis = 0;
    Terms near = {}, covectors = {};
    std::vector<u32> far = {};

    bool by_ranks() const { return axis == 0; }
};

// Those that say something about CPDs of the entry with this many terms. The tensor is the entry's.
// Some may be missing if the flag is raised.
std::vector<Count> find_counts(Lowers &lowers, u32 entry, const Tensor &tensor, int terms,
                               Budget &budget);
// The first of those alone, which need no table.
std::vector<Count> counts_by_ranks(const Field &field, const Tensor &tensor, int terms,
                                   Budget &budget);
// The work that all of them usually take.
double price_of_counts(const Field &field, const Shape &shape);

} // namespace mpicpd
