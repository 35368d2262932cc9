// GF(q) by tables, with one element a byte, and the numbering of its projective spaces.
#pragma once

#include "base/basics.hpp"

namespace mpicpd {

class Field {
  public:
    int q, p;

    // Both tables are q by q, in row-major order.
    Field(int q, Bytes sums, Bytes products)
        : q(q), p(2), sums(std::move(sums)), products(std::move(products)) {
        while (q % p)
            ++p;
        for (int a = 0; a < q; ++a)
            for (int b = 0; b < q; ++b) {
                if (add(a, b) == 0)
                    negatives[a] = b;
                if (mul(a, b) == 1)
                    inverses[a] = b;
            }
    }

    u8 add(u8 a, u8 b) const { return sums[a * q + b]; }
    u8 mul(u8 a, u8 b) const { return products[a * q + b]; }
    u8 neg(u8 a) const { return negatives[a]; }
    u8 inv(u8 a) const { return inverses[a]; }
    const u8 *multiples(u8 c) const { return &products[c * q]; }

    // y += c x
    void add_multiple(u8 *__restrict y, const u8 *__restrict x, u8 c, size_t n) const {
        if (q == 2) {
            for (size_t i = 0; i < n; ++i)
                y[i] ^= x[i] & c;
        } else if (q == 3 && c) {
            for (size_t i = 0; i < n; ++i) {
                u8 sum = y[i] + (c == 1 ? x[i] : 3 - x[i]);
                y[i] = std::min<u8>(sum, sum - 3);
            }
        } else if (c) {
            const u8 *times = multiples(c), *plus = sums.data();
            for (size_t i = 0, order = q; i < n; ++i)
                y[i] = plus[y[i] * order + times[x[i]]];
        }
    }

    void scale(u8 *x, u8 c, size_t n) const {
        const u8 *times = multiples(c);
        for (size_t i = 0; c != 1 && i < n; ++i)
            x[i] = times[x[i]];
    }

    u8 dot(const u8 *x, const u8 *y, size_t n) const {
        u8 sum = 0;
        for (size_t i = 0; i < n; ++i)
            sum = add(sum, mul(x[i], y[i]));
        return sum;
    }

    // out (rows by columns) += a (rows by inner) times b (inner by columns)
    void add_product(u8 *out, const u8 *a, const u8 *b, int rows, int inner, size_t columns) const {
        for (int i = 0; i < rows; ++i)
            for (int k = 0; k < inner; ++k)
                if (u8 c = a[i * inner + k])
                    add_multiple(out + i * columns, b + k * columns, c, columns);
    }

    // The vector whose entries are the base-q digits of code, lowest first.
    void digits(u64 code, u8 *out, int n) const {
        for (int i = 0; i < n; ++i, code /= q)
            out[i] = code % q;
    }

    u64 code(const u8 *x, int n) const {
        u64 code = 0;
        while (n--)
            code = code * q + x[n];
        return code;
    }

    // Lines of F^n are named by the vector whose last nonzero entry is 1, and numbered in the
    // order of that vector's code.
    u64 lines(int n) const {
        u64 count = 0;
        for (int i = 0; i < n && count < countless; ++i)
            count = capped_product(count, q) + 1;
        return std::min(count, countless);
    }

    void line(u64 index, u8 *out, int n) const {
        int last = 0;
        for (u64 block = 1; index >= block; block = capped_product(block, q), ++last)
            index -= block;
        digits(index, out, last);
        std::fill(out + last, out + n, 0);
        out[last] = 1;
    }

    // The number of the line through a nonzero vector.
    u64 line_index(const u8 *x, int n) const {
        while (!x[--n]) {
        }
        u64 rest = 0;
        for (int i = n; i--;)
            rest = rest * q + mul(x[i], inv(x[n]));
        return lines(n) + rest;
    }

  private:
    Bytes sums, products;
    u8 negatives[256] = {}, inverses[256] = {};
};

} // namespace mpicpd
