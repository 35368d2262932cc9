// Algorithm 1 in polynomial space: the tree of the rule "lex", with points made as they are needed.
#include "rank/rank_tree.hpp"

namespace mpicpd {
namespace {

class StreamTree final : public RankTree {
  public:
    StreamTree(const Field &field, const Shape &shape, const Options &options)
        : RankTree(field, shape, options), field(field), tails(field, points.shape),
          space(field, points.entries), inside(field, points.entries), vectors(points.width),
          slice(points.entries) {}

    Verdict enter(int depth, u64 child, bool owned, Budget &budget) override {
        if (height < 0)
            return Verdict::closed;
        double before = budget.spent();
        firsts.resize(depth + 1);
        space.truncate(tensor.shape[0] + std::max(depth - 1, 0));
        if (depth) {
            u64 point = label(depth - 1, child);
            firsts[depth] = point + 1;
            points.vectors(point, vectors.data());
            points.multiply(vectors.data(), space.draft());
            budget.spend(space.cost() + points.entries);
            if (!space.commit())
                return Verdict::closed;
            pruning.weights.choose(depth, point);
        }
        if (!owned && depth < height)
            return Verdict::open;
        Verdict verdict =
            depth < height ? pruning.apply(depth, budget, counts, found) : test(budget);
        pruning.observe(depth, budget.spent() - before,
                        verdict == Verdict::open ? children(depth) : 0);
        return verdict;
    }

    u64 children(int depth) const override { return points.count - firsts[depth]; }
    u64 label(int depth, u64 child) const override { return firsts[depth] + child; }

  private:
    void prepare(const std::vector<Automorphism> &) override {
        space.reset(points.entries);
        for (int i = 0; i < tensor.shape[0]; ++i)
            if (!space.add(tensor.slice(i)))
                throw std::invalid_argument("the slices are not independent");
    }

    // Do the points inside U span it? Uses the cheaper of the thesis's two ways to list them.
    Verdict test(Budget &budget) {
        inside.reset(points.entries);
        chosen = {points.width, {}};
        double by_members = field.lines(space.size()) * (20 + 2.0 * points.entries);
        double by_tails = tails.count * (points.shape[0] * 2 * space.cost());
        bool members = by_members <= by_tails;
        u64 steps = members ? field.lines(space.size()) : tails.count;
        double cost = (members ? by_members : by_tails) / steps;
        Bytes previous(space.size()), member(points.entries);
        Echelon system(field, points.entries, points.shape[0]);
        for (u64 step = 0; step < steps && inside.size() < space.size(); ++step) {
            budget.spend(cost);
            if (budget.abandoned())
                return Verdict::abandoned;
            members ? try_member(step, previous, member) : try_tail(step, system);
        }
        if (inside.size() < space.size())
            return Verdict::closed;
        found = solve_first_factor(tensor, points, chosen);
        return Verdict::found;
    }

    void keep() {
        points.multiply(vectors.data(), inside.draft());
        if (inside.commit())
            chosen.append(vectors.data());
    }

    // Moves `member` to the next line of U, and keeps it if it has rank one.
    void try_member(u64 line, Bytes &previous, Bytes &member) {
        coefficients.resize(space.size());
        field.line(line, coefficients.data(), space.size());
        for (int i = 0; i < space.size(); ++i)
            if (u8 change = field.add(coefficients[i], field.neg(previous[i])))
                field.add_multiple(member.data(), space.row(i), change, points.entries);
        previous.swap(coefficients);
        // A rank-one slice is the product of its fibres through any nonzero entry, up to a scalar.
        size_t at =
            std::find_if(member.begin(), member.end(), [](u8 c) { return c; }) - member.begin();
        u8 *vector = vectors.data(), unit = field.inv(member[at]);
        size_t after = points.entries;
        for (size_t n : points.shape) {
            after /= n;
            for (size_t i = 0, start = at - at / after % n * after; i < n; ++i)
                *vector++ = field.mul(member[start + i * after], unit);
        }
        points.multiply(vectors.data(), slice.data());
        field.scale(slice.data(), member[at], points.entries);
        if (slice == member)
            keep();
    }

    // Fixes every vector of a point but the first, and solves for those that put it in U.
    void try_tail(u64 tail, Echelon &system) {
        int n = points.shape[0];
        tails.vectors(tail, &vectors[n]);
        tails.multiply(&vectors[n], slice.data());
        system.truncate(0);
        for (int i = 0; i < n; ++i) {
            std::copy_n(slice.data(), tails.entries, space.draft() + i * tails.entries);
            space.reduce();
            if (!system.add_tagged(space.remainder(), i)) {
                std::copy_n(system.tail(), n, vectors.data());
                keep();
            }
        }
    }

    const Field &field;
    Points tails;
    Echelon space, inside; // U, and the span of the points found in it
    Terms chosen;
    Bytes vectors, slice, coefficients;
    std::vector<u64> firsts;
};

} // namespace

std::unique_ptr<RankTree> make_stream_tree(const Field &field, const Shape &shape,
                                           const Options &options) {
    return std::make_unique<StreamTree>(field, shape, options);
}

} // namespace mpicpd
