#include "maxrank/span_test.hpp"

#include "algebra/distances.hpp"
#include "algebra/words.hpp"
#include "base/isa.hpp"

namespace mpicpd {
namespace {

// Two forms of points follow, for F2 and for the other fields. Each makes a Span from points that
// reach a dimension, and says whether those orthogonal to a slice still reach one less.
struct BinaryPoints {
    using Point = u32;
    // A basis among the points, and for each of its members, which of up to 64 others use it.
    struct Span {
        Point basis[32];
        u64 users[32];
    };

    static Point point_of(u32 code) { return code; }
    static u32 prepared(u32 slice) { return slice; }
    static bool orthogonal(u32 slice, Point point) { return !__builtin_parity(slice & point); }

    static bool make_span(const std::vector<Point> &points, int dimension, Span &span) {
        u64 rows[32]; // a sum of the basis, and in the low half its coefficients
        int rank = 0, others = 0;
        for (size_t at = 0; at < points.size() && (rank < dimension || others < 64); ++at) {
            u64 row = u64{points[at]} << 32;
            for (int r = 0; r < rank; ++r)
                row = std::min(row, row ^ rows[r]); // clears the highest bit of that row
            if (row >> 32) {
                span.basis[rank] = points[at], rows[rank] = row | u64{1} << rank;
                ++rank;
            } else if (others < 64) {
                for (int r = 0; r < dimension; ++r)
                    span.users[r] |= (row >> r & 1) << others;
                ++others;
            }
        }
        return rank >= dimension;
    }

    // The basis has n members that are not orthogonal. Modulo the rest of it, the other points that
    // are orthogonal must reach n - 1 dimensions. Their n coordinates add up to zero, so any n - 1
    // of those must be independent.
    static bool reach(const Span &span, u32 slice, int wanted) {
        u64 rows[32], outside = 0;
        int n = 0;
        for (int r = 0; r <= wanted; ++r) {
            u64 counts = !orthogonal(slice, span.basis[r]);
            outside ^= (rows[n] = span.users[r]) & -counts, n += counts;
        }
        for (int i = 0; i < n - 1; ++i) {
            u64 row = rows[i] & ~outside;
            for (int r = 0; r < i; ++r)
                row = std::min(row, row ^ rows[r]);
            if (!(rows[i] = row))
                return false;
        }
        return true;
    }
};

template <class Kind> struct PackedPoints {
    using Word = typename Kind::Word;
    using Chunks = std::array<u8, 8>;
    struct Point {
        Word word;
        Chunks chunks;
    };
    using Span = std::vector<Point>;

    PackedPoints(Kind kind, const Codes &codes, int entries)
        : kind(kind), codes(codes), field(codes.field),
          chunk_count((entries + codes.chunk_digits - 1) / codes.chunk_digits), dots(256 * 256) {
        u8 x[8], y[8];
        for (u32 a = 0; a < codes.chunk; ++a) {
            field.digits(a, x, codes.chunk_digits);
            for (u32 b = 0; b < codes.chunk; ++b) {
                field.digits(b, y, codes.chunk_digits);
                dots[256 * a + b] = field.dot(x, y, codes.chunk_digits);
            }
        }
    }

    Point point_of(u32 code) const {
        Point point{{}, prepared(code)};
        for (int i = 0; code; ++i)
            point.word = kind.add(point.word, kind.put(i, codes.take_digit(code)));
        return point;
    }

    Chunks prepared(u32 code) const {
        Chunks chunks{};
        for (int i = 0; code; ++i)
            chunks[i] = codes.take(code);
        return chunks;
    }

    bool orthogonal(const Chunks &slice, const Point &point) const {
        u8 sum = 0;
        for (int i = 0; i < chunk_count; ++i) {
            u8 part = dots[256 * slice[i] + point.chunks[i]];
            sum = field.add(sum, part);
        }
        return sum == 0;
    }

    bool make_span(const std::vector<Point> &points, int dimension, Span &span) const {
        return reach(span = points, 0, dimension);
    }

    bool reach(const Span &points, u32 slice, int wanted) const {
        constexpr size_t batch = 32;
        const Chunks chunks = prepared(slice);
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

    Kind kind;
    const Codes &codes;
    const Field &field;
    int chunk_count;
    Bytes dots; // of two chunks
};

template <class Form> class ViewTest final : public SpanTest {
    using Point = typename Form::Point;

    // The points orthogonal to c - 1 slices of the chain's span, and one more slice of that span,
    // which is added to each child's.
    struct View {
        typename Form::Span span;
        std::vector<u32> slices; // that one first
        bool used = false;
    };

  public:
    ViewTest(Form form, const Codes &codes, const Points &points)
        : form(form), codes(codes), field(codes.field), entries(points.entries) {
        // In a random order, the first few points are nearly independent.
        for (u32 code : codes_of(points)) {
            all.push_back(form.point_of(code));
            std::swap(all.back(), all[random.below(all.size())]);
        }
    }

    void load(const std::vector<u32> &new_chain, int new_bar) override {
        chain = new_chain, bar = new_bar, random = Random(1);
        views.clear();
        int shared = entries - bar - 1, spare = int(chain.size()) - shared;
        draws = shared < 0 || spare < 0 ? 0 : spare ? most_draws : 1;
        credit = 4 * reward;
    }

    bool settles(u32 slice) override {
        if constexpr (std::is_same_v<Form, BinaryPoints>)
            return vectorised([&] { return tries_views(slice); });
        return tries_views(slice);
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

    bool tries_views(u32 slice) {
        for (size_t i = 0; (i == 0 || credit > 0) && (i < views.size() || add_view()); ++i) {
            if (form.reach(views[i].span, codes.add(slice, views[i].slices[0]), bar)) {
                views[i].used = true;
                if (i)
                    std::swap(views[i], views[i - 1]);
                return credit += reward, true;
            }
            credit -= credit > 0;
        }
        return false;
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
            View view{{}, {random_slice()}};
            left = all;
            for (Echelon shared(field, entries); shared.size() + 1 + bar < entries;) {
                u32 slice = random_slice();
                field.digits(slice, shared.draft(), entries);
                if (!shared.commit())
                    continue;
                view.slices.push_back(slice);
                const auto prepared = form.prepared(slice);
                size_t kept = 0;
                for (Point point : left)
                    kept += form.orthogonal(prepared, left[kept] = point);
                left.resize(kept);
            }
            if (form.make_span(left, bar + 1, view.span))
                return views.push_back(std::move(view)), true;
        }
        return false;
    }

    Form form;
    const Codes &codes;
    const Field &field;
    int entries, bar = 0, draws = 0;
    std::vector<Point> all, left;
    std::vector<u32> chain;
    std::vector<View> views; // the successful ones drift to the front
    u64 credit = 0;
    Random random{1};
};

} // namespace

std::unique_ptr<SpanTest> SpanTest::make(const Codes &codes, const Points &points) {
    // `Orbits` takes no slice of over 30 entries.
    return with_kind<32>(codes.field, points.entries, [&](auto kind) -> std::unique_ptr<SpanTest> {
        using Packed = PackedPoints<decltype(kind)>;
        if constexpr (kind.binary)
            return std::make_unique<ViewTest<BinaryPoints>>(BinaryPoints(), codes, points);
        else
            return std::make_unique<ViewTest<Packed>>(Packed(kind, codes, points.entries), codes,
                                                      points);
    });
}

} // namespace mpicpd
