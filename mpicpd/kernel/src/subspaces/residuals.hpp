// The linear algebra of a completion: each line's slice less the fixed terms, and the x and y that
// keep its rank within its weight. `steps` counts the work, and trees depend on that count.
#pragma once

#include "base/isa.hpp"
#include "subspaces/completion.hpp"
#include "subspaces/lanes.hpp"

namespace mpicpd {

// A word holds a column of a matrix in its first `rows` coordinates. The next `columns` say which
// combination of the original columns that is, or hold an equation on y, whose constant comes last.
template <class Kind> class Residuals {
  protected:
    using Word = typename Kind::Word;

    static constexpr int longest_axis = Completion::longest_axis;
    static constexpr bool laned = Kind::binary && sizeof(Word) <= 4;
    static constexpr u32 block = 16; // of lines

    // An affine space of y, as equations in echelon form.
    struct Equations {
        Word rows[longest_axis];
        u8 pivots[longest_axis];
        int size = 0;
    };

    struct Node {
        // Column j of line v is at j * stride + v. The factors are the residuals after column
        // operations: a basis of the column space, mixed with one of the kernel.
        std::vector<Word> residuals, factors;
        Bytes weights;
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
        int shared; // of those, that hold for every x
    };

    Residuals(Kind kind, const Space &space, const Tensor &tensor, Budget &budget)
        : kind(kind), space(space), field(space.field), n(tensor.shape[0]), rows(tensor.shape[1]),
          columns(tensor.shape[2]), lines(field.lines(n)),
          stride((lines + block - 1) / block * block), column_mask(kind.below(rows)),
          values(lines) {
        Node &root = allocate(0);
        Bytes v(n), matrix(rows * columns);
        for (u32 line = 0; line < lines; ++line) {
            field.digits(space.vector(line), v.data(), n);
            std::fill(matrix.begin(), matrix.end(), 0);
            field.add_product(matrix.data(), v.data(), tensor.entries.data(), 1, n, matrix.size());
            for (int j = 0; j < columns; ++j) {
                Word &word = root.residuals[j * stride + line] = kind.put(rows + j, 1);
                for (int i = 0; i < rows; ++i)
                    word = kind.add(word, kind.put(i, matrix[i * columns + j]));
            }
            factor(root, line);
        }
        budget.spend(lines * (50 + 3.0 * matrix.size()));
    }

    Node &allocate(size_t fixed) {
        if (nodes.size() <= fixed)
            nodes.resize(fixed + 1);
        Node &node = nodes[fixed];
        if (node.ranks.empty()) {
            node.residuals.resize(stride * columns);
            node.factors.resize(stride * columns);
            node.weights.resize(stride);
            node.ranks.resize(stride);
        }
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
            value.resize(stride);
        }
        return value.data();
    }

    bool in_kernel(const Word &word) const { return (word & column_mask) == Word{}; }

    // word - word[i] pivot, for a pivot with a 1 at i.
    Word reduced(const Word &word, const Word &pivot, int i) const {
        if constexpr (Kind::binary)
            return word ^ kind.scale(pivot, kind.get(word, i));
        else
            return kind.add(word, kind.scale(pivot, field.neg(kind.get(word, i))));
    }

    void factor(Node &node, u32 line) {
        Word basis[longest_axis];
        u8 pivots[longest_axis];
        int rank = 0;
        for (int j = 0; j < columns; ++j) {
            Word word = node.residuals[j * stride + line];
            for (int i = 0; i < rank; ++i)
                word = reduced(word, basis[i], pivots[i]);
            if (!in_kernel(word)) {
                pivots[rank] = kind.lowest(word);
                word = basis[rank++] = kind.normal(word);
            }
            node.factors[j * stride + line] = word;
        }
        node.ranks[line] = rank;
        steps += columns * (4 + rank / 2);
    }

