// Lower bounds on the border rank from Koszul flattenings, which docs/proofs/border.md proves.
#pragma once

#include "algebra/tensor.hpp"

namespace mpicpd {

struct Koszul {
    int bound = 0, axis = 0, degree = 0;
    Terms projection; // its rows
};

// The best that random projections give, if that is above `known`. The tensor has three axes, and a
// border rank of at most `enough`.
Koszul find_koszul(const Field &field, const Tensor &tensor, int known, int enough, Random &random,
                   Budget &budget);

} // namespace mpicpd
