// Completes a profile by choosing only the vector x on the shorter axis. docs/proofs/subspaces.md
// has the proof.
//
// The products a (x) x of a CPD span a space that holds V, the slices along the longer axis. A node
// has a part W of that space. A flat is a space of functionals. Modulo the products whose
// functional lies in it, W has at most as many dimensions as there are terms outside the flat. Once
// it has as many, the flat is full, and every term lies in W modulo that flat.
#pragma once

#include "subspaces/capacities.hpp"
#include "subspaces/completion.hpp"

namespace mpicpd {

class OneSide : public Finish {
  public:
    static bool fits(const Field &field, const Shape &shape, int terms);
    // The tensor is concise. The capacities say which flats are worth watching.
    static std::unique_ptr<OneSide> make(const Space &space, const Tensor &tensor,
                                         const Capacities &capacities, Budget &budget);

    // Why the node that was last entered needs no other children.
    struct Reason {
        std::vector<const std::vector<u32> *> flats; // each as a basis
        std::vector<Bytes> symmetries;               // matrices on x
        Terms children;                              // each a functional and an x
    };
    virtual Reason reason(int depth) = 0;
};

} // namespace mpicpd
