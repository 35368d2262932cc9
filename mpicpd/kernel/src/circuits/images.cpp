#include "circuits/images.hpp"

namespace mpicpd {

static Permutation unmoved(size_t degree) {
    Permutation g(degree);
    return std::iota(g.begin(), g.end(), 0), g;
}

Images::Images(const Points &points, Group group, std::vector<u32> heads)
    : points(points), heads(std::move(heads)), root{std::move(group), {}, {}, {}, {}, {}} {
    find_orbits(root);
}

u32 Images::image(const Permutation &g, u32 point) const {
    if (points.symmetric)
        return g[point];
    u32 first = points.lines[0], second = points.lines[1];
    u32 x = g[point / second], y = g[first + point % second];
    return std::min(x, y) * second + std::max(x, y) - first;
}

PointSet Images::image(const Permutation &g, PointSet set) const {
    for (u32 &point : set)
        point = image(g, point);
    return std::sort(set.begin(), set.end()), set;
}

void Images::find_orbits(Node &node) {
    const std::vector<Permutation> &generators = node.group.generators;
    if (generators.empty())
        return;
    for (const Permutation &g : generators)
        node.inverses.push_back(invert(g));
    u32 count = points.count;
    node.leaders.assign(count, count), node.sizes.resize(count), node.steps.resize(count);
    std::vector<u32> orbit;
    for (u32 leader = 0; leader < count; ++leader) {
        if (node.leaders[leader] < count || head(leader) != leader)
            continue;
        orbit = {node.leaders[leader] = leader};
        for (size_t i = 0; i < orbit.size(); ++i)
            for (u32 step = 0; step < generators.size(); ++step)
                if (u32 next = head(image(generators[step], orbit[i])); node.leaders[next] == count)
                    node.leaders[next] = leader, node.steps[next] = step, orbit.push_back(next);
        node.sizes[leader] = orbit.size();
    }
    work += count * (10 + 8.0 * generators.size());
}

template <class Visit> void Images::lead(const Node &node, u32 point, Visit visit) const {
    while (point != node.leaders[point]) {
        const Permutation &back = node.inverses[node.steps[point]];
        visit(back), point = head(image(back, point));
    }
}

Images::Node &Images::below(Node &node, u32 leader) {
    if (node.sizes[leader] == 1)
        return node;
    auto [place, fresh] = node.below.try_emplace(leader);
    if (Node &made = place->second; fresh) {
        size_t degree = node.group.degree;
        double log_order = node.group.log_order() - std::log(node.sizes[leader]);
        made.group = Group::sampled(degree, log_order, [&] {
            Permutation g = node.group.uniform(random);
            lead(node, head(image(g, leader)), [&](auto &back) { g = compose(g, back); });
            return g;
        });
        find_orbits(made);
        double chain = degree * std::min(std::exp(log_order), 4.0 * degree);
        bytes += 2 * chain + 12.0 * made.leaders.size() + 200, work += 3 * chain;
    }
    return place->second;
}

Images::Least Images::least(const PointSet &set, bool only_itself) {
    constexpr double most_bytes = 3e7;
    if (bytes > most_bytes)
        root.below.clear(), bytes = 0;
    struct Way {
        u128 count; // of the ways that have left the same points
        PointSet moved;
    };
    std::map<PointSet, Way> ways{{set, {1, {}}}}, next;
    Least found;
    for (Node *node = &root; found.set.size() < set.size() && !node->group.generators.empty();) {
        u32 best = points.count;
        for (auto &[rest, way] : ways)
            for (u32 point : rest)
                best = std::min(best, node->leaders[point]);
        if (only_itself && best < set[found.set.size()])
            return {};
        for (auto &[rest, way] : ways)
            for (u32 point : rest) {
                if (node->leaders[point] != best)
                    continue;
                PointSet others = rest;
                others.erase(std::find(others.begin(), others.end(), point));
                lead(*node, point, [&](auto &back) {
                    for (u32 &other : others)
                        other = head(image(back, other));
                });
                std::sort(others.begin(), others.end());
                Way &longer = next[others];
                longer.count += way.count, (longer.moved = way.moved).push_back(point);
                work += 150 + 30 * rest.size();
            }
        ways.swap(next), next.clear(), found.set.push_back(best);
        if (__builtin_mul_overflow(found.orbit, node->sizes[best], &found.orbit))
            throw std::overflow_error("an orbit is too large to count");
        node = &below(*node, best);
    }
    auto &[rest, way] = *ways.begin();
    found.set.insert(found.set.end(), rest.begin(), rest.end());
    found.orbit /= way.count, found.moved = way.moved;
    return only_itself && found.set != set ? Least() : found;
}

Permutation Images::map(const Least &least) {
    Permutation g = unmoved(root.group.degree);
    Node *node = &root;
    for (size_t i = 0; i < least.moved.size(); node = &below(*node, least.set[i++]))
        lead(*node, least.moved[i], [&](auto &back) { g = compose(g, back), work += g.size(); });
    return g;
}

Group Images::stabiliser(const PointSet &set) {
    double log_order = root.group.log_order() - std::log(double(least(set).orbit));
    return Group::sampled(root.group.degree, log_order, [&] {
        Permutation g = root.group.uniform(random);
        PointSet moved = image(g, set);
        for (u32 &point : moved)
            point = head(point);
        std::sort(moved.begin(), moved.end());
        work += 30 * g.size();
        return compose(g, map(least(moved)));
    });
}

// If g and h take the symmetric points to the same points, g followed by the inverse of h keeps
// them. That is a uniform element of their stabiliser.
std::vector<Permutation> keeping_symmetric_points(const Group &group, Random &random) {
    constexpr size_t wanted = 48, most_draws = 1 << 15;
    size_t lines = group.degree / 2;
    std::map<u64, Random> seen; // what drew an element, by the hash of its image
    std::vector<Permutation> found;
    for (size_t draws = 0; draws < most_draws && found.size() < wanted; ++draws) {
        Random before = random;
        Permutation g = group.uniform(random);
        u64 hash = 0;
        for (size_t x = 0; x < lines; ++x)
            hash += Random(u64{std::min(g[x], g[lines + x])} << 16 | std::max(g[x], g[lines + x]))
                        .next();
        auto [place, fresh] = seen.emplace(hash, before);
        if (fresh)
            continue;
        g = compose(g, invert(group.uniform(place->second))), place->second = before;
        for (size_t x = 0; x < lines; ++x)
            g[x] %= lines, g[lines + x] = g[lines + x] % lines + lines;
        if (std::equal(&g[0], &g[lines], &g[lines], [&](u16 x, u16 y) { return x + lines == y; }))
            found.push_back(g);
    }
    return Group::generated(group.degree, found).generators;
}

} // namespace mpicpd
