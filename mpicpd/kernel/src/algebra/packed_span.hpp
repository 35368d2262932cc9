// An echelon form of vectors that are each packed into one word.
#pragma once

#include "algebra/words.hpp"

namespace mpicpd {

constexpr int packed_width = 64;

// Each row begins with a 1, and is zero at the pivots of those before it.
template <class Kind> struct PackedSpan {
    using Word = typename Kind::Word;

    Word reduce(const Kind &kind, const Field &field, Word word) const {
        for (int i = 0; i < size; ++i) {
            u8 c = kind.get(word, pivots[i]);
            word = kind.add(word, kind.scale(rows[i], Kind::binary ? c : field.neg(c)));
        }
        return word;
    }
    // Says whether the word was new.
    bool add(const Kind &kind, const Field &field, const Word &word) {
        Word rest = reduce(kind, field, word);
        if (rest != Word{})
            pivots[size] = kind.lowest(rest), rows[size++] = kind.normal(rest);
        return rest != Word{};
    }

    int size = 0;
    u8 pivots[Kind::capacity];
    Word rows[Kind::capacity];
};

// Calls f with a kind of that width. It makes fewer copies of f than `with_kind` does.
template <class F> auto with_packed_kind(const Field &field, F f) {
    return field.q == 2   ? f(Bits<u64>(field))
           : field.q == 3 ? f(Planes<u128, 3>(field))
           : field.q == 4 ? f(Planes<u128, 4>(field))
                          : f(Lookups<packed_width>(field));
}

} // namespace mpicpd
