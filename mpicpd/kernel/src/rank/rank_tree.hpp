// The trees that decide whether a tensor with independent slices has a CPD with at most R terms.
#pragma once

#include "rank/pruners/pruning.hpp"
#include "symmetry/automorphisms.hpp"

namespace mpicpd {

class RankTree : public Tree {
  public:
    // Lists the points if they fit in memory at this height, and streams otherwise. Only the rule
    // "lex" can stream.
    static std::unique_ptr<RankTree> make(const Field &field, const Shape &shape, int height,
                                          const Options &options);
    // The bytes that the points take in a tree of this height; infinite if they can't be listed.
    static double listed_bytes(const Points &points, int height);

    void load(const Tensor &loaded, const std::vector<Automorphism> &automorphisms = {}) {
        tensor = loaded;
        prepare(automorphisms);
    }
    void aim(int threshold) {
        int most = std::min<size_t>(threshold, points.entries);
        height = most - tensor.shape[0];
        pruning.load(tensor, most);
    }
    // Searches the last levels below one random prefix, and says whether it found a CPD.
    virtual bool dive(Random &, Budget &budget) { return budget.spend(1e6), false; }

    // Why the node that was last entered holds no CPD but below its children.
    struct Reason {
        std::string rule;        // as a certificate names it
        std::vector<u32> points; // of the children, in the order of their turns
        std::vector<Permutation> symmetries;
    };
    virtual Reason reason(int, Verdict) const {
        throw std::logic_error("only listed points give reasons");
    }

  protected:
    RankTree(const Field &field, const Shape &shape, const Options &options)
        : points(field, shape), pruning(points, options) {}
    virtual void prepare(const std::vector<Automorphism> &automorphisms) = 0;

    Points points;
    Pruning pruning;
    Tensor tensor;
    int height = 0; // R - n0
};

std::unique_ptr<RankTree> make_listed_tree(const Field &, const Shape &, const Options &);
std::unique_ptr<RankTree> make_stream_tree(const Field &, const Shape &, const Options &);

} // namespace mpicpd
