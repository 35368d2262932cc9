// Checks a certificate that no tensor of a shape has a rank above some bound.
// docs/proofs/sweep-certificates.md gives the format and its proof. The exit status is 0 if the
// claim is proved, 1 if a step is wrong, and 2 if the file is malformed or past a limit. A second
// argument sets the limit on memory, which is 1000 MB.
//
//     g++ -O2 -std=c++17 check_sweep.cpp -o check_sweep
//     ./check_sweep U.cert      or      zcat U.cert.gz | ./check_sweep -
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <deque>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <numeric>
#include <random>
#include <string>
#include <utility>
#include <vector>

namespace sweep {

using std::size_t, std::string, std::vector;
using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
constexpr size_t most_slices = 1 << 26, most_vectors = 1 << 12, longest_line = 1 << 16;
constexpr size_t most_blanks = 1 << 20; // bytes in a row

// ---- Refusals -----------------------------------------------------------------------------------
struct Refusal {
    int status;
    const char *reason;
};
void require(bool holds, const char *reason) { holds ? void() : throw Refusal{1, reason}; }
void expect(bool holds, const char *reason) { holds ? void() : throw Refusal{2, reason}; }

double memory_limit = 7e8;

// ---- Lines of text ------------------------------------------------------------------------------
// A line: RULE NUMBER... / NUMBER... : NUMBER...
struct Line {
    string rule; // empty at the end of the input
    std::array<vector<u32>, 3> parts;

    // Requires so many numbers, and no other parts.
    const vector<u32> &plain(size_t count) const {
        expect(parts[0].size() == count && parts[1].empty() && parts[2].empty(),
               "the line has too few or too many numbers");
        return parts[0];
    }
};

std::streambuf *source;
size_t current_line = 0;
Line line;

// The checker must see the lines that any viewer shows. So it takes a carriage return only at a
// line's end, and no other control character but a tab.
void read_line() {
    line.rule.clear();
    for (vector<u32> &part : line.parts)
        part.clear();
    size_t blanks = 0;
    for (int c = 0; line.rule.empty() && c != EOF;) {
        ++current_line;
        size_t length = 0, part = 0;
        for (int before = ' '; (c = source->sbumpc()) != '\n' && c != EOF; before = c) {
            expect(++length < longest_line, "the line is too long");
            expect(before != '\r' || c == '\r', "a carriage return is not at the line's end");
            bool begins = before == ' ' || before == '\t' || before > 127;
            if (vector<u32> &numbers = line.parts[part]; c >= '0' && c <= '9') {
                expect(!line.rule.empty() && (begins || (before >= '0' && before <= '9')),
                       "a word is no number");
                begins ? numbers.push_back(0) : void();
                expect(numbers.back() < most_slices, "a number is out of range");
                numbers.back() = 10 * numbers.back() + c - '0';
            } else if ((c >= 'a' && c <= 'z') || c == '-') {
                expect(line.rule.empty() || (!begins && numbers.empty() && !part),
                       "a word is no number");
                line.rule += char(c);
            } else if (c == '/' || c == ':') {
                expect(!line.rule.empty() && part < 1u + (c == ':'), "a sign is out of place");
                part = 1 + (c == ':');
            } else {
                expect(c != 0x1f || current_line > 1, "the file is gzipped; pipe it through zcat");
                bool mark = current_line == 1 && length <= 3 && c == u8("\xef\xbb\xbf"[length - 1]);
                expect(c == ' ' || c == '\t' || c == '\r' || mark, "a character is not valid");
            }
        }
        expect((blanks += length + 1) < most_blanks, "there are too many blank lines");
    }
}

const vector<u32> &read_header(const char *rule, size_t count) {
    read_line();
    expect(!line.rule.empty(), "the file ends too soon");
    expect(line.rule == rule, "another kind of line is due here");
    return line.plain(count);
}

// ---- The field, and vectors over it -------------------------------------------------------------
// Conway's polynomials without their leading terms, written as elements are.
const std::map<size_t, u8> moduli = {{4, 3},    {8, 3},   {16, 3},   {32, 5},   {64, 27}, {128, 3},
                                     {256, 29}, {9, 8},   {27, 7},   {81, 56},  {243, 7}, {25, 22},
                                     {125, 18}, {49, 45}, {121, 79}, {169, 158}};

// A vector's code has its entries as base-q digits, the first one lowest. A Vector has as many of
// those digits in each byte as fit there.
using Vector = u64;

struct Field {
    u32 q = 0, p = 2, width = 1, base = 0;        // a byte has `width` entries, and `base` values
    u8 plus[256][256] = {}, times[256][256] = {}; // act on all the entries of the second byte
    u8 dots[256][256] = {};
    u8 minus[256] = {}, inverse[256] = {}, digits[8][256] = {}, last_place[256] = {};
    u8 byte_of[64] = {}, place_of[64] = {};
    u32 powers[27] = {1}; // of q, up to `most_slices`

