#include "subspaces/simplex.hpp"

namespace mpicpd {
namespace {

// Small pivots magnify rounding errors. A least loss breaks ties in favour of large ones.
constexpr float tolerance = 1e-3f, least_pivot = 1e-2f, least_loss = 1e-4f;
constexpr size_t lanes = sizeof(Simplex::Lanes) / sizeof(float);

size_t padded(size_t count) { return (count + lanes - 1) / lanes * lanes; }

// About 1. Equal worths would make the method stall among equally good solutions.
float worth(u32 line) { return 1 + 1e-3f * ((line + 1) * 0x9e3779b9u >> 24) / 256; }

// y += c x
void add_lanes(float *y, const float *x, float c, size_t count) {
    for (size_t at = 0; at < count; at += lanes)
        *reinterpret_cast<Simplex::Lanes *>(y + at) +=
            c * *reinterpret_cast<const Simplex::Lanes *>(x + at);
}

float dot_lanes(const float *x, const float *y, size_t count) {
    Simplex::Lanes sum{};
    for (size_t at = 0; at < count; at += lanes)
        sum += *reinterpret_cast<const Simplex::Lanes *>(x + at) *
               *reinterpret_cast<const Simplex::Lanes *>(y + at);
    return ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7]));
}

} // namespace

void Simplex::start(const Packing &packing) {
    columns.clear(), basics.clear();
    tableau.assign(1, 0);
    for (size_t place = 0; place < packing.room.size(); ++place)
        if (int room = packing.room[place]) {
            u32 line = packing.numbering->lines[place];
            columns.push_back({Column::lack, line, room});
            tableau.push_back(-worth(line));
            tableau[0] += room * worth(line);
        }
    tableau.resize(stride = padded(tableau.size()));
}

void Simplex::copy(const Simplex &other) {
    columns = other.columns, basics = other.basics, stride = padded(columns.size() + 1);
    tableau.resize(std::max(tableau.size(), (basics.size() + 1) * stride));
    for (size_t i = 0; i <= basics.size(); ++i)
        std::copy_n(&other.tableau[i * other.stride], stride, row(i));
}

void Simplex::shift(size_t column, float by) {
    for (size_t i = 0; by != 0 && i <= basics.size(); ++i)
        row(i)[0] += by * row(i)[column + 1];
}

// Amounts count from the node, so this one's falls by 1. The slacks stay as they are.
void Simplex::take(u32 line) {
    row(0)[0] -= worth(line);
    for (size_t i = 0; i < basics.size(); ++i)
        row(i + 1)[0] -= basics[i] == line;
    for (size_t j = 0; j < columns.size(); ++j)
        if (columns[j].of == line && columns[j].kind == Column::amount)
            shift(j, 1);
        else if (columns[j].of == line && columns[j].kind == Column::lack)
            --columns[j].room;
}

// Follows the rooms as they fall, and drops the columns of functionals that have none.
void Simplex::fit(const Packing &packing, const Bytes &rooms) {
    for (size_t j = columns.size(); j--;) {
        Column &column = columns[j];
        if (column.kind == Column::slack)
            continue;
        int room = rooms[packing.numbering->places[column.of]];
        if (column.kind == Column::lack)
            shift(j, std::exchange(column.room, room) - room);
        if (room)
            continue;
        for (size_t i = 0; i <= basics.size(); ++i)
            row(i)[j + 1] = row(i)[columns.size()], row(i)[columns.size()] = 0;
        column = columns.back(), columns.pop_back();
    }
}

void Simplex::solve_amounts(const Packing &packing, Scratch &scratch) {
    const std::vector<u32> &places = packing.numbering->places;
    scratch.amounts.assign(padded(packing.room.size()), 0);
    for (const Column &column : columns)
        if (column.kind == Column::lack)
            scratch.amounts[places[column.of]] = column.room;
    for (size_t i = 0; i < basics.size(); ++i)
        scratch.amounts[places[basics[i]]] = row(i + 1)[0];
}

