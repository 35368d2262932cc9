#include "walk/walker.hpp"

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

u64 Tree::first_child(int depth, u64 least) const {
    u64 low = 0, high = children(depth);
    while (low < high) {
        u64 middle = low + (high - low) / 2;
        if (label(depth, middle) < least)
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
        u64 child = depth < lo.size() ? tree.first_child(depth, lo[depth]) : 0;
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

// Cuts at the shallowest siblings that are left, since they head the largest subtrees.
std::vector<Prefix> Walker::split(const Prefix &hi, size_t pieces) const {
    std::vector<Prefix> cuts;
    bool bounded = true;
    for (size_t depth = 0; depth < path.size() && cuts.size() + 1 < pieces; ++depth) {
        u64 first = path[depth] + 1, end = tree.children(depth);
        if (bounded && depth < hi.size())
            end = tree.first_child(depth, hi[depth] + (depth + 1 < hi.size()));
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
    walk.reached = left ? labels : hi;
    if (left && !walk.found)
        walk.splits = split(hi, pieces);
    return walk;
}

} // namespace mpicpd