    void choose(u32 order) {
        u32 prime = 2;
        while (prime < std::min(order, 256u) && order % prime)
            ++prime;
        expect(prime == order || moduli.count(order), "no field has this many elements");
        if (order == q)
            return;
        *this = Field(), base = q = order, p = prime;
        for (; base * q <= 256; base *= q)
            ++width;
        for (size_t i = 1; i < 27 && powers[i - 1] <= most_slices / q; ++i)
            powers[i] = powers[i - 1] * q;
        for (u32 a = 0; a < base; ++a)
            for (u32 b = 0; b < base; ++b)
                if ((plus[a][b] = plus[a / p][b / p] * p + (a + b) % p) == 0)
                    minus[a] = b;
        auto by_t = [&](u8 a) { return plus[a * p % q][minus[times[moduli.at(q)][a * p / q]]]; };
        for (u32 b = 1; b < q; ++b)
            for (u32 a = 0; a < q; ++a)
                if ((times[a][b] = b % p ? plus[times[a][b - 1]][a] : by_t(times[a][b / p])) == 1)
                    inverse[a] = b;
        for (u32 b = 0; b < base; ++b) {
            for (u32 a = 0; b >= q && a < q; ++a)
                times[a][b] = times[a][b / q] * q + times[a][b % q];
            for (u32 place = 0; place < width; ++place)
                if ((digits[place][b] = b / powers[place] % q))
                    last_place[b] = place;
        }
        for (u32 a = 1; a < base; ++a)
            for (u32 b = 0; b < base; ++b)
                dots[a][b] = plus[dots[a / q][b / q]][times[a % q][b % q]];
        for (u32 i = 0; i < 64; ++i)
            byte_of[i] = i / width, place_of[i] = i % width;
    }

