#include "maxrank/cover.hpp"

namespace mpicpd {

static std::vector<int> free_columns(const Echelon &span, int width) {
    std::vector<int> free(width);
    std::iota(free.begin(), free.end(), 0);
    for (int i = 0; i < span.size(); ++i)
        free.erase(std::find(free.begin(), free.end(), span.pivot(i)));
    return free;
}

Cover::Cover(const Field &field, const Shape &shape, Solver &solver)
    : field(field), codes(field), shape(shape), points(field, shape), solver(solver) {
    if (capped_power(field.q, points.entries) > 1 << 30)
        throw std::invalid_argument("there are too many slices to cover");
    Bytes vectors(points.width), slice(points.entries);
    for (u64 point = 0; point < points.count; ++point) {
        points.vectors(point, vectors.data());
        points.multiply(vectors.data(), slice.data());
        point_codes.push_back(field.code(slice.data(), points.entries));
    }
}

// Transposing swaps the sorted ranks along the last two axes, so of a base and its transpose at
// least one has them in order.
bool Cover::has_earlier_transpose(const Tensor &base, Budget &budget) {
    if (shape.size() != 3 || shape[1] != shape[2] || base.shape[0] == 0)
        return false;
    Tensor turned{{shape[1], base.shape[0], shape[1]}, base.entries};
    Points turned_points(field, turned.shape);
    Bytes ranks[2];
    for (int side = 0; side < 2; ++side) {
        unfold(base.entries.data(), base.shape, side + 1, turned.entries.data());
        Profile profile(turned_points);
        profile.load(turned);
        ranks[side] = profile.at(0, budget);
        std::sort(ranks[side].begin(), ranks[side].end());
    }
    return ranks[1] < ranks[0];
}

void Cover::settle(const Tensor &tensor, const Terms &cpd, int bar) {
    int radius = bar - cpd.size(), entries = points.entries;
    if (radius >= entries / *std::max_element(points.shape.begin(), points.shape.end()))
        return open.clear();
    Echelon span(field, entries);
    for (int r = 0; r < cpd.size(); ++r) {
        points.multiply(cpd[r] + tensor.shape[0], span.draft());
        span.commit();
    }
    for (int i = 0; i < tensor.shape[0]; ++i)
        if (!span.contains(tensor.slice(i)))
            throw std::logic_error("a cover's points do not span its slices");
    std::vector<int> outside = free_columns(span, entries);
    std::vector<u32> units(entries), free_units, steps;
    for (int j = 0; j < entries; ++j) {
        span.draft()[j] = 1;
        span.reduce();
        for (size_t i = outside.size(); i--;)
            units[j] = units[j] * field.q + span.remainder()[outside[i]];
    }
    for (int j : free)
        free_units.push_back(units[j]);
    LinearMap modulo(codes, units), residue(codes, free_units);
    for (size_t i = 0; radius > 0 && i < point_codes.size(); ++i)
        steps.push_back(modulo(point_codes[i]));
    Bytes distance = distances(codes, capped_power(field.q, outside.size()), steps, radius);
    auto settled = [&](u32 code) { return distance[residue(code)] <= radius; };
    open.erase(std::remove_if(open.begin(), open.end(), settled), open.end());
}

Covering Cover::run(const Bytes &slices, int bar, u32 start, double work_limit, Budget &budget) {
    Tensor base{shape, slices};
    int size = --base.shape[0];
    Covering covering;
    if (has_earlier_transpose(base, budget))
        return covering;
    Echelon span(field, points.entries);
    for (int i = 0; i < size; ++i)
        span.add(base.slice(i));
    free = free_columns(span, points.entries);
    open.clear();
    codes.for_lines(free.size(), [&](u32 code) {
        if (code >= start)
            open.push_back(code);
    });
    auto solve = [&](const Tensor &tensor, int threshold, double limit) {
        Budget step = budget.step(limit);
        Solution solution = solver.solve(tensor.shape, tensor.entries.data(), threshold, step);
        budget.spend(step.spent() + open.size());
        ++covering.searched;
        return solution;
    };

    // Short CPDs of the base settle the most, as long as they come quickly.
    for (int threshold = std::max(size, bar - 2), tries = 0;
         size && threshold < bar && tries < 8 && open.size() > 1; ++tries) {
        Terms cpd = solve(base, threshold, work_limit / 100).terms;
        size_t before = open.size();
        if (cpd.size() <= threshold)
            settle(base, cpd, bar);
        if (open.size() == before)
            ++threshold;
    }

    Tensor tensor{shape, slices};
    tensor.entries.resize(volume(shape));
    while (!open.empty()) {
        covering.reached = open.front();
        for (u32 i = 0, code = open.front(); i < free.size(); ++i, code /= field.q)
            tensor.entries[slices.size() + free[i]] = code % field.q;
        Solution solution = solve(tensor, bar, work_limit);
        if (solution.terms.size() > bar) {
            if (!budget.abandoned()) {
                ++covering.reached;
                covering.unsettled = tensor.entries;
                covering.solution = std::move(solution);
            }
            return covering;
        }
        settle(tensor, solution.terms, bar);
        if (!open.empty() && budget.expired())
            return covering.reached = open.front(), covering;
    }
    covering.reached = 0;
    return covering;
}

} // namespace mpicpd
