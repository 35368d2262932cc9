#include "subspaces/packing.hpp"

namespace mpicpd {

// Weights that must reach a total leave so much for what each falls short of the highest.
Allowances::Allowances(const Capacities &capacities, const std::vector<Count> &counts, int terms)
    : capacities(capacities), terms(terms) {
    for (const Count &count : counts) {
        Bytes &cost = costs.emplace_back(count.weights);
        int highest = *std::max_element(cost.begin(), cost.end()), unit = 0;
        for (u8 &each : cost)
            unit = std::gcd(unit, each = highest - each);
        for (u8 &each : cost)
            each /= std::max(unit, 1);
        int spare = highest * terms - count.total;
        totals.push_back(spare < 0 ? -1 : spare / std::max(unit, 1));
    }
}

int Allowances::slack(u32 limit, const u32 *path, int depth) const {
    int rest = is_count(limit) ? totals[limit - capacities.size()]
                               : std::max(terms - capacities.bounds[limit], 0);
    for (int i = 0; i < depth; ++i)
        rest -= cost(limit, path[i]);
    return rest;
}

int64_t Charges::unpaid(const Allowances &allowances, u32 line) const {
    int64_t rest = price;
    for (size_t i = 0; rest > 0 && i < multiples.size(); ++i)
        rest -= int64_t{multiples[i].second} * allowances.cost(multiples[i].first, line);
    return std::max<int64_t>(rest, 0);
}

// The rooms of a mask's members, added up.
static int room_in(const u64 *mask, const u64 *planes, size_t limbs, int digits) {
    int sum = 0;
    for (size_t limb = 0; limb < limbs; ++limb)
        sum += __builtin_popcountll(mask[limb] & planes[limb]);
    for (int digit = 1; digit < digits; ++digit)
        for (size_t limb = 0; limb < limbs; ++limb)
            sum += __builtin_popcountll(mask[limb] & planes[digit * limbs + limb]) << digit;
    return sum;
}

int Packing::slice(const Bytes &rooms, std::vector<u64> &planes) const {
    size_t limbs = numbering->limbs;
    int digits = 32 - __builtin_clz(*std::max_element(rooms.begin(), rooms.end()) | 1);
    planes.assign(digits * limbs, 0);
    for (int digit = 0; digit < digits; ++digit)
        for (size_t place = 0; place + 1 < rooms.size(); ++place)
            planes[digit * limbs + place / 64] |= u64(rooms[place] >> digit & 1) << place % 64;
    return digits;
}

bool Packing::start(const Allowances &given, u32 lines, Scratch &scratch, Charges &cover,
                    Budget &budget) {
    const Capacities &all = (allowances = &given)->capacities;
    own = {all.limbs, std::vector<u32>(lines), {}, all.masks.data(), {}, given.costs, {}};
    std::iota(own.lines.begin(), own.lines.end(), 0);
    own.places = own.lines;
    numbering = &own;
    room.assign(lines, left = given.terms), room.push_back(0);
    capacities.resize(all.size()), counts.clear();
    for (u32 row = 0; row < all.size(); ++row)
        capacities[row] = {row, given.slack(row, nullptr, 0)};
    for (int total : given.totals)
        counts.push_back({u32(counts.size()), total});
    return narrow(capacities, std::nullopt, scratch, cover, budget);
}

bool Packing::follow(const Packing &parent, u32 place, Scratch &scratch, Charges &cover,
                     Budget &budget) {
    allowances = parent.allowances, numbering = parent.numbering;
    left = parent.left - 1, counts = parent.counts;
    --room[place];
    for (Slack &count : counts)
        count.left -= numbering->costs[count.row][place];
    return narrow(parent.capacities, place, scratch, cover, budget);
}

// Lowers the rooms to the slacks, and keeps the limits that can still bind.
bool Packing::narrow(const std::vector<Slack> &before, std::optional<u32> taken, Scratch &scratch,
                     Charges &cover, Budget &budget) {
    for (Slack count : counts)
        if (count.left < 0)
            return cover = {0, {{allowances->capacities.size() + count.row, 1}}}, false;
    scratch.rows.resize(std::max(scratch.rows.size(), before.size()));
    size_t kept = with_limbs(numbering->limbs, [&](auto fixed) {
        const size_t limbs = fixed ? fixed : numbering->limbs, places = numbering->lines.size();
        const u64 *masks = numbering->masks;
        const int terms = left,
                  most = std::min<int>(*std::max_element(room.begin(), room.end()), terms);
        Slack *__restrict rows = scratch.rows.data();
        scratch.by_slack.assign((most + 1) * limbs, 0);
        u64 *__restrict by_slack = scratch.by_slack.data();
        const size_t word = taken.value_or(0) / 64;
        const u64 bit = u64{taken.has_value()} << taken.value_or(0) % 64;
        size_t count = 0;
        for (Slack slack : before) {
            const u64 *mask = masks + slack.row * limbs;
            slack.left -= (mask[word] & bit) != 0;
            for (size_t limb = 0; (fixed || slack.left < most) && limb < limbs; ++limb)
                by_slack[std::min(slack.left, most) * limbs + limb] |= mask[limb];
            rows[count] = slack;
            count += slack.left > 0 && slack.left < terms;
        }
        for (u8 &each : room)
            each = std::min<int>(each, most);
        for (int slack = 0; slack < most; ++slack)
            for_bits(&by_slack[slack * limbs], limbs,
                     [&](u32 place) { room[place] = std::min<int>(room[place], slack); });
        for (Slack limit : counts) {
            const u8 *costs = numbering->costs[limit.row].data();
            for (size_t place = 0; place < places; ++place)
                if (costs[place] * room[place] > limit.left)
                    room[place] = limit.left / costs[place];
        }
        auto idle = [&](Slack limit) {
            const u8 *costs = numbering->costs[limit.row].data();
            int dearest = 0, sum = 0;
            for (size_t place = 0; place < places; ++place) {
                dearest = std::max<int>(dearest, room[place] ? costs[place] : 0);
                sum += costs[place] * room[place];
            }
            return std::min(sum, dearest * terms) <= limit.left;
        };
        budget.spend(80 + places * (2.0 + counts.size()) + before.size() * (1.2 + 0.3 * limbs));
        counts.erase(std::remove_if(counts.begin(), counts.end(), idle), counts.end());

        const int digits = slice(room, scratch.planes);
        const u64 *planes = scratch.planes.data();
        size_t binding = 0;
        for (size_t i = 0; i < count; ++i) {
            Slack slack = rows[binding] = rows[i];
            binding += room_in(masks + slack.row * limbs, planes, limbs, digits) > slack.left;
        }
        budget.spend(count * (1 + 0.5 * limbs * digits));
        return binding;
    });
    capacities.assign(scratch.rows.begin(), scratch.rows.begin() + kept);
    return true;
}

// Takes the capacity whose members' room is furthest above its slack, and so on with the others.
int Packing::cover_greedily(const Bytes &rooms, Scratch &scratch, Charges &cover,
                            Budget &budget) const {
    cover.price = 1, cover.multiples.clear();
    return with_limbs(numbering->limbs, [&](auto fixed) {
        const size_t limbs = fixed ? fixed : numbering->limbs;
        const int digits = slice(rooms, scratch.planes);
        const u64 *masks = numbering->masks;
        u64 *__restrict planes = scratch.planes.data();
        Slack *rows = scratch.rows.data();
        const Slack *from = capacities.data();
        int fitting = std::accumulate(rooms.begin(), rooms.end(), 0), spare = left;
        budget.spend(40 + digits * rooms.size());
        for (size_t count = capacities.size(); fitting >= left; from = rows) {
            budget.spend(10 + count * (1.2 + 0.5 * limbs * digits));
            size_t kept = 0;
            u64 best = 0; // an excess, and below it the place of its row
            for (size_t i = 0; i < count; ++i) {
                Slack slack = rows[kept] = from[i];
                int excess = room_in(masks + slack.row * limbs, planes, limbs, digits) - slack.left;
                bool useful = (excess > 0) & (slack.left < spare);
                best = std::max(best, (u64(excess) << 32 | u32(~kept)) & -u64{useful});
                kept += useful;
            }
            if ((count = kept) == 0)
                break;
            Slack chosen = rows[~u32(best)];
            cover.multiples.emplace_back(numbering->capacity(chosen.row), 1);
            fitting -= best >> 32, spare -= chosen.left;
            for (size_t at = 0; at < digits * limbs; ++at)
                planes[at] &= ~masks[chosen.row * limbs + at % limbs];
        }
        return fitting;
    });
}

// Capacities that then have the same members become one, with the least slack.
void Packing::renumber(Scratch &scratch, Budget &budget) {
    const Numbering &old = *numbering;
    size_t live = room.size() - std::count(room.begin(), room.end(), 0), limbs = (live + 63) / 64;
    if (2 * limbs > old.limbs)
        return;
    Numbering fresh{limbs, {}, std::vector<u32>(old.places.size(), live), nullptr, {}, {}, {}};
    fresh.costs.resize(old.costs.size());
    std::vector<u64> chosen(old.limbs);
    for (u32 place = 0; place < old.lines.size(); ++place)
        if (room[place]) {
            chosen[place / 64] |= u64{1} << place % 64;
            fresh.places[old.lines[place]] = fresh.lines.size();
            fresh.lines.push_back(old.lines[place]);
            for (Slack count : counts)
                fresh.costs[count.row].push_back(old.costs[count.row][place]);
        }
    room.erase(std::remove(room.begin(), room.end(), 0), room.end()), room.push_back(0);

    constexpr u32 vacant = ~u32{0};
    int shift = __builtin_clzll(2 * capacities.size() + 1);
    scratch.slots.assign(size_t{1} << (64 - shift), vacant);
    std::vector<u64> mask(limbs + 2);
    u32 kept = 0;
    vectorised([&] {
        const Isa isa = active_isa;
        for (Slack slack : capacities) {
            std::fill(mask.begin(), mask.end(), 0);
            for (size_t limb = 0, at = 0; limb < old.limbs; ++limb) {
                u128 bits =
                    u128{gathered(old.masks[slack.row * old.limbs + limb], chosen[limb], isa)}
                    << at % 64;
                mask[at / 64] |= u64(bits), mask[at / 64 + 1] |= u64(bits >> 64);
                at += __builtin_popcountll(chosen[limb]);
            }
            u64 hash = 0;
            for (size_t limb = 0; limb < limbs; ++limb)
                hash = ((hash ^ hash >> 29) + mask[limb]) * 0x9e3779b97f4a7c15;
            size_t slot = hash >> shift;
            while (
                scratch.slots[slot] != vacant &&
                !std::equal(&mask[0], &mask[limbs], &fresh.own_masks[scratch.slots[slot] * limbs]))
                slot = (slot + 1) & (scratch.slots.size() - 1);
            u32 &row = scratch.slots[slot];
            if (row == vacant) {
                row = kept++;
                fresh.own_masks.insert(fresh.own_masks.end(), &mask[0], &mask[limbs]);
                fresh.capacities.emplace_back();
            } else if (capacities[row].left <= slack.left) {
                continue;
            }
            capacities[row] = {row, slack.left};
            fresh.capacities[row] = old.capacity(slack.row);
        }
    });
    budget.spend(300 + old.places.size() + capacities.size() * (20 + 2.0 * old.limbs));
    capacities.resize(kept);
    own = std::move(fresh);
    own.masks = own.own_masks.data();
    numbering = &own;
}

void Packing::score(std::vector<u32> &scores, Scratch &scratch, Budget &budget) const {
    constexpr u32 tightest_worth = 4; // beside 1 for a capacity with one more slack
    const size_t limbs = numbering->limbs;
    scores.assign(room.size(), 0);
    std::vector<u64> &live = scratch.planes;
    live.assign(limbs, 0);
    for (size_t place = 0; place + 1 < room.size(); ++place)
        live[place / 64] |= u64{room[place] != 0} << place % 64;
    int least = left;
    for (Slack slack : capacities)
        least = std::min(least, slack.left);
    size_t members = 0;
    for (Slack slack : capacities)
        for (size_t limb = 0; slack.left <= least + 1 && limb < limbs; ++limb)
            for (u64 rest = numbering->masks[slack.row * limbs + limb] & live[limb]; rest;
                 rest &= rest - 1, ++members)
                scores[64 * limb + __builtin_ctzll(rest)] +=
                    slack.left == least ? tightest_worth : 1;
    budget.spend(2.0 * room.size() + 4.0 * capacities.size() + 1.5 * members);
}

bool Packing::is_closed_by(const Charges &cover, const Bytes &rooms, const u32 *path) const {
    int64_t paid = 0;
    for (auto [limit, times] : cover.multiples)
        paid += int64_t{times} * allowances->slack(limit, path, allowances->terms - left);
    for (size_t place = 0; place < numbering->lines.size(); ++place)
        paid +=
            rooms[place] ? cover.unpaid(*allowances, numbering->lines[place]) * rooms[place] : 0;
    return paid < int64_t{cover.price} * left;
}

} // namespace mpicpd