    Vector vector_of(u32 code) const {
        Vector v = base == 256 ? code : 0;
        for (int at = 0; base < 256 && code; at += 8, code /= base)
            v |= u64{code % base} << at;
        return v;
    }
    u32 code_of(Vector v) const {
        u32 code = base == 256 ? v : 0;
        for (u32 place = 1; base < 256 && v; place *= base, v >>= 8)
            code += place * u8(v);
        return code;
    }
    Vector unit(size_t i) const { return u64{powers[place_of[i]]} << 8 * byte_of[i]; }
    u8 entry(Vector v, size_t i) const {
        return q == 2 ? v >> i & 1 : digits[place_of[i]][u8(v >> 8 * byte_of[i])];
    }
    // The place of the last nonzero entry.
    size_t last(Vector v) const {
        size_t bit = 63 - __builtin_clzll(v), byte = bit / 8;
        return q == 2 ? bit : byte * width + last_place[v >> 8 * byte];
    }
    Vector add(Vector a, Vector b) const {
        Vector sum = p == 2 ? a ^ b : 0;
        for (int at = 0; p > 2 && (a | b); at += 8, a >>= 8, b >>= 8)
            sum |= u64{plus[u8(a)][u8(b)]} << at;
        return sum;
    }
    Vector scale(u8 c, Vector v) const {
        Vector product = q == 2 ? v & -u64{c} : 0;
        for (int at = 0; q > 2 && v; at += 8, v >>= 8)
            product |= u64{times[c][u8(v)]} << at;
        return product;
    }
    u8 dot(Vector a, Vector b) const {
        u8 sum = q == 2 ? __builtin_parityll(a & b) : 0;
        for (; q > 2 && a && b; a >>= 8, b >>= 8)
            sum = plus[sum][dots[u8(a)][u8(b)]];
        return sum;
    }
    // The multiple whose last nonzero entry is 1. It stands for its line.
    Vector normal(Vector v) const {
        return q == 2 || !v ? v : scale(inverse[entry(v, last(v))], v);
    }
} F;

Vector combination(const vector<Vector> &vectors, Vector coefficients) {
    Vector sum = 0;
    for (size_t i = 0; i < vectors.size(); ++i)
        sum = F.add(sum, F.scale(F.entry(coefficients, i), vectors[i]));
    return sum;
}

// Leaves a basis of the span at the front, and gives its size. It stops once that is `enough`.
size_t reduce(vector<Vector> &vectors, size_t enough = 64) {
    size_t rank = 0, count = vectors.size();
    Vector multiples[256], *rest = vectors.data();
    for (size_t i = 0; F.q == 2 && i < count && rank < enough; ++i) {
        Vector row = rest[i];
        for (size_t j = 0; j < rank; ++j)
            row = std::min(row, row ^ rest[j]); // clears the place of that one's last entry
        if (row)
            rest[rank++] = row;
    }
    for (size_t i = 0; F.q > 2 && i < count && rank < enough; ++i) {
        if (!vectors[i])
            continue;
        Vector row = vectors[rank++] = F.normal(vectors[i]);
        size_t pivot = F.last(row);
        for (u32 c = 0; c < F.q; ++c)
            multiples[c] = F.scale(F.minus[c], row);
        for (size_t j = i + 1; j < count; ++j)
            rest[j] = F.add(rest[j], multiples[F.entry(rest[j], pivot)]);
    }
    return rank;
}
size_t rank_of(vector<Vector> vectors) { return reduce(vectors); }

// All combinations, each at the code of its coefficients.
void list_span(const Vector *basis, size_t count, Vector *members) {
    members[0] = 0;
    for (size_t i = 0; i < count; ++i)
        for (u32 c = 1; c < F.q; ++c) {
            Vector multiple = F.scale(c, basis[i]), *block = members + c * F.powers[i];
            size_t size = F.powers[i];
            if (F.p == 2) // a loop of its own, so that compilers vectorise it
                for (size_t at = 0; at < size; ++at)
                    block[at] = members[at] ^ multiple;
            else
                for (size_t at = 0; at < size; ++at)
                    block[at] = F.add(members[at], multiple);
        }
}

// Takes unit vector i to images[i], with a table for each byte.
struct LinearMap {
    vector<Vector> tables;

    explicit LinearMap(const vector<Vector> &images) {
        size_t bytes = images.empty() ? 1 : F.byte_of[images.size() - 1] + 1;
        tables.resize(256 * bytes);
        for (size_t i = 0; i < images.size(); i += F.width)
            list_span(&images[i], std::min<size_t>(F.width, images.size() - i),
                      &tables[256 * F.byte_of[i]]);
    }
    Vector operator()(Vector v) const {
        Vector image = tables[u8(v)];
        for (size_t at = 256; at < tables.size(); at += 256)
            image = F.add(image, tables[at + u8(v >>= 8)]);
        return image;
    }
};

// Takes a vector modulo a normal one, and drops the place of that one's last entry.
inline Vector divided(Vector v, Vector by) {
    size_t pivot = F.last(by);
    if (F.q == 2) {
        v ^= F.scale(v >> pivot & 1, by);
        Vector high = v >> pivot << pivot;
        return v - high + high / 2;
    }
    u32 code = F.code_of(F.add(v, F.scale(F.minus[F.entry(v, pivot)], by)));
    u32 low = code % F.powers[pivot];
    return F.vector_of(low + (code - low) / F.q);
}

// The slices modulo a space.
struct Quotient {
    vector<Vector> images; // of the unit slices
    vector<Vector> kept;   // the unit slices whose images are the unit vectors

