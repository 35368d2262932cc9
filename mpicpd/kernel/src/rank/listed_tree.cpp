// The search on lists of the points' residues, under any rule.
#include "algebra/words.hpp"
#include "rank/branching.hpp"
#include "rank/rank_tree.hpp"

namespace mpicpd {
namespace {

class ListedTree final : public RankTree {
  public:
    ListedTree(const Field &field, const Shape &shape, const Options &options)
        : RankTree(field, shape, options), lex(options.rule == "lex"),
          shortcuts(!lex && options.rule != "hyperplane"), adaptive(options.adaptive),
          residues(Residues::make(points)),
          branching(points, *residues, options.rule == "cover", shortcuts) {}

    Verdict enter(int depth, u64 child, bool owned, Budget &budget) override {
        double before = budget.spent();
        u32 point = depth ? offspring[depth - 1][child] : 0;
        if (depth)
            pruning.weights.choose(depth, point);
        // Pruners need no residues, so they go first, except where a shortcut is about to end the
        // node more cheaply. Those that the user asked for always go first.
        bool early = owned && height - depth > (adaptive ? shortcut_levels() : 0);
        Verdict verdict = early ? pruning.apply(depth, budget, counts, found) : Verdict::open;
        pruned = verdict != Verdict::open;
        if (verdict == Verdict::open) {
            if (depth)
                descend(depth, point, budget);
            verdict = examine(depth, point, depth > 0, budget);
        }
        if (owned && height >= 0)
            pruning.observe(depth, budget.spent() - before,
                            verdict == Verdict::open ? children(depth) : 0);
        return verdict;
    }

    u64 children(int depth) const override { return offspring[depth].size(); }
    u64 label(int depth, u64 child) const override { return offspring[depth][child]; }

    Reason reason(int depth, Verdict verdict) const override {
        if (verdict == Verdict::open)
            return {branching.by_gains ? "gains" : "span", branching.in_turns(),
                    branching.symmetries(depth)};
        return {pruned ? pruning.last_name() : height - depth == 2 ? "pairs" : "gains", {}, {}};
    }

    bool dive(Random &random, Budget &budget) override {
        int depth = 0, last = height - shortcut_levels() - 1;
        for (; depth < last && residues->deficit(depth) > 0; ++depth) {
            u32 point = promising(depth, random, budget);
            pruning.weights.choose(depth + 1, point);
            descend(depth + 1, point, budget);
        }
        budget.spend(100);
        // A dive is no part of the tree, so its cuts are not counted.
        Counts before = counts;
        Verdict verdict =
            depth < height ? pruning.apply(depth, budget, counts, found) : Verdict::open;
        if (verdict == Verdict::open)
            verdict = examine(depth, 0, false, budget);
        bool any = exhaust(depth, verdict, budget);
        counts = std::move(before);
        return any;
    }

  private:
    int shortcut_levels() const { return lex ? 0 : points.field.q == 2 && shortcuts ? 2 : 1; }

    void prepare(const std::vector<Automorphism> &automorphisms) override {
        residues->load(tensor);
        branching.load(tensor, automorphisms);
    }

    void descend(int depth, u32 point, Budget &budget) {
        residues->descend(depth - 1, point);
        budget.spend(30 + points.count * residues->point_cost / 4);
    }

    void group(int depth, Budget &budget) {
        residues->group(depth);
        budget.spend(30 + points.count * residues->point_cost + 5 * residues->strays.size());
    }

    // Adds points that are known to close the deficit, and writes the CPD.
    Verdict finish(int depth, const std::vector<u32> &last) {
        for (u32 point : last)
            residues->descend(depth++, point);
        Terms chosen{points.width, {}};
        for (int i = 0; i < residues->basis_size(depth); ++i)
            points.vectors(residues->basis[i], chosen.append());
        found = solve_first_factor(tensor, points, chosen);
        return Verdict::found;
    }

    // The last level at once, and over F2 the last two.
    Verdict shortcut(int depth, Bans banned, Budget &budget) {
        for (u32 gainer : residues->gainers)
            if (residues->gains[gainer] >= residues->deficit(depth))
                return finish(depth, {gainer});
        if (height - depth == 1)
            return Verdict::closed;
        if (!shortcuts || height - depth > 2)
            return Verdict::open;
        std::vector<u32> last;
        Answer answer = residues->last_two(depth, banned, last, budget);
        return answer == Answer::yes ? finish(depth, last) : closed_if(answer == Answer::no);
    }

    Verdict examine(int depth, u32 point, bool has_parent, Budget &budget) {
        if (height >= 0 && residues->deficit(depth) == 0)
            return finish(depth, {});
        if (depth >= height)
            return Verdict::closed;
        if (!lex) {
            group(depth, budget);
            Verdict verdict = shortcut(depth, branching.bans(depth, point, has_parent), budget);
            if (verdict != Verdict::open)
                return verdict;
        }

        offspring.resize(std::max<size_t>(offspring.size(), depth + 1));
        if (!lex) {
            branching.branch(depth, point, has_parent, height - depth, offspring[depth], budget);
            return Verdict::open;
        }
        offspring[depth].clear();
        for (u32 next = has_parent ? point + 1 : 0; next < points.count; ++next)
            if (!residues->inside(depth, next))
                offspring[depth].push_back(next);
        return Verdict::open;
    }

    // A random point outside U. Most CPDs use classes with a gain, so those are favoured.
    u32 promising(int depth, Random &random, Budget &budget) {
        group(depth, budget);
        const auto &gainers = residues->gainers;
        if (!gainers.empty() && random.below(4)) {
            u32 a = gainers[random.below(gainers.size())],
                b = gainers[random.below(gainers.size())];
            return residues->gains[a] >= residues->gains[b] ? a : b;
        }
        for (;;)
            if (u32 point = random.below(points.count); !residues->inside(depth, point))
                return point;
    }

    bool exhaust(int depth, Verdict verdict, Budget &budget) {
        for (u64 child = 0; verdict == Verdict::open && child < children(depth); ++child) {
            if (exhaust(depth + 1, enter(depth + 1, child, true, budget), budget))
                return true;
            if (budget.expired())
                break;
        }
        return verdict == Verdict::found;
    }

    bool lex, shortcuts, adaptive, pruned = false;
    std::unique_ptr<Residues> residues;
    Branching branching;
    std::vector<std::vector<u32>> offspring;
};

} // namespace

std::unique_ptr<RankTree> make_listed_tree(const Field &field, const Shape &shape,
                                           const Options &options) {
    return std::make_unique<ListedTree>(field, shape, options);
}

double RankTree::listed_bytes(const Points &points, int height) {
    if (points.entries > widest_word || points.count > 1 << 24)
        return infinity;
    double word = Residues::word_size(points);
    return points.count * ((word + 8) * (height + 1) + 3 * word + 64);
}

std::unique_ptr<RankTree> RankTree::make(const Field &field, const Shape &shape, int height,
                                         const Options &options) {
    if (listed_bytes(Points(field, shape), height) <= options.memory)
        return make_listed_tree(field, shape, options);
    if (options.rule != "lex")
        throw std::invalid_argument("the points of this rule do not fit in memory");
    return make_stream_tree(field, shape, options);
}

} // namespace mpicpd
