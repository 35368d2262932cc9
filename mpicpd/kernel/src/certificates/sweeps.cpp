#include "certificates/sweeps.hpp"

#include <charconv>

#include "maxrank/cover.hpp"
#include "maxrank/orbits.hpp"

namespace mpicpd {
namespace {

// A node is a chain, and its children are the open orbits of one more slice. A line depends on no
// other part than the lines above it, so the parts only follow one another.
class SweepTranscript final : public Transcript {
  public:
    SweepTranscript(const Field &field, const Shape &shape, int bar, bool descends,
                    const Options &options)
        : Transcript(""), field(field), points(field, shape), bar(bar), descends(descends),
          deepest(descends ? points.entries - shape[0] : shape[0] - 1), solver(field, options),
          orbits(field, shape, true), cover(field, shape, solver), leaders(deepest + 1) {}

    u64 children(int depth) const override { return leaders[depth].size(); }
    Piece take() override { return {std::exchange(text, ""), {}}; }

  private:
    Verdict describe(int depth, u64 child, bool owned, Line &, Budget &budget) override {
        chain.resize(std::max(depth - 1, 0));
        u32 slice = depth ? leaders[depth - 1][child] : 0;
        budget.spend(2000);
        if (constexpr size_t longest_part = 1 << 23; text.size() > longest_part)
            budget.pause_after(-1);
        if (depth && owned) {
            orbits.open(chain, descends ? bar : -1);
            if (std::vector<u32> map = orbits.link(slice); !map.empty())
                return begin("link", depth, slice), append(" /", map), end();
        }
        bool is_base = !descends && depth == deepest, settled = false;
        Extensions extensions;
        if (owned && (is_base || (descends && depth && depth < deepest)))
            extensions = depth ? orbits.extensions(slice) : Extensions::all(field, points.entries);
        if (depth)
            chain.push_back(slice);
        spans.clear();
        if (owned && is_base)
            settled = cover.span_extensions(chain, depth ? children(depth - 1) : 0, bar, extensions,
                                            spans, budget);
        else if (owned && descends)
            settled = (depth && depth < deepest && extensions.open.empty()) ||
                      cover.span_complement(chain, bar, depth == deepest, spans, budget);
        if (budget.abandoned())
            return Verdict::abandoned;
        if (settled) {
            begin("space", depth, slice);
            for (const std::vector<u32> &span : spans)
                append("\npoints", factored(span));
            return end();
        }
        if (depth == deepest)
            throw std::domain_error("a tensor contradicts the bound");
        orbits.open(chain, descends ? bar : -1);
        leaders[depth] = orbits.leaders();
        budget.spend(1e5);
        if (owned)
            begin("space", depth, slice), append(" /", orbits.generators()),
                append(" :", orbits.views()), end();
        return Verdict::open;
    }

    // The codes of x and y, for each point x y^T.
    std::vector<u32> factored(const std::vector<u32> &span) const {
        std::vector<u32> codes;
        for (u32 point : span) {
            u8 entries[32];
            Terms term{points.width, {}};
            field.digits(point, entries, points.entries), peel(field, points.shape, entries, term);
            codes.push_back(field.code(term[0], points.shape[0]));
            codes.push_back(field.code(term[0] + points.shape[0], points.shape[1]));
        }
        return codes;
    }

    void begin(const char *rule, u32 depth, u32 slice) { append(rule, {depth, slice}); }

    void append(const char *opening, const std::vector<u32> &numbers) {
        text += numbers.empty() && *opening == ' ' ? "" : opening;
        char digits[12] = " ";
        for (u32 number : numbers)
            text.append(digits, std::to_chars(digits + 1, std::end(digits), number).ptr);
    }

    Verdict end() { return writing ? void(text += '\n') : text.clear(), Verdict::closed; }

    const Field &field;
    Points points;
    int bar;
    bool descends;
    int deepest;
    Solver solver;
    Orbits orbits;
    Cover cover;
    std::vector<u32> chain;
    std::vector<std::vector<u32>> leaders, spans;
};

} // namespace

std::unique_ptr<Transcript> transcribe_sweep(const Field &field, const Shape &shape, int bar,
                                             bool descends, const Options &options) {
    return std::make_unique<SweepTranscript>(field, shape, bar, descends, options);
}

} // namespace mpicpd
