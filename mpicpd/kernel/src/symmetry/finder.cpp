// Let S(v) be the tensor contracted with v on one axis, and S' the same for the tensor with its
// axes permuted. A symmetry is a triple of invertible matrices with P S(v) = S'(C v) B for all v.
// The images under C of a few vectors, the base, are chosen by backtracking, and each choice adds
// linear equations on P and B. The base is long enough to leave the identity no solutions but
// those with C = 1, the units. So any one invertible solution decides whether a choice extends.
#include "symmetry/finder.hpp"

#include <map>

#include "symmetry/intertwiners.hpp"
#include "symmetry/matrix_group.hpp"

namespace mpicpd {
namespace {

constexpr Axes in_place = {0, 1, 2};

// The contractions S(v) along axes[0], with their rows along axes[1].
struct Contractions {
    Contractions(const Field &field, const Tensor &tensor, const Axes &axes)
        : field(field), n(tensor.shape[axes[0]]), rows(tensor.shape[axes[1]]),
          columns(tensor.shape[axes[2]]), slices(permuted(tensor, {axes.begin(), axes.end()})),
          matrix(rows * columns) {}

    const u8 *at(u32 code) {
        u8 v[longest_space];
        field.digits(code, v, n);
        std::fill(matrix.begin(), matrix.end(), 0);
        field.add_product(matrix.data(), v, slices.entries.data(), 1, n, matrix.size());
        return matrix.data();
    }

    const Field &field;
    int n, rows, columns;
    Tensor slices;
    Bytes matrix;
};

Axes led_by(int axis) { return {axis, axis == 0 ? 1 : 0, axis == 2 ? 1 : 2}; }

// The rank of every contraction along each axis, worked out when it is first needed.
class Colours {
  public:
    Colours(const Codes &codes, const Tensor &tensor) : codes(codes), tensor(tensor) {}

    double cost(int axis) const {
        const Field &field = codes.field;
        if (!Space::fits(field, tensor.shape[axis]))
            return infinity;
        double entries = tensor.entries.size() / tensor.shape[axis];
        return field.lines(tensor.shape[axis]) * (60 + entries * (field.q == 2 ? 5 : 12));
    }

    const Bytes &along(int axis, Budget &budget) {
        Bytes &colours = known[axis];
        if (!colours.empty())
            return colours;
        Contractions contractions(codes.field, tensor, led_by(axis));
        Echelon span(codes.field, contractions.columns);
        colours.resize(capped_power(codes.field.q, contractions.n));
        codes.for_lines(contractions.n, [&](u32 code) {
            if (budget.abandoned())
                return;
            const u8 *matrix = contractions.at(code);
            span.truncate(0);
            for (int i = 0; i < contractions.rows; ++i)
                span.add(matrix + i * contractions.columns);
            for (int c = 1; c < codes.field.q; ++c)
                colours[codes.scale(code, c)] = span.size();
        });
        if (budget.abandoned())
            std::fill(colours.begin(), colours.end(), 0);
        budget.spend(cost(axis));
        return colours;
    }

  private:
    const Codes &codes;
    const Tensor &tensor;
    Bytes known[3];
};

class Backtrack {
    struct Target {
        Axes from;
        Contractions contractions;
        const Bytes &colours;
        std::map<u8, std::vector<u32>> by_colour;
    };

  public:
    Backtrack(const Codes &codes, const Tensor &tensor, Colours &colours, int axis, Random &random,
              Budget &budget)
        : codes(codes), field(codes.field), tensor(tensor), colours(colours), axes(led_by(axis)),
          random(random), budget(budget), source(field, tensor, axes), plain(target(in_place)),
          count(plain.colours.size()), equations(field, source.rows, source.columns) {}

