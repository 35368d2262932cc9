#include "maxrank/span_test.hpp"

#include "algebra/distances.hpp"
#include "algebra/words.hpp"

namespace mpicpd {
namespace {

template <class Kind> class PackedSpanTest final : public SpanTest {
    using Word = typename Kind::Word;
    using Chunks = std::array<u8, 8>;

    struct Point {
        Word word;
        Chunks chunks;
    };
    // The points orthogonal to c - 1 slices of the chain's span, and one more slice of that span,
    // which is added to each child's.
    struct View {
        std::vector<Point> points;
        std::vector<u32> slices; // that one first
        bool used = false;
    };

  public:
    PackedSpanTest(Kind kind, const Codes &codes, const Points &points)
        : kind(kind), codes(codes), field(codes.field), entries(points.entries),
          chunk_count((entries + codes.chunk_digits - 1) / codes.chunk_digits), dots(256 * 256) {
        u8 x[8], y[8];
        for (u32 a = 0; a < codes.chunk; ++a) {
            field.digits(a, x, codes.chunk_digits);
            for (u32 b = 0; b < codes.chunk; ++b) {
                field.digits(b, y, codes.chunk_digits);
                dots[256 * a + b] = field.dot(x, y, codes.chunk_digits);
            }
        }
        // In a random order, the first few points are nearly independent.
        for (u32 code : codes_of(points)) {
            all.push_back({{}, chunks_of(code)});
            for (int i = 0; code; ++i)
                all.back().word = kind.add(all.back().word, kind.put(i, codes.take_digit(code)));
            std::swap(all.back(), all[random.below(all.size())]);
        }
    }

    void load(const std::vector<u32> &new_chain, int new_bar) override {
        chain = new_chain, bar = new_bar, random = Random(1);
        views.clear();
        int shared = entries - bar - 1;
        draws = 0 <= shared && shared <= int(chain.size()) ? most_draws : 0;
        credit = 4 * reward;
    }

    bool settles(u32 slice) override {
        for (size_t i = 0; (i == 0 || credit > 0) && (i < views.size() || add_view()); ++i) {
            if (reach(views[i].points, codes.add(slice, views[i].slices[0]), bar)) {
                views[i].used = true;
                if (i)
                    std::swap(views[i], views[i - 1]);
                return credit += reward, true;
            }
            credit -= credit > 0;
        }
        return false;
    }

    std::vector<u32> used() const override {
        std::vector<u32> slices;
        for (const View &view : views)
            if (view.used)
                slices.insert(slices.end(), view.slices.begin(), view.slices.end());
        return slices;
    }

  private:
    static constexpr int most_draws = 48;
    static constexpr int reward = 64; // the failed tests that a success pays for

    Chunks chunks_of(u32 code) const {
        Chunks chunks{};
        for (int i = 0; code; ++i)
            chunks[i] = codes.take(code);
        return chunks;
    }

    bool orthogonal(const Chunks &slice, const Point &point) const {
        u8 sum = 0;
        for (int i = 0; i < chunk_count; ++i) {
            u8 part = dots[256 * slice[i] + point.chunks[i]];
            sum = Kind::binary ? sum ^ part : field.add(sum, part);
        }
        return sum == 0;
    }

    // Whether the points that are orthogonal to the slice have at least this rank.
    bool reach(const std::vector<Point> &points, u32 slice, int wanted) const {
        constexpr size_t batch = 32;
        const Chunks chunks = chunks_of(slice);
        Word rows[32], found[batch]; // each row has -1 at its pivot
        int pivots[32], rank = 0;
        for (size_t at = 0; at < points.size() && rank < wanted;) {
            size_t count = 0;
            for (size_t end = std::min(at + batch, points.size()); at < end; ++at)
                found[count] = points[at].word, count += orthogonal(chunks, points[at]);
            auto reduce = [&](int r, size_t first) {
                for (size_t i = first; i < count; ++i)
                    found[i] =
                        kind.add(found[i], kind.scale(rows[r], kind.get(found[i], pivots[r])));
            };
            for (int r = 0; r < rank; ++r)
                reduce(r, 0);
            for (size_t i = 0; i < count && rank < wanted; ++i)
                if (found[i] != Word{}) {
                    pivots[rank] = kind.lowest(found[i]);
                    rows[rank] = kind.scale(kind.normal(found[i]), field.neg(1));
                    reduce(rank++, i + 1);
                }
        }
        return rank >= wanted;
    }

    u32 random_slice() {
        u32 sum = 0;
        for (u32 slice : chain)
            sum = codes.add(sum, codes.scale(slice, random.below(field.q)));
        return sum;
    }

    // A view is kept only if its points span the complement of its slices.
    bool add_view() {
        while (draws > 0) {
            --draws;
            View view{all, {random_slice()}};
            for (Echelon shared(field, entries); shared.size() + 1 + bar < entries;) {
                u32 slice = random_slice();
                field.digits(slice, shared.draft(), entries);
                if (!shared.commit())
                    continue;
                view.slices.push_back(slice);
                const Chunks chunks = chunks_of(slice);
                size_t kept = 0;
                for (const Point &point : view.points)
                    kept += orthogonal(chunks, view.points[kept] = point);
                view.points.resize(kept);
            }
            if (reach(view.points, 0, bar + 1))
                return views.push_back(std::move(view)), true;
        }
        return false;
    }

    Kind kind;
    const Codes &codes;
    const Field &field;
    int entries, chunk_count, bar = 0, draws = 0;
    Bytes dots; // of two chunks
    std::vector<Point> all;
    std::vector<u32> chain;
    std::vector<View> views; // the successful ones drift to the front
    u64 credit = 0;
    Random random{1};
};

} // namespace

std::unique_ptr<SpanTest> SpanTest::make(const Codes &codes, const Points &points) {
    // `Orbits` takes no slice of over 30 entries.
    return with_kind<32>(codes.field, points.entries, [&](auto kind) -> std::unique_ptr<SpanTest> {
        return std::make_unique<PackedSpanTest<decltype(kind)>>(kind, codes, points);
    });
}

} // namespace mpicpd
