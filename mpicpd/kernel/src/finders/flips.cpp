// The walk keeps a pool of CPDs for each of the few lowest numbers of terms. A trip starts from one
// of them, and makes a plus transition whenever its patience runs out. Tensors differ widely in the
// patience that suits them, so each trip draws its own.
#include "finders/flips.hpp"

#include <map>

#include "finders/flipper.hpp"

namespace mpicpd {
namespace {

template <class Kind> class PooledWalk final : public FlipWalk {
    using Term = PackedTerm<Kind>;
    using Cpd = std::vector<Term>;

  public:
    PooledWalk(Kind kind, const Field &field, const Shape &shape, u64 seed)
        : kind(kind), field(field), shape(shape), random(seed), flipper(kind, field) {}

    void offer(const Terms &terms) override {
        Cpd cpd;
        for (int r = 0; r < terms.size(); ++r) {
            Term term{{}, 1};
            const u8 *entry = terms[r];
            for (int axis = 0; axis < 3; ++axis) {
                typename Kind::Word vector{}, zero{};
                for (int i = 0; i < shape[axis]; ++i)
                    vector = kind.add(vector, kind.put(i, *entry++));
                term.scalar = field.mul(term.scalar,
                                        vector == zero ? 0 : kind.get(vector, kind.lowest(vector)));
                term.vectors[axis] = kind.normal(vector);
            }
            if (term.scalar)
                cpd.push_back(term);
        }
        keep(cpd);
        steps_left = 0;
    }

    Terms run(int goal, Budget &budget) override {
        while (int(pools.begin()->first) > std::max(goal, 1) && !budget.expired()) {
            if (steps_left <= 0)
                set_out(budget);
            advance(budget);
        }
        Terms cpd{total(shape), {}};
        for (const Term &term : pools.begin()->second.back()) {
            u8 *entry = cpd.append();
            for (int axis = 0; axis < 3; ++axis)
                for (int i = 0; i < shape[axis]; ++i)
                    *entry++ = field.mul(kind.get(term.vectors[axis], i), axis ? 1 : term.scalar);
        }
        return cpd;
    }

  private:
    static constexpr size_t pool_size = 32, levels = 4;
    static constexpr double least_patience = 100, most_patience = 20000, trip = 1e6; // in flips

    void start_counting() { quiet = 0, steps_left = waiting.empty() ? trip : 10 * patience; }

    // Returns its place in its pool.
    size_t keep(const Cpd &cpd) {
        std::vector<Cpd> &pool = pools[cpd.size()];
        size_t at = pool.size() < pool_size ? pool.size() : random.below(pool_size);
        pool.resize(std::max(pool.size(), at + 1));
        pool[at] = cpd;
        if (pools.size() > levels)
            pools.erase(std::prev(pools.end()));
        return at;
    }

    // A long CPD is walked in part. That part grows along shared vectors, and the rest waits.
    void load(const Cpd &cpd, Budget &budget) {
        constexpr size_t most = Flipper<Kind>::most - 3;
        flipper.clear();
        waiting = cpd;
        bool whole = cpd.size() <= most;
        for (size_t i = 0; !whole && i < cpd.size(); ++i)
            std::swap(waiting[i], waiting[random.below(i + 1)]);
        size_t taken = whole ? cpd.size() : 0;
        for (size_t next = 0; taken < std::min(most, cpd.size()); ++next) {
            taken += next == taken;
            for (size_t i = taken; i < cpd.size() && taken < most; ++i)
                for (int axis = 0; axis < 3; ++axis)
                    if (waiting[i].vectors[axis] == waiting[next].vectors[axis]) {
                        std::swap(waiting[i], waiting[taken++]);
                        break;
                    }
            budget.spend(3 * cpd.size());
        }
        for (size_t i = 0; i < taken; ++i)
            flipper.insert(waiting[i]);
        waiting.erase(waiting.begin(), waiting.begin() + taken);
        budget.spend(100 + 30 * cpd.size());
    }

    const Cpd &current() {
        latest = waiting;
        flipper.append_to(latest);
        return latest;
    }

    void set_out(Budget &budget) {
        auto level = pools.begin();
        while (std::next(level) != pools.end() && random.below(4) == 0)
            ++level;
        home = level->first, place = random.below(level->second.size());
        load(level->second[place], budget);
        patience =
            least_patience * std::pow(most_patience / least_patience, random.next() / 0x1p64);
        margin = 1 + random.below(2);
        start_counting();
    }

    void advance(Budget &budget) {
        constexpr double longest_step = 2000, plus_steps = 10;
        const double step_cost = Kind::binary ? 20 : field.q == 3 ? 28 : 60;
        double steps = flipper.walk(std::min(patience - quiet + 1, longest_step), random);
        flips = flipper.flips;
        quiet += steps, steps_left -= steps;
        budget.spend(step_cost * steps);
        size_t size = waiting.size() + flipper.size();
        if (size < home) {
            home = size, place = keep(current());
            start_counting();
        } else if (quiet >= patience || flipper.stuck()) {
            auto pool = pools.find(home);
            if (size == home && pool != pools.end())
                pool->second[place] = current();
            if (size < home + margin)
                flipper.plus(random);
            else if (pool != pools.end() && (flipper.stuck() || random.below(16) == 0))
                load(pool->second[place], budget);
            quiet = 0, steps_left -= plus_steps;
            budget.spend(step_cost * plus_steps);
        }
    }

    Kind kind;
    const Field &field;
    Shape shape;
    Random random;
    Flipper<Kind> flipper;
    std::map<size_t, std::vector<Cpd>> pools; // by the number of terms
    // Of the trip: the terms that are left out, and the pool and the place that it reports to.
    Cpd waiting, latest;
    size_t home = 0, place = 0, margin = 0;
    double patience = 0, quiet = 0, steps_left = 0;
};

} // namespace

std::unique_ptr<FlipWalk> FlipWalk::make(const Field &field, const Shape &shape, const Terms &start,
                                         u64 seed) {
    int longest = *std::max_element(shape.begin(), shape.end());
    if (shape.size() != 3 || longest > longest_axis || start.size() > most_terms)
        throw std::invalid_argument("this CPD is too large for a flip walk");
    auto walk =
        with_kind<longest_axis>(field, longest, [&](auto kind) -> std::unique_ptr<FlipWalk> {
            return std::make_unique<PooledWalk<decltype(kind)>>(kind, field, shape, seed);
        });
    walk->offer(start);
    return walk;
}

} // namespace mpicpd
