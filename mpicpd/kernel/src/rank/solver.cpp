#include "rank/solver.hpp"

namespace mpicpd {

static void drain(std::vector<u64> &from, std::vector<u64> &to) {
    to.resize(std::max(to.size(), from.size()));
    for (size_t i = 0; i < from.size(); ++i)
        to[i] += std::exchange(from[i], 0);
}

Counts Solver::take_counts() { return std::exchange(counts, {}); }

// Only short lists are kept here. Longer ones belong to a search that is shared and checkpointed.
RankTree &Solver::tree_for(const Shape &shape, int height) {
    constexpr double largest_list = 8 << 20;
    bool listed = RankTree::listed_bytes(Points(field, shape), height) <=
                  std::min<double>(options.memory, largest_list);
    std::pair key{Shape(shape.begin() + 1, shape.end()), listed};
    if (!trees.count(key)) {
        trees[key] = (listed ? make_listed_tree : make_stream_tree)(field, shape, options);
    }
    return *trees[key];
}

// Takes turns between the exhaustive search and dives, which find CPDs sooner.
Answer Solver::decide(RankTree &tree, int threshold, Budget &budget) {
    tree.aim(threshold);
    bool dives =
        options.rule != "lex" && threshold - reduction.core.shape[0] > (field.q == 2 ? 3 : 2);
    Walker walker(tree);
    Prefix reached;
    Answer answer = Answer::unknown;
    for (double turn = 1e3; answer == Answer::unknown && !budget.abandoned(); turn *= 2) {
        Budget walking = budget.step(infinity);
        walking.pause_after(dives ? turn : infinity);
        Walk walk = walker.walk(reached, tree_end, 0, walking);
        budget.spend(walking.spent());
        reached = walk.reached;
        if (walk.found || reached == tree_end) {
            answer = walk.found ? Answer::yes : Answer::no;
        } else if (dives) {
            walker.forget();
            turn = std::max(turn, walking.spent());
            Budget diving = budget.step(infinity);
            diving.pause_after(std::max(turn / 2, 3e5));
            while (answer == Answer::unknown && !diving.expired())
                if (tree.dive(random, diving))
                    answer = Answer::yes;
            budget.spend(diving.spent());
            turn = std::max(turn, 1e5);
        }
    }
    drain(tree.counts.nodes, counts.nodes);
    drain(tree.counts.cuts, counts.cuts);
    return answer;
}

// Factors each slice on its own, or takes one term for each fibre if that is shorter.
Terms Solver::slicewise() const {
    const Tensor &core = reduction.core;
    Points points(field, core.shape);
    int n0 = core.shape[0];
    Terms terms{n0 + points.width, {}};
    for (int i = 0; i < n0; ++i) {
        Terms parts{points.width, {}};
        peel(field, points.shape, core.slice(i), parts);
        for (int r = 0; r < parts.size(); ++r) {
            u8 *term = terms.append();
            term[i] = 1;
            std::copy_n(parts[r], points.width, term + n0);
        }
    }
    Terms crossed{terms.width, {}};
    peel(field, core.shape, core.entries.data(), crossed);
    if (crossed.size() < terms.size())
        terms = std::move(crossed);
    if (size_t(terms.size()) <= points.entries)
        return terms;
    terms.entries.clear();
    for (size_t entry = 0; entry < points.entries; ++entry) {
        u8 *term = terms.append(), *vector = term + terms.width;
        for (int i = 0; i < n0; ++i)
            term[i] = core.slice(i)[entry];
        for (size_t axis = points.shape.size(), rest = entry; axis--; rest /= points.shape[axis])
            (vector -= points.shape[axis])[rest % points.shape[axis]] = 1;
    }
    return terms;
}

Solution Solver::solve(const Shape &shape, const u8 *entries, int threshold, Budget &budget) {
    reduction.load(shape, entries);
    const Tensor &core = reduction.core;
    if (core.entries.empty())
        return {0, {total(shape), {}}};
    budget.spend(1000 + 20 * volume(shape));
    int n0 = core.shape[0], lower = n0, most = core.slice_size();
    std::optional<Terms> best;
    if (core.shape[2] == 1 || threshold >= 2 * n0) {
        best = slicewise();
        if (best->size() <= std::max(lower, threshold))
            return {lower, reduction.lift(*best)};
    }
    if (trees.size() >= 12)
        trees.clear();
    RankTree *loaded = nullptr;
    for (int rank = threshold < 0 ? n0 : std::min(threshold, most); rank >= n0; ++rank) {
        RankTree &tree = tree_for(core.shape, rank - n0);
        if (std::exchange(loaded, &tree) != &tree)
            tree.load(core);
        Answer answer = decide(tree, rank, budget);
        if (answer == Answer::yes)
            return {lower, reduction.lift(tree.found)};
        if (answer == Answer::no)
            lower = rank + 1;
        if (answer == Answer::unknown || threshold >= 0)
            break;
    }
    return {lower, reduction.lift(best ? *best : slicewise())};
}

} // namespace mpicpd