    // x - R z in the first coordinates, and -z in the next, with x = R z if there is such a z.
    Word divide(const Node &node, u32 line, Word x) {
        for (int j = 0; j < columns; ++j) {
            const Word &word = node.factors[j * stride + line];
            if constexpr (Kind::binary) {
                Word column = word & column_mask;
                x ^= word & -Word((x & column & -column) != 0);
            } else if (!in_kernel(word)) {
                x = reduced(x, word, kind.lowest(word));
            }
        }
        steps += 2 + columns;
        return x;
    }

    // Takes the term of nodes[fixed] away, and says whether every rank is still within its weight.
    bool fix(int fixed) {
        Node &next = allocate(fixed + 1), &node = nodes[fixed];
        const u8 *__restrict value = values_of(node.functional), *__restrict was = &node.weights[0];
        u8 *__restrict weights = &next.weights[0];
        Word parts[longest_axis];
        for (int j = 0; j < columns; ++j)
            parts[j] = kind.scale(node.x, field.neg(kind.get(node.y, rows + j)));
        for (size_t line = 0, end = stride; line < end; ++line)
            weights[line] = was[line] - (value[line] != 0);
        if constexpr (laned) {
            vectorised([&] {
                Lanes<Word>::factor(&node.residuals[0], parts, value, lines, stride, columns,
                                    column_mask, &next.residuals[0], &next.factors[0],
                                    &next.ranks[0]);
            });
            steps += 40 + (lines / Lanes<Word>::count + 1) * columns * columns;
        } else {
            for (u32 line = 0; line < lines; ++line) {
                u8 c = value[line];
                for (size_t j = 0, at = line; j < size_t(columns); ++j, at += stride) {
                    next.residuals[at] = kind.add(node.residuals[at], kind.scale(parts[j], c));
                    next.factors[at] = node.factors[at];
                }
                next.ranks[line] = std::min(node.ranks[line] + (c != 0), rows);
                if (c && next.ranks[line] + 1 >= weights[line])
                    factor(next, line);
            }
            steps += lines * (4 + columns / 2);
        }
        u8 over = 0;
        const u8 *ranks = &next.ranks[0];
        for (size_t line = 0, end = stride; line < end; ++line)
            over |= ranks[line] > weights[line];
        next.open = node.open;
        next.open.erase(std::find(next.open.begin(), next.open.end(), node.functional));
        return !over;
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

    // Which of a line's factors are in its kernel.
    u64 kernel_of(const Node &node, u32 line) const {
        u64 kernel = 0;
        for (int j = 0; j < columns; ++j)
            kernel |= u64{in_kernel(node.factors[j * stride + line])} << j;
        return kernel;
    }

    bool in_row_space(Node &node, u32 line) {
        for (u64 rest = node.ranks[line] < columns ? kernel_of(node, line) : 0; rest;
             rest &= rest - 1)
            if (!require(node.equations, node.factors[__builtin_ctzll(rest) * stride + line]))
                return false;
        return true;
    }

    // Each adds what a line asks of y, given x, and says whether there is still a solution.
    bool lowers(Node &node, u32 line, u8 value, const Word &x) {
        Word constant = kind.put(rows + columns, field.inv(value));
        return require(node.equations, kind.add(divide(node, line, x), constant));
    }
    bool keeps(Node &node, u32 line, const Word &x) {
        return in_kernel(divide(node, line, x)) || in_row_space(node, line);
    }

    // The y that go with an x from the span of node.basis.
    bool solve(Node &node, const Word &x) {
        const u8 *value = values_of(node.functional);
        node.equations.size = node.shared;
        for (u32 line : node.lowered)
            if (!lowers(node, line, value[line], x))
                return false;
        for (u32 line : node.kept)
            if (!keeps(node, line, x))
                return false;
        return node.equations.size < columns || !node.lowered.empty();
    }

    // As `solve` for each x of the span. Calls found(x, the dimension of its y) while that is true.
    template <class F> void solve_in_lanes(Node &node, F found) {
        using L = Lanes<Word>;
        using Vector = typename L::Vector;
        const Equations &shared = node.equations;
        Word unknowns[L::most], free = kind.below(columns) << rows;
        int size = 0, low = std::min<int>(node.basis.size(), __builtin_ctz(L::count));
        for (int i = 0; i < node.shared; ++i)
            free ^= kind.put(shared.pivots[i], 1);
        for (; free; free &= free - 1)
            unknowns[size++] = free & -free;
        Vector numbers, lows{};
        for (int i = 0; i < L::count; ++i)
            numbers[i] = i;
        for (int i = 0; i < low; ++i)
            lows ^= -(numbers >> i & 1) & node.basis[i];
        for (u64 number = 0; number >> node.basis.size() == 0; number += L::count) {
            Vector x = number ? lows ^ member(node.basis, number - 1) : lows;
            typename L::Equations equations(unknowns, size);
            equations.failed = ~L::any(x) | L::any(numbers >> low);
            auto require = [&](Vector row) {
                for (int i = 0; i < node.shared; ++i)
                    row ^= L::any(row & kind.put(shared.pivots[i], 1)) & shared.rows[i];
                equations.require(row);
                steps += columns;
            };
            auto divided = [&](u32 line) {
                steps += columns;
                return L::divide(&node.factors[line], stride, columns, column_mask, x);
            };
            for (size_t i = 0; i < node.lowered.size() && !L::all(equations.failed); ++i)
                require(divided(node.lowered[i]) | kind.put(rows + columns, 1));
            for (size_t i = 0; i < node.kept.size() && !L::all(equations.failed); ++i) {
                Vector outside = L::any(divided(node.kept[i]) & column_mask);
                for (u64 rest = kernel_of(node, node.kept[i]); rest; rest &= rest - 1)
                    require(outside & node.factors[__builtin_ctzll(rest) * stride + node.kept[i]]);
            }
            if (L::all(equations.failed))
                continue;
            Vector freedom = equations.freedom();
            steps += 2 * L::count;
            for (int i = 0; i < L::count; ++i)
                if (!equations.failed[i] && (freedom[i] || !node.lowered.empty()) &&
                    !found(x[i], freedom[i]))
                    return;
        }
    }

    Word solution(const Equations &equations, u64 number) const {
        if constexpr (laned) {
            Word constant = kind.put(rows + columns, 1), y = constant;
            Word free = kind.below(columns) << rows;
            for (int i = 0; i < equations.size; ++i)
                free ^= kind.put(equations.pivots[i], 1);
            for (; number; number >>= 1, free &= free - 1)
                y |= kind.scale(free & -free, number & 1);
            for (int i = equations.size; i--;)
                y |= kind.put(equations.pivots[i], __builtin_parityll(y & equations.rows[i]));
            return y ^ constant;
        }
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
    void intersect(Node &node, u32 line) {
        std::vector<Word> &basis = node.basis;
        Word rests[longest_axis];
        for (size_t i = 0; i < basis.size(); ++i)
            rests[i] = divide(node, line, basis[i]) & column_mask;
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

    void find_basis(Node &node) {
        if constexpr (laned) {
            Word basis[16];
            vectorised([&] {
                Lanes<Word>::intersect(node.lowered, &node.factors[0], &node.ranks[0], stride, rows,
                                       columns, basis);
            });
            int size = 0;
            for (int i = 0; i < rows; ++i)
                basis[size] = basis[i], size += basis[i] != 0;
            node.basis.assign(basis, basis + size);
            steps += 20 + 3 * columns * node.lowered.size();
        } else {
            for (int i = 0; i < rows; ++i)
                node.basis.push_back(kind.put(i, 1));
            for (size_t i = 0; i < node.lowered.size() && !node.basis.empty(); ++i)
                if (node.ranks[node.lowered[i]] < rows)
                    intersect(node, node.lowered[i]);
        }
    }

    Kind kind;
    const Space &space;
    const Field &field;
    int n, rows, columns;
    u32 lines;
    size_t stride;
    Word column_mask;
    u64 steps = 0, kept_values = 0;
    std::vector<Bytes> values;
    std::vector<Node> nodes; // by the number of fixed terms
};

} // namespace mpicpd
