// Automorphisms of a concise tensor with three axes, found from its entries alone.
#pragma once

#include "algebra/tensor.hpp"
#include "symmetry/group.hpp"

namespace mpicpd {

// Takes the point (a, b) to (left a, right b), or with `swap` to (left b, right a), and maps the
// span of the slices onto itself.
struct Automorphism {
    Bytes left, right;
    bool swap;

    // The lines of the second axis are numbered after those of the first.
    Permutation on_lines(const Points &points) const;
};

// Generators of some subgroup; all of it, with high probability, unless the budget runs out.
std::vector<Automorphism> find_automorphisms(const Field &field, const Tensor &tensor,
                                             Random &random, Budget &budget);

} // namespace mpicpd
