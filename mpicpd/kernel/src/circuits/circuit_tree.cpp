#include "circuits/circuit_tree.hpp"

#include "rank/meeting.hpp"
#include "rank/rank_tree.hpp"

namespace mpicpd {

CircuitTree::CircuitTree(const Field &field, const Tensor &whole, bool symmetric,
                         const std::vector<Automorphism> &automorphisms, int terms)
    : points(field, whole.shape, symmetric), tensor{{whole.shape[0], int(points.entries), 1}, {}},
      height(std::min<int>(terms, points.entries) - whole.shape[0]), distances(field) {
    if (bytes(points, height) == infinity)
        throw std::invalid_argument("there are too many points to list");
    for (size_t at = 0, n = whole.shape[2]; at < whole.entries.size(); ++at)
        if (!symmetric || at / n % n <= at % n)
            tensor.entries.push_back(whole.entries[at]);
    std::vector<Permutation> generators;
    for (const Automorphism &g : automorphisms)
        if (points.lines[0] + points.lines[1] <= limits.permuted_lines)
            generators.push_back(g.on_lines(points));
    group = Group::generated(generators.empty() ? 0 : generators[0].size(), generators);
    residues = Residues::make(points);
    residues->load(tensor);
    dead.resize(points.count);
}

double CircuitTree::bytes(const Points &points, int height) {
    double multiples = (points.field.q + 1.0) * points.count;
    double listed = RankTree::listed_bytes(points, std::max(height, 0));
    double sums = std::min(limits.meeting_sums, std::pow(multiples, (height + 1) / 2));
    return listed < infinity ? 2 * listed + multiples * Residues::word_size(points) + 32 * sums
                             : listed;
}

Verdict CircuitTree::enter(int depth, u64 child, bool owned, Budget &budget) {
    if (size_t(depth) == levels.size())
        levels.emplace_back();
    Level &level = levels[depth];
    level.owner = depth, level.height = 0, level.banned.clear();
    if (depth) {
        const Level &parent = levels[depth - 1], &owner = levels[parent.owner];
        bool gains = &parent == &owner && child < owner.bans.size();
        level.chosen.assign(parent.chosen.begin(),
                            &parent == &owner ? parent.chosen.begin() : parent.chosen.end());
        level.chosen.insert(level.chosen.end(), parent.members.begin() + parent.starts[child],
                            parent.members.begin() + parent.starts[child + 1]);
        if (parent.splits && !gains &&
            residues->dependence(owner.height, level.chosen) == Dependence::none)
            return level.owner = parent.owner, list(depth, budget);
        level.height = owner.height;
        for (size_t i = !gains; i < level.chosen.size(); ++i)
            residues->descend(level.height++, level.chosen[i]);
        level.banned.assign(owner.banned.begin(),
                            gains ? owner.banned.begin() + owner.bans[child] : owner.banned.end());
        budget.spend(60 + level.chosen.size() * points.count * residues->point_cost / 6);
    }
    level.inherited = level.banned.size();
    auto inside = [&](u32 point) { return residues->inside(level.height, point); };
    if (height < 0 || std::any_of(level.banned.begin(), level.banned.end(), inside))
        return Verdict::closed;
    if (residues->deficit(level.height) == 0)
        return solved(depth, owned, budget);
    return level.height < height ? branch(depth, budget) : Verdict::closed;
}

Verdict CircuitTree::solved(int depth, bool, Budget &) {
    Terms chosen{points.width, {}};
    for (int i = 0; i < residues->basis_size(levels[depth].height); ++i)
        points.vectors(residues->basis[i], chosen.append());
    found = solve_first_factor(tensor, points, chosen);
    return Verdict::found;
}

Verdict CircuitTree::branch(int depth, Budget &budget) {
    constexpr int least_with_group = 3; // dimensions to add
    Level &level = levels[depth];
    int deficit = residues->deficit(level.height), left = height - level.height;
    residues->group(level.height);
    budget.spend(30 + points.count * residues->point_cost + 5 * residues->strays.size());
    const std::vector<u32> &heads = residues->heads;
    std::fill(dead.begin(), dead.end(), 0);
    for (u32 point : level.banned)
        dead[heads[point]] = 1;
    gainers.clear();
    for (u32 head : residues->gainers)
        if (!dead[head])
            gainers.push_back(head);
    level.images.reset();
    if (choose_gainers(level, deficit) && level.members.empty())
        return Verdict::closed;

    std::optional<Images> *above = depth ? &levels[levels[depth - 1].owner].images : nullptr;
    if (!above || (*above && (exact_groups || left >= least_with_group))) {
        Group own = above ? (*above)->stabiliser(level.chosen) : group;
        if (exact_groups || !own.generators.empty())
            level.images.emplace(points, std::move(own), heads);
        budget.spend(above ? std::exchange((*above)->work, 0) : 0);
    }
    level.banned.resize(level.inherited), level.live.clear();
    level.weight = choose_gainers(level, deficit) ? 0 : distances(deficit + left, deficit);
    for (u32 point = 0; level.weight > 2 && point < points.count; ++point)
        if (heads[point] == point && !dead[point] && !residues->gains[point] &&
            !residues->inside(level.height, point))
            level.live.push_back(point);
    return list(depth, budget);
}

// Takes classes with a gain as children, the largest gains first. Says whether that leaves too
// little for any solution, which has at most c(j) classes in j more dimensions.
bool CircuitTree::choose_gainers(Level &level, int deficit) {
    const Bytes &gains = residues->gains;
    auto orbit = [&](u32 head) { return level.images ? level.images->leader(head) : head; };
    std::sort(gainers.begin(), gainers.end(), [&](u32 a, u32 b) {
        return std::tuple(gains[b], orbit(a), a) < std::tuple(gains[a], orbit(b), b);
    });
    auto too_little = [&](size_t from) {
        u64 sum = 0, classes = 0;
        for (size_t j = 1, at = from; int(j) <= height - level.height; ++j) {
            for (classes = classes * points.field.q + 1;
                 at < gainers.size() && at - from < classes;)
                sum += gains[gainers[at++]];
            if (classes + sum >= deficit + j)
                return false;
        }
        return true;
    };
    level.members.clear(), level.starts.assign(1, 0), level.bans.clear();
    for (size_t at = 0; at < gainers.size(); level.banned.push_back(gainers[at++]))
        if (orbit(gainers[at]) == gainers[at]) {
            if (too_little(at))
                return true;
            level.bans.push_back(level.banned.size());
            level.members.push_back(gainers[at]), level.starts.push_back(level.members.size());
        }
    return too_little(gainers.size());
}

// A circuit is sorted, and is its own least image. Then so is each beginning of it.
Verdict CircuitTree::list(int depth, Budget &budget) {
    Level &level = levels[depth], &owner = levels[level.owner];
    std::optional<Images> &images = owner.images;
    begun.clear(), others.clear();
    if (level.owner != depth)
        begun = level.chosen, level.members.clear(), level.starts.assign(1, 0);
    for (u32 point : owner.live)
        if (begun.empty() ||
            (point > begun.back() && (!images || images->leader(point) >= begun[0])))
            others.push_back(point);

    int most = std::min<int>(owner.weight - begun.size(), others.size());
    double sums = count_sums(points.field, others.size(), (most + 1) / 2);
    std::vector<PointSet> circuits;
    auto keep = [&](const PointSet &circuit) {
        circuits.push_back(circuit);
        return circuits.size() <= limits.circuits || most == 1;
    };
    level.splits =
        most > 0 && ((most > 1 && sums > limits.meeting_sums) ||
                     !residues->circuits(owner.height, begun, others, most, keep, budget));
    if (level.splits) {
        circuits.clear();
        for (u32 point : others) {
            begun.push_back(point);
            if (residues->dependence(owner.height, begun) != Dependence::other)
                circuits.push_back(begun);
            begun.pop_back();
        }
    }
    std::sort(circuits.begin(), circuits.end(), [](const PointSet &a, const PointSet &b) {
        return a.size() != b.size() ? a.size() < b.size() : a < b;
    });
    for (const PointSet &circuit : circuits)
        if (!budget.flagged() &&
            (!images || (images->leader(circuit[0]) == circuit[0] && images->is_least(circuit)))) {
            level.members.insert(level.members.end(), circuit.begin() + begun.size(),
                                 circuit.end());
            level.starts.push_back(level.members.size());
        }
    budget.spend(100 * circuits.size() + (images ? std::exchange(images->work, 0) : 0));
    return budget.abandoned() ? Verdict::abandoned : closed_if(level.members.empty());
}

} // namespace mpicpd
