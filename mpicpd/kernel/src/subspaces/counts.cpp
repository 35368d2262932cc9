#include "subspaces/counts.hpp"

#include <set>

#include "symmetry/intertwiners.hpp"

namespace mpicpd {
namespace {

// The combination of a tensor's slices with these coefficients.
Bytes combination(const Field &field, const Tensor &tensor, const u8 *coefficients) {
    Bytes sum(tensor.slice_size());
    field.add_product(sum.data(), coefficients, tensor.entries.data(), 1, tensor.shape[0],
                      sum.size());
    return sum;
}

// Adds the rows of a matrix to a span, and gives the dimension that it has then.
int add_rows(Echelon &span, const Bytes &matrix, size_t width, Budget &budget) {
    for (size_t at = 0; at < matrix.size() && size_t(span.size()) < width; at += width)
        span.add(&matrix[at]), budget.spend(span.cost());
    return span.size();
}

int rank_of(const Field &field, const Bytes &matrix, size_t width, Budget &budget) {
    Echelon span(field, width);
    budget.spend(60);
    return add_rows(span, matrix, width, budget);
}

// The nucleus holds the maps P on the first axis that act as some map on this one does. M(a) has
// the columns P a, for a basis of those.
std::optional<Count> count_by_nucleus(const Field &field, const Tensor &tensor, int axis,
                                      Budget &budget) {
    int n = tensor.shape[0], other = tensor.shape[axis];
    if (n * n + other * other > limits.intertwiners)
        return std::nullopt;
    Tensor slices = permuted(tensor, {3 - axis, 0, axis});
    Intertwiners equations(field, n, other);
    Intertwiners::Basis basis = equations.all(), narrower;
    for (int i = 0; i < slices.shape[0]; ++i, basis.swap(narrower))
        if (!equations.narrow(basis, slices.slice(i), slices.slice(i), 2, narrower, budget))
            return std::nullopt;
    int size = equations.dimension(basis);
    if (1.0 * size * tensor.entries.size() > limits.joint_entries)
        return std::nullopt;
    Tensor maps{{size, n, n}, {}};
    for (size_t at = 0; at < basis.size(); at += basis.size() / size)
        maps.entries.insert(maps.entries.end(), &basis[at], &basis[at + n * n]);
    Count count{{}, 0};
    for (const Tensor &map : {permuted(maps, {2, 1, 0}), permuted(maps, {2, 0, 1})})
        if (int total = joint_rank(field, map, tensor, budget); total > count.total)
            count.total = total, count.map = map;
    Bytes functional(n);
    for (u32 line = 0; line < field.lines(n); ++line) {
        field.line(line, functional.data(), n);
        Bytes matrix = combination(field, count.map, functional.data());
        count.weights.push_back(rank_of(field, matrix, count.map.shape[2], budget));
    }
    return count;
}

// Looks for pairs of spaces of slices whose rows span independent spaces. The tensor has its last
// two axes in the order that makes those rows lie on the axis of the crossing.
class Crossings {
  public:
    Crossings(Lowers &lowers, u32 entry, const Tensor &given, int axis, Budget &budget)
        : lowers(lowers), space(lowers.lattice.space), field(space.field), entry(entry), axis(axis),
          tensor(permuted(given, {0, 3 - axis, axis})), n(tensor.shape[0]), width(tensor.shape[2]),
          budget(budget) {
        for (u32 line = 0; line < field.lines(n); ++line)
            by_rank.emplace_back(rank_of(field, slice_of(line), width, budget), line);
        std::sort(by_rank.begin(), by_rank.end());
    }

    void find(std::vector<Count> &counts, const Budget &outer) {
        std::set<std::pair<int, u32>> met; // lines of near spaces, with those spaces' ranks
        int tried = 0;
        for (auto [rank, line] : by_rank) {
            if (rank + by_rank[0].first > width || tried >= limits.near_spaces || outer.flagged())
                break;
            if (met.count({rank, line}))
                continue;
            Terms covectors = zero_on(slice_of(line), width);
            Terms near = near_space(covectors);
            for (u32 member : lines_in(near))
                met.emplace(rank, member);
            ++tried;
            if (auto count = cross(near, covectors))
                counts.push_back(std::move(*count));
        }
    }

  private:
    Bytes slice_of(u32 line) const {
        u8 v[longest_space];
        field.digits(space.vector(line), v, n);
        budget.spend(40 + tensor.entries.size() / (field.q == 2 ? 12.0 : 2.0));
        return combination(field, tensor, v);
    }

    Tensor slices_of(const Terms &basis) const {
        Tensor slices{{basis.size(), tensor.shape[1], width},
                      Bytes(basis.size() * tensor.slice_size())};
        field.add_product(slices.entries.data(), basis.entries.data(), tensor.entries.data(),
                          basis.size(), n, tensor.slice_size());
        return slices;
    }

    // A basis of the covectors that are zero on these rows.
    Terms zero_on(const Bytes &rows, int length) const {
        Tensor matrix{{1, int(rows.size() / length), length}, rows};
        return relations(field, permuted(matrix, {0, 2, 1}).entries, length, budget);
    }

    // Each of the covectors, applied to the rows of some slices.
    Tensor applied(const Terms &covectors, const Tensor &slices) const {
        Tensor turned = permuted(slices, {2, 0, 1});
        Tensor values{{covectors.size(), turned.shape[1], turned.shape[2]},
                      Bytes(covectors.size() * turned.slice_size())};
        field.add_product(values.entries.data(), covectors.entries.data(), turned.entries.data(),
                          covectors.size(), width, turned.slice_size());
        budget.spend(4.0 * slices.entries.size());
        return values;
    }