    Symmetries run(bool rare_first, bool keep_first_axis) {
        choose_base(rare_first);
        bool whole = !budget.abandoned() && find_units();
        for (int level = base.size(); level-- && !budget.abandoned();)
            found.factors.push_back(find_orbit(level));
        u64 permutations = 1;
        for (Axes from = in_place; std::next_permutation(from.begin(), from.end());)
            if (!budget.abandoned() && !(keep_first_axis && from[0]))
                permutations += find_permuted(from);
        found.factors.push_back(permutations);
        if (!whole || budget.abandoned())
            found.factors.clear();
        return std::move(found);
    }

  private:
    Target target(const Axes &from) {
        Axes moved = {from[axes[0]], from[axes[1]], from[axes[2]]};
        Target to{from, Contractions(field, tensor, moved), colours.along(moved[0], budget), {}};
        for (u32 code = 1; code < to.colours.size(); ++code)
            to.by_colour[to.colours[code]].push_back(code);
        budget.spend(8.0 * to.colours.size());
        return to;
    }

    // Vectors of a rare rank have few possible images. Generic ones make for a short base.
    void choose_base(bool rare_first) {
        u32 frequency[256] = {};
        for (u8 colour : plain.colours)
            ++frequency[colour];
        std::vector<u32> order;
        codes.for_lines(source.n, [&](u32 code) { order.push_back(code); });
        for (size_t i = order.size(); i > 1; --i)
            std::swap(order[i - 1], order[random.below(i)]);
        std::stable_sort(order.begin(), order.end(), [&](u32 a, u32 b) {
            u8 x = plain.colours[a], y = plain.colours[b];
            return rare_first ? frequency[x] < frequency[y] : x > y;
        });
        budget.spend(40.0 * order.size());
        solutions.assign(1, equations.all());
        members.assign(1, 0);
        Echelon span(field, source.n);
        Intertwiners::Basis narrowed;
        for (size_t i = 0; i < order.size() && span.size() < source.n && !budget.abandoned(); ++i) {
            field.digits(order[i], span.draft(), source.n);
            if (!span.commit())
                continue;
            const u8 *matrix = source.at(order[i]);
            equations.narrow(solutions.back(), matrix, matrix, 0, narrowed, budget);
            if (narrowed.size() == solutions.back().size())
                continue;
            solutions.push_back(narrowed);
            base.push_back(order[i]);
            members.resize(members.size() * field.q);
            codes.extend(members.data(), members.size() / field.q, order[i]);
        }
        identity = solutions;
        images = members;
    }

    // The units act faithfully on either other axis, where a chain can count them.
    bool find_units() {
        constexpr int enough_misses = 30, few = 6;
        if (equations.dimension(identity.back()) == 1) {
            found.factors.push_back(field.q - 1);
            tries = field.q == 2 ? 32 : 20;
            return true;
        }
        int n = std::min(source.rows, source.columns), drawn = 0, hits = 0;
        size_t offset = n == source.rows ? 0 : source.rows * source.rows;
        bool countable = Space::fits(field, n);
        Space space(codes, countable ? n : 0);
        MatrixGroup units(space);
        for (int misses = 0; (countable ? misses < enough_misses : hits < few);) {
            if (budget.abandoned())
                return false;
            ++drawn;
            if (auto unit = equations.draw(identity.back(), random, budget)) {
                ++hits;
                bool fresh = !countable || units.add(space.of_rows(&(*unit)[offset]));
                misses = fresh ? 0 : misses + 1;
                budget.spend(std::exchange(units.work, 0));
                if (fresh)
                    keep(plain, *unit);
            }
        }
        tries = enough_misses * drawn / hits;
        for (u64 size : units.orbit_sizes())
            found.factors.push_back(size);
        return countable;
    }

    // Marks the orbits of the marked vectors, and returns how many are then marked.
    size_t close(Bytes &marks, std::vector<u32> &queue, size_t from = 0) {
        for (size_t i = from; i < queue.size(); ++i)
            for (const LinearMap &map : maps)
                if (u32 next = map(queue[i]); !std::exchange(marks[next], 1))
                    queue.push_back(next);
        budget.spend((queue.size() - from) * maps.size() * (field.q == 2 ? 4.0 : 15.0));
        return queue.size();
    }