    Vector image(Vector slice) const { return combination(images, slice); }
    // Adds a slice to the space, and gives the image that it had.
    Vector divide(Vector slice) {
        Vector by = F.normal(image(slice));
        for (size_t i = 0; by && i < images.size(); ++i)
            images[i] = divided(images[i], by);
        if (by)
            kept.erase(kept.begin() + F.last(by));
        return by;
    }
};

// Some lines of a quotient, by the codes of their normal vectors.
struct Lines {
    vector<u64> bits;

    explicit Lines(size_t dimension = 0)
        : bits((dimension ? 2 * F.powers[dimension - 1] : 0) / 64 + 1) {}
    bool has(u32 code) const { return bits[code / 64] >> code % 64 & 1; }
    void put(u32 code) { bits[code / 64] |= u64{1} << code % 64; }
    void remove(u32 code) { bits[code / 64] &= ~(u64{1} << code % 64); }
    bool empty() const { return size_t(std::count(bits.begin(), bits.end(), 0)) == bits.size(); }
    // In rising order. Those that are removed meanwhile may still be visited.
    template <class Visit> void for_each(Visit visit) const {
        for (size_t w = 0; w < bits.size(); ++w)
            for (u64 rest = bits[w]; rest; rest &= rest - 1)
                visit(u32(64 * w + __builtin_ctzll(rest)));
    }
    template <class Test> void remove_if(Test test) {
        for (size_t w = 0; w < bits.size(); ++w) {
            u64 gone = 0;
            for (u64 rest = bits[w]; rest; rest &= rest - 1)
                gone |= rest & -rest & -u64{test(u32(64 * w + __builtin_ctzll(rest)))};
            bits[w] &= ~gone;
        }
    }
};

// ---- Slices -------------------------------------------------------------------------------------
// The matrices with so many rows and columns. Entry (i, j) is at the place i columns + j.
struct Slices {
    size_t rows, columns, size = rows * columns;
    Quotient whole = {};
    vector<Vector> points = {}; // every matrix of rank 1 up to a scalar, in a mixed order

    void list() {
        for (size_t i = 0; i < size; ++i)
            whole.images.push_back(F.unit(i));
        whole.kept = whole.images;
        for (u32 x = 1; x < F.powers[rows]; ++x)
            for (u32 y = 1; y < F.powers[columns]; ++y)
                if (Vector a = F.vector_of(x), b = F.vector_of(y);
                    a == F.normal(a) && b == F.normal(b))
                    points.push_back(product(a, b));
        std::shuffle(points.begin(), points.end(), std::minstd_rand());
    }

    static Vector read(u32 code, size_t length) {
        expect(code < F.powers[length], "a number is out of range");
        return F.vector_of(code);
    }

    Vector product(Vector x, Vector y) const {
        u32 code = 0;
        for (size_t i = 0; i < rows; ++i)
            code += F.powers[i * columns] * F.code_of(F.scale(F.entry(x, i), y));
        return F.vector_of(code);
    }

    size_t map_length() const { return 1 + rows + columns; }

    // The images of the unit slices under S -> P S Q^T or S -> P S^T Q^T, which keep ranks.
    vector<Vector> read_map(const u32 *numbers) const {
        u32 turns = *numbers++;
        expect(turns <= 1, "a number is out of range");
        require(!turns || rows == columns, "only square slices can be transposed");
        vector<Vector> P(rows), Q(columns), images(size);
        for (vector<Vector> *matrix : {&P, &Q})
            for (Vector &column : *matrix)
                column = read(*numbers++, matrix->size());
        require(rank_of(P) == rows && rank_of(Q) == columns, "a matrix is singular");
        for (size_t i = 0; i < rows; ++i)
            for (size_t j = 0; j < columns; ++j)
                images[i * columns + j] = turns ? product(P[j], Q[i]) : product(P[i], Q[j]);
        return images;
    }

