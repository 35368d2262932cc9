// The walk is among the spaces U that the slices and some orbits span, of at most the wanted
// dimension. It anneals the deficit, which is dim U less the dimension that the points inside span.
// A step keeps most of the orbits inside, and refills U with orbits that bring other points along.
//
// A point's word is the point modulo those inside. Its outer coordinates give it modulo U.
#include "finders/orbit_walk.hpp"

#include "algebra/words.hpp"
#include "base/isa.hpp"

namespace mpicpd {
namespace {

template <class Kind> class PackedOrbitWalk final : public OrbitWalk {
    using Word = typename Kind::Word;

  public:
    PackedOrbitWalk(Kind kind, const Terms &points, int inner, std::vector<u32> given, u64 seed)
        : kind(kind), inner(inner), outer(kind.below(points.width - inner)),
          starts(std::move(given)), random(seed), first(points.size()), orbit_of(points.size()),
          gains(points.size()), slots(size_t{4} << std::ilogb(points.size())) {
        for (u32 orbit = 0; orbit + 1 < starts.size(); ++orbit)
            for (u32 p = starts[orbit]; p < starts[orbit + 1]; ++p) {
                for (int i = 0; i < points.width; ++i)
                    first[p] = kind.add(first[p], kind.put(i, points[p][i]));
                first[p] = kind.normal(first[p]), orbit_of[p] = orbit;
            }
    }

    std::vector<u32> run(int most, Budget &budget) override {
        if (std::exchange(aim, most) != most)
            energy = infinity;
        while (!budget.expired()) {
            step();
            budget.spend(200 + std::exchange(passes, 0) * first.size() * sizeof(Word) / 16.0);
            if (deficit == 0 && dimension <= aim)
                return basis;
            // An unused dimension is worth part of a point.
            double reached = deficit + (dimension - aim) / 2.0 + (dimension > aim) * 1e3;
            if (reached <= energy - temperature * std::log(1 - random.next() / 0x1p64))
                energy = reached, keep();
        }
        return {};
    }

  private:
    bool inside(const Word &word) const { return (word & outer) == Word{}; }

    void divide(u32 p) {
        typename Kind::Eliminator by(kind, words[p], kind.lowest(words[p]));
        inside(words[p]) ? --deficit : ++dimension;
        vectorised([&] {
            for (Word &word : words)
                word = by(word);
        });
        basis.push_back(p), passes += Kind::binary ? 0.5 : 2;
    }

    int dimension_with(u32 orbit) {
        added.clear();
        for (u32 p = starts[orbit]; p < starts[orbit + 1]; ++p) {
            Word word = words[p] & outer;
            for (const Word &row : added)
                word = typename Kind::Eliminator(kind, row, kind.lowest(row))(word);
            if (word != Word{})
                added.push_back(word);
        }
        return dimension + added.size();
    }

    bool add(u32 orbit, int most) {
        if (dimension_with(orbit) > most)
            return false;
        for (u32 p = starts[orbit]; p < starts[orbit + 1]; ++p)
            if (words[p] != Word{})
                divide(p);
        return true;
    }

    void take_those_inside() {
        for (u32 p = 0; p < words.size(); ++p)
            if (inside(words[p]) && words[p] != Word{})
                divide(p);
        passes += 1;
    }

    // The points that differ from the first of their class modulo U, but only inside U.
    void find_gainers() {
        std::fill(slots.begin(), slots.end(), 0);
        gainers.clear();
        const u32 last = slots.size() - 1, shift = __builtin_clz(last);
        for (u32 p = 0; p < words.size(); ++p) {
            Word key = words[p] & outer;
            u32 at = kind.fold(key) * 0x9e3779b1u >> shift;
            while (slots[at] && (words[slots[at] - 1] & outer) != key)
                at = (at + 1) & last;
            if (!slots[at])
                slots[at] = p + 1, gains[p] = 0;
            else if (u32 head = slots[at] - 1; words[head] != words[p] && !gains[head]++)
                gainers.push_back(head);
        }
        passes += 10;
    }

    // Says whether any orbit fitted.
    bool add_the_best() {
        constexpr int tries = 8;
        find_gainers();
        for (u32 p : gainers) {
            bool dropped = std::count(left_out.begin(), left_out.end(), orbit_of[p]);
            gains[p] = dropped ? 0 : 100 * gains[p] + random.below(100);
        }
        auto by_gain = [&](u32 a, u32 b) {
            return std::pair{gains[a], a} > std::pair{gains[b], b};
        };
        auto end = gainers.begin() + std::min<size_t>(tries, gainers.size());
        std::partial_sort(gainers.begin(), end, gainers.end(), by_gain);
        for (auto p = gainers.begin(); p != end && gains[*p]; ++p)
            if (add(orbit_of[*p], aim))
                return true;
        for (int i = 0; i < tries; ++i)
            if (u32 orbit = random.below(starts.size() - 1);
                !inside(words[starts[orbit]]) && add(orbit, aim))
                return true;
        return false;
    }

    void step() {
        words = first, dimension = deficit = inner;
        basis.clear(), left_out.clear();
        for (size_t i = 0; i < kept.size(); ++i)
            std::swap(kept[i], kept[random.below(i + 1)]);
        int most = std::min(aim, kept_dimension) - 1 - random.below(2);
        for (u32 orbit : kept)
            if (!add(orbit, most))
                left_out.push_back(orbit);
        do
            take_those_inside();
        while (deficit && dimension < aim && add_the_best());
    }

    void keep() {
        kept.clear(), kept_dimension = dimension;
        for (u32 orbit = 0; orbit + 1 < starts.size(); ++orbit)
            if (words[starts[orbit]] == Word{})
                kept.push_back(orbit);
    }

    Kind kind;
    const int inner;
    const Word outer;
    const std::vector<u32> starts;
    Random random;
    std::vector<Word> first, words, added;
    std::vector<u32> orbit_of, gains, slots, gainers, basis, kept, left_out;
    int aim = 0, dimension = 0, deficit = 0, kept_dimension = 0;
    const double temperature = 0.15 + random.below(26) / 100.0;
    double energy = infinity, passes = 0;
};

} // namespace

std::unique_ptr<OrbitWalk> OrbitWalk::make(const Field &field, const Terms &points, int inner,
                                           std::vector<u32> starts, u64 seed) {
    if (size_t(points.width) > widest_word || points.size() == 0)
        throw std::invalid_argument("these points do not suit a walk among orbits");
    return with_kind(field, points.width, [&](auto kind) -> std::unique_ptr<OrbitWalk> {
        return std::make_unique<PackedOrbitWalk<decltype(kind)>>(kind, points, inner,
                                                                 std::move(starts), seed);
    });
}

} // namespace mpicpd