    // Tries one vector of each known orbit as the image of base[level], until `enough` succeed.
    int try_images(Target &to, int level, std::vector<u32> settled, int enough) {
        Bytes marks(count);
        for (u32 w : settled)
            marks[w] = 1;
        close(marks, settled);
        int successes = 0;
        for (u32 w = 1; w < count && successes < enough && !budget.abandoned(); ++w) {
            if (marks[w] || !fits(to, level, w))
                continue;
            bool success = attempt(to, level, w);
            successes += success;
            marks[w] = 1;
            settled.push_back(w);
            close(marks, settled, success ? 0 : settled.size() - 1);
        }
        return successes;
    }

    // Completes the generators of the stabiliser of the base before this level.
    u64 find_orbit(int level) {
        solutions[level] = identity[level];
        try_images(plain, level, {base[level]}, count);
        Bytes marks(count);
        std::vector<u32> orbit{base[level]};
        marks[base[level]] = 1;
        return close(marks, orbit);
    }

    bool find_permuted(const Axes &from) {
        for (int d = 0; d < 3; ++d)
            if (tensor.shape[from[d]] != tensor.shape[d])
                return false;
        Target to = target(from);
        long excess[256] = {};
        for (u32 code = 0; code < count; ++code)
            ++excess[to.colours[code]], --excess[plain.colours[code]];
        if (std::any_of(excess, excess + 256, [](long e) { return e != 0; }))
            return false;
        // Images in one orbit of the target's own symmetries fare alike.
        maps.clear();
        for (const Symmetry &g : found.generators)
            if (g.from == in_place)
                add_map(g.maps[from[axes[0]]]);
        return try_images(to, 0, {}, 1);
    }

    // A symmetry keeps the rank of every S(v).
    bool fits(const Target &to, int level, u32 w) {
        u32 block = capped_power(field.q, level), at = 0;
        while (at < block &&
               to.colours[codes.add(images[at], w)] == plain.colours[members[block + at]])
            ++at;
        budget.spend(4 + at * (field.q == 2 ? 1 : 6));
        return at == block;
    }

    // It also keeps the rank of the equations so far.
    bool attempt(Target &to, int level, u32 w) {
        int dimension = equations.dimension(identity[level + 1]);
        if (!equations.narrow(solutions[level], source.at(base[level]), to.contractions.at(w),
                              dimension, solutions[level + 1], budget) ||
            equations.dimension(solutions[level + 1]) != dimension)
            return false;
        if (level + 1 == int(base.size())) {
            for (int i = 0; i < tries; ++i)
                if (auto solution = equations.draw(solutions[level + 1], random, budget))
                    return keep(to, *solution);
            return false;
        }
        codes.extend(images.data(), capped_power(field.q, level), w);
        for (u32 next : to.by_colour[plain.colours[base[level + 1]]])
            if (!budget.abandoned() && fits(to, level + 1, next) && attempt(to, level + 1, next))
                return true;
        return false;
    }

    // Solves for C, and keeps the symmetry if there is one.
    bool keep(const Target &to, const Bytes &solution) {
        int n = source.n, rows = source.rows, columns = source.columns;
        const u8 *p = solution.data(), *b = p + rows * rows;
        Echelon span(field, rows * columns, n);
        for (int i = 0; i < n; ++i) {
            u8 *row = span.draft();
            field.add_product(row, to.contractions.slices.slice(i), b, rows, columns, columns);
            row[rows * columns + i] = 1;
            span.commit();
        }
        budget.spend(500 + 10.0 * n * rows * (rows + columns));
        Symmetry g{to.from, {}};
        for (int i = 0; i < n; ++i) {
            field.add_product(span.draft(), p, source.slices.slice(i), rows, rows, columns);
            if (span.reduce() >= 0)
                return false;
            for (int j = 0; j < n; ++j)
                g.maps[axes[0]].push_back(span.coefficient(j));
        }
        g.maps[axes[1]] = *inverse(field, p, rows);
        g.maps[axes[2]] = transposed(b, columns);
        if (to.from == in_place)
            add_map(g.maps[axes[0]]);
        found.generators.push_back(std::move(g));
        return true;
    }