    // For each slice modulo a space, whether at most so many points add up to it.
    vector<u8> ball(const Quotient &quotient, size_t radius) const {
        u32 count = F.powers[quotient.kept.size()];
        vector<u8> reached(count, radius >= std::min(rows, columns)); // 1 more than the distance
        if (reached[0]++ || !radius)
            return reached;
        LinearMap image(quotient.images);
        vector<Vector> steps(points.size() * (F.q - 1));
        size_t distinct = 0;
        for (Vector point : points)
            for (u32 c = 1; c < F.q; ++c) {
                Vector step = steps[distinct] = F.scale(c, image(point));
                distinct += !std::exchange(reached[F.code_of(step)], 2);
            }
        steps.resize(distinct), reached[0] = 1;
        double seen = 1 + steps.size();
        for (u8 last = 2; last <= radius && seen < count; ++last) {
            bool outwards = 4 * seen * seen * steps.size() < 1.0 * count * count;
            for (u32 code = 0; code < count; ++code) {
                if (reached[code] != (outwards ? last : 0))
                    continue;
                Vector from = F.vector_of(code);
                for (Vector step : steps) {
                    u8 &near = reached[F.code_of(F.add(from, step))];
                    if (near != (outwards ? 0 : last))
                        continue;
                    (outwards ? near : reached[code]) = last + 1, ++seen;
                    if (!outwards)
                        break;
                }
            }
        }
        return reached;
    }
};

// ---- The tree -----------------------------------------------------------------------------------
// A node says that its space is settled: so is every space of the full dimension that holds it.
struct Node {
    Line text;
    Vector slice;               // that it adds to its parent's space
    bool settled = false;       // by points, in a descent
    vector<Vector> closed = {}; // the slices of its finished children, until they leave `open`

    // These are worked out only when they are needed, since another process may check this node.
    bool is_placed = false, is_listed = false;
    Quotient quotient = {};
    Vector step = 0; // the slice, modulo its parent's space
    vector<LinearMap> moves = {};
    Lines open{}; // the lines that are not yet known to give a settled space
};

struct Tree {
    Slices slices;
    size_t bound, deepest;
    bool descends;
    std::deque<Node> path = {};
    vector<u32> orbit = {};

    Node &placed(size_t depth) {
        Node &node = path[depth];
        if (!node.is_placed) {
            node.is_placed = true;
            node.quotient = depth ? placed(depth - 1).quotient : slices.whole;
            require(!depth || (node.step = node.quotient.divide(node.slice)), "a slice is not new");
        }
        return node;
    }

    // Removes a line and its orbit from a set, as far as that holds them, and lists them.
    void take_orbit(const Node &node, u32 start, Lines &lines) {
        orbit.assign(lines.has(start), start), lines.remove(start);
        for (size_t i = 0; i < orbit.size(); ++i)
            for (const LinearMap &move : node.moves)
                if (u32 next = F.code_of(F.normal(move(F.vector_of(orbit[i])))); lines.has(next))
                    lines.remove(next), orbit.push_back(next);
    }

    void read_moves(size_t depth) {
        Node &node = path[depth];
        const vector<u32> &numbers = node.text.parts[1];
        for (size_t at = 0; at < numbers.size(); at += slices.map_length()) {
            vector<Vector> map = slices.read_map(&numbers[at]), images;
            for (size_t above = 1; above <= depth; ++above)
                require(!node.quotient.image(combination(map, path[above].slice)),
                        "a map does not keep the space");
            for (Vector unit : node.quotient.kept)
                images.push_back(node.quotient.image(map[F.last(unit)]));
            node.moves.emplace_back(images);
        }
    }

