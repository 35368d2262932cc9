// Decides whether R points over F[x]/(x^H) span the slices of a tensor over that ring.
//
// The points are chosen modulo x first, as a sorted multiset, and then lifted a power at a time:
// the step from depth h R + r picks the coefficients of x^h in point r. Each vector keeps the
// exact value 1 at its last entry that is nonzero modulo x.
#pragma once

#include "walk/walker.hpp"

namespace mpicpd {

class BorderTree final : public Tree {
  public:
    // Each slice is given one power after another.
    BorderTree(const Field &field, const Shape &shape, int exponent, Bytes slices, int rank);

    Verdict enter(int depth, u64 child, bool owned, Budget &budget) override;
    u64 children(int depth) const override { return levels[depth].children; }
    u64 label(int depth, u64 child) const override { return levels[depth].first + child; }

  private:
    struct Level {
        u64 first = 0, children = 0;
        int module = 0, shifted = 0, spanned = 0, wanted = 0; // sizes of the four spaces
    };

    u8 *vectors(int r, int power) { return &digits[(r * exponent + power) * points.width]; }
    u8 *product(int r) { return &products[r * exponent * points.entries]; }
    bool add(Echelon &space, const u8 *member, int shift, int powers);
    void multiply(int r, int powers);
    void begin_power(int power);
    bool needs_top_digits(int r);
    bool solve_last();
    Verdict finish();

    const Field &field;
    Points points;
    int n0, exponent, rank;
    Bytes slices, digits, products, scratch;
    std::vector<std::vector<int>> free;   // the entries of each point's vectors that lifts change
    Echelon module, shifted;              // U, the part of W that is known, and x U
    std::vector<Echelon> spanned, wanted; // modulo x^(h + 1): x W + points; that + the slices
    std::vector<Level> levels;
};

} // namespace mpicpd
