// Tensors, points, CPDs, and the reduction to a concise tensor.
#pragma once

#include "algebra/echelon.hpp"

namespace mpicpd {

struct Tensor {
    Shape shape;
    Bytes entries; // in row-major order

    size_t slice_size() const { return volume(shape, 1); }
    const u8 *slice(int i) const { return &entries[i * slice_size()]; }
};

// Rank-one terms, one a row: the vectors of all axes, one after the other.
struct Terms {
    int width = 0;
    Bytes entries;

    int size() const { return width ? int(entries.size() / width) : 0; }
    const u8 *operator[](int r) const { return &entries[size_t(r) * width]; }
    u8 *append() {
        entries.resize(entries.size() + width);
        return &entries[entries.size() - width];
    }
    void append(const u8 *term) { entries.insert(entries.end(), term, term + width); }
};

// The rank-one slices up to a scalar, numbered in row-major order of their lines. The symmetric
// ones x x^T are numbered as their lines are, and their entries are those of the upper triangle.
class Points {
  public:
    Points(const Field &field, const Shape &tensor_shape, bool symmetric = false);

    // Writes the vectors of a point, one after the other.
    void vectors(u64 point, u8 *out) const;
    // Writes the outer product of such vectors.
    void multiply(const u8 *vectors, u8 *out) const;

    const Field &field;
    Shape shape;            // of a slice
    std::vector<u64> lines; // on each axis of a slice
    u64 count = 1;
    size_t entries;
    int width;
    bool symmetric;
};

// Writes the entries of a tensor with its axis moved to the front.
void unfold(const u8 *entries, const Shape &shape, int axis, u8 *out);

Bytes transposed(const u8 *matrix, int n);

// The combinations of some rows that are zero. Equal spaces get equal bases.
Terms relations(const Field &field, const Bytes &rows, int count, Budget &budget);

// The tensor whose axis d is axis order[d] of this one, which has three.
Tensor permuted(const Tensor &tensor, const Shape &order);

// The rank of the sum of M_i (x) T_i, over the slices of two tensors with three axes.
int joint_rank(const Field &field, const Tensor &map, const Tensor &tensor, Budget &budget);

// Appends rank-one terms that add up to a tensor, as few as possible for a matrix.
void peel(const Field &field, const Shape &shape, const u8 *entries, Terms &out);

// Completes points whose span holds every slice to a CPD, and drops those that it does not need.
Terms solve_first_factor(const Tensor &tensor, const Points &points, const Terms &chosen);

// A concise tensor of the same rank, with the longest axis first and at least three axes.
class Reduction {
  public:
    explicit Reduction(const Field &field) : field(field), rows(field, 0) {}
    void load(const Shape &shape, const u8 *entries);
    // A CPD of the loaded tensor from one of the core.
    Terms lift(const Terms &terms) const;

    Tensor core; // has no entries if the tensor is zero

  private:
    const Field &field;
    Shape outer, inner, order;
    std::vector<Bytes> bases; // row j: the coefficients of kept slice j in every slice
    Echelon rows;
    Bytes current, unfolded;
};

} // namespace mpicpd