    // A line gives a space that holds q of the parent's, and is open only if all of those are.
    void inherit(const Node &parent, Node &node) {
        size_t pivot = F.last(node.step);
        u32 block = F.powers[pivot];
        if (F.q == 2 && block >= 64) { // 64 lines at once
            for (size_t w = 0; w + 1 < node.open.bits.size(); ++w) {
                size_t from = w + w / (block / 64) * (block / 64);
                u64 moved = parent.open.bits[from ^ node.step / 64], lower = ~u32{0};
                // Each bit of the step swaps the lower and upper halves of runs of bits.
                for (int half = 32; half; half /= 2, lower ^= lower << half)
                    moved = node.step & half ? (moved & lower) << half | (moved >> half & lower)
                                             : moved;
                node.open.bits[w] = parent.open.bits[from] & moved;
            }
            return;
        }
        parent.open.for_each([&](u32 code) {
            Vector v = F.vector_of(code);
            bool open = !F.entry(v, pivot);
            for (u32 c = 1; open && c < F.q; ++c)
                open = parent.open.has(F.code_of(F.normal(F.add(v, F.scale(c, node.step)))));
            if (open)
                node.open.put(code % block + code / block / F.q * block);
        });
    }

    // A view has c - 1 slices of the node's space, where c is a slice's entries less the bound.
    // With one more slice, they leave a complement that has the bound as its dimension.
    void close_by_views(Node &node) {
        const vector<u32> &numbers = node.text.parts[2];
        struct View {
            Vector shift;
            vector<Vector> points;
        };
        vector<View> views;
        for (size_t at = 0, c = slices.size - bound; at < numbers.size(); at += c) {
            vector<Vector> given;
            for (size_t i = 0; i < c; ++i) {
                given.push_back(Slices::read(numbers[at + i], slices.size));
                require(!node.quotient.image(given.back()), "a view lies outside the space");
            }
            View &view = views.emplace_back(View{given[0], slices.points});
            given.erase(given.begin());
            require(rank_of(given) == c - 1, "the slices of a view are dependent");
            for (Vector slice : given) {
                size_t count = 0;
                for (Vector point : view.points)
                    count += !F.dot(slice, view.points[count] = point);
                view.points.resize(count);
            }
        }
        LinearMap lifted(node.quotient.kept);
        vector<Vector> inside;
        auto spans = [&](const View &view, Vector slice, size_t most) {
            inside.resize(most + 1);
            size_t count = 0;
            for (size_t i = 0; i < view.points.size() && count < most; ++i)
                count += !F.dot(slice, inside[count] = view.points[i]);
            inside.resize(count);
            return count >= bound && reduce(inside, bound) == bound;
        };
        Lines unseen = node.open;
        unseen.for_each([&](u32 code) {
            take_orbit(node, code, unseen);
            for (size_t i = 0; !orbit.empty() && i < views.size(); ++i) {
                Vector slice = F.add(lifted(F.vector_of(code)), views[i].shift);
                size_t few = bound + 8, all = views[i].points.size();
                if (spans(views[i], slice, few) ||
                    (inside.size() == few && spans(views[i], slice, all))) {
                    for (u32 member : orbit)
                        node.open.remove(member);
                    return std::swap(views[i], views[i - (i > 0)]);
                }
            }
        });
    }

    // With its open lines up to date.
    Node &listed(size_t depth) {
        Node &node = placed(depth);
        if (!node.is_listed) {
            size_t dimension = node.quotient.kept.size();
            node.is_listed = true, node.open = Lines(dimension), read_moves(depth);
            for (size_t i = 0; !depth && i < dimension; ++i)
                for (u32 code = F.powers[i]; code < 2 * F.powers[i]; ++code)
                    node.open.put(code);
            depth ? inherit(listed(depth - 1), node) : void();
            node.text.parts[2].empty() ? void() : close_by_views(node);
        }
        for (; !node.closed.empty(); node.closed.pop_back())
            take_orbit(node, F.code_of(F.normal(node.quotient.image(node.closed.back()))),
                       node.open);
        return node;
    }

