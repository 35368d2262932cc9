#include "walk/sampling.hpp"

namespace mpicpd {
namespace {

// An open node of the sample, with the children that lead into a range.
struct Parent {
    std::vector<u64> path;
    Prefix labels;
    double weight = 1;
    std::vector<std::pair<u64, u64>> spans;
    u64 count = 0;

    u64 child(u64 number) const {
        auto span = spans.begin();
        for (; number >= span->second - span->first; ++span)
            number -= span->second - span->first;
        return span->first + number;
    }
};

struct Level {
    std::vector<Parent> open;
    double nodes = 0, work = 0, entered = 0;
};

class Sampler {
  public:
    Sampler(Tree &tree, const std::vector<PrefixRange> &ranges, Random &random, Budget &budget)
        : tree(tree), ranges(ranges), random(random), budget(budget) {}

    Cost run(double seconds) {
        constexpr double fewest = 8, most = 1 << 15, usual_depth = 5;
        double start = now();
        std::vector<Parent> parents;
        if (tree.enter(0, 0, true, budget) == Verdict::open)
            keep({}, parents);
        Cost cost{1, now() - start};
        while (!parents.empty() && !budget.abandoned()) {
            double width = fewest;
            // A trial sizes the sample. Its nodes are dropped, so that it adds no bias.
            if (seconds > 0) {
                start = now();
                double entered = std::max(expand(parents, fewest).entered, 1.0);
                width = std::clamp(seconds / usual_depth * entered / (now() - start + 1e-9), fewest,
                                   most);
            }
            double before = budget.spent();
            start = now();
            Level level = expand(parents, width);
            // Work says how the nodes compare, and the clock what a unit of it takes on this level.
            cost.nodes += level.nodes;
            cost.seconds += level.work * (now() - start) / std::max(budget.spent() - before, 1.0);
            parents = std::move(level.open);
        }
        return cost;
    }

  private:
    // The tree stands at this node.
    void keep(Parent node, std::vector<Parent> &open) const {
        const Prefix &at = node.labels;
        size_t depth = at.size();
        auto below = [&](const Prefix &edge) {
            return edge.size() > depth && std::equal(at.begin(), at.end(), edge.begin());
        };
        auto range = std::partition_point(ranges.begin(), ranges.end(),
                                          [&](const PrefixRange &r) { return r.second <= at; });
        for (; range != ranges.end() && (range->first <= at || below(range->first)); ++range) {
            const auto &[lo, hi] = *range;
            u64 first = below(lo) ? tree.first_child(depth, lo[depth]) : 0;
            u64 end = below(hi) ? tree.first_child(depth, hi[depth] + (depth + 1 < hi.size()))
                                : tree.children(depth);
            first = std::max(first, node.spans.empty() ? 0 : node.spans.back().second);
            if (first < end) {
                node.spans.emplace_back(first, end);
                node.count += end - first;
            }
        }
        if (node.count)
            open.push_back(std::move(node));
    }

    // Says whether the node is still open: a pruner that was skipped before may close it now.
    bool move_to(const std::vector<u64> &path) {
        here.erase(std::mismatch(here.begin(), here.end(), path.begin(), path.end()).first,
                   here.end());
        for (size_t depth = here.size(); depth < path.size(); ++depth) {
            if (tree.enter(depth + 1, path[depth], false, budget) != Verdict::open)
                return false;
            here.push_back(path[depth]);
        }
        return true;
    }

    Level expand(const std::vector<Parent> &parents, double width) {
        double children = 0, pairs = 0;
        for (const Parent &parent : parents) {
            children += parent.weight * parent.count;
            pairs += parent.weight * parent.count * parent.count;
        }
        Level level;
        double due = (random.next() >> 11) * 0x1p-53;
        for (const Parent &parent : parents) {
            double share = width * parent.weight * parent.count *
                           (0.4 / children + 0.6 * parent.count / pairs);
            // Parents whose share is less than one child take turns at having one.
            if (share < 1 && (due -= share) >= 0)
                continue;
            due += share < 1;
            u64 strata = std::min(u64(std::ceil(share)), parent.count);
            if (!budget.abandoned() && move_to(parent.path))
                visit(parent, strata, parent.weight / std::min(share, 1.0), level);
        }
        return level;
    }

    void visit(const Parent &parent, u64 strata, double weight, Level &level) {
        int depth = parent.path.size();
        for (u64 s = 0; s < strata && !budget.abandoned(); ++s) {
            u64 first = u128{parent.count} * s / strata;
            u64 size = u128{parent.count} * (s + 1) / strata - first;
            u64 child = parent.child(first + random.below(size));
            double before = budget.spent();
            budget.spend(20);
            Verdict verdict = tree.enter(depth + 1, child, true, budget);
            level.entered += 1;
            level.nodes += weight * size;
            level.work += weight * size * (budget.spent() - before);
            if (verdict == Verdict::open) {
                Parent next{parent.path, parent.labels, weight * size, {}, 0};
                next.path.push_back(child);
                next.labels.push_back(tree.label(depth, child));
                keep(std::move(next), level.open);
            }
        }
    }

    Tree &tree;
    const std::vector<PrefixRange> &ranges;
    Random &random;
    Budget &budget;
    std::vector<u64> here; // the path to the node whose children are being entered
};

} // namespace

std::optional<Cost> sample_cost(Tree &tree, const std::vector<PrefixRange> &ranges, double seconds,
                                Random &random, Budget &budget) {
    Counts before = tree.counts;
    Cost cost = Sampler(tree, ranges, random, budget).run(seconds);
    tree.counts = std::move(before);
    return budget.abandoned() ? std::nullopt : std::optional(cost);
}

double probe_work(Tree &tree, Random &random, Budget &budget) {
    Counts before = tree.counts;
    double sum = 0, paths = 0;
    bool open = tree.enter(0, 0, true, budget) == Verdict::open;
    for (; open && (paths == 0 || !budget.expired()); ++paths) {
        double weight = 1;
        for (int depth = 0; u64 children = tree.children(depth); ++depth) {
            // Early children ban fewer points and head larger subtrees, so they are drawn more.
            u64 child = std::min(random.below(children), random.below(children));
            weight *= double(children) * children / (2.0 * (children - child) - 1);
            double spent = budget.spent();
            budget.spend(20);
            Verdict verdict = tree.enter(depth + 1, child, true, budget);
            sum += weight * (budget.spent() - spent);
            if (verdict != Verdict::open)
                break;
        }
        budget.spend(20);
    }
    tree.counts = std::move(before);
    return sum / std::max(paths, 1.0);
}

} // namespace mpicpd
