// The symmetries of a concise tensor with three axes, found from its entries alone.
#pragma once

#include <array>

#include "algebra/codes.hpp"
#include "algebra/tensor.hpp"

namespace mpicpd {

using Axes = std::array<int, 3>;

// Takes a term to the one whose vector d is maps[d] times its vector from[d], and keeps the tensor.
struct Symmetry {
    Axes from;
    std::array<Bytes, 3> maps;
};

struct Symmetries {
    // Those that keep the axes in place generate all that do. Then there is one for each other way
    // of permuting the axes.
    std::vector<Symmetry> generators;
    // Multiply to the order of the group of triples, of which (q - 1)^2 only rescale a term's
    // vectors. There are none if the finder gave up, and the generators are then of a subgroup.
    std::vector<u64> factors;
    bool short_of_work = false; // or else it gave up at a limit on size
};

// A generator is missed with a probability of about 2^-30.
Symmetries find_symmetries(const Codes &codes, const Tensor &tensor, bool keep_first_axis,
                           Random &random, Budget &budget);

// The symmetries that fix every vector of the first axis: `count` uniform ones, or as many as were
// found. Each is a P followed by a B, with P S = S B for every slice S.
std::vector<Bytes> draw_units(const Field &field, const Tensor &tensor, int count, Random &random,
                              Budget &budget);

} // namespace mpicpd
