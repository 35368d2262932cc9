#include "subspaces/loose_tree.hpp"

namespace mpicpd {

static void erase(u64 *bits, u32 at) { bits[at / 64] &= ~(u64{1} << at % 64); }

void LooseTree::start(Level &root, Budget &budget) {
    size_t limbs = capacities->limbs;
    root.slacks.clear();
    root.room.assign(lines, terms);
    root.live.assign(limbs, ~u64{0});
    root.live.back() >>= 64 * limbs - lines;
    std::vector<u64> by_slack(terms * limbs);
    for (u32 i = 0; i < capacities->size(); ++i) {
        int slack = std::max(terms - capacities->bounds[i], 0);
        root.slacks.push_back({i, slack});
        for (size_t limb = 0; slack < terms && limb < limbs; ++limb)
            by_slack[slack * limbs + limb] |= capacities->masks[i * limbs + limb];
    }
    for (int slack = terms; slack--;)
        for_bits(&by_slack[slack * limbs], limbs, [&](u32 line) { root.room[line] = slack; });
    budget.spend(capacities->size() * (4.0 + limbs) + terms * lines);
}

// Updates the slacks and the live functionals. Then covers as many of those as it can by
// capacities that together can't take all the terms that are left. Returns how many terms must lie
// in `outside`, or 0 if they can't.
template <size_t Limbs> int LooseTree::cover(int depth, Budget &budget) {
    const size_t limbs = Limbs ? Limbs : capacities->limbs;
    const u64 *masks = capacities->masks.data();
    Level &level = levels[depth];
    int left = terms - depth;
    u64 *__restrict live = level.live.data();

    const std::vector<Slack> &before = levels[std::max(depth - 1, 0)].slacks;
    size_t count = 0, looked_at = before.size();
    u32 last = depth ? profile[depth - 1] : 0;
    useful.resize(std::max(useful.size(), before.size()));
    for (Slack slack : before) {
        const u64 *mask = masks + slack.capacity * limbs;
        slack.terms -= depth && has(mask, last);
        for (size_t limb = 0; slack.terms <= 0 && limb < limbs; ++limb)
            live[limb] &= ~mask[limb];
        useful[count] = slack;
        count += slack.terms > 0 && slack.terms < left;
    }
    budget.spend(60 + looked_at * 2.5);

    int most_room = 1, total = 0;
    std::fill(repeatable.begin(), repeatable.end(), 0);
    for_bits(live, limbs, [&](u32 line) {
        int room = level.room[line] = std::min<int>(level.room[line], left);
        total += room;
        most_room = std::max(most_room, room);
        repeatable[line / 64] |= u64{room > 1} << line % 64;
    });
    if (total < left)
        return 0;
    // At least the number of terms that a set of functionals can take.
    auto weight = [&](const u64 *mask, const u64 *among) {
        int members = 0, repeats = 0;
        for (size_t limb = 0; limb < limbs; ++limb)
            members += __builtin_popcountll(mask[limb] & among[limb]);
        for (size_t limb = 0; most_room > 1 && limb < limbs; ++limb)
            repeats += __builtin_popcountll(mask[limb] & among[limb] & repeatable[limb]);
        return members + repeats * (most_room - 1);
    };

    std::fill(once.begin(), once.end(), 0);
    std::fill(twice.begin(), twice.end(), 0);
    size_t kept = 0;
    int best_gain = 0;
    Slack best{};
    for (size_t i = 0; i < count; ++i) {
        Slack slack = useful[i];
        const u64 *mask = masks + slack.capacity * limbs;
        int gain = weight(mask, live) - slack.terms;
        useful[kept] = slack;
        kept += gain > 0;
        if (gain > best_gain)
            best_gain = gain, best = slack;
        for (size_t limb = 0; most_room > 1 && slack.terms <= 2 && limb < limbs; ++limb)
            (slack.terms == 1 ? once : twice)[limb] |= mask[limb];
    }
    level.slacks.assign(useful.begin(), useful.begin() + kept);
    double cost = (1.5 + 0.5 * limbs) * (most_room > 1 ? 2 : 1);
    budget.spend(count * cost + lines / 2);
    for_bits(repeatable.data(), limbs, [&](u32 line) {
        u8 &room = level.room[line];
        room = has(once.data(), line) ? 1 : has(twice.data(), line) ? std::min<u8>(room, 2) : room;
    });

    outside = level.live;
    int needed = left;
    while (best_gain > 0) {
        needed -= best.terms;
        for (size_t limb = 0; limb < limbs; ++limb)
            outside[limb] &= ~masks[best.capacity * limbs + limb];
        best_gain = 0;
        count = std::exchange(kept, 0);
        budget.spend(count * cost * 0.6);
        for (size_t i = 0; i < count; ++i) {
            Slack slack = useful[i];
            if (slack.terms >= needed)
                continue;
            int gain = weight(masks + slack.capacity * limbs, outside.data()) - slack.terms;
            useful[kept] = slack;
            kept += gain > 0;
            if (gain > best_gain)
                best_gain = gain, best = slack;
        }
    }
    total = 0;
    for_bits(outside.data(), limbs, [&](u32 line) { total += level.room[line]; });
    return total < needed ? 0 : needed;
}

// The children are orbits, the fullest first, until the rest can't take the terms needed.
void LooseTree::branch(int depth, int needed, Budget &budget) {
    Level &level = levels[depth];
    const u32 *leaders = find_leaders(depth, budget);
    int total = 0;
    weights.assign(lines, 0);
    picks.clear();
    for_bits(outside.data(), outside.size(), [&](u32 line) {
        u32 leader = leaders ? leaders[line] : line;
        if (!weights[leader])
            picks.push_back(leader);
        weights[leader] += level.room[line];
        total += level.room[line];
    });
    std::sort(picks.begin(), picks.end(), [&](u32 a, u32 b) {
        return weights[a] != weights[b] ? weights[a] > weights[b] : a < b;
    });
    level.order.clear();
    level.starts.clear();
    for (size_t i = 0; total >= needed; total -= weights[picks[i++]]) {
        level.starts.push_back(level.order.size());
        level.order.push_back(picks[i]);
        choices[depth].push_back(picks[i]);
        for (u32 line = picks[i] + 1; leaders && line < lines; ++line)
            if (leaders[line] == picks[i])
                level.order.push_back(line);
    }
    budget.spend(12.0 * picks.size() + (leaders ? level.starts.size() * lines / 2.0 : 0));
}

Verdict LooseTree::open(int depth, u64 child, Budget &budget) {
    Level &level = levels[depth];
    if (depth == 0) {
        start(level, budget);
    } else {
        const Level &parent = levels[depth - 1];
        level.live = parent.live;
        level.room = parent.room;
        for (u32 i = 0; i < parent.starts[child]; ++i)
            erase(level.live.data(), parent.order[i]);
        if (--level.room[profile[depth - 1]] == 0)
            erase(level.live.data(), profile[depth - 1]);
    }
    int needed =
        with_limbs(capacities->limbs, [&](auto limbs) { return cover<limbs>(depth, budget); });
    if (needed)
        branch(depth, needed, budget);
    return closed_if(!needed);
}

} // namespace mpicpd
