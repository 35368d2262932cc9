// What a node asks of its code: f(v), the least rank in v T + span(Y), for every line v.
//
// Where slices have three or more axes and are too many to tabulate, the largest rank of an
// unfolding stands in for the rank. It is a lower bound, which is all that a pruner needs.
#pragma once

#include "algebra/tensor.hpp"

namespace mpicpd {

class SliceRank {
  public:
    explicit SliceRank(const Points &points);
    int operator()(const u8 *slice);
    double cost() const;

  private:
    const Points &points;
    Echelon rows;
    Bytes unfolded, table;
    bool tabulated;
};

class Weights {
  public:
    explicit Weights(const Points &points) : points(points), rank(points) {}

    void load(const Tensor &tensor);
    // Makes this point the last of Y at a depth of at least 1.
    void choose(int depth, u64 point);
    // The work that at(depth) still needs.
    double cost(int depth) const;
    const Bytes &at(int depth, Budget &budget);

    // The vectors of the points of Y.
    Terms chosen(int depth) const;
    // Writes v T.
    void contract(const u8 *v, u8 *slice) const;
    // Calls f on every slice in start + span(the first `count` points of Y).
    template <class F> void for_coset(u8 *start, int count, F &&f) {
        if (count == 0)
            return void(f(start));
        const Field &field = points.field;
        for (int c = 0; c < field.q; ++c) {
            for_coset(start, count - 1, f);
            u8 step = field.add((c + 1) % field.q, field.neg(c));
            field.add_multiple(start, slices[count - 1].data(), step, points.entries);
        }
    }

    const Points &points;
    const Tensor *tensor = nullptr;
    int n0 = 0;

  private:
    bool sliced() const;
    void extend(int depth, Bytes &f);
    template <class Lane> void extend_binary(int depth, Bytes &f);

    SliceRank rank;
    std::vector<u64> prefix;
    std::vector<Bytes> slices, values; // of each point of Y; of f at each depth
    int known = 0;                     // depths whose f is current
    // Over F2, each column of v T for every v, in the narrowest type that holds one.
    std::tuple<Bytes, std::vector<u16>, std::vector<u32>> lanes;
};

} // namespace mpicpd
