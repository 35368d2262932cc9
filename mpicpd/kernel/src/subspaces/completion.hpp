// Given the first vector of every term, looks for the rank-one matrices that complete a CPD.
//
// For each line v of slices, let w count the open terms that are nonzero on v, and let R be v T
// less the fixed terms. Then rank R <= w. A term is fixed in two levels: its x, and then its y.
#pragma once

#include "algebra/space.hpp"
#include "search/walker.hpp"

namespace mpicpd {

class Completion {
  public:
    static constexpr int longest_axis = 64;

    // The tensor is concise.
    static std::unique_ptr<Completion> make(const Space &space, const Tensor &tensor,
                                            Budget &budget);
    virtual ~Completion() = default;

    // Moves to the root for these lines. The tensor has no CPD with fewer terms than that.
    virtual Verdict start(const std::vector<u32> &profile, Budget &budget) = 0;
    virtual Verdict enter(int depth, u64 child, Budget &budget) = 0;
    virtual u64 children(int depth) const = 0;
    // After Verdict::found.
    virtual Terms terms() const = 0;
};

} // namespace mpicpd