// Of the rooms and the pool, finds what is furthest below 0, and writes its row.
bool Simplex::most_broken(const Packing &packing, const Bytes &rooms, Scratch &scratch,
                          Column &entering) {
    const std::vector<u32> &places = packing.numbering->places;
    const size_t width = padded(columns.size() + 1);
    float worst = -tolerance;
    size_t at = 0;
    for (size_t i = 0; i < basics.size(); ++i) {
        int room = rooms[places[basics[i]]];
        float amount = row(i + 1)[0];
        if (float value = std::min(amount, room - amount); value < worst)
            worst = value, at = i,
            entering = {amount < 0 ? Column::amount : Column::lack, basics[i], room};
    }
    scratch.row.assign(stride, 0);
    if (worst < -tolerance) {
        add_lanes(scratch.row.data(), row(at + 1), entering.kind == Column::amount ? 1 : -1, width);
        scratch.row[0] = worst;
        std::copy_n(row(basics.size()), width, row(at + 1));
        basics[at] = basics.back(), basics.pop_back();
        return true;
    }
    solve_amounts(packing, scratch);
    const size_t size = scratch.amounts.size();
    for (size_t i = 0; i < scratch.pool.size(); ++i) {
        auto [limit, slack] = scratch.pool[i];
        float load = dot_lanes(&scratch.pool_costs[i * size], scratch.amounts.data(), size);
        if (slack - load < worst)
            worst = slack - load, at = i, entering = {Column::slack, limit, 0};
    }
    if (worst >= -tolerance)
        return false;
    const float *costs = &scratch.pool_costs[at * size];
    for (size_t j = 0; j < columns.size(); ++j)
        if (columns[j].kind != Column::slack)
            scratch.row[j + 1] =
                (columns[j].kind == Column::lack ? 1 : -1) * costs[places[columns[j].of]];
    for (size_t i = 0; i < basics.size(); ++i)
        if (float cost = costs[places[basics[i]]])
            add_lanes(scratch.row.data(), row(i + 1), -cost, width);
    scratch.row[0] = worst;
    return true;
}

// Raises the new row to 0 by the column that loses the fewest terms, and lets it take that place.
bool Simplex::pivot(const Column &entering, Scratch &scratch) {
    const size_t width = padded(columns.size() + 1);
    float *broken = scratch.row.data(), least = infinity;
    size_t best = 0;
    for (size_t j = 1; j <= columns.size(); ++j) {
        float loss = std::max(-row(0)[j], 0.0f) + least_loss;
        if (broken[j] > least_pivot && loss < least * broken[j])
            least = loss / broken[j], best = j;
    }
    if (!best)
        return false;
    if (const Column &leaving = columns[best - 1]; leaving.kind != Column::slack) {
        basics.push_back(leaving.of);
        tableau.resize(std::max(tableau.size(), (basics.size() + 1) * stride));
        float *own = row(basics.size());
        std::fill_n(own, stride, 0);
        own[0] = leaving.kind == Column::lack ? leaving.room : 0;
        own[best] = leaving.kind == Column::lack ? -1 : 1;
    }
    for (size_t i = 0; i <= basics.size(); ++i)
        if (float part = row(i)[best] / broken[best]; std::abs(part) > 1e-7f) {
            add_lanes(row(i), broken, -part, width);
            row(i)[best] = part;
        }
    columns[best - 1] = entering;
    return true;
}

