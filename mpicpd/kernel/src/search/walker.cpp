#include "search/walker.hpp"

namespace mpicpd {

Verdict Walker::enter(size_t depth, u64 child, bool owned, Budget &budget) {
    if (!owned && depth < opened.size() && opened[depth] == child)
        return Verdict::open;
    opened.resize(depth);
    Verdict verdict = tree.enter(depth, child, owned, budget);
    if (verdict == Verdict::open)
        opened.push_back(child);
    if (owned && verdict != Verdict::abandoned) {
        auto &nodes = tree.counts.nodes;
        if (nodes.size() <= depth)
            nodes.resize(depth + 1);
        ++nodes[depth];
    }
    return verdict;
}

u64 Walker::first_child(int depth, u64 label) const {
    u64 low = 0, high = tree.children(depth);
    while (low < high) {
        u64 middle = low + (high - low) / 2;
        if (tree.label(depth, middle) < label)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

// Points the path at the first node below the root that does not come before lo.
Verdict Walker::seek(const Prefix &lo, Budget &budget) {
    path.clear();
    labels.clear();
    Verdict verdict = enter(0, 0, lo.empty(), budget);
    for (size_t depth = 0; verdict == Verdict::open; ++depth) {
        u64 child = depth < lo.size() ? first_child(depth, lo[depth]) : 0;
        path.push_back(child);
        if (depth + 1 >= lo.size() || child == tree.children(depth) ||
            tree.label(depth, child) != lo[depth])
            break;
        labels.push_back(lo[depth]);
        verdict = enter(depth + 1, child, false, budget);
        path.back() += verdict == Verdict::closed;
    }
    return verdict;
}

// Climbs out of finished nodes, and says whether a node is left.
bool Walker::settle() {
    while (!path.empty() && path.back() >= tree.children(path.size() - 1)) {
        path.pop_back();
        if (!path.empty())
            ++path.back();
    }
    labels.resize(path.size());
    if (!path.empty())
        labels.back() = tree.label(path.size() - 1, path.back());
    return !path.empty();
}

double Walker::offset() const {
    double offset = path.empty(), weight = 1;
    for (size_t depth = 0; depth < path.size(); ++depth) {
        double before = tree.share(depth, path[depth]);
        offset += weight * before;
        weight *= tree.share(depth, path[depth] + 1) - before;
    }
    return offset;
}

// Cuts at the shallowest siblings that are left, since they head the largest subtrees.
std::vector<Prefix> Walker::split(const Prefix &hi, size_t pieces) const {
    std::vector<Prefix> cuts;
    bool bounded = true;
    for (size_t depth = 0; depth < path.size() && cuts.size() + 1 < pieces; ++depth) {
        u64 first = path[depth] + 1, end = tree.children(depth);
        if (bounded && depth < hi.size())
            end = first_child(depth, hi[depth] + (depth + 1 < hi.size()));
        bounded = bounded && depth < hi.size() && labels[depth] == hi[depth];
        u64 left = end > first ? end - first : 0;
        u64 taken = std::min<u64>(left, pieces - 1 - cuts.size());
        for (u64 i = 1; i <= taken; ++i) {
            cuts.emplace_back(labels.begin(), labels.begin() + depth);
            cuts.back().push_back(tree.label(depth, first + u64(u128{left} * i / (taken + 1))));
        }
    }
    std::sort(cuts.begin(), cuts.end());
    return cuts;
}

Walk Walker::walk(const Prefix &lo, const Prefix &hi, size_t pieces, Budget &budget) {
    Walk walk{lo, {}};
    Verdict verdict = seek(lo, budget);
    walk.found = verdict == Verdict::found;
    if (walk.found || verdict == Verdict::abandoned)
        return walk;
    bool left = settle() && labels < hi;
    double start = lo.empty() ? 0 : offset();
    while (left) {
        verdict = enter(path.size(), path.back(), true, budget);
        if ((walk.found = verdict == Verdict::found) || verdict == Verdict::abandoned)
            break;
        if (verdict == Verdict::open)
            path.push_back(0);
        else
            ++path.back();
        left = settle() && labels < hi;
        if (budget.expired())
            break;
    }
    walk.fraction = offset() - start;
    walk.reached = left ? labels : hi;
    if (left && !walk.found)
        walk.splits = split(hi, pieces);
    return walk;
}

// Knuth's estimator, with several children timed at each level and one open child followed.
Probe Walker::probe(Random &random, Budget &budget) {
    constexpr int samples = 12;
    double start = now(), weight = 1;
    Verdict verdict = enter(0, 0, true, budget);
    Probe probe{1, now() - start};
    for (size_t depth = 0; verdict == Verdict::open && tree.children(depth); ++depth) {
        u64 count = tree.children(depth), next = 0;
        int open = 0, tried = 0;
        for (start = now(); tried < samples && (!tried || now() < start + 0.01); ++tried) {
            u64 child = random.below(count);
            if (enter(depth + 1, child, true, budget) == Verdict::open && !open++)
                next = child;
        }
        probe.nodes += weight *= count;
        probe.seconds += weight * (now() - start) / tried;
        weight *= double(open) / tried;
        verdict = open ? enter(depth + 1, next, false, budget) : Verdict::closed;
    }
    return probe;
}

} // namespace mpicpd
