// A completion's two hot loops over F2, on many words at once and without branches.
#pragma once

#include "base/basics.hpp"

namespace mpicpd {

template <class Word> struct Lanes {
    static constexpr int count = 32 / sizeof(Word), most = 8 * sizeof(Word);
    typedef Word Vector __attribute__((vector_size(32)));
    typedef std::make_signed_t<Word> Signed __attribute__((vector_size(32)));
    typedef u8 Small __attribute__((vector_size(count)));

    template <class V, class T> static V load(const T *from) {
        V v;
        std::memcpy(&v, from, sizeof v);
        return v;
    }
    template <class V, class T> static void store(T *to, V v) { std::memcpy(to, &v, sizeof v); }
    // All ones where a word is not zero. Words have their top bit clear, or no other.
    static Vector any(Vector w) { return Vector(Signed(-w) >> (most - 1)); }
    static bool all(Vector mask) {
        u64 parts[4];
        store(parts, mask);
        return !~(parts[0] & parts[1] & parts[2] & parts[3]);
    }

    // Adds the columns `term` to the matrices of the lines with a value, and factors them all.
    // Column j of line v is at j * stride + v.
    static void factor(const Word *before, const Word *term, const u8 *values, u32 lines,
                       size_t stride, int columns, Word column_mask, Word *after, Word *factors,
                       u8 *ranks) {
        for (u32 at = 0; at < lines; at += count) {
            Vector chosen = -__builtin_convertvector(load<Small>(values + at), Vector), rank{};
            Vector words[most], pivots[most];
            for (int j = 0; j < columns; ++j) {
                Vector word = load<Vector>(before + j * stride + at) ^ (chosen & term[j]);
                store(after + j * stride + at, word);
                for (int i = 0; i < j; ++i)
                    word ^= any(word & pivots[i]) & words[i];
                Vector column = word & column_mask;
                pivots[j] = column & -column;
                rank -= any(column);
                store(factors + j * stride + at, words[j] = word);
            }
            store(ranks + at, __builtin_convertvector(rank, Small));
        }
    }

    static Vector divide(const Word *factors, size_t stride, int columns, Word column_mask,
                         Vector x) {
        for (int j = 0; j < columns; ++j) {
            Word word = factors[j * stride], column = word & column_mask;
            x ^= any(x & Word(column & -column)) & word;
        }
        return x;
    }

    // The intersection of the lines' column spaces, as 16 words of which the nonzero are a basis.
    static void intersect(const std::vector<u32> &lines, const Word *factors, const u8 *ranks,
                          size_t stride, int rows, int columns, Word *basis) {
        constexpr int most_parts = 16 / count;
        Word column_mask = (1 << rows) - 1, rests[16];
        int parts = (rows + count - 1) / count;
        Vector xs[most_parts], left[most_parts];
        for (int i = 0; i < 16; ++i)
            xs[i / count][i % count] = Word(1 << i) & column_mask;
        for (u32 line : lines) {
            for (int p = 0; p < parts && ranks[line] < rows; ++p)
                left[p] = divide(factors + line, stride, columns, column_mask, xs[p]) & column_mask;
            for (int turn = ranks[line]; turn < rows; ++turn) {
                for (int p = 0; p < parts; ++p)
                    store(rests + p * count, left[p]), store(basis + p * count, xs[p]);
                u32 outside = 0;
                for (int i = 0; i < rows; ++i)
                    outside |= u32{rests[i] != 0} << i;
                if (!outside)
                    break;
                Word rest = rests[__builtin_ctz(outside)], x = basis[__builtin_ctz(outside)];
                for (int p = 0; p < parts; ++p) {
                    Vector has = any(left[p] & Word(rest & -rest));
                    left[p] ^= has & rest, xs[p] ^= has & x;
                }
            }
        }
        for (int p = 0; p < parts; ++p)
            store(basis + p * count, xs[p]);
    }

    // A system of equations in each lane, on the unknowns whose bits are listed.
    struct Equations {
        Equations(const Word *unknowns, int size) : unknowns(unknowns), size(size) {
            std::fill_n(rows, size, Vector{});
        }

        void require(Vector row) {
            for (int i = 0; i < size; ++i) {
                Vector has = any(row & unknowns[i]);
                rows[i] |= has & ~any(rows[i] & unknowns[i]) & row;
                row ^= has & rows[i];
            }
            failed |= any(row);
        }

        Vector freedom() const {
            Vector free{};
            for (int i = 0; i < size; ++i)
                free -= ~any(rows[i] & unknowns[i]);
            return free;
        }

        const Word *unknowns;
        int size;
        Vector failed{}, rows[most];
    };
};

} // namespace mpicpd
