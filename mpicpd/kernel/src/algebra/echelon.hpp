// A subspace of F^width that grows by one vector at a time and can shrink back.
#pragma once

#include "algebra/field.hpp"

namespace mpicpd {

// Each row has a 1 at its pivot, zeros before it, and zeros at the pivots of earlier rows.
// A row may carry a tail that takes part in every row operation but never holds a pivot.
class Echelon {
  public:
    Echelon(const Field &field, size_t width, size_t tail = 0) : field(&field) {
        reset(width, tail);
    }

    void reset(size_t new_width, size_t tail = 0) {
        width = new_width;
        stride = (width + tail + block - 1) / block * block;
        pivots.clear();
    }

    int size() const { return int(pivots.size()); }
    int pivot(int i) const { return pivots[i]; }
    const u8 *row(int i) const { return &rows[i * stride]; }
    void truncate(int count) { pivots.resize(count); }
    double cost() const { return 10 + size() * stride / (field->q == 2 ? 8.0 : 1.5); }

    // The draft is a zeroed row for the caller to fill and then reduce or commit.
    u8 *draft() {
        size_t end = (size() + 1) * stride;
        if (rows.size() < end)
            rows.resize(std::max(end + end / 2, size_t{512}));
        return static_cast<u8 *>(std::memset(&rows[end - stride], 0, stride));
    }

    u8 *draft(const u8 *vector) { return std::copy_n(vector, width, draft()) - width; }

    // What is left of the draft after reduce() or a commit() that failed, and its tail.
    const u8 *remainder() const { return row(size()); }
    const u8 *tail() const { return remainder() + width; }

    // Reduces the draft, and returns the column of its first nonzero entry or -1.
    int reduce() {
        u8 *rest = &rows[size() * stride];
        for (int i = 0, n = size(); i < n; ++i)
            subtract(rest, row(i), rest[pivots[i]]);
        for (size_t at = 0; at < width; at += 8) {
            u64 eight;
            std::memcpy(&eight, rest + at, 8);
            if (eight) {
                size_t column = at + __builtin_ctzll(eight) / 8;
                return column < width ? int(column) : -1;
            }
        }
        return -1;
    }

    // Adds the draft to the subspace, and says whether it was new.
    bool commit() {
        int column = reduce();
        if (column < 0)
            return false;
        u8 *rest = &rows[size() * stride];
        field->scale(rest, field->inv(rest[column]), stride);
        pivots.push_back(column);
        return true;
    }

    bool add(const u8 *vector) { return draft(vector), commit(); }
    bool contains(const u8 *vector) { return draft(vector), reduce() < 0; }

    // Adds a vector with a 1 at place `tag` of its tail.
    bool add_tagged(const u8 *vector, int tag) { return draft(vector)[width + tag] = 1, commit(); }

    // After the draft has been reduced to zero: its coefficient on the vector with this tag.
    u8 coefficient(int tag) const { return field->neg(tail()[tag]); }

  private:
    static constexpr size_t block = 16;
    static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "reduce() reads bytes as words");

    void subtract(u8 *y, const u8 *x, u8 c) const {
        if (field->q != 2)
            return field->add_multiple(y, x, field->neg(c), stride);
        using Block = u64 __attribute__((vector_size(block), aligned(1), may_alias));
        u64 mask = -u64{c};
        for (size_t at = 0, end = stride; at < end; at += block)
            *reinterpret_cast<Block *>(y + at) ^= *reinterpret_cast<const Block *>(x + at) & mask;
    }

    const Field *field;
    size_t width, stride;
    Bytes rows;
    std::vector<int> pivots;
};

// The inverse of an n by n matrix, if it has one.
inline std::optional<Bytes> inverse(const Field &field, const u8 *matrix, int n) {
    Echelon rows(field, n, n);
    for (int i = 0; i < n; ++i)
        if (!rows.add_tagged(matrix + i * n, i))
            return std::nullopt;
    Bytes result(n * n);
    for (int i = 0; i < n; ++i) {
        rows.draft()[i] = 1;
        rows.reduce();
        for (int j = 0; j < n; ++j)
            result[i * n + j] = rows.coefficient(j);
    }
    return result;
}

} // namespace mpicpd
