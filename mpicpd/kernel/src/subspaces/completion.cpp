#include "subspaces/completion.hpp"

#include <deque>

#include "algebra/words.hpp"
#include "symmetry/finder.hpp"
#include "symmetry/matrix_group.hpp"

namespace mpicpd {
namespace {

// A word holds a column of a matrix in its first `rows` coordinates. The next `columns` say which
// combination of the original columns that is, or hold an equation on y, whose constant comes last.
template <class Kind> class Completer final : public Completion {
    using Word = typename Kind::Word;

    // A matrix after column operations: a basis of its column space, and then one of its kernel.
    struct Factored {
        const Word *words;
        const u8 *pivots;
        int rank;
    };

    // An affine space of y, as equations in echelon form.
    struct Equations {
        Word rows[longest_axis];
        u8 pivots[longest_axis];
        int size = 0;
    };

    struct Node {
        std::vector<Word> residuals, factors; // `columns` words for each line
        Bytes pivots, weights;
        Bytes ranks; // at least the rank; exact, and factored, if within one of the weight
        std::vector<u32> open; // the functionals of the open terms
        // The term to branch on, with the lines whose rank it must lower, and those whose rank it
        // must not raise.
        u32 functional;
        std::vector<u32> lowered, kept;
        std::vector<Word> basis, viable; // x lies in the span of one, or else is among the other
        bool listed;
        Word x, y;
        Equations equations;
    };

  public:
    Completer(Kind kind, const Space &space, const Tensor &given, Budget &budget)
        : kind(kind), space(space), field(space.field), turned(given.shape[1] > given.shape[2]),
          tensor(turned ? permuted(given, {0, 2, 1}) : given), n(tensor.shape[0]),
          rows(tensor.shape[1]), columns(tensor.shape[2]), lines(field.lines(n)),
          column_mask(kind.below(rows)), unit_cost(field.q == 2   ? 1
                                                   : field.q <= 4 ? 3
                                                                  : 12),
          values(lines), nodes(1) {
        Node &root = allocate(0);
        Bytes v(n), matrix(rows * columns);
        for (u32 line = 0; line < lines; ++line) {
            field.digits(space.vector(line), v.data(), n);
            std::fill(matrix.begin(), matrix.end(), 0);
            field.add_product(matrix.data(), v.data(), tensor.entries.data(), 1, n, matrix.size());
            for (int j = 0; j < columns; ++j) {
                Word &word = root.residuals[line * columns + j] = kind.put(rows + j, 1);
                for (int i = 0; i < rows; ++i)
                    word = kind.add(word, kind.put(i, matrix[i * columns + j]));
            }
            factor(root, line);
        }
        budget.spend(lines * (50 + 3.0 * matrix.size()));
        if (capped_power(field.q, rows) <= limits.completion_orbits)
            find_leaders(budget);
    }

    Verdict start(const std::vector<u32> &profile, Budget &budget) override {
        Node &root = nodes[0];
        root.open = profile;
        std::sort(root.open.begin(), root.open.end());
        std::fill(root.weights.begin(), root.weights.end(), 0);
        for (u32 functional : profile) {
            const u8 *value = values_of(functional);
            for (u32 line = 0; line < lines; ++line)
                root.weights[line] += value[line] != 0;
        }
        budget.spend(100 + profile.size() * lines / 8.0);
        for (u32 line = 0; line < lines; ++line)
            if (root.ranks[line] > root.weights[line])
                return Verdict::closed;
        return branch(0, budget);
    }

    Verdict enter(int depth, u64 child, Budget &budget) override {
        int fixed = (depth - 1) / 2;
        Node &node = nodes[fixed];
        if (depth % 2) {
            node.x = node.listed ? node.viable[child] : member(node.basis, child);
            bool any =
                allowed(fixed, node.functional, node.x) && solve(node, node.x, node.equations);
            return spend(budget), closed_if(!any);
        }
        node.y = solution(node.equations, child);
        Verdict verdict =
            node.y == Word{} || !fix(fixed) ? Verdict::closed : branch(fixed + 1, budget);
        return spend(budget), verdict;
    }

    u64 children(int depth) const override {
        const Node &node = nodes[depth / 2];
        if (depth % 2)
            return capped_power(field.q, columns - node.equations.size);
        return node.listed ? node.viable.size() : field.lines(node.basis.size());
    }

    Terms terms() const override {
        Terms found{n + rows + columns, {}};
        for (size_t t = 0; t < nodes[0].open.size(); ++t) {
            u8 *term = found.append();
            field.digits(space.vector(nodes[t].functional), term, n);
            for (int i = 0; i < rows; ++i)
                term[n + (turned ? columns : 0) + i] = kind.get(nodes[t].x, i);
            for (int j = 0; j < columns; ++j)
                term[n + (turned ? 0 : rows) + j] = kind.get(nodes[t].y, rows + j);
        }
        return found;
    }

  private:
    void spend(Budget &budget) { budget.spend(20 + unit_cost * std::exchange(steps, 0)); }

    Node &allocate(size_t fixed) {
        if (nodes.size() <= fixed)
            nodes.resize(fixed + 1);
        Node &node = nodes[fixed];
        node.residuals.resize(lines * columns);
        node.factors.resize(lines * columns);
        node.pivots.resize(lines * columns);
        node.weights.resize(lines);
        node.ranks.resize(lines);
        return node;
    }

    // What a functional is on each line.
    const u8 *values_of(u32 functional) {
        Bytes &value = values[functional];
        if (value.empty()) {
            if ((kept_values += lines) > 1 << 24) {
                kept_values = 0;
                for (Bytes &other : values)
                    Bytes().swap(other);
            }
            Map row{};
            for (u32 i = 0, code = space.vector(functional); code; ++i)
                row[i] = space.codes.take_digit(code);
            for (u32 line = 0; line < lines; ++line)
                value.push_back(space.apply(row, space.vector(line)));
        }
        return value.data();
    }

    void find_leaders(Budget &budget) {
        constexpr int draws = 8;
        Random random(0);
        std::vector<Bytes> units = draw_units(field, tensor, draws, random, budget);
        if (units.empty())
            return;
        Space xs(space.codes, rows);
        MatrixGroup group(xs);
        for (const Bytes &unit : units)
            group.generators.push_back(xs.of_rows(unit.data()));
        LineOrbits orbits(group, Quotient::whole(xs));
        budget.spend(orbits.group.work);
        for (u32 line = 0; line < orbits.leaders.size(); ++line)
            leads.push_back(orbits.leaders[line] == line);
    }

    // word - word[i] pivot, for a pivot with a 1 at i.
    Word reduced(const Word &word, const Word &pivot, int i) const {
        if constexpr (Kind::binary)
            return word ^ kind.scale(pivot, kind.get(word, i));
        else
            return kind.add(word, kind.scale(pivot, field.neg(kind.get(word, i))));
    }

    void factor(Node &node, u32 line) {
        Word *words = &node.factors[line * columns];
        u8 *pivots = &node.pivots[line * columns];
        int rank = 0, kernel = columns;
        for (int j = 0; j < columns; ++j) {
            Word word = node.residuals[line * columns + j];
            for (int i = 0; i < rank; ++i)
                word = reduced(word, words[i], pivots[i]);
            if ((word & column_mask) == Word{}) {
                words[--kernel] = word;
            } else {
                pivots[rank] = kind.lowest(word);
                words[rank++] = kind.normal(word);
            }
        }
        node.ranks[line] = rank;
        steps += columns * (4 + rank / 2);
    }

    Factored factored(const Node &node, u32 line) const {
        return {&node.factors[line * columns], &node.pivots[line * columns], node.ranks[line]};
    }

    // x - R z in the first coordinates, and -z in the next, with x = R z if there is such a z.
    Word divide(const Factored &matrix, Word x) {
        for (int i = 0; i < matrix.rank; ++i)
            x = reduced(x, matrix.words[i], matrix.pivots[i]);
        steps += 2 + matrix.rank;
        return x;
    }

    // Takes the term of nodes[fixed] away, and says whether every rank is still within its weight.
    bool fix(int fixed) {
        Node &next = allocate(fixed + 1), &node = nodes[fixed];
        const u8 *value = values_of(node.functional);
        Word parts[longest_axis];
        for (int j = 0; j < columns; ++j)
            parts[j] = kind.scale(node.x, field.neg(kind.get(node.y, rows + j)));
        for (u32 line = 0; line < lines; ++line) {
            size_t at = line * columns;
            u8 c = value[line];
            for (int j = 0; j < columns; ++j)
                next.residuals[at + j] = kind.add(node.residuals[at + j], kind.scale(parts[j], c));
            int weight = next.weights[line] = node.weights[line] - (c != 0);
            int rank = next.ranks[line] = std::min(node.ranks[line] + (c != 0), rows);
            if (rank + 1 < weight)
                continue;
            if (c) {
                factor(next, line);
                if (next.ranks[line] > weight)
                    return steps += line * columns / 2, false;
            } else {
                std::copy_n(&node.factors[at], columns, &next.factors[at]);
                std::copy_n(&node.pivots[at], columns, &next.pivots[at]);
            }
        }
        steps += lines * (4 + columns / 2);
        next.open = node.open;
        next.open.erase(std::find(next.open.begin(), next.open.end(), node.functional));
        return true;
    }

    // Terms that share a functional add up to a matrix of full rank, so their x may be any basis of
    // its columns. They are taken in echelon form, by falling pivots. The very first term is chosen
    // by its orbit instead.
    bool allowed(int fixed, u32 functional, const Word &x) const {
        if (fixed == 0 && !leads.empty()) {
            u8 entries[longest_axis];
            for (int i = 0; i < rows; ++i)
                entries[i] = kind.get(x, i);
            return leads[field.line_index(entries, rows)];
        }
        for (int t = 0; t < fixed; ++t)
            if (nodes[t].functional == functional) {
                int pivot = kind.lowest(nodes[t].x);
                if (kind.get(x, pivot) || (kind.lowest(x) > pivot && (t > 0 || leads.empty())))
                    return false;
            }
        return true;
    }

    // Adds an equation, and says whether there is still a solution.
    bool require(Equations &equations, Word row) {
        for (int i = 0; i < equations.size; ++i)
            row = reduced(row, equations.rows[i], equations.pivots[i]);
        steps += 3 + equations.size;
        if (row == Word{})
            return true;
        int pivot = kind.lowest(row);
        if (pivot == rows + columns)
            return false;
        equations.pivots[equations.size] = pivot;
        equations.rows[equations.size++] = kind.normal(row);
        return true;
    }

    bool in_row_space(Equations &equations, const Factored &matrix) {
        for (int j = matrix.rank; j < columns; ++j)
            if (!require(equations, matrix.words[j]))
                return false;
        return true;
    }

    // The y that go with an x from the span of node.basis.
    bool solve(const Node &node, const Word &x, Equations &equations) {
        const u8 *value = values_of(node.functional);
        equations.size = 0;
        for (u32 line : node.lowered) {
            Factored matrix = factored(node, line);
            Word constant = kind.put(rows + columns, field.inv(value[line]));
            if (!require(equations, kind.add(divide(matrix, x), constant)) ||
                !in_row_space(equations, matrix))
                return false;
        }
        for (u32 line : node.kept) {
            Factored matrix = factored(node, line);
            if ((divide(matrix, x) & column_mask) != Word{} && !in_row_space(equations, matrix))
                return false;
        }
        return equations.size < columns || !node.lowered.empty();
    }

    Word solution(const Equations &equations, u64 number) const {
        u8 y[longest_axis] = {}, bound[longest_axis] = {};
        for (int i = 0; i < equations.size; ++i)
            bound[equations.pivots[i] - rows] = 1;
        for (int j = 0; j < columns; ++j)
            if (!bound[j])
                y[j] = number % field.q, number /= field.q;
        for (int i = equations.size; i--;) {
            u8 sum = kind.get(equations.rows[i], rows + columns);
            for (int j = 0; j < columns; ++j)
                sum = field.add(sum, field.mul(y[j], kind.get(equations.rows[i], rows + j)));
            y[equations.pivots[i] - rows] = field.neg(sum);
        }
        Word word{};
        for (int j = 0; j < columns; ++j)
            word = kind.add(word, kind.put(rows + j, y[j]));
        return word;
    }

    Word member(const std::vector<Word> &basis, u64 line) const {
        Word x{};
        if constexpr (Kind::binary) {
            for (u64 bits = line + 1; bits; bits &= bits - 1)
                x ^= basis[__builtin_ctzll(bits)];
        } else {
            u8 coefficients[longest_axis];
            field.line(line, coefficients, basis.size());
            for (size_t i = 0; i < basis.size(); ++i)
                x = kind.add(x, kind.scale(basis[i], coefficients[i]));
        }
        return x;
    }

    // Keeps the part of a span that lies in a column space.
    void intersect(std::vector<Word> &basis, const Factored &matrix) {
        Word rests[longest_axis];
        for (size_t i = 0; i < basis.size(); ++i)
            rests[i] = divide(matrix, basis[i]) & column_mask;
        size_t count = 0;
        for (size_t i = 0; i < basis.size(); ++i) {
            if (rests[i] == Word{}) {
                basis[count++] = basis[i];
                continue;
            }
            int pivot = kind.lowest(rests[i]);
            u8 scale = field.neg(field.inv(kind.get(rests[i], pivot)));
            for (size_t j = i + 1; j < basis.size(); ++j) {
                u8 c = field.mul(scale, kind.get(rests[j], pivot));
                rests[j] = kind.add(rests[j], kind.scale(rests[i], c));
                basis[j] = kind.add(basis[j], kind.scale(basis[i], c));
            }
        }
        basis.resize(count);
    }

    // Makes this the node's term, and counts its candidates, though not far past `enough`.
    double consider(int fixed, u32 functional, double enough) {
        Node &node = nodes[fixed];
        const u8 *value = values_of(node.functional = functional);
        node.lowered.clear(), node.kept.clear(), node.basis.clear(), node.viable.clear();
        for (int i = 0; i < rows; ++i)
            node.basis.push_back(kind.put(i, 1));
        for (u32 line : critical)
            if (value[line])
                (node.ranks[line] == node.weights[line] ? node.lowered : node.kept).push_back(line);
        for (size_t i = 0; i < node.lowered.size() && !node.basis.empty(); ++i)
            if (node.ranks[node.lowered[i]] < rows)
                intersect(node.basis, factored(node, node.lowered[i]));
        steps += 20 + critical.size();
        u64 xs = field.lines(node.basis.size());
        if (!(node.listed = xs <= limits.completion_lines))
            return double(xs) * capped_power(field.q, columns);
        double count = 0;
        for (u64 number = 0; number < xs && count < enough; ++number) {
            Word x = member(node.basis, number);
            steps += 6;
            if (allowed(fixed, functional, x) && solve(node, x, node.equations)) {
                node.viable.push_back(x);
                count += capped_power(field.q, columns - node.equations.size);
            }
        }
        return count;
    }

    // Counts the candidates of the terms that have the most conditions, for as long as that costs
    // less than trying those of the best so far.
    Verdict branch(int fixed, Budget &budget) {
        Node &node = nodes[fixed];
        if (node.open.empty())
            return Verdict::found;
        auto conditions = [&](u32 line) {
            int rank = node.ranks[line];
            return rank == node.weights[line] ? 2 * (1 + rows + columns - 2 * rank) : rows - rank;
        };
        critical.clear();
        for (u32 line = 0; line < lines; ++line)
            if (node.weights[line] && node.ranks[line] + 1 >= node.weights[line] &&
                conditions(line))
                critical.push_back(line);
        ranking.clear();
        for (u32 functional : node.open)
            if (ranking.empty() || ranking.back().second != functional) {
                const u8 *value = values_of(functional);
                int score = 0;
                for (u32 line : critical)
                    score += value[line] ? conditions(line) : 0;
                ranking.emplace_back(-score, functional);
            }
        std::sort(ranking.begin(), ranking.end());
        steps += 2 * lines + ranking.size() * (10 + critical.size());
        double fewest = infinity, before = steps, child_cost = 10.0 * lines * columns;
        u32 best = 0;
        for (auto [score, functional] : ranking) {
            if (double count = consider(fixed, functional, fewest); count < fewest)
                fewest = count, best = functional;
            if (steps - before > (fewest - 0.5) * child_cost || score == 0)
                break;
        }
        if (fewest > 0 && node.functional != best)
            consider(fixed, best, infinity);
        return spend(budget), closed_if(fewest == 0);
    }

    Kind kind;
    const Space &space;
    const Field &field;
    bool turned; // so that x is on the shorter axis
    Tensor tensor;
    int n, rows, columns;
    u32 lines;
    Word column_mask;
    double unit_cost;
    u64 steps = 0, kept_values = 0;
    std::vector<Bytes> values;
    Bytes leads;
    std::deque<Node> nodes; // by the number of fixed terms
    std::vector<u32> critical;
    std::vector<std::pair<int, u32>> ranking;
};

} // namespace

std::unique_ptr<Completion> Completion::make(const Space &space, const Tensor &tensor,
                                             Budget &budget) {
    if (std::max(tensor.shape[1], tensor.shape[2]) > longest_axis)
        throw std::invalid_argument("an axis is too long for a table");
    return with_kind(space.field, tensor.shape[1] + tensor.shape[2] + 1, [&](auto kind) {
        return std::unique_ptr<Completion>(
            new Completer<decltype(kind)>(kind, space, tensor, budget));
    });
}

} // namespace mpicpd
