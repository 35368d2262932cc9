// What every pruner starts from.
//
// The code lemma: if a node at depth j leads to a CPD with at most R terms, then there is a
// linear code of length R - j and dimension n0 whose word v has weight at least f(v).
#pragma once

#include "rank/pruners/weights.hpp"
#include "walk/walker.hpp"

namespace mpicpd {

struct Node {
    Weights &weights;
    int depth, threshold;
    Budget &budget;
    Terms &found;

    const Field &field() const { return weights.points.field; }
    int n0() const { return weights.n0; }
    int length() const { return threshold - depth; }
    const Bytes &f() const { return weights.at(depth, budget); }
};

class Pruner {
  public:
    virtual ~Pruner() = default;
    // Closes a node only if it leads to no CPD. Leaving it open is always sound.
    virtual Verdict test(const Node &node) = 0;
};

std::unique_ptr<Pruner> make_rref(), make_laskowski(), make_frequency(), make_heuristic(),
    make_griesmer(), make_signature(), make_higher_rref(const Field &field, int order);

} // namespace mpicpd