    // The map must take the last node's space, with this slice, to one that holds a settled space.
    void check_link(Vector slice, const vector<Vector> &map) {
        vector<Vector> basis{combination(map, slice)}, members;
        for (size_t depth = 1; depth < path.size(); ++depth)
            basis.push_back(combination(map, path[depth].slice));
        for (size_t depth = 0;; ++depth) {
            const Node &node = listed(depth);
            basis.resize(reduce(basis));
            expect(8.0 * F.powers[basis.size()] < memory_limit / 4, "it needs too much memory");
            members.resize(F.powers[basis.size()]);
            list_span(basis.data(), basis.size(), members.data());
            for (size_t i = 0; i < basis.size(); ++i)
                for (u32 at = F.powers[i]; at < 2 * F.powers[i]; ++at)
                    if (!node.open.has(F.code_of(F.normal(members[at]))))
                        return;
            Vector next = depth + 1 < path.size() ? placed(depth + 1).step : 0;
            require(next && std::count(members.begin(), members.end(), next),
                    "the link leads to no settled space");
            for (Vector &v : basis)
                v = divided(v, next);
        }
    }

    void check_points(const vector<u32> &numbers) {
        vector<Vector> points;
        for (size_t at = 0; at < numbers.size(); at += 2)
            points.push_back(slices.product(Slices::read(numbers[at], slices.rows),
                                            Slices::read(numbers[at + 1], slices.columns)));
        size_t depth = path.size() - 1, rank = rank_of(points);
        require(rank <= bound, "there are too many points");
        if (descends) { // all that is orthogonal to the points must lie in the space
            vector<Vector> products(depth);
            points.resize(reduce(points));
            for (size_t i = 0; i < depth; ++i)
                for (size_t j = 0; j < rank; ++j)
                    products[i] =
                        F.add(products[i], F.scale(F.dot(path[i + 1].slice, points[j]), F.unit(j)));
            return require(depth - rank_of(products) == slices.size - rank,
                           "the points do not span the complement");
        }
        Quotient span = slices.whole;
        for (Vector point : points)
            span.divide(point);
        for (size_t i = 1; i <= depth; ++i)
            require(!span.image(path[i].slice), "the points do not span the base");
        Node &node = listed(depth);
        vector<Vector> images;
        for (Vector unit : node.quotient.kept)
            images.push_back(span.images[F.last(unit)]);
        LinearMap image(images);
        vector<u8> near = slices.ball(span, bound - rank);
        node.open.remove_if(
            [&](u32 code) { return near[F.code_of(image(F.vector_of(code)))] > 0; });
    }

