// Given the first vector of every term, looks for the rank-one matrices that complete a CPD.
//
// For each line v of slices, let w count the open terms that are nonzero on v, and let R be v T
// less the fixed terms. Then rank R <= w. A term is fixed in two levels: its x, and then its y.
//
// The cost lies in a few hard profiles. So it does not pay to try a profile on subspaces first,
// which closes only the cheap ones, nor to bind x and y by the capacities of the other axes, which
// removes at most 3% of the nodes. Taking rank-one slices as terms slows as many entries as it
// helps.
#pragma once

#include "algebra/space.hpp"
#include "walk/walker.hpp"

namespace mpicpd {

// The levels of a tree below a profile.
class Finish {
  public:
    virtual ~Finish() = default;

    // Moves to the root for these lines. The tensor has no CPD with fewer terms than that.
    virtual Verdict start(const std::vector<u32> &profile, Budget &budget) = 0;
    virtual Verdict enter(int depth, u64 child, Budget &budget) = 0;
    virtual u64 children(int depth) const = 0;
    // After Verdict::found.
    virtual Terms terms() const = 0;
};

class Completion : public Finish {
  public:
    static constexpr int longest_axis = 64, most_candidates = 1 << 20;

    // Whether the last two axes change places, so that x is on the shorter one.
    static bool turns(const Shape &shape) { return shape[1] > shape[2]; }
    // The tensor is concise. With `plain`, a first term that is chosen by its orbit binds no other,
    // which is the rule in certificates. If the CPDs are to be lifted to a `whole` tensor, no term
    // binds another, and the units are that tensor's.
    static std::unique_ptr<Completion> make(const Space &space, const Tensor &tensor, bool plain,
                                            const Tensor *whole, Budget &budget);

    // The first terms on the path, and the functionals of the others, in order.
    virtual Terms fixed_terms(int count) const = 0;
    virtual const std::vector<u32> &open_after(int count) const = 0;

    struct Choice {
        u32 functional;
        Terms candidates; // each an x and a y, in the order in which the tree fixes them
        std::vector<std::pair<u64, u64>> steps; // the two children that lead to each
        std::vector<u32> lines;                 // some whose conditions leave no other candidates
    };
    // If the node that was last entered has chosen a term.
    virtual std::optional<Choice> choice(int depth, Verdict verdict, Budget &budget) = 0;
    // Those that move the first term, as `draw_units` gives them.
    virtual const std::vector<Bytes> &units() const = 0;

    int least_slack = 0; // of w - rank R over the lines, at the root
};

} // namespace mpicpd