// Puts the limits that the solution breaks most into the pool. False if there is no need: it breaks
// none, or so little that a multiple of it fits and still has enough terms.
bool Simplex::separate(const Packing &packing, Scratch &scratch, Budget &budget) const {
    // A search stops once it has enough broken limits. It adds the worst to a pool of the latest.
    constexpr size_t enough = 200, pooled = 32, kept_pool = 64;
    constexpr u32 unit = 1 << 16; // sums of amounts are in fixed point
    const Numbering &numbering = *packing.numbering;
    const std::vector<float> &amounts = scratch.amounts;
    const size_t limbs = numbering.limbs, size = amounts.size();
    // The solution's functionals in each limb go by pairs of eights, with the sums of their
    // subsets.
    std::vector<u64> support(limbs);
    size_t groups = 0;
    for (size_t place = 0, inside = 0; place < numbering.lines.size(); ++place) {
        inside = place % 64 && inside < 16 ? inside : 0;
        if (amounts[place] <= tolerance / 64)
            continue;
        support[place / 64] |= u64{1} << place % 64;
        if (inside == 0)
            scratch.sums.resize(std::max(scratch.sums.size(), (groups += 2) * 256));
        u32 *sums = &scratch.sums[(groups - 2 + inside / 8) * 256];
        for (size_t half = size_t{1} << inside++ % 8, at = 0; at < half; ++at)
            sums[half + at] = sums[at] + u32(amounts[place] * unit);
    }
    struct Broken {
        float by;
        Packing::Slack slack;
        bool count;
    };
    std::vector<Broken> broken;
    float overload = 1;
    auto note = [&](Packing::Slack slack, float load, bool count) {
        if (load > slack.left + 2 * tolerance) {
            overload = std::max(overload, load / std::max<float>(slack.left, tolerance));
            broken.push_back({(load - slack.left) / std::sqrt(load), slack, count});
        }
    };
    for (Packing::Slack count : packing.counts) {
        float load = 0;
        for_bits(support.data(), limbs,
                 [&](u32 place) { load += numbering.costs[count.row][place] * amounts[place]; });
        note(count, load, true);
    }
    const Isa isa = active_isa;
    const size_t rows = packing.capacities.size();
    size_t seen = 0, at = scratch.cursor;
    with_limbs(limbs, [&](auto fixed) {
        const size_t length = fixed ? fixed : limbs;
        const Packing::Slack *slacks = packing.capacities.data();
        const u64 *masks = numbering.masks, *chosen = support.data();
        const u32 *first_sums = scratch.sums.data();
        size_t count = rows, now = at;
        for (; count; --count, now = now + 1 < rows ? now + 1 : 0) {
            const u32 *sums = first_sums;
            u32 load = 0;
            for (size_t limb = 0; limb < length; ++limb) {
                u64 bits = gathered(masks[slacks[now].row * length + limb], chosen[limb], isa);
                for (int rest = __builtin_popcountll(chosen[limb]); rest > 0; rest -= 16) {
                    load += sums[u8(bits)] + sums[256 + u8(bits >> 8)];
                    bits >>= 16, sums += 512;
                }
            }
            if (load > slacks[now].left * unit) {
                if (note(slacks[now], float(load) / unit, false); broken.size() >= enough)
                    break;
            }
        }
        seen = rows - count, at = now;
    });
    scratch.cursor = at;
    budget.spend(200 + 60.0 * groups + 20.0 * broken.size() +
                 (seen + 8.0 * packing.counts.size()) * (1 + limbs + 0.6 * groups));
    if (broken.empty() || (seen == rows && std::accumulate(amounts.begin(), amounts.end(), 0.0f) >=
                                               overload * packing.left)) {
        scratch.fitting = amounts;
        for (float &amount : scratch.fitting)
            amount /= overload;
        return false;
    }
    size_t count = std::min(pooled, broken.size());
    std::partial_sort(broken.begin(), broken.begin() + count, broken.end(), [](auto &a, auto &b) {
        return std::tuple(a.by, a.count, a.slack.row) > std::tuple(b.by, b.count, b.slack.row);
    });
    if (size_t old = scratch.pool.size(); old + count > kept_pool) {
        size_t dropped = old + count - kept_pool;
        scratch.pool.erase(scratch.pool.begin(), scratch.pool.begin() + dropped);
        scratch.pool_costs.erase(scratch.pool_costs.begin(),
                                 scratch.pool_costs.begin() + dropped * size);
    }
    for (size_t i = 0; i < count; ++i) {
        auto [by, slack, is_count] = broken[i];
        u32 limit = is_count ? packing.allowances->capacities.size() + slack.row
                             : numbering.capacity(slack.row);
        scratch.pool.emplace_back(limit, slack.left);
        scratch.pool_costs.resize(scratch.pool.size() * size);
        float *costs = &scratch.pool_costs.end()[-size];
        if (is_count)
            std::copy(numbering.costs[slack.row].begin(), numbering.costs[slack.row].end(), costs);
        else
            for_bits(&numbering.masks[slack.row * limbs], limbs,
                     [&](u32 place) { costs[place] = 1; });
    }
    budget.spend(count * (40.0 + size / 2));
    return true;
}

bool Simplex::closes(const Packing &packing, const Bytes &rooms, Scratch &scratch, Budget &budget) {
    constexpr size_t pivots_per_column = 30;
    float fits = 0;
    for (size_t place = 0; !scratch.fitting.empty() && place < rooms.size(); ++place)
        fits += rooms[place] ? scratch.fitting[place] : 0;
    budget.spend(20 + rooms.size());
    if (fits >= packing.left - tolerance)
        return false;
    fit(packing, rooms);
    for (size_t step = 0; step < pivots_per_column * (columns.size() + 1); ++step) {
        if (row(0)[0] < packing.left - tolerance)
            return true;
        budget.spend(100 + 5.0 * columns.size() +
                     (basics.size() + scratch.pool.size() / 2.0) * (6 + columns.size() / 6.0));
        bool stuck = false, moved = vectorised([&] {
                                Column entering;
                                bool broken = most_broken(packing, rooms, scratch, entering);
                                stuck = broken && !pivot(entering, scratch);
                                return broken;
                            });
        if (stuck)
            start(packing);
        if (stuck || budget.abandoned() || (!moved && !separate(packing, scratch, budget)))
            break;
    }
    return false;
}

Charges Simplex::cover(int price) const {
    Charges made{price, {}};
    for (size_t j = 0; j < columns.size(); ++j)
        if (float times = std::round(-tableau[j + 1] * price);
            columns[j].kind == Column::slack && times >= 1 && times <= 1e6f)
            made.multiples.emplace_back(columns[j].of, times);
    return made;
}

} // namespace mpicpd