    // Ends the nodes from this depth on.
    void close(size_t depth, bool checking) {
        for (; path.size() > depth; path.pop_back()) {
            size_t own = path.size() - 1;
            if (checking && !path[own].settled) {
                require(!descends || own < deepest, "a complement has no points");
                require(listed(own).open.empty(), "a space is not settled");
            }
            if (own)
                path[own - 1].closed.push_back(path[own].slice);
        }
    }
};

// A line needs nothing but the nodes above it. So several processes can share a file, each with its
// own answers here, if together they check every stretch of it.
std::function<bool()> checks_next_stretch = [] { return true; };

void check_tree(Tree &tree) {
    constexpr size_t stretch = 512; // nodes and links
    size_t length = tree.slices.map_length(),
           view = tree.slices.size - std::min(tree.bound, tree.slices.size);
    bool checking = false, takes_points = false;
    for (size_t count = 0; read_line(), line.rule != "end";) {
        expect(!line.rule.empty(), "the file ends too soon");
        auto &[numbers, maps, views] = line.parts;
        if (line.rule == "points") {
            expect(takes_points && line.plain(numbers.size()).size() % 2 == 0,
                   "the points are out of place");
            checking ? tree.check_points(numbers) : void();
            tree.path.back().settled = tree.descends;
            continue;
        }
        bool links = line.rule == "link";
        expect(links || line.rule == "space", "there is no such rule");
        expect(numbers.size() == 2 && (links ? maps.size() == length : maps.size() % length == 0) &&
                   (views.empty() || (tree.descends && !links && view && views.size() % view == 0)),
               "the line has too few or too many numbers");
        expect(maps.size() <= 64 * length && views.size() <= 64 * view,
               "there are too many maps or views");
        size_t depth = numbers[0];
        expect(depth <= std::min(tree.path.size(), tree.deepest) && (count ? depth : !links),
               "the depth is out of place");
        Vector slice = Slices::read(numbers[1], depth ? tree.slices.size : 0);
        tree.close(depth, checking);
        checking = count++ % stretch ? checking : checks_next_stretch();
        takes_points = !links && (tree.descends || depth == tree.deepest);
        if (!links) {
            tree.path.push_back({line, slice});
            checking ? void(tree.placed(depth)) : void();
            continue;
        }
        checking ? tree.check_link(slice, tree.slices.read_map(maps.data())) : void();
        tree.path.back().closed.push_back(slice);
    }
    line.plain(0), expect(!tree.path.empty(), "the tree has no root");
    tree.close(0, checking);
}

// ---- The whole certificate ----------------------------------------------------------------------
struct Theorem {
    u32 q;
    vector<u32> shape;
    u32 upper;
};

// Reads lines from `source`, and throws a Refusal unless they prove the theorem.
Theorem check() {
    current_line = 0;
    expect(read_header("mpicpd-sweep", 1)[0] == 1, "only version 1 is known");
    F.choose(read_header("field", 1)[0]);
    Theorem claim{F.q, read_header("shape", 3), 0};
    expect(!std::count(claim.shape.begin(), claim.shape.end(), 0), "an axis is empty");
    claim.upper = read_header("upper", 1)[0];
    read_line();
    bool descends = line.rule == "descent";
    expect(descends || line.rule == "cover", "another kind of line is due here");
    vector<u32> axes = line.plain(3), in_order{0, 1, 2};
    expect(std::is_permutation(axes.begin(), axes.end(), in_order.begin()), "bad axes");
    Slices slices{claim.shape[axes[1]], claim.shape[axes[2]]};
    expect(slices.size < 27 && F.powers[slices.size] &&
               F.powers[std::max(slices.rows, slices.columns)] <= most_vectors,
           "there are too many slices or vectors");
    double points = 1.0 * F.powers[slices.rows] * F.powers[slices.columns] / (F.q - 1);
    expect(3e7 + 9.0 * F.powers[slices.size] / (F.q - 1) + 8 * points * (2 + 64 / (F.q - 1)) <
               memory_limit,
           "it needs too much memory");
    slices.list();
    size_t dimension = std::min<size_t>(claim.shape[axes[0]], slices.size);
    Tree tree{slices, claim.upper, descends ? slices.size - dimension : dimension - 1, descends};
    check_tree(tree);
    read_line(), expect(line.rule.empty(), "there is more text after the end");
    return claim;
}

string describe(const Theorem &theorem) {
    using std::to_string;
    auto &[q, n, upper] = theorem;
    return "Over GF(" + to_string(q) + "), every " + to_string(n[0]) + "x" + to_string(n[1]) + "x" +
           to_string(n[2]) + " tensor has rank at most " + to_string(upper) + ".\n";
}

string describe(const Refusal &refusal) {
    string rule = line.rule.empty() ? "" : " (" + line.rule.substr(0, 20) + ")";
    return "line " + std::to_string(current_line) + rule + ": " + refusal.reason;
}

} // namespace sweep

#ifndef CERTIFICATE_LIBRARY
int main(int count, char **args) {
    using namespace sweep;
    std::ios::sync_with_stdio(false);
    std::filebuf file;
    if (count / 2 != 1 || (args[1] != string("-") && !file.open(args[1], std::ios::in)))
        return std::cerr << "give one certificate that can be read, or - for standard input\n", 2;
    source = file.is_open() ? &file : std::cin.rdbuf();
    try {
        char *end = nullptr;
        memory_limit = count == 3 ? 7e5 * std::strtoul(args[2], &end, 10) : memory_limit;
        expect(!end || (!*end && memory_limit > 0 && memory_limit <= 7e10),
               "the limit on memory is no number of MB");
        std::cout << describe(check());
    } catch (const Refusal &refusal) {
        return std::cerr << describe(refusal) << "\n", refusal.status;
    } catch (const std::exception &error) {
        return std::cerr << "the file can't be read: " << error.what() << "\n", 2;
    }
}
#endif
