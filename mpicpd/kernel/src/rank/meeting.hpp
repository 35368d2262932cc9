// Finds the small sets of vectors that have a relation, by meeting in the middle.
//
// The first half of a set goes into a hash table as a sum, and the sum of the second half is looked
// up there. Vectors are sorted so that the last one of a set has the earliest pivot. Only the one
// before it can cancel that, so those two share their pivot.
#pragma once

#include "algebra/words.hpp"

namespace mpicpd {

// The sums of so many of n vectors, up to a scalar.
inline double count_sums(const Field &field, size_t n, int size) {
    double count = 1.0 / (field.q - 1);
    for (int i = 0; i < size; ++i)
        count = count * (double(n) - i) * (field.q - 1) / (i + 1);
    return count;
}

template <class Kind> class Meeting {
    using Word = typename Kind::Word;

  public:
    Meeting(Kind kind, const Field &field) : kind(kind), field(field), scalars(field.q - 1) {}

    template <class VectorOf> void load(const std::vector<u32> &points, VectorOf vector_of) {
        u32 ends[Kind::capacity] = {};
        zeros.clear(), loaded.clear();
        for (u32 point : points)
            if (Word word = vector_of(point); word == Word{})
                zeros.push_back(point);
            else
                loaded.emplace_back(word, point), ++ends[kind.lowest(word)];
        std::partial_sum(std::rbegin(ends), std::rend(ends), std::rbegin(ends));
        u32 free[Kind::capacity];
        std::copy_n(ends, Kind::capacity, free);
        n = loaded.size(), names.resize(n), pivot_ends.resize(n), multiples.resize(n * scalars);
        for (auto &[word, point] : loaded) {
            u32 place = --free[kind.lowest(word)];
            names[place] = point, pivot_ends[place] = ends[kind.lowest(word)];
            for (u32 c = 0; c < scalars; ++c)
                multiples[place * scalars + c] = c ? kind.scale(word, c + 1) : word;
        }
    }

    // Visits, in rising order, each set of this size whose only relation has all of them in it, and
    // some others that are dependent. It stops, and says no, if `visit` does.
    template <class Visit> bool relations(int size, Visit visit, double cost, Budget &budget) {
        if (size == 1)
            return std::all_of(zeros.begin(), zeros.end(),
                               [&](u32 point) { return set.assign(1, point), visit(set); });
        if (u32(size) > n)
            return true;
        int half = size / 2, bits = std::ilogb(count_sums(field, n, half) + 8) + 6;
        int shift = 32 - std::min(bits, 27);
        marks.assign(u64{1} << (26 - shift), 0), firsts.assign(2 * marks.size(), 0);
        entries.resize(1);
        bool going = true;
        auto meet = [&](const Word &sum, u32 hash, u64 code) {
            for (u32 at = firsts[hash >> shift >> 5]; at && going; at = entries[at].next)
                if (entries[at].hash == hash && sum != Word{}) {
                    set.clear(), decode(entries[at].code, half), decode(code, size - half);
                    std::sort(set.begin(), set.end());
                    going = !cancels(entries[at].code, half, sum) || visit(set);
                }
        };
        for (u32 i = 0; i < n && going; ++i) {
            const Word &own = multiples[i * scalars];
            u64 looked = sums(own, i * scalars, i + 1, n, size - half - 1, true,
                              [&, marked = marks.data()](const Word &sum, u64 code) {
                                  if (u32 hash = hash_of(sum), at = hash >> shift;
                                      __builtin_expect(marked[at / 64] >> at % 64 & 1, 0))
                                      meet(sum, hash, code);
                              });
            u64 stored =
                sums(own, i * scalars, 0, i, half - 1, false, [&](const Word &sum, u64 code) {
                    u32 hash = hash_of(sum), at = hash >> shift;
                    marks[at / 64] |= u64{1} << at % 64;
                    entries.push_back({code, hash, std::exchange(firsts[at >> 5], entries.size())});
                });
            budget.spend((looked + 5 * stored + 5) * cost);
            going = going && !budget.abandoned();
        }
        return going;
    }

  private:
    struct Entry {
        u64 code; // whose digits are places in `multiples`
        u32 hash, next;
    };

    u32 hash_of(const Word &sum) const { return Kind::fold(kind.normal(sum)) * 0x9e3779b1u; }

    void decode(u64 code, int size) {
        for (; size--; code /= multiples.size())
            set.push_back(names[code % multiples.size() / scalars]);
    }

    bool cancels(u64 code, int size, const Word &other) const {
        Word sum{};
        for (; size--; code /= multiples.size())
            sum = kind.add(sum, multiples[code % multiples.size()]);
        return kind.normal(sum) == kind.normal(other);
    }

    // Adds multiples of `left` more vectors in every way, and counts those.
    template <class Visit>
    u64 sums(const Word sum, u64 code, u32 from, u32 end, int left, bool last, Visit visit) const {
        if (left == 0)
            return visit(sum, code), 1;
        u64 count = 0;
        code *= multiples.size(), end = last && left == 1 ? pivot_ends[from - 1] : end;
        const Word *words = multiples.data();
        if (left > 1)
            for (u32 at = from * scalars; at < end * scalars; ++at)
                count += sums(kind.add(sum, words[at]), code + at, at / scalars + 1, end, left - 1,
                              last, visit);
        else
            for (size_t at = from * scalars, stop = end * scalars; at < stop; ++at, ++count)
                visit(kind.add(sum, words[at]), code + at);
        return count;
    }

    Kind kind;
    const Field &field;
    u32 scalars, n = 0;
    std::vector<std::pair<Word, u32>> loaded;
    std::vector<Word> multiples;
    std::vector<u32> zeros, names, pivot_ends, firsts, set;
    std::vector<u64> marks; // far sparser than `firsts`, so that most lookups end here
    std::vector<Entry> entries;
};

} // namespace mpicpd
