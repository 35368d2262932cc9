#include "rank/branching.hpp"

#include "base/isa.hpp"

namespace mpicpd {

constexpr u32 never = ~u32{0};

static void pack(const Bytes &flags, std::vector<u64> &bits) {
    for (size_t limb = 0; limb < bits.size(); ++limb) {
        u64 word = 0;
        for (int part = 0; part < 8; ++part) {
            u64 eight;
            std::memcpy(&eight, &flags[64 * limb + 8 * part], 8);
            word |= (eight * 0x0102040810204080 >> 56) << 8 * part;
        }
        bits[limb] = word;
    }
}

Branching::Branching(const Points &points, Residues &residues, bool rank_one, bool shortcuts)
    : points(points), residues(residues), rank_one(rank_one), shortcuts(shortcuts),
      count(points.count), limbs((count + 63) / 64), active(limbs), live(limbs), eligible(limbs),
      flags(64 * limbs) {}

void Branching::load(const Tensor &loaded, const std::vector<Automorphism> &automorphisms) {
    tensor = &loaded;
    active_known = false;
    std::vector<Permutation> generators;
    for (const Automorphism &automorphism : automorphisms)
        if (points.lines[0] + points.lines[1] <= limits.permuted_lines)
            generators.push_back(automorphism.on_lines(points));
    root = generators.empty() ? Group() : Group::generated(generators[0].size(), generators);
}

// A point is nonzero on another exactly when their vectors have a nonzero product on every axis.
void Branching::tabulate() {
    const Field &field = points.field;
    size_t rest = count / points.lines[0];
    firsts.assign(points.lines[0] * limbs, ~u64{0});
    rests.assign(rest * limbs, ~u64{0});
    Bitset bits(limbs);
    for (size_t axis = 0, after = count; axis < points.shape.size(); ++axis) {
        size_t n = points.shape[axis], lines = points.lines[axis];
        after /= lines;
        Bytes vectors(lines * n);
        for (size_t line = 0; line < lines; ++line)
            field.line(line, &vectors[line * n], n);
        for (size_t a = 0; a < lines; ++a) {
            for (size_t b = 0; b < lines; ++b)
                std::memset(&flags[b * after], field.dot(&vectors[a * n], &vectors[b * n], n) != 0,
                            after);
            for (size_t at = lines * after; at < count; at += lines * after)
                std::memcpy(&flags[at], flags.data(), lines * after);
            pack(flags, bits);
            if (axis == 0)
                std::copy(bits.begin(), bits.end(), &firsts[a * limbs]);
            for (size_t r = 0; axis && r < rest; ++r)
                for (size_t limb = 0; r / after % lines == a && limb < limbs; ++limb)
                    rests[r * limbs + limb] &= bits[limb];
        }
    }
}

// Flags the points outside the rank-one functional that leaves the fewest live ones.
bool Branching::mark_rank_one(int depth, Budget &budget) {
    size_t rest = count / points.lines[0];
    if (count > limits.functional_points || points.lines[0] + rest > limits.functional_lines)
        return false;
    if (firsts.empty())
        tabulate();
    if (!std::exchange(active_known, true)) {
        residues.mark_active(*tensor, flags.data());
        pack(flags, active);
    }
    for (u32 i = 0; i < count; ++i)
        flags[i] = !dead[residues.heads[i]];
    pack(flags, live);
    eligible = active;
    for (int i = 0; i < residues.basis_size(depth); ++i) {
        u32 point = residues.basis[i];
        const u64 *a = &firsts[point / rest * limbs], *b = &rests[point % rest * limbs];
        for (size_t limb = 0; limb < limbs; ++limb)
            eligible[limb] &= ~(a[limb] & b[limb]);
    }
    u32 best = never, fewest = never, tried = 0, most = limits.functionals;
    vectorised([&] {
        for (size_t at = 0; at < limbs && tried < most; ++at)
            for (u64 bits = eligible[at]; bits; bits &= bits - 1, ++tried) {
                u32 functional = 64 * at + __builtin_ctzll(bits), outside = 0;
                const u64 *a = &firsts[functional / rest * limbs];
                const u64 *b = &rests[functional % rest * limbs];
                for (size_t limb = 0; limb < limbs; ++limb)
                    outside += __builtin_popcountll(a[limb] & b[limb] & live[limb]);
                if (outside < fewest)
                    fewest = outside, best = functional;
            }
    });
    budget.spend(tried * (4 + limbs / 2.0));
    if (best == never)
        return false;
    const u64 *a = &firsts[best / rest * limbs], *b = &rests[best % rest * limbs];
    for (u32 i = 0; i < count; ++i)
        flags[i] = (a[i / 64] & b[i / 64]) >> i % 64 & 1;
    return true;
}

// Sets `wanted` on live classes, so that every CPD below the node uses one of them.
void Branching::mark_candidates(int depth, int remaining, Budget &budget) {
    if (!rank_one || !mark_rank_one(depth, budget))
        residues.mark_outside(depth, 0, flags.data());
    by_gains = false;
    wanted.assign(count, 0);
    for (u32 i = 0; i < count; ++i)
        wanted[residues.heads[i]] |= flags[i] & !dead[residues.heads[i]];
    // The remaining points span few classes. If those are too few to close the deficit at one
    // dimension each, one of them has a gain.
    if (shortcuts && u64(residues.deficit(depth) + remaining) > points.field.lines(remaining)) {
        const auto &gainers = residues.gainers;
        auto alive = std::count_if(gainers.begin(), gainers.end(), [&](u32 g) { return !dead[g]; });
        if ((by_gains = alive < std::count(wanted.begin(), wanted.end(), 1))) {
            wanted.assign(count, 0);
            for (u32 gainer : gainers)
                wanted[gainer] = !dead[gainer];
        }
    }
}

u32 Branching::image(const Permutation &g, u32 point) const {
    u32 rows = points.lines[0], columns = points.lines[1];
    u32 a = g[point / columns], b = g[rows + point % columns];
    return a < rows ? a * columns + b - rows : b * columns + a - rows;
}

Group Branching::stabiliser(const Level &parent, u32 head) {
    if (parent.group.generators.empty())
        return Group();
    double log_order = parent.group.log_order() - std::log(parent.orbit_sizes[head]);
    return Group::sampled(parent.group.degree, log_order, [&] {
        Permutation g = parent.group.uniform(random);
        for (u32 at; (at = parent.heads[image(g, head)]) != head;)
            g = compose(g, parent.inverses[parent.via[at]]);
        return g;
    });
}

// Makes `head` the leader of its orbit, and says whether any class in it is wanted.
u32 Branching::spread_orbit(Level &level, u32 head) {
    u32 any = 0, size = 0;
    queue.assign(1, head);
    leaders[head] = head;
    for (size_t i = 0; i < queue.size(); ++i) {
        any |= wanted[queue[i]];
        size += sizes[queue[i]];
        for (size_t s = 0; s < level.group.generators.size(); ++s) {
            u32 next = level.heads[image(level.group.generators[s], queue[i])];
            if (leaders[next] == never) {
                leaders[next] = head;
                level.via[next] = s;
                queue.push_back(next);
            }
        }
    }
    level.orbit_sizes[head] = queue.size();
    sizes[head] = size;
    return any;
}

Bans Branching::bans(int depth, u32 point, bool has_parent) const {
    if (!has_parent)
        return {};
    return {levels[depth - 1].turns.data(), levels[depth - 1].turns[point]};
}

void Branching::branch(int depth, u32 point, bool has_parent, int remaining,
                       std::vector<u32> &children, Budget &budget) {
    levels.resize(std::max<size_t>(levels.size(), depth + 1));
    Level &level = levels[depth];
    const std::vector<u32> &heads = residues.heads;
    Bans banned = bans(depth, point, has_parent);
    dead.assign(count, 0);
    sizes.assign(count, 0);
    for (u32 i = 0; i < count; ++i) {
        dead[heads[i]] |= banned(i);
        ++sizes[heads[i]];
    }
    if (residues.basis_size(depth))
        dead[heads[residues.basis[0]]] = 1;
    mark_candidates(depth, remaining, budget);

    level.group = has_parent ? stabiliser(levels[depth - 1], point) : depth ? Group() : root;
    bool symmetric = !level.group.generators.empty();
    children.clear();
    if (symmetric) {
        level.heads = heads;
        level.via.resize(count);
        level.orbit_sizes.resize(count);
        level.inverses.clear();
        for (const Permutation &g : level.group.generators)
            level.inverses.push_back(invert(g));
        leaders.assign(count, never);
    }
    for (u32 i = 0; i < count; ++i)
        if (symmetric ? heads[i] == i && leaders[i] == never && spread_orbit(level, i) : wanted[i])
            children.push_back(i);

    queue.clear();
    auto shared = [&](u32 child) { return sizes[child] > 1; };
    std::copy_if(children.begin(), children.end(), std::back_inserter(queue), shared);
    std::sort(queue.begin(), queue.end(),
              [&](u32 a, u32 b) { return sizes[a] != sizes[b] ? sizes[a] > sizes[b] : a < b; });
    std::remove_copy_if(children.begin(), children.end(), std::back_inserter(queue), shared);
    level.turns.assign(count, never);
    for (size_t turn = 0; turn < queue.size(); ++turn)
        level.turns[queue[turn]] = turn + 1;
    for (u32 i = 0; i < count; ++i)
        level.turns[i] = dead[heads[i]] ? 0 : level.turns[symmetric ? leaders[heads[i]] : heads[i]];
    budget.spend(count * (6 + 8.0 * level.group.generators.size()));
}

} // namespace mpicpd
