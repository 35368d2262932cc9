// The steps of a flip walk, on up to 64 terms.
//
// A flip rewrites two terms that share a vector:
//     a (x) b (x) c + a (x) b' (x) c'  =  a (x) (b + t b') (x) c + a (x) b' (x) (c' - t c).
// Two terms that share two vectors merge, which is a reduction. A plus transition splits a term in
// two, which opens new flips.
//
// Each vector has a bucket, by its hash, and a bucket is a mask of terms. So a step reads a few
// words, and has no branch that is hard to predict.
#pragma once

#include "algebra/words.hpp"
#include "base/isa.hpp"

namespace mpicpd {

// Vectors are kept normal, so that sharing one is equality.
template <class Kind> struct PackedTerm {
    typename Kind::Word vectors[3];
    u32 scalar;
};

template <class Kind> constexpr bool ternary = false;
template <class Lane> constexpr bool ternary<Planes<Lane, 3>> = true;

template <class Kind> class Flipper {
    using Word = typename Kind::Word;
    using Term = PackedTerm<Kind>;

  public:
    static constexpr int most = 64;

    Flipper(Kind kind, const Field &field) : kind(kind), field(field) {}

    u64 flips = 0;

    int size() const { return __builtin_popcountll(alive); }
    bool stuck() const { return !(paired[0] | paired[1] | paired[2]); }

    void clear() {
        while (alive)
            remove(__builtin_ctzll(alive));
    }

    // Merges it with any term that has two of its vectors.
    __attribute__((noinline)) void insert(Term term) {
        for (int axis = 0; term.scalar && axis < 3; ++axis) {
            int b = (axis + 1) % 3, c = (axis + 2) % 3;
            for (u64 rest = masks[b][hash(term.vectors[b])] & masks[c][hash(term.vectors[c])]; rest;
                 rest &= rest - 1)
                if (int s = __builtin_ctzll(rest);
                    vectors[b][s] == term.vectors[b] && vectors[c][s] == term.vectors[c]) {
                    Word sum = kind.add(kind.scale(term.vectors[axis], term.scalar),
                                        kind.scale(vectors[axis][s], scalars[s]));
                    term.vectors[axis] = kind.normal(sum), term.scalar = lead(sum);
                    return remove(s), insert(term);
                }
        }
        if (!term.scalar)
            return;
        int r = __builtin_ctzll(~alive);
        alive |= bit(r), scalars[r] = term.scalar;
        for (int axis = 0; axis < 3; ++axis)
            link(axis, r, term.vectors[axis]);
    }

    void append_to(std::vector<Term> &terms) const {
        for (u64 rest = alive; rest; rest &= rest - 1)
            terms.push_back(term(__builtin_ctzll(rest)));
    }

    // Flips until a reduction, or until no terms share a vector. Returns the steps taken.
    u64 walk(u64 steps, Random &random) {
        // A third copy of the loop only pays where the arithmetic is cheap.
        if constexpr (sizeof(typename Kind::Word) <= 8)
            if (active_isa == Isa::avx2 && !slow_deposit())
                return with_avx2([&] { return walk_with<true>(steps, random); });
        return vectorised([&] { return walk_with<false>(steps, random); });
    }

    // Splits a term so that one part shares a vector with another term, and flips those two.
    void plus(Random &random) {
        int r = nth<false>(alive, random.below(size())),
            s = nth<false>(alive, random.below(size()));
        int a = random.below(3), b = (a + 1 + random.below(2)) % 3, c = 3 - a - b;
        Term rest = term(r), part = rest, other = term(s);
        if (rest.vectors[a] == other.vectors[a] || size() == most)
            return;
        remove(r), remove(s);
        u8 share = 1 + random.below(field.q - 1), t = 1 + random.below(field.q - 1);
        part.vectors[a] = other.vectors[a], part.scalar = field.mul(part.scalar, share);
        add(rest, a, other.vectors[a], field.neg(share));
        u8 back = field.neg(field.mul(t, field.mul(part.scalar, field.inv(other.scalar))));
        Word second = other.vectors[b];
        add(other, c, part.vectors[c], back), add(part, b, second, t);
        insert(rest), insert(part), insert(other);
    }

  private:
    static constexpr int hash_bits = 12;

    static u64 bit(int r) { return u64{1} << r; }
    static u32 hash(const Word &vector) {
        return Kind::fold(vector) * 0x9e3779b1u >> (32 - hash_bits);
    }

    // Zen and Zen 2 run pdep in microcode.
    static bool slow_deposit() {
#if defined(__x86_64__)
        return __builtin_cpu_is("amdfam17h");
#else
        return true;
#endif
    }

    template <bool Deposit> static int nth(u64 mask, int n) {
#if defined(__x86_64__)
        if constexpr (Deposit)
            asm("pdep %0, %1, %0" : "+r"(mask) : "r"(bit(n)));
        else
#endif
            while (n--)
                mask &= mask - 1;
        return __builtin_ctzll(mask);
    }

    u32 lead(const Word &vector) const {
        return vector == Word{} ? 0 : kind.get(vector, kind.lowest(vector));
    }

    // Over F3, without branches.
    static Word negated_if(u32 minus, Word w) { return w ^ ((w ^ Kind::swap(w)) & -Word{minus}); }
    static Word moving_sign(Word w, u32 &scalar) {
        Word any = w | Kind::swap(w);
        u32 minus = !(w & any & -any);
        scalar ^= 3 * minus;
        return negated_if(minus, w);
    }

    Term term(int r) const { return {{vectors[0][r], vectors[1][r], vectors[2][r]}, scalars[r]}; }

    void add(Term &term, int axis, const Word &vector, u8 times) const {
        Word sum = kind.add(term.vectors[axis], kind.scale(vector, times));
        term.vectors[axis] = kind.normal(sum), term.scalar = field.mul(term.scalar, lead(sum));
    }

    // Returns the other terms in its bucket.
    u64 link(int axis, int r, const Word &vector) {
        u64 &mask = masks[axis][buckets[axis][r] = hash(vector)], others = mask;
        vectors[axis][r] = vector;
        mask |= bit(r);
        paired[axis] |= others | u64{others != 0} << r;
        return others;
    }

    void unlink(int axis, int r) {
        u64 others = masks[axis][buckets[axis][r]] ^= bit(r);
        paired[axis] &= ~(bit(r) | (others & -u64{(others & (others - 1)) == 0}));
    }

    void remove(int r) {
        alive ^= bit(r);
        for (int axis = 0; axis < 3; ++axis)
            unlink(axis, r);
    }

    u64 bucket_of(int axis, int r) const { return masks[axis][buckets[axis][r]]; }

    template <bool Deposit> u64 walk_with(u64 steps, Random &outer) {
        Random random(outer.next());
        const int before = size();
        for (u64 step = 1; step <= steps; ++step) {
            int first = __builtin_popcountll(paired[0]), second = __builtin_popcountll(paired[1]);
            int count = first + second + __builtin_popcountll(paired[2]);
            if (!count)
                return step;
            u64 bits = random.next();
            int n = (bits & 0xffff) * count >> 16, past = n >= first, far = n >= first + second;
            int a = past + far, r = nth<Deposit>(paired[a], n - (first & -past) - (second & -far));
            u64 others = bucket_of(a, r) ^ bit(r);
            int s =
                nth<Deposit>(others, (bits >> 16 & 0xffff) * __builtin_popcountll(others) >> 16);
            int b = 0x102021 >> (8 * a + (bits >> 32 & 4)) & 3, c = 3 - a - b;
            if (vectors[a][r] != vectors[a][s])
                continue;
            Word x = vectors[b][s], y = vectors[c][r];
            if constexpr (Kind::binary) {
                x ^= vectors[b][r], y ^= vectors[c][s];
            } else if constexpr (ternary<Kind>) {
                u32 minus = bits >> 63;
                x = Kind::add(vectors[b][r], negated_if(minus, x));
                y = Kind::add(vectors[c][s], negated_if(minus ^ (scalars[r] == scalars[s]), y));
                x = moving_sign(x, scalars[r]), y = moving_sign(y, scalars[s]);
            } else {
                u8 t = 1 + ((bits >> 48) * (field.q - 1) >> 16);
                u8 back = field.mul(field.neg(t), field.mul(scalars[r], field.inv(scalars[s])));
                x = kind.add(vectors[b][r], kind.scale(x, t));
                y = kind.add(vectors[c][s], kind.scale(y, back));
                scalars[r] = field.mul(scalars[r], lead(x)),
                scalars[s] = field.mul(scalars[s], lead(y));
                x = kind.normal(x), y = kind.normal(y);
            }
            // No two terms share two vectors, so neither x nor y is zero.
            ++flips;
            unlink(b, r), unlink(c, s);
            u64 with_x = link(b, r, x), with_y = link(c, s, y);
            if ((with_x & (others | bucket_of(c, r))) |
                (with_y & (bucket_of(a, s) | bucket_of(b, s)))) {
                Term one = term(r), two = term(s);
                remove(r), remove(s), insert(one), insert(two);
                if (size() < before)
                    return step;
            }
        }
        return steps;
    }

    Kind kind;
    const Field &field;
    u64 alive = 0, paired[3] = {}; // the terms, and those that are not alone in their bucket
    Word vectors[3][most];
    u32 scalars[most], buckets[3][most];
    u64 masks[3][1 << hash_bits] = {};
};

} // namespace mpicpd