    // A map of terms acts on the vectors v by its transpose.
    void add_map(const Bytes &matrix) {
        std::vector<u32> columns;
        bool moves = false;
        for (int i = 0, n = source.n; i < n; ++i) {
            columns.push_back(field.code(&matrix[i * n], n));
            moves |= columns[i] != capped_power(field.q, i);
        }
        if (moves)
            maps.emplace_back(codes, columns);
    }

    const Codes &codes;
    const Field &field;
    const Tensor &tensor;
    Colours &colours;
    Axes axes;
    Random &random;
    Budget &budget;
    Contractions source;
    Target plain;
    u32 count;
    Intertwiners equations;
    std::vector<Intertwiners::Basis> solutions, identity; // by level
    std::vector<u32> base, members, images;               // and every combination of each
    int tries = 0; // draws that all miss an invertible solution only if there is none
    std::vector<LinearMap> maps;
    Symmetries found;
};

bool too_wide(int rows, int columns) {
    return double(rows) * rows + double(columns) * columns > limits.intertwiners;
}

} // namespace

// Which axis and which base make the search quick depends on the tensor, so all take turns.
Symmetries find_symmetries(const Codes &codes, const Tensor &tensor, bool keep_first_axis,
                           Random &random, Budget &budget) {
    const Shape &shape = tensor.shape;
    Colours colours(codes, tensor);
    std::multimap<double, int> axes; // by the cost of a first attempt
    for (int axis = 0; axis < 3; ++axis)
        if (Axes order = led_by(axis);
            colours.cost(axis) < infinity && !too_wide(shape[order[1]], shape[order[2]]))
            axes.emplace(colours.cost(axis), axis);
    Symmetries best;
    double first_turn =
        axes.empty() ? 0 : 5e5 + 8 * axes.begin()->first + 2e4 * tensor.entries.size();
    std::vector<std::pair<int, bool>> tried; // in this round; equal axes tend to fare alike
    for (double turn = first_turn; !axes.empty(); turn *= 4, tried.clear())
        for (auto [cost, axis] : axes)
            for (bool rare_first : {true, false}) {
                if (budget.abandoned() || axes.begin()->first > budget.left())
                    return best.short_of_work = true, best;
                if (cost > std::min(turn, budget.left()))
                    continue;
                // Colours are kept, so no turn may end while they are half made.
                for (int other = 0; other < 3; ++other)
                    if (shape[other] == shape[axis] &&
                        (other == axis || !keep_first_axis || (other && axis)))
                        colours.along(other, budget);
                if (std::find(tried.begin(), tried.end(), std::pair{shape[axis], rare_first}) !=
                    tried.end())
                    continue;
                tried.emplace_back(shape[axis], rare_first);
                Budget step = budget.step(turn);
                Symmetries found = Backtrack(codes, tensor, colours, axis, random, step)
                                       .run(rare_first, keep_first_axis);
                budget.spend(step.spent());
                if (!step.abandoned())
                    return found;
                if (found.generators.size() > best.generators.size())
                    best = std::move(found);
            }
    return best;
}

std::vector<Bytes> draw_units(const Field &field, const Tensor &tensor, int count, Random &random,
                              Budget &budget) {
    int rows = tensor.shape[1], columns = tensor.shape[2];
    std::vector<Bytes> units;
    if (too_wide(rows, columns))
        return units;
    Intertwiners equations(field, rows, columns);
    Intertwiners::Basis basis = equations.all(), narrowed;
    for (int i = 0; i < tensor.shape[0]; ++i, basis.swap(narrowed))
        if (!equations.narrow(basis, tensor.slice(i), tensor.slice(i), 2, narrowed, budget))
            return units;
    for (int tries = 0; tries < 50 * count && int(units.size()) < count; ++tries)
        if (auto unit = equations.draw(basis, random, budget))
            units.push_back(std::move(*unit));
    return units;
}

} // namespace mpicpd