    Terms near_space(const Terms &covectors) const {
        return relations(field, permuted(applied(covectors, tensor), {1, 0, 2}).entries, n, budget);
    }

    std::vector<u32> lines_in(const Terms &basis) const {
        Map columns{};
        for (int i = 0; i < basis.size(); ++i)
            columns[i] = field.code(basis[i], n);
        std::vector<u32> lines;
        space.codes.for_lines(basis.size(), [&](u32 code) {
            lines.push_back(space.line(space.apply(columns, code)));
        });
        budget.spend(30.0 * lines.size());
        return lines;
    }

    // Takes lines by rising rank, while their rows stay independent of the near space's.
    Terms far_space(const Terms &near) const {
        Echelon taken(field, n), own(field, width), both(field, width);
        add_rows(taken, near.entries, n, budget);
        int shared = add_rows(both, slices_of(near).entries, width, budget);
        Terms far{n, {}};
        for (auto [rank, line] : by_rank) {
            u8 v[longest_space];
            field.digits(space.vector(line), v, n);
            if (rank + shared > width || taken.size() == n)
                break;
            if (taken.contains(v))
                continue;
            Bytes slice = slice_of(line);
            int before = own.size();
            if (add_rows(own, slice, width, budget) + shared ==
                add_rows(both, slice, width, budget))
                taken.add(v), far.append(v);
            else
                own.truncate(before), both.truncate(before + shared);
        }
        return far;
    }

    // Keeps covectors of the least ranks on the far space that tell its rows apart, and gives the
    // highest of those ranks.
    int lighten(Terms &covectors, const Tensor &far) const {
        Tensor values = applied(covectors, far);
        std::vector<std::pair<int, u32>> ranked;
        Bytes mix(covectors.size());
        for (u32 line = 0; line < field.lines(mix.size()); ++line) {
            field.line(line, mix.data(), mix.size());
            Bytes matrix = combination(field, values, mix.data());
            ranked.emplace_back(rank_of(field, matrix, values.shape[2], budget), line);
        }
        std::sort(ranked.begin(), ranked.end());
        Echelon span(field, values.slice_size());
        Terms light{width, {}};
        int highest = 0, wanted = rank_of(field, far.entries, width, budget);
        for (size_t i = 0; light.size() < wanted; ++i) {
            field.line(ranked[i].second, mix.data(), mix.size());
            if (span.add(combination(field, values, mix.data()).data())) {
                field.add_product(light.append(), mix.data(), covectors.entries.data(), 1,
                                  mix.size(), width);
                highest = ranked[i].first;
            }
        }
        covectors = light;
        return highest;
    }

    std::optional<Count> cross(const Terms &near, Terms covectors) const {
        Terms far = far_space(near);
        if (!far.size() || field.lines(covectors.size()) > limits.covector_lines)
            return std::nullopt;
        int step = lighten(covectors, slices_of(far));
        Tensor flattening = permuted(slices_of(near), {1, 0, 2});
        int height = rank_of(field, flattening.entries, flattening.slice_size(), budget);
        Count count{Bytes(field.lines(n), step), step * height, {}, axis, near, covectors};
        count.far = lines_in(zero_on(far.entries, n));
        Bytes on_far(field.lines(n), true);
        for (u32 line : count.far)
            on_far[line] = false;
        for (u32 line : lines_in(zero_on(near.entries, n)))
            count.weights[line] = on_far[line];
        count.total += lowers[lowers.lattice.follow(entry, count.far).first];
        return count;
    }

    Lowers &lowers;
    const Space &space;
    const Field &field;
    u32 entry;
    int axis;
    Tensor tensor;
    int n, width;
    Budget &budget;
    std::vector<std::pair<int, u32>> by_rank; // the lines
};

void drop_idle(std::vector<Count> &counts, int terms) {
    auto idle = [&](const Count &count) {
        return count.total <= terms * *std::min_element(count.weights.begin(), count.weights.end());
    };
    counts.erase(std::remove_if(counts.begin(), counts.end(), idle), counts.end());
}

} // namespace

std::vector<Count> counts_by_ranks(const Field &field, const Tensor &tensor, int terms,
                                   Budget &budget) {
    std::vector<Count> counts;
    for (int axis : {1, 2})
        if (auto count = count_by_nucleus(field, tensor, axis, budget))
            counts.push_back(std::move(*count));
    return drop_idle(counts, terms), counts;
}

std::vector<Count> find_counts(Lowers &lowers, u32 entry, const Tensor &tensor, int terms,
                               Budget &budget) {
    auto counts = counts_by_ranks(lowers.lattice.space.field, tensor, terms, budget);
    // A flag may stop this between two crossings, but must not cut one short.
    Flag never;
    Budget whole(never, infinity);
    for (int axis : {1, 2})
        Crossings(lowers, entry, tensor, axis, whole).find(counts, budget);
    budget.spend(whole.spent());
    return drop_idle(counts, terms), counts;
}

double price_of_counts(const Field &field, const Shape &shape) {
    double unknowns = 2 * shape[0] * shape[0] + shape[1] * shape[1] + shape[2] * shape[2];
    return (field.q == 2 ? 1 : 3) * (6000.0 * field.lines(shape[0]) + 2000 * unknowns);
}

} // namespace mpicpd
