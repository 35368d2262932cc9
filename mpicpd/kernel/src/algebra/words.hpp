// One small vector type per kind of field. The residue tables are written once against these.
//
// A kind packs up to `capacity` coordinates into a Word, and offers:
//   get(w, i), put(i, c)    one coordinate; the word that has only that coordinate
//   add(a, b), scale(w, c)  arithmetic
//   lowest(w)               the first nonzero coordinate of a nonzero word
//   normal(w)               the multiple of w whose first nonzero coordinate is 1
//   below(n)                a mask of the first n coordinates, for use with &
//   fold(w)                 32 bits that depend on the whole word
//   Eliminator(y, i)        maps w to normal(w - w[i] y), for a y with y[i] = 1
// The bit kinds do this without branches, so that loops over words are vectorised.
#pragma once

#include <array>

#include "algebra/field.hpp"

namespace mpicpd {

template <class Lane> int trailing_zeros(Lane bits) {
    if constexpr (sizeof(Lane) > 8)
        return u64(bits) ? __builtin_ctzll(u64(bits)) : 64 + __builtin_ctzll(u64(bits >> 64));
    else
        return __builtin_ctzll(bits);
}

template <class Lane> u32 fold_bits(Lane bits) {
    if constexpr (sizeof(Lane) > 8)
        return fold_bits(u64(bits)) + fold_bits(u64(bits >> 64)) * 0x2545f491u;
    else if constexpr (sizeof(Lane) > 4)
        return u32(bits) + u32(bits >> 32) * 0x85ebca6bu;
    else
        return bits;
}

// F2: one bit a coordinate.
template <class Lane> struct Bits {
    using Word = Lane;
    static constexpr int capacity = 8 * sizeof(Lane);
    static constexpr bool binary = true;

    explicit Bits(const Field &) {}
    static u8 get(Word w, int i) { return w >> i & 1; }
    static Word put(int i, u8 c) { return Word(Word{c} << i); }
    static Word add(Word a, Word b) { return a ^ b; }
    static Word scale(Word w, u8 c) { return w & Word(-Word{c}); }
    static int lowest(Word w) { return trailing_zeros(w); }
    static Word normal(Word w) { return w; }
    static Word below(int n) { return Word(put(n, 1) - 1); }
    static u32 fold(Word w) { return fold_bits(w); }

    struct Eliminator {
        Word y, pivot;
        Eliminator(const Bits &, Word y, int i) : y(y), pivot(put(i, 1)) {}
        Word operator()(Word w) const { return w ^ (w & pivot ? y : Word{0}); }
    };
};

// F3 and GF(4): the low and the high half of a word hold bits 0 and 1 of each element.
template <class Lane, int Q> struct Planes {
    using Word = Lane;
    static constexpr int capacity = 4 * sizeof(Lane);
    static constexpr bool binary = false;
    static constexpr Word low = (Word{1} << capacity) - 1;

    explicit Planes(const Field &) {}
    static Word swap(Word w) { return w << capacity | w >> capacity; }
    static u8 get(Word w, int i) { return (w >> i & 1) | (w >> (capacity + i) & 1) << 1; }
    static Word put(int i, u8 c) { return (Word(c & 1) | Word(c >> 1) << capacity) << i; }
    static Word add(Word a, Word b) {
        if constexpr (Q == 4)
            return a ^ b;
        else
            return swap(a | b) ^ (a | swap(b)) ^ (swap(a) | b);
    }
    static Word twice(Word w) { return Q == 3 ? swap(w) : swap(w) ^ (w & ~low); }
    static Word scale(Word w, u8 c) { return (c & 1 ? w : 0) ^ (c & 2 ? twice(w) : 0); }
    static int lowest(Word w) { return trailing_zeros(Word(w | swap(w))); }
    static Word normal(Word w) {
        Word any = w | swap(w), first = any & -any;
        if constexpr (Q == 3)
            return w & first ? w : swap(w);
        else // 1, 2 and 3 have the inverses 1, 3 and 2
            return w & first << capacity ? twice(w) ^ (w & first ? 0 : w) : w;
    }
    static Word below(int n) { return ((Word{1} << n) - 1) * (Word{1} << capacity | 1); }
    static u32 fold(Word w) { return fold_bits(w); }

    struct Eliminator {
        Word by_one, by_two, one, two;
        Eliminator(const Planes &, Word y, int i)
            : by_one(Q == 3 ? twice(y) : y), by_two(Q == 3 ? y : twice(y)), one(put(i, 1)),
              two(put(i, 2)) {}
        Word operator()(Word w) const {
            return normal(add(w, (w & one ? by_one : 0) ^ (w & two ? by_two : 0)));
        }
    };
};

inline u64 looked_up(const u8 *times, u64 limb) {
    u64 scaled = 0;
    if (limb)
#pragma GCC unroll 8
        for (int shift = 0; shift < 64; shift += 8)
            scaled |= u64{times[limb >> shift & 255]} << shift;
    return scaled;
}

// One copy serves all wide words.
__attribute__((noinline)) inline void look_up(const u8 *times, const u64 *from, u64 *to, int n) {
    for (int i = 0; i < n; ++i)
        to[i] = looked_up(times, from[i]);
}

// Any field: one byte a coordinate.
template <int Capacity> struct Lookups {
    static constexpr int capacity = Capacity;
    static constexpr bool binary = false;

    struct Word {
        std::array<u64, Capacity / 8> limbs{};

        u8 *bytes() { return reinterpret_cast<u8 *>(limbs.data()); }
        const u8 *bytes() const { return reinterpret_cast<const u8 *>(limbs.data()); }
        bool operator!=(const Word &other) const {
            u64 difference = 0;
            for (size_t i = 0; i < limbs.size(); ++i)
                difference |= limbs[i] ^ other.limbs[i];
            return difference;
        }
        bool operator==(const Word &other) const { return !(*this != other); }
        Word operator&(Word other) const {
            for (size_t i = 0; i < limbs.size(); ++i)
                other.limbs[i] &= limbs[i];
            return other;
        }
    };

    const Field *field;

    explicit Lookups(const Field &field) : field(&field) {}
    static u8 get(const Word &w, int i) { return w.bytes()[i]; }
    static Word put(int i, u8 c) {
        Word w;
        w.bytes()[i] = c;
        return w;
    }
    Word add(Word a, const Word &b) const {
        u8 *x = a.bytes(), p = field->p;
        const u8 *y = b.bytes();
        if (p == 2)
            for (int i = 0; i < Capacity; ++i)
                x[i] ^= y[i];
        else if (p == field->q && p < 128)
            for (int i = 0; i < Capacity; ++i)
                x[i] = std::min(u8(x[i] + y[i]), u8(x[i] + y[i] - p));
        else
            field->add_multiple(x, y, 1, Capacity);
        return a;
    }
    Word scale(const Word &w, u8 c) const {
        Word result;
        const u8 *times = field->multiples(c);
        if constexpr (Capacity == 16)
            result.limbs = {looked_up(times, w.limbs[0]), looked_up(times, w.limbs[1])};
        else
            look_up(times, w.limbs.data(), result.limbs.data(), w.limbs.size());
        return result;
    }
    static int lowest(const Word &w) {
        for (size_t i = 0; i < w.limbs.size(); ++i)
            if (w.limbs[i])
                return 8 * i + __builtin_ctzll(w.limbs[i]) / 8;
        return 0;
    }
    Word normal(const Word &w) const { return scale(w, field->inv(get(w, lowest(w)))); }
    static Word below(int n) {
        Word w;
        std::fill_n(w.bytes(), n, 255);
        return w;
    }
    static u32 fold(const Word &w) {
        u64 hash = 0;
        for (u64 limb : w.limbs)
            hash = ((hash ^ hash >> 29) + limb) * 0x9e3779b97f4a7c15;
        return hash >> 32;
    }

    struct Eliminator {
        Lookups kind;
        int i;
        std::array<Word, 256> multiples;
        Eliminator(const Lookups &kind, const Word &y, int i) : kind(kind), i(i) {
            for (int c = 1; c < kind.field->q; ++c)
                multiples[c] = kind.scale(y, kind.field->neg(c));
        }
        Word operator()(const Word &w) const {
            return kind.normal(kind.add(w, multiples[get(w, i)]));
        }
    };
};

constexpr size_t widest_word = 256;

// Calls f with the narrowest kind that holds this many coordinates, which is at most `Most`. Each
// kind is a copy of f to compile, so a caller that needs only 32 or 64 says so.
template <size_t Most = widest_word, class F>
auto with_kind(const Field &field, size_t coordinates, F f) {
    if constexpr (Most > 64) {
        if (coordinates > 64)
            return field.q == 2 && coordinates <= 128 ? f(Bits<u128>(field))
                                                      : f(Lookups<256>(field));
    }
    if constexpr (Most > 32) {
        if (coordinates > 32 && field.q <= 4)
            return field.q == 2   ? f(Bits<u64>(field))
                   : field.q == 3 ? f(Planes<u128, 3>(field))
                                  : f(Planes<u128, 4>(field));
    }
    if (field.q == 2)
        return coordinates <= 16 ? f(Bits<u16>(field)) : f(Bits<u32>(field));
    if (field.q == 3)
        return coordinates <= 16 ? f(Planes<u32, 3>(field)) : f(Planes<u64, 3>(field));
    if (field.q == 4)
        return coordinates <= 16 ? f(Planes<u32, 4>(field)) : f(Planes<u64, 4>(field));
    return coordinates <= 16 ? f(Lookups<16>(field)) : f(Lookups<64>(field));
}

} // namespace mpicpd
