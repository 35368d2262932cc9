// Checks a certificate of a tensor's rank. docs/proofs/certificates.md gives the format, and proves
// each rule. The exit status is 0 if the claim is proved, 1 if a step is wrong, and 2 if the file
// is malformed or past a limit. A second argument sets the limit on memory, which is 1000 MB.
//
//     g++ -O2 -std=c++17 check_certificate.cpp -o check
//     ./check X.cert      or      zcat X.cert.gz | ./check -
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <numeric>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <utility>
#include <vector>

namespace certificate {

using std::size_t, std::string, std::vector;
using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
using Integer = long long;
using Bytes = vector<u8>;
using Axes = std::array<size_t, 3>;
constexpr size_t longest_list = 1 << 24, longest_line = 1 << 26, none = ~u32{0};
constexpr int most_blanks = 1 << 20; // lines in a row, where a long one counts for several

// ---- Refusals -----------------------------------------------------------------------------------
struct Refusal {
    int status;
    const char *reason;
};
void require(bool holds, const char *reason) { holds ? void() : throw Refusal{1, reason}; }
void expect(bool holds, const char *reason) { holds ? void() : throw Refusal{2, reason}; }

// Memory is counted before it is taken. A Scope gives back what was counted during its life.
double memory = 0, memory_limit = 7e8;
void take(double bytes) { expect((memory += bytes) < memory_limit, "it needs too much memory"); }
struct Scope {
    double before = memory;
    ~Scope() { memory = before; }
};

template <class T> struct Labelled : std::unordered_map<string, T> {
    void define(const string &label, const T &value) {
        expect(this->emplace(label, value).second, "the label is in use");
    }
    const T &cited(const string &label) const {
        auto found = this->find(label);
        require(found != this->end(), "it cites something that has not been established");
        return found->second;
    }
};

// ---- Lines of text ------------------------------------------------------------------------------
struct Words {
    string text;
    char gap = ' ';
    size_t at = 0;

    bool more() { return (at = text.find_first_not_of(gap, at)) != string::npos; }
    string next() {
        expect(more(), "a word is missing");
        size_t from = at;
        return text.substr(from, (at = text.find(gap, at)) - from);
    }
    Words parts() { return {next(), ','}; }
    vector<string> rest() {
        vector<string> words;
        for (; more(); take(64))
            words.push_back(next());
        return words;
    }
    size_t number(size_t least, size_t most) {
        size_t value = 0;
        for (char c : next())
            value = c < '0' || c > '9' || value > most ? none : 10 * value + c - '0';
        expect(value >= least && value <= most, "a word is no number, or is out of range");
        return value;
    }
};

// A line: RULE WORD... / SYMMETRY... : CHILD...
struct Step {
    string rule; // empty at the end of the input
    Words words, symmetries, children;

    void end() { expect(!(words.more() + symmetries.more() + children.more()), "too many words"); }
};

size_t version = 0, current_line = 0;
string current_rule;

// The checker must see the lines that any viewer shows. So it refuses the characters that some
// programs take for a line's end, or with which a terminal writes over a line.
Step parse_step(std::streambuf &input) {
    Step step;
    for (int c = 0, blanks = 0; !step.words.more() && c != EOF; ++blanks) {
        Words *part = &(step = {}).words;
        ++current_line;
        expect(blanks < most_blanks, "there are too many blank lines");
        for (size_t length = 0, ending = 0; (c = input.sbumpc()) != '\n' && c != EOF; ++length) {
            expect(length < longest_line, "the line is too long");
            expect(c != 0x1f || current_line > 1, "the file is gzipped; pipe it through zcat");
            expect(c == '\r' ? ++ending : !ending, "a carriage return is not at the line's end");
            expect(c >= ' ' || c == '\t' || c == '\r', "there is a control character");
            if (c == '/' || c == ':')
                part = c == '/' ? &step.symmetries : &step.children;
            else if (c < 128 || current_line > 1) // passes over a byte-order mark
                part->text += c < ' ' ? ' ' : char(c);
        }
        expect(step.words.more() || part == &step.words, "the line has no rule");
        blanks += step.words.text.size() / 64;
    }
    step.rule = step.words.more() ? step.words.next() : "";
    return step;
}

std::streambuf *source;

Step read(const char *rule = nullptr) {
    current_rule = "";
    Step step = parse_step(*source);
    for (char c : step.rule.substr(0, 20))
        current_rule += c > ' ' && c <= '~' ? c : '?';
    for (const Words *words : {&step.words, &step.symmetries, &step.children})
        take(170 + 3.0 * words->text.size());
    expect(!step.rule.empty(), "the file ends too soon");
    expect(!rule || step.rule == rule, "another kind of line is due here");
    return step;
}

// ---- Trees, and their parts ---------------------------------------------------------------------
// A word for each node above the next line: its kind, and its children up to the one in hand.
// Those before that one are refuted. A part assumes one such list, and proves the next.
vector<string> position, assumed;

// Throws the line that ends the part.
Step read_node(const char *rule = nullptr) {
    Step step = read();
    if (step.rule == "part" && version > 1) {
        require(Words(step.words).rest() == position, "the tree has not reached this position");
        throw step;
    }
    expect(!rule || step.rule == rule, "another kind of line is due here");
    return step;
}

// Visits the number of each child that is not assumed.
template <class Visit> void for_children(const string &kind, Words &children, Visit visit) {
    size_t depth = position.size();
    position.push_back(kind), children.at = 0;
    for (size_t i = 0; children.more(); ++i) {
        (position[depth] += ',') += children.next();
        if (Scope scope; depth >= assumed.size() || position[depth] == assumed[depth])
            visit(i), assumed.clear();
    }
    require(depth >= assumed.size(), "the part does not begin at its position");
    position.pop_back();
}

// ---- The field ----------------------------------------------------------------------------------
// Conway's polynomials without their leading terms, written as elements are.
const std::map<size_t, u8> moduli = {{4, 3},    {8, 3},   {16, 3},   {32, 5},   {64, 27}, {128, 3},
                                     {256, 29}, {9, 8},   {27, 7},   {81, 56},  {243, 7}, {25, 22},
                                     {125, 18}, {49, 45}, {121, 79}, {169, 158}};

// An element takes 1, 2, 4 or 8 bits. `plus`, and `times` in its second index, act on all the
// elements in a byte at once.
struct Field {
    u32 q = 2, p = 2, bits = 1, mask = 1; // as u64, each store of a word might change them
    u8 plus[256][256] = {}, times[256][256] = {}, minus[256] = {}, inverse[256] = {};

    void choose(size_t order) {
        for (q = order; q % p;)
            ++p;
        expect(p == q || moduli.count(q), "no field has this many elements");
        bits = q > 16 ? 8 : q > 4 ? 4 : q > 2 ? 2 : 1, mask = (1 << bits) - 1;
        for (size_t a = 0; a < q; ++a)
            for (size_t b = 0; b < q; ++b)
                if ((plus[a][b] = plus[a / p][b / p] * p + (a + b) % p) == 0)
                    minus[a] = b;
        auto by_t = [&](u8 a) { return plus[a * p % q][minus[times[moduli.at(q)][a * p / q]]]; };
        for (size_t b = 1; b < q; ++b)
            for (size_t a = 0; a < q; ++a)
                if ((times[a][b] = b % p ? plus[times[a][b - 1]][a] : by_t(times[a][b / p])) == 1)
                    inverse[a] = b;
        for (size_t a = 0; a < 256; ++a)
            for (size_t b = a > mask ? 0 : mask + 1; b < 256; ++b) {
                plus[a][b] = plus[a >> bits][b >> bits] << bits | plus[a & mask][b & mask];
                times[a][b] = times[a][b >> bits] << bits | times[a][b & mask];
            }
    }
    // Over F3, negating an element swaps its two bits. Over GF(4), t^2 = t + 1.
    static u64 negated(u64 z) { return (z >> 1 & ~0ull / 3) | (z & ~0ull / 3) << 1; }
    // c x and y + c x, for all the elements in a word.
    u64 scaled(u8 c, u64 x) const {
        u64 twice = negated(x) ^ (q == 4 ? x & ~0ull / 3 * 2 : 0);
        return q <= 4 ? (x & -u64(c & 1)) ^ (twice & -u64(c >> 1)) : add(0, c, x);
    }
    u64 add(u64 y, u8 c, u64 x) const {
        if (q == 2)
            return y ^ (x & -u64{c});
        if (q == 4)
            return y ^ scaled(c, x);
        if (q == 3) {
            u64 either = y | negated(x = scaled(c, x));
            return either ^ negated(either ^ (y | x));
        }
        for (int at = 0; c && x; at += 8, x >>= 8)
            y ^= u64(u8(y >> at) ^ plus[u8(y >> at)][times[c][u8(x)]]) << at;
        return y;
    }
    // The lines in F^n, and its vectors. These counts are exact up to 2^40, and then stop growing.
    u64 lines(size_t n) const {
        u64 count = 0;
        while (n-- && count < u64{1} << 40)
            count = count * q + 1;
        return count;
    }
    u64 vectors(size_t n) const { return lines(n) * (q - 1) + 1; }
} F;

// Each branch gets a copy of the loop, in which the compiler knows the field.
template <class Loop> __attribute__((flatten)) void for_this_field(Loop loop) {
    F.q == 2 && F.bits == 1 ? loop() : F.q == 3 && F.bits == 2 ? loop() : loop();
}

// One hexadecimal digit an element, or two if q > 16.
Bytes elements(const string &word) {
    size_t digits = F.q > 16 ? 2 : 1;
    require(word.size() % digits == 0, "a vector or a matrix does not fit the tensor");
    Bytes values(word.size() / digits);
    for (size_t i = 0; i < word.size(); ++i) {
        char c = word[i];
        expect((c >= '0' && c <= '9') || (c >= 'a' && c <= 'f'), "a digit is not valid");
        u8 &value = values[i >> (digits - 1)];
        value = 16 * value + c - (c > '9' ? 'a' - 10 : '0');
        expect(value < F.q, "an element is not in the field");
    }
    return values;
}

// A matrix with this many columns; and with this many rows, unless that is 0.
Bytes elements(const string &word, size_t columns, size_t rows = 1) {
    Bytes values = elements(word);
    require(rows ? values.size() == rows * columns : values.size() % columns == 0,
            "a vector or a matrix does not fit the tensor");
    return values;
}

// ---- Linear algebra -----------------------------------------------------------------------------
// Elements packed into words, and then zeros for ever. A store that grows never ends in a 0.
template <class Store> struct Vector {
    static constexpr bool grows = std::is_same_v<Store, vector<u64>>;
    Store words{};

    Vector() = default;
    Vector(const u8 *values, size_t count, size_t from = 0) {
        for (size_t i = 0; i < count; ++i)
            put(from + i, values[i]);
    }
    static size_t place(size_t i) { return sizeof(Store) == 8 ? 0 : i * F.bits / 64; }
    u64 word(size_t w) const { return w < words.size() ? words[w] : 0; }
    u8 operator[](size_t i) const { return word(i * F.bits / 64) >> i * F.bits % 64 & F.mask; }
    bool operator<(const Vector &x) const { return words < x.words; }
    bool operator==(const Vector &x) const {
        if constexpr (grows)
            return words == x.words;
        return !((words[0] ^ x.words[0]) | (words.back() ^ x.words.back()));
    }
    // As a hash function.
    size_t operator()(const Vector &x) const { return x.word(0) + 0x9e3779b97f4a7c15 * x.word(1); }
    // The place of the first nonzero entry.
    size_t lead() const {
        for (size_t w = 0; w < words.size(); ++w)
            if (words[w])
                return (64 * w + __builtin_ctzll(words[w])) >> __builtin_ctzll(F.bits);
        return none;
    }
    // Sets an entry that was zero.
    Vector &put(size_t i, u8 c) {
        if constexpr (grows)
            words.resize(std::max(words.size(), c ? place(i) + 1 : 0));
        expect(!c || i * F.bits < 64 * words.size(), "a vector is too long");
        if (c)
            words[place(i)] |= u64{c} << i * F.bits % 64;
        return *this;
    }
    Vector &add(u8 c, const Vector &x) {
        if constexpr (grows)
            words.resize(std::max(words.size(), x.words.size()));
        for (size_t w = 0; w < x.words.size(); ++w)
            words[w] = F.add(words[w], c, x.words[w]);
        if constexpr (grows)
            while (!words.empty() && !words.back())
                words.pop_back();
        return *this;
    }
    // The multiple whose first nonzero entry is 1.
    Vector normal() const {
        Vector x = *this;
        for (size_t w = 0, c = F.q > 2 ? F.inverse[x[lead()]] : 1; F.q > 2 && w < words.size(); ++w)
            x.words[w] = F.scaled(c, words[w]);
        return x;
    }
    u8 dot(const Vector &x) const {
        u8 sum = 0;
        for (size_t w = 0; w < words.size(); ++w)
            if (F.q == 2)
                sum ^= __builtin_parityll(words[w] & x.word(w));
            else
                for (u64 a = words[w], b = x.word(w); a && b; a >>= F.bits, b >>= F.bits)
                    sum = F.plus[sum][F.times[a & F.mask][b & F.mask]];
        return sum;
    }
};
using Short = Vector<std::array<u64, 1>>;
using Double = Vector<std::array<u64, 2>>;
using Long = Vector<vector<u64>>;

// Calls `visit` with a vector of the smallest type that holds this many entries.
template <class Visit> void with_width(size_t n, Visit visit) {
    n *F.bits <= 64 ? visit(Short()) : n *F.bits <= 128 ? visit(Double()) : visit(Long());
}

template <class V> struct Matrix : vector<V> {
    void add(u8 c, const Matrix &x) {
        for (size_t i = 0; i < x.size(); ++i)
            (*this)[i].add(c, x[i]);
    }
};

template <class V, class W> V combination(const vector<V> &rows, const W &coefficients) {
    V sum;
    for (size_t i = 0; i < rows.size(); ++i)
        sum.add(coefficients[i], rows[i]);
    return sum;
}

// Each row begins with a 1, at its pivot, and is zero at the pivots of the rows before it.
template <class V> struct Span {
    vector<std::pair<size_t, V>> rows;

    explicit Span(const vector<V> &vectors = {}) {
        for (const V &x : vectors)
            add(x);
    }
    size_t size() const { return rows.size(); }
    // The dimension of the part that is zero before this place.
    size_t size_from(size_t from) const {
        return std::count_if(rows.begin(), rows.end(), [&](auto &r) { return r.first >= from; });
    }
    V reduce(V x) const {
        if (F.q == 2)
            for (auto &[pivot, row] : rows)
                x.add(x.word(x.place(pivot)) >> pivot % 64 & 1, row);
        else
            for (auto &[pivot, row] : rows)
                x.add(F.minus[x[pivot]], row);
        return x;
    }
    // Gives the new pivot, or `none` if x is in the span already.
    size_t add(const V &x) {
        V rest = reduce(x);
        return rest.lead() == none ? none : rows.emplace_back(rest.lead(), rest.normal()).first;
    }
    // A basis of the vectors on the places [from, to) that are orthogonal to the rows with a pivot
    // there. It has a vector for each other place, in order, which is 1 there and 0 at the rest.
    vector<V> solutions(size_t from, size_t to) const {
        vector<V> basis;
        basis.reserve(to - from);
        for (size_t j = from; j < to; ++j)
            if (std::none_of(rows.begin(), rows.end(), [&](auto &r) { return r.first == j; })) {
                V &y = basis.emplace_back().put(j, 1);
                for (auto r = rows.rbegin(); r != rows.rend(); ++r)
                    if (r->first >= from && r->first < to)
                        y.put(r->first, F.minus[y.dot(r->second)]);
            }
        return basis;
    }
};
vector<Short> identity(size_t n) { return Span<Short>().solutions(0, n); }

Bytes entries_of(const vector<Short> &rows, size_t columns) {
    Bytes entries;
    for (size_t at = 0; at < rows.size() * columns; ++at)
        entries.push_back(rows[at / columns][at % columns]);
    return entries;
}

// Independent vectors of some width. Each is held with minus a unit vector after it, so that
// reducing a combination of them leaves its coefficients there.
template <class V> struct Basis : Span<V> {
    size_t width;

    Basis(const vector<V> &vectors, size_t width) : width(width) {
        for (V v : vectors)
            require(this->add(v.put(width + this->size(), F.minus[1])) < width, "not a basis");
    }
    vector<Short> coordinates(const vector<V> &vectors) const {
        vector<Short> found;
        for (const V &x : vectors) {
            V rest = this->reduce(x);
            require(rest.lead() >= width, "a vector lies outside its space");
            found.emplace_back();
            for (size_t i = 0; i < this->size(); ++i)
                found.back().put(i, rest[width + i]);
        }
        return found;
    }
};

// Visits x plus each combination of the first `count` steps, and leaves x as it was.
template <class T, class Visit>
void for_coset(T &x, const vector<T> &steps, size_t count, Visit &&visit) {
    for (size_t c = 0; c < (count ? F.q : 1); ++c) {
        count > 1 ? for_coset(x, steps, count - 1, visit) : visit(x);
        if (count)
            x.add(F.plus[c + 1 < F.q ? c + 1 : 0][F.minus[c]], steps[count - 1]);
    }
}

// Visits each combination whose last nonzero coefficient is 1, in the order of `line_number`.
template <class T, class Visit> void for_lines(const vector<T> &basis, Visit &&visit) {
    expect(F.lines(basis.size()) <= 16 * longest_list, "a space has too many lines");
    for (size_t i = 0; i < basis.size(); ++i) {
        T x = basis[i];
        for_coset(x, basis, i, visit);
    }
}

vector<Short> all_lines(size_t n) {
    take(24 * F.lines(n));
    vector<Short> lines;
    for_lines(identity(n), [&](Short v) { lines.push_back(v); });
    return lines;
}

u32 line_number(Short v) {
    require(v.words[0], "a vector is zero");
    size_t last = (63 - __builtin_clzll(v.words[0])) / F.bits, number = 0;
    for (u8 scale = F.inverse[v[last]]; F.q > 2 && last--;)
        number = number * F.q + 1 + F.times[scale][v[last]];
    return F.q > 2 ? number : v.words[0] - 1;
}

// Marks all that the moves can reach from `start`. `mark` says whether its argument was new.
template <class T, class Moves, class Move, class Mark>
void mark_orbit(const T &start, const Moves &moves, Move move, Mark mark) {
    vector<T> orbit(mark(start) && !moves.empty(), start);
    for (size_t i = 0; i < orbit.size(); ++i)
        for (auto &g : moves)
            if (T next = move(g, orbit[i]); mark(next))
                orbit.push_back(next);
}

// ---- Tensors and their symmetries ---------------------------------------------------------------
struct Tensor {
    Axes n;
    Bytes entries; // in row-major order

    size_t area() const { return n[1] * n[2]; }
    Axes strides() const { return {area(), n[2], 1}; }
    template <class V> vector<V> slices() const {
        take(n[0] * (100.0 + 2 * area()));
        vector<V> list;
        for (size_t i = 0; i < n[0]; ++i)
            list.emplace_back(entries.data() + i * area(), area());
        return list;
    }
    // Each slice, as its columns.
    template <class V> vector<Matrix<V>> matrices() const {
        auto columns = Tensor{{n[0] * n[2], n[1], 1}, permuted({0, 2, 1}).entries}.slices<V>();
        vector<Matrix<V>> list(n[0]);
        for (size_t i = 0; i < columns.size(); ++i)
            list[i / n[2]].push_back(columns[i]);
        return list;
    }
    // Axis d of the result is axis order[d] of this tensor.
    Tensor permuted(Axes order) const {
        Axes step = strides(), by = {step[order[0]], step[order[1]], step[order[2]]};
        Tensor moved{{n[order[0]], n[order[1]], n[order[2]]}, Bytes(entries.size())};
        for (size_t i = 0, at = 0; i < moved.n[0]; ++i)
            for (size_t j = 0; j < moved.n[1]; ++j)
                for (size_t k = 0; k < moved.n[2]; ++k)
                    moved.entries[at++] = entries[i * by[0] + j * by[1] + k * by[2]];
        return moved;
    }
    // The slices, combined by each row of a matrix.
    Tensor combined(const Bytes &matrix) const {
        expect(matrix.size() / n[0] * area() <= longest_list / 4, "a tensor has too many entries");
        Tensor sums{{matrix.size() / n[0], n[1], n[2]}, Bytes(matrix.size() / n[0] * area())};
        for (size_t at = 0, size = area(); at < matrix.size(); ++at) {
            u8 *sum = &sums.entries[at / n[0] * size];
            const u8 *term = &entries[at % n[0] * size];
            for (size_t k = 0; matrix[at] && k < size; ++k)
                sum[k] = F.plus[sum[k]][F.times[matrix[at]][term[k]]];
        }
        return sums;
    }
    // The dimension of the slices' span.
    size_t rank() const {
        Scope scope;
        return Span<Long>(slices<Long>()).size();
    }
    size_t rank_of_slice(size_t i) const {
        return Tensor{{n[1], n[2], 1}, {&entries[i * area()], &entries[i * area()] + area()}}
            .rank();
    }
    // Keeps the slices of each axis that do not depend on earlier ones.
    Tensor concise(int axes_left = 3) const {
        Tensor kept{{0, n[1], n[2]}, {}};
        Span<Long> span;
        for (const u8 *at = entries.data(), *end = at + entries.size(); at < end; at += area())
            if (span.add(Long(at, area())) != none)
                kept.entries.insert(kept.entries.end(), at, at + area()), ++kept.n[0];
        kept = kept.permuted({1, 2, 0});
        return axes_left > 1 ? kept.concise(axes_left - 1) : kept;
    }
};

Axes axes_of(const string &word) {
    expect(word.size() == 3 && std::is_permutation(&word[0], &word[3], "012"), "bad axes");
    return {size_t(word[0] - '0'), size_t(word[1] - '0'), size_t(word[2] - '0')};
}

// The map S -> P S Q^T on the slices, after a transposition if it swaps.
struct Map {
    Tensor P, Q, image;
    bool swaps;

    Map(Words parts, const Tensor &t) {
        Bytes left = elements(parts.next(), t.n[1], 0), right = elements(parts.next(), t.n[2], 0);
        P = {{1, left.size() / t.n[1], t.n[1]}, left},
        Q = {{1, right.size() / t.n[2], t.n[2]}, right};
        swaps = parts.more();
        expect(!swaps || (parts.next() == "t" && !parts.more()), "only t may follow two matrices");
        require(!swaps || t.n[1] == t.n[2], "only square slices can be transposed");
        image = t.permuted(swaps ? Axes{2, 0, 1} : Axes{1, 0, 2}).combined(left);
        image = image.permuted({2, 1, 0}).combined(right).permuted({1, 2, 0});
    }
};

// Reads a map, and then one that takes its image back. So each has the other's ranks and profiles.
Tensor equivalent(Words &words, const Tensor &t) {
    Tensor image = Map(words.parts(), t).image, back = Map(words.parts(), image).image;
    require(back.n == t.n && back.entries == t.entries, "the second map does not undo the first");
    return image;
}

// Permutes the span of the slices. Their rows and columns span everything, so it is invertible.
struct Symmetry : Map {
    Symmetry(Words parts, const Tensor &t) : Map(parts, t) {
        require(image.n == t.n, "a vector or a matrix does not fit the tensor");
        Scope scope;
        Basis<Long> images(image.slices<Long>(), t.area());
        for (const Long &slice : t.slices<Long>())
            require(images.reduce(slice).lead() >= t.area(), "the map does not keep the space");
    }
};

// The rank of the sum of M_i (x) T_i, over the slices of both.
size_t joint_rank(const Tensor &M, const Tensor &T) {
    Tensor sum = T.combined(M.permuted({1, 2, 0}).entries);
    sum = Tensor{{M.n[1], M.n[2], sum.area()}, sum.entries}.permuted({1, 0, 2});
    sum = Tensor{{M.n[2], M.n[1] * T.n[1], T.n[2]}, sum.entries};
    return sum.permuted({1, 0, 2}).rank();
}

// ---- Codes --------------------------------------------------------------------------------------
// Searches for a generator matrix [B | I], one row at a time.
struct CodeSearch {
    size_t redundancy, distance, dimension;
    vector<Double> xs = {}; // all possible rows of B, in the order of `number`
    std::map<size_t, std::set<vector<Double>>> seen = {}; // by dimension

    size_t number(const Double &x) const {
        size_t value = 0;
        for (size_t j = redundancy; F.q > 2 && j--;)
            value = value * F.q + x[j];
        return F.q > 2 ? value : x.words[0];
    }

    // A basis of the dual, which depends on the code alone.
    vector<Double> dual(const vector<Double> &rows) const {
        return Span<Double>(rows).solutions(0, redundancy + rows.size());
    }

    // The same code with its coordinates in another order, and any order is sound. So that
    // equivalent codes tend to agree, words and coordinates colour each other, and ties of words
    // are broken.
    vector<Double> sorted(const vector<Double> &rows) const {
        vector<std::pair<u64, u64>> places, words; // a colour; and a coordinate, or a support
        while (places.size() < redundancy + rows.size())
            places.emplace_back(1, places.size());
        for_lines(rows.size() > redundancy ? dual(rows) : rows, [&](const Double &word) {
            words.emplace_back(0, F.q > 2 ? 0 : word.words[0]);
            for (size_t j = 0; F.q > 2 && j < places.size(); ++j)
                words.back().second |= u64{word[j] != 0} << j;
        });
        for (int pass = 0; pass < 10; ++pass) {
            auto before = places;
            for (auto &[colour, support] : words) {
                for (u64 rest = support; rest; rest &= rest - 1)
                    colour += before[__builtin_ctzll(rest)].first;
                colour = (colour ^ colour >> 29) * (colour | 0x9e3779b97f4a7c15);
                for (u64 rest = support; rest; rest &= rest - 1)
                    places[__builtin_ctzll(rest)].first += colour;
            }
            std::sort(words.begin(), words.end());
            auto tied = [](auto &a, auto &b) { return a.first == b.first; };
            if (auto tie = std::adjacent_find(words.begin(), words.end(), tied); tie < words.end())
                tie->first += pass % 2;
        }
        std::sort(places.begin(), places.end());
        vector<Double> moved(rows.size());
        for (size_t i = 0; i < rows.size(); ++i)
            for (size_t j = 0; j < places.size(); ++j)
                moved[i].put(j, rows[i][places[j].second]);
        return moved;
    }

    // costs[number(x)] is the distance from (x, 0) to the code.
    bool extends(vector<Double> rows, const Bytes &costs) {
        Bytes zero(redundancy, true), like_next = zero; // of each column of B
        for (const Double &row : rows)
            for (size_t j = 0; j < redundancy; ++j)
                zero[j] &= !row[j], like_next[j] &= row[j] == row[j + 1];
        rows.emplace_back();
        for (const Double &x : xs) {
            bool wanted = costs[number(x)] + 1u >= distance && (F.q > 2 || x.dot(x));
            for (size_t j = 0; wanted && j < redundancy; ++j)
                wanted = (!zero[j] || x[j] <= 1) && (!like_next[j] || x[j] >= x[j + 1]);
            rows.back() = Double(x).put(redundancy + rows.size() - 1, 1);
            if (!wanted || !seen[rows.size()].insert(dual(sorted(rows))).second)
                continue;
            take(100 + 32 * redundancy);
            Bytes next = costs;
            for (size_t c = 1; c < F.q; ++c)
                for (size_t i = 0; i < xs.size(); ++i)
                    next[i] = std::min<u8>(next[i], 1 + costs[number(Double(xs[i]).add(c, x))]);
            if (rows.size() == dimension || extends(rows, next))
                return true;
        }
        return false;
    }

    bool exists() {
        if (F.q == 2 && distance % 2)
            ++redundancy, ++distance;
        size_t length = redundancy + dimension;
        expect(length <= 64 && length * F.bits <= 128, "the code is too long");
        take((dimension + 50.0) * F.vectors(redundancy));
        Bytes weights;
        Double zero;
        for_coset(zero, Span<Double>().solutions(0, redundancy), redundancy, [&](Double x) {
            xs.push_back(x), weights.push_back(0);
            for (size_t j = 0; j < redundancy; ++j)
                weights.back() += x[j] != 0;
        });
        return extends({}, weights);
    }
};

// For each line v of the first n slices, the least rank in vT + the span of the other slices.
Bytes least_ranks(const Tensor &space, size_t n) {
    constexpr u64 most_ranks = 1e10;
    expect(F.lines(n) <= most_ranks / F.vectors(space.n[0] - n), "there are too many ranks");
    take(3 * F.lines(n));
    Bytes f;
    with_width(space.n[1], [&](auto zero) {
        using V = decltype(zero);
        vector<Matrix<V>> slices = space.matrices<V>(), others(slices.begin() + n, slices.end());
        slices.resize(n);
        Span<V> span;
        for_lines(slices, [&](Matrix<V> &slice) {
            f.push_back(255);
            for_coset(slice, others, others.size(), [&](const Matrix<V> &columns) {
                span.rows.clear();
                for (size_t k = 0; k < columns.size() && span.size() < f.back(); ++k)
                    span.add(columns[k]);
                f.back() = span.size();
            });
        });
    });
    return f;
}

// The rule must show that no code of dimension n and length n + spare has those ranks as weights.
void check_code(const string &rule, const Tensor &space, size_t n, size_t spare) {
    const std::set<string> rules = {"laskowski", "rref", "frequency", "griesmer", "code"};
    expect(rules.count(rule), "there is no such rule here");
    Bytes f = least_ranks(space, n);
    size_t least = *std::min_element(f.begin(), f.end()), length = 0, v = 0;
    bool excluded = rule == "code" && !CodeSearch{spare, least, n}.exists();
    if (rule == "laskowski") // there are at most 2^28 lines, and 2^24 terms
        excluded = std::accumulate(f.begin(), f.end(), u64{0}) > (n + spare) * F.vectors(n - 1);
    if (Span<Short> light; rule == "rref") {
        for_lines(identity(n), [&](Short line) { f[v++] <= spare + 1 && light.add(line); });
        excluded = light.size() < n;
    }
    for (size_t k = 1; rule == "frequency" && k <= n; ++k) {
        auto light = [&](u8 weight) { return weight <= spare + k; };
        excluded |= u64(std::count_if(f.begin(), f.end(), light)) < F.lines(k);
    }
    for (size_t i = 0; rule == "griesmer" && i < n; ++i, least = (least + F.q - 1) / F.q)
        excluded |= (length += least) > n + spare;
    require(excluded, "the rule does not exclude a code with these weights");
}

// ---- Points -------------------------------------------------------------------------------------
// A node says that no space of at most `terms` dimensions holds U and is spanned by points.
template <class V> struct PointTree {
    // I is the span of the points inside U. A point's word is the point modulo I, scaled to begin
    // with 1, in coordinates whose first `outer` give it modulo U.
    struct Node {
        size_t deficit; // dim U - dim I
        vector<V> words;
        vector<u32> heads; // the first point of each point's class
        vector<u32> turns; // 0 if its class is banned, i if child i bans it, and else `none`
    };
    Tensor space; // a basis of U: the slices, and then the points on the path
    const size_t terms, n = space.n[0], rows = space.n[1], columns = space.n[2];
    const size_t outer = space.area();
    V outer_bits = {};
    vector<Short> xs = {}, ys = {};
    std::map<size_t, Node> nodes = {}; // by depth
    // Of the newest node: the crowded heads by their hashes, and the span of each class with a
    // gain.
    Bytes buckets = {};
    vector<u32> crowded = {}, slots = {}, gainers = {};
    vector<Span<V>> spans = {};

    // For each x, visits the words of x y^T for the unit vectors y, before any point is inside U.
    template <class Visit> void for_each_x(Visit visit) const {
        take(2.0 * outer * (60 + outer + n));
        Basis<V> slices(space.slices<V>(), outer);
        vector<Matrix<V>> words(rows);
        for (size_t at = 0; at < outer; ++at)
            words[at / columns].push_back(slices.reduce(V().put(at, 1)));
        for_lines(words, visit);
    }

    void prepare(size_t count) {
        spans.resize(count), buckets.resize(size_t{16} << std::ilogb(count));
        for (size_t i = 0; i < outer; ++i)
            outer_bits.put(i, F.mask);
    }

    void start(Node &root) {
        expect(F.lines(rows) < none / F.lines(columns), "it needs too much memory");
        size_t count = F.lines(rows) * F.lines(columns);
        take(count * ((8 + sizeof(V) + V::grows * (32.0 + outer + n)) * (terms - n + 3) + 80));
        xs = all_lines(rows), ys = all_lines(columns);
        prepare(count);
        for_each_x([&](const Matrix<V> &units) {
            for_lines(units, [&](const V &word) { root.words.push_back(word.normal()); });
        });
    }

    // Takes each word modulo one more, which begins with 1.
    static void divide(const vector<V> &from, const V by, vector<V> &words) {
        vector<V> multiples(F.q);
        for (size_t c = 0; c < F.q; ++c)
            multiples[c].add(F.minus[c], by);
        words.resize(from.size());
        for_this_field([&, pivot = by.lead()] {
            for (size_t i = 0, count = from.size(); i < count; ++i)
                words[i] = V(from[i]).add(1, multiples[from[i][pivot]]).normal();
        });
    }

    u64 hash_of(const V &word) const {
        u64 hash = 0;
        for (size_t w = 0; w < outer_bits.words.size(); ++w)
            hash = (hash + (word.word(w) & outer_bits.words[w])) * 0x9e3779b97f4a7c15;
        return hash;
    }
    bool same_class(const V &a, const V &b) const {
        u64 differ = 0;
        for (size_t w = 0; w < outer_bits.words.size(); ++w)
            differ |= (a.word(w) ^ b.word(w)) & outer_bits.words[w];
        return !differ;
    }
    // The slot of a word's class, or the free one where that belongs.
    u32 &slot(const Node &node, const V &word) {
        size_t last = slots.size() - 1, at = hash_of(word) >> __builtin_clzll(last);
        while (slots[at] != none && !same_class(word, node.words[slots[at]]))
            at = (at + 1) & last;
        return slots[at];
    }

    // Most points are alone in their buckets, and so in their classes. This lists the others.
    void find_crowded(const vector<V> &words) {
        size_t count = words.size(), shift = __builtin_clzll(buckets.size() - 1), listed = 0;
        std::fill(buckets.begin(), buckets.end(), 0), crowded.resize(count + 1);
        u8 *sizes = buckets.data(); // 0, 1, or 3 for more
        u32 *list = crowded.data();
        sizes[0] = 1; // of the points inside U
        for (size_t i = 0; i < count; ++i)
            list[i] = hash_of(words[i]) >> shift;
        for (size_t i = 0; i < count; ++i)
            sizes[list[i]] = (2 * sizes[list[i]] + 1) & 3;
        for (size_t i = 0; i < count; ++i) {
            bool shared = sizes[list[i]] > 1;
            list[listed] = i, listed += shared;
        }
        crowded.resize(listed);
    }

    // A class is banned if any of its points was banned in the parent before this child's turn.
    void find_classes(Node &node, const Node *parent, u32 turn) {
        find_crowded(node.words);
        for (u32 i : crowded) // dividing by a point inside U changes no class
            if (size_t lead = node.words[i].lead(); lead >= outer && lead != none)
                divide(node.words, node.words[i], node.words), --node.deficit;
        require(node.deficit > 0, "the points span the space, so there is a CPD");
        for (; !gainers.empty(); gainers.pop_back())
            spans[gainers.back()].rows.clear();
        slots.resize(size_t{8} << std::ilogb(crowded.size() + 1));
        std::memset(slots.data(), 255, 4 * slots.size()); // with `none`
        node.heads.resize(spans.size()), node.turns.resize(spans.size(), none);
        std::iota(node.heads.begin(), node.heads.end(), 0);
        if (parent)
            std::transform(parent->turns.begin(), parent->turns.end(), node.turns.begin(),
                           [turn](u32 own) { return -u32{own >= turn}; });
        for (u32 i : crowded) {
            u32 &place = slot(node, node.words[i]),
                head = node.heads[i] = place = std::min(place, i);
            node.turns[head] &= node.turns[i];
            if (head == i || node.words[i] == node.words[head])
                continue;
            if (spans[head].size() == 0)
                gainers.push_back(head), spans[head].add(node.words[head]);
            spans[head].add(node.words[i]);
        }
    }
    size_t gain(u32 head) const { return std::max<size_t>(spans[head].size(), 1) - 1; }

    // Reads the children, and gives the orbit of each its turn.
    vector<u32> take_turns(Step &step, Node &node) {
        vector<std::array<vector<u32>, 2>> moves; // x and y each give a part of the image's number
        for (; step.symmetries.more(); take(8.0 * (xs.size() + ys.size()) + 200)) {
            Symmetry g(step.symmetries.parts(), space);
            auto P = g.P.matrices<Short>()[0], Q = g.Q.matrices<Short>()[0];
            auto &parts = moves.emplace_back();
            for (Short x : xs)
                parts[g.swaps].push_back(line_number(combination(P, x)) * ys.size());
            for (Short y : ys)
                parts[!g.swaps].push_back(line_number(combination(Q, y)));
        }
        u32 m = ys.size();
        auto move = [&](auto &g, u32 p) { return node.heads[g[0][p / m] + g[1][p % m]]; };
        vector<u32> children, &turns = node.turns;
        auto mark = [&](u32 p) { return turns[p] == none && (turns[p] = children.size()); };
        for (; step.children.more(); take(12)) {
            Bytes xy = elements(step.children.next(), rows + columns);
            u32 x = line_number({&xy[0], rows}), y = line_number({&xy[rows], columns});
            u32 point = children.emplace_back(x * m + y);
            require(space.n[0] < terms && node.words[point].lead() < outer, "a child does not fit");
            mark_orbit(node.heads[point], moves, move, mark);
        }
        for (u32 i : crowded)
            turns[i] = turns[node.heads[i]];
        return children;
    }

    // Over F2, whether U and the classes a, b and a + b make a solution.
    bool solves(const Node &node, u32 a, u32 b) {
        V sum = V(node.words[a]).add(1, node.words[b]);
        size_t size = buckets[hash_of(sum) >> __builtin_clzll(buckets.size() - 1)];
        u32 c = size > 1 ? slot(node, sum) : none;
        if (gain(a) + gain(b) + (c == none ? size == 1 : gain(c) + 1) < node.deficit)
            return false;
        for (u32 p = 0; size == 1 && c == none && p < node.words.size(); ++p)
            c = same_class(sum, node.words[p]) ? p : none;
        Span<V> span;
        for (u32 head : {a, b, c == none ? a : c}) {
            span.add(node.words[head]);
            for (auto &[pivot, row] : spans[head].rows)
                span.add(row);
        }
        return span.size() >= node.deficit + 2;
    }

    // Whether no solution is left once all the children's orbits are banned.
    bool closes(const string &rule, const Node &node) {
        if (rule == "span") {
            Span<V> span;
            for (size_t i = 0; i < node.words.size(); ++i)
                if (node.turns[i] == none)
                    span.add(node.words[i]);
            return span.size_from(outer) < node.deficit;
        }
        vector<u32> live = gainers;
        auto banned = [&](u32 head) { return node.turns[head] != none; };
        live.erase(std::remove_if(live.begin(), live.end(), banned), live.end());
        std::sort(live.begin(), live.end(), [&](u32 a, u32 b) { return gain(a) > gain(b); });
        size_t left = terms - space.n[0], gains = 0;
        bool pairs = rule == "pairs" && left == 2 && F.q == 2;
        for (size_t j = 1, i = 0; j <= left - pairs; ++j) {
            while (i < live.size() && i < F.lines(j))
                gains += gain(live[i++]);
            if (F.lines(j) + gains >= node.deficit + j)
                return false;
        }
        for (u32 p = 0; pairs && gains + 1 >= node.deficit && p < node.words.size(); ++p)
            if (node.heads[p] == p && !gain(p) && node.words[p].lead() < outer)
                live.push_back(p);
        auto may_do = [&](u32 a, u32 b) { return gain(a) + 2 * gain(b) + 1 >= node.deficit; };
        for (size_t i = 0; pairs && i < live.size(); ++i)
            for (size_t j = i + 1; j < live.size() && may_do(live[i], live[j]); ++j)
                if (solves(node, live[i], live[j]))
                    return false;
        return true;
    }

    // The points inside U must miss one of its first so many slices.
    void check_inside(size_t count) const {
        Span<V> inside, span;
        for_each_x([&](const Matrix<V> &units) {
            span.rows.clear();
            for (const V &word : units)
                if (span.add(word) >= outer)
                    inside.add(span.rows.back().second);
        });
        while (count && inside.reduce(V().put(outer + count - 1, 1)).lead() == none)
            --count;
        require(terms == n && count, "the rule does not exclude a CPD");
    }

    void check(Step step, const Node *parent = nullptr, u32 point = 0, u32 turn = 0) {
        const string &rule = step.rule;
        require(n <= terms, "the rule for this bound is `known`");
        if (rule == "inside" && !parent)
            return step.end(), check_inside(n);
        if (rule != "span" && rule != "gains" && rule != "pairs")
            return step.end(), check_code(rule, space, n, terms - space.n[0]);
        Node &node = nodes[space.n[0]];
        node.deficit = parent ? parent->deficit : n;
        parent ? divide(parent->words, parent->words[point], node.words) : start(node);
        find_classes(node, parent, turn);
        vector<u32> children = take_turns(step, node);
        step.end(), require(closes(rule, node), "a solution can avoid all the children");
        for_children("point", step.children, [&](size_t i) {
            Short x = xs[children[i] / ys.size()], y = ys[children[i] % ys.size()];
            for (size_t at = 0; at < outer; ++at)
                space.entries.push_back(F.times[x[at / columns]][y[at % columns]]);
            ++space.n[0];
            check(read_node(), &node, children[i], i + 1);
            space.entries.resize(--space.n[0] * outer);
        });
    }
};

// ---- Circuits -----------------------------------------------------------------------------------
// Every linear code of length n and dimension k has a word of at most this weight.
size_t most_distance(size_t n, size_t k, std::map<std::pair<size_t, size_t>, size_t> &known) {
    auto may_exist = [&](size_t length, size_t d) {
        if (length + 1 < k + d || k == 1)
            return length + 1 >= k + d;
        if (F.q == 2 && d % 2)
            ++length, ++d;
        double ball = 1, shell = 1, places = length - (d % 2 == 0);
        for (size_t i = 0; i < (d - 1) / 2; ++i)
            ball += shell *= (places - i) * (F.q - 1) / (i + 1);
        return ball <= 1.000001 * std::pow(F.q, places - k) &&
               most_distance(length - 1, k - 1, known) >= d &&
               most_distance(length - d, k - 1, known) * F.q >= d;
    };
    size_t &distance = known[{n, k}];
    if (!distance)
        for (distance = 1; may_exist(n, distance + 1);)
            ++distance;
    return distance;
}

// The same for the points x x^T, each of which has the number of its x. `space` holds the upper
// triangles of the slices, and counts the dimensions of U.
template <class V> struct CircuitTree : PointTree<V> {
    using Base = PointTree<V>;
    using Base::space, Base::terms, Base::outer, Base::xs, typename Base::Node;
    using Set = vector<u32>;
    using Keys = vector<std::pair<V, u32>>; // classes, as their residues and their heads
    Tensor whole;                           // a basis of U, as square matrices
    std::map<std::pair<size_t, size_t>, size_t> distances = {};

    static u64 hash_of(const V &key) {
        return (key.word(0) + 31 * key.word(1)) * 0x9e3779b97f4a7c15;
    }

    V key(V word) const {
        for (size_t w = 0; w < word.words.size(); ++w)
            word.words[w] &= this->outer_bits.word(w);
        return V().add(1, word);
    }

    // Adds multiples of `left` more keys to the sum, in every way. Visits each sum with its last
    // key, while `set` holds the others. With `ends`, the last two keys have one pivot.
    template <class Visit>
    static void for_sums(const Keys &keys, size_t last, size_t from, size_t end, size_t left,
                         const V sum, Set &set, const Set *ends, const Visit &visit) {
        if (left == 0)
            return visit(sum, last);
        set.push_back(keys[last].second), end = ends && left == 1 ? (*ends)[last] : end;
        if (left > 1)
            for (size_t i = from; i < end; ++i)
                for (size_t c = 1; c < F.q; ++c)
                    for_sums(keys, i, i + 1, end, left - 1, V(sum).add(c, keys[i].first), set, ends,
                             visit);
        else
            for_this_field([&] {
                for (size_t i = from; i < end; ++i)
                    for (size_t c = 1; c < F.q; ++c)
                        visit(V(sum).add(c, keys[i].first), i);
            });
        set.pop_back();
    }

    // Visits `begun` with every set of at most `most` keys that has a relation among all its
    // members, and with some others. The sums of a set's two halves meet in a hash table. The
    // earliest pivot in a relation stands twice, and here those keys come last.
    void for_relations(const Keys &given, size_t most, Set begun,
                       const std::function<void(Set)> &visit) const {
        Keys keys = given;
        std::sort(keys.begin(), keys.end(),
                  [](auto &a, auto &b) { return a.first.lead() > b.first.lead(); });
        Set ends(keys.size(), keys.size());
        for (size_t i = keys.size(); i-- > 1;)
            ends[i - 1] = keys[i - 1].first.lead() == keys[i].first.lead() ? ends[i] : i;
        double stored = 1;
        for (size_t size = 1; size <= std::min(most, keys.size()); ++size) {
            size_t half = size / 2;
            if (size % 2 == 0)
                stored *= (keys.size() - half + 1.0) * (half > 1 ? F.q - 1 : 1) / half;
            if (half > 1 && stored * (50 + 8 * half) > std::min(4e8, (memory_limit - memory) / 2)) {
                for (size_t i = 0; i < keys.size(); ++i)
                    begin_with(keys, i, most, begun, visit);
                return;
            }
            if (size < 3 && begun.empty()) // classes are distinct
                continue;
            Scope scope;
            take(stored * (50 + 8 * half));
            size_t shift = 58 - std::ilogb(stored + 8);
            vector<u64> marks(u64{1} << (58 - shift)), hashes(1);
            vector<u32> firsts(marks.size()), nexts(1), halves(half), set;
            auto store = [&](const V &sum, size_t last) {
                u64 at = hashes.emplace_back(hash_of(sum.normal())) >> shift;
                marks[at / 64] |= u64{1} << at % 64;
                nexts.push_back(std::exchange(firsts[at / 64], nexts.size()));
                halves.insert(halves.end(), set.begin(), set.end()),
                    halves.push_back(keys[last].second);
            };
            auto meet = [&](u64 hash, size_t last) __attribute__((noinline)) {
                for (size_t i = firsts[hash >> shift >> 6]; i; i = nexts[i])
                    if (Set all; hashes[i] == hash) {
                        all = begun, all.insert(all.end(), set.begin(), set.end()),
                        all.push_back(keys[last].second);
                        all.insert(all.end(), halves.data() + i * half,
                                   halves.data() + (i + 1) * half);
                        visit(all);
                    }
            };
            auto look_up = [&meet, shift, marked = marks.data()](const V &sum, size_t last) {
                if (u64 hash = hash_of(sum.normal());
                    marked[hash >> shift >> 6] >> (hash >> shift) % 64 & 1)
                    meet(hash, last);
            };
            if (half == 0)
                store(V(), 0);
            for (size_t i = 0; i < keys.size(); ++i) {
                for_sums(keys, i, i + 1, keys.size(), size - half - 1, keys[i].first, set, &ends,
                         look_up);
                half ? for_sums(keys, i, 0, i, half - 1, keys[i].first, set, nullptr, store)
                     : void();
            }
        }
    }

    // The same for the sets whose first key is this one.
    void begin_with(const Keys &keys, size_t first, size_t most, Set begun,
                    const std::function<void(Set)> &visit) const {
        Span<V> span({keys[first].first});
        Keys rest(keys.begin() + first + 1, keys.end());
        for (auto &[residue, head] : rest)
            residue = span.reduce(residue);
        begun.push_back(keys[first].second);
        span.size() ? for_relations(rest, most - 1, begun, visit) : visit(begun);
    }

    // Independent modulo I. Modulo U they are dependent, and no part of them is.
    bool is_circuit(const Node &node, const Set &set) const {
        for (size_t left_out = set.size() + 1; left_out--;) {
            Span<V> span;
            for (size_t i = 0; i < set.size(); ++i)
                if (i != left_out && span.add(node.words[set[i]]) == none)
                    return false;
            if (span.size_from(outer) != (left_out == set.size()))
                return false;
        }
        return true;
    }

    // Checks the child that adds these points, by a line of the certificate or else by a search.
    void descend(const Node &parent, const Set &set, u32 turn, bool has_line) {
        Scope scope;
        size_t before = space.n[0];
        Node &node = this->nodes[++depth];
        node.deficit = parent.deficit;
        const vector<V> *words = &parent.words;
        for (u32 point : set)
            if ((*words)[point].lead() < outer) {
                require(space.n[0]++ < terms, "a child does not fit");
                Base::divide(*words, (*words)[point], node.words), words = &node.words;
                for (size_t at = 0; has_line && at < whole.area(); ++at)
                    whole.entries.push_back(
                        F.times[xs[point][at / whole.n[1]]][xs[point][at % whole.n[1]]]);
            }
        require(space.n[0] > before, "a child does not fit");
        this->find_classes(node, &parent, turn);
        check(node, has_line ? read_node("circuits") : Step(), node.turns[node.heads[set[0]]] == 0);
        space.n[0] = before, --depth;
        has_line ? whole.entries.resize(before * whole.area()) : void();
    }

    void check(Node &node, Step step, bool holds_banned) {
        vector<Set> moves, children;
        whole.n[0] = space.n[0];
        for (size_t n = whole.n[1]; step.symmetries.more(); take(8.0 * xs.size() + 200)) {
            Symmetry g(step.symmetries.parts(), whole);
            require(g.P.entries == g.Q.entries && g.P.n[1] == n,
                    "the map has two different matrices");
            auto P = g.P.template matrices<Short>()[0];
            Set &move = moves.emplace_back();
            for (Short x : xs)
                move.push_back(node.heads[line_number(combination(P, x))]);
        }
        u32 turn = 0;
        auto image = [](const Set &g, u32 head) { return g[head]; };
        auto ban = [&](u32 head) { return node.turns[head] == none && (node.turns[head] = turn); };
        for (size_t n = whole.n[1]; step.children.more();) {
            Bytes vectors = elements(step.children.next(), n, 0);
            Set &child = children.emplace_back();
            for (size_t at = 0; at < vectors.size(); at += n, take(60))
                child.push_back(node.heads[line_number({&vectors[at], n})]);
            if (++turn; child.size() == 1)
                mark_orbit(child[0], moves, image, ban);
        }
        step.end();
        // The classes with a gain that have no line take the next turns, the largest first.
        size_t left = terms - space.n[0];
        bool may_close = F.lines(left) < node.deficit + left, closed = holds_banned || !left;
        Set gainers = this->gainers, own;
        std::sort(gainers.begin(), gainers.end(),
                  [&](u32 a, u32 b) { return this->gain(a) < this->gain(b); });
        for (; !(closed |= may_close && this->closes("gains", node)) && !gainers.empty();
             gainers.pop_back())
            if (node.turns[gainers.back()] == none)
                node.turns[own.emplace_back(gainers.back())] = ++turn;

        if (!step.rule.empty())
            for_children("circuits", step.children,
                         [&](size_t i) { descend(node, children[i], i + 1, true); });
        for (u32 head : own)
            descend(node, {head}, node.turns[head], false);
        if (!closed)
            search(node, moves, children, turn + 1);
    }

    // The orbits of the live classes, one after another, each led by its first class.
    struct Orbits {
        const vector<Set> &moves;
        Set order = {}, leaders = {},
            steps = {}; // a step is a move whose inverse leads to the leader
        vector<Set> inverses = {};
        std::map<u32, vector<Set>> fixing = {}; // some elements that fix a leader

        static Set image(const Set &g, Set set) {
            for (u32 &head : set)
                head = g[head];
            return set;
        }
        // The set's image under an element that takes this class to its leader.
        Set led(u32 head, Set set) const {
            for (; head != leaders[head]; head = inverses[steps[head]][head])
                set = image(inverses[steps[head]], set);
            return set;
        }
        const vector<Set> &stabiliser(u32 leader) {
            vector<Set> &found = fixing[leader];
            Set g = moves[0];
            for (u64 draw = leader; found.size() < 8;
                 take(4 * g.size()), found.push_back(led(g[leader], g)))
                for (int i = 0; i < 20; ++i)
                    g = image(moves[((draw = draw * 0x9e3779b97f4a7c15 + 1) >> 40) % moves.size()],
                              g);
            return found;
        }
    };

    Orbits orbits_of(const Node &node, const vector<Set> &moves) const {
        Orbits orbits{
            moves, {}, Set(xs.size(), none), Set(xs.size()), vector(moves.size(), node.heads)};
        for (u32 p = 0; p < xs.size(); ++p) {
            if (node.heads[p] != p)
                continue;
            for (size_t g = 0; g < moves.size(); ++g)
                orbits.inverses[g][moves[g][p]] = p;
            if (node.turns[p] != none || orbits.leaders[p] != none || node.words[p].lead() >= outer)
                continue;
            Set &order = orbits.order;
            order.push_back(orbits.leaders[p] = p);
            for (size_t i = order.size() - 1; i < order.size(); ++i)
                for (size_t g = 0; g < moves.size(); ++g)
                    if (u32 next = moves[g][order[i]]; orbits.leaders[next] == none)
                        orbits.leaders[next] = p, orbits.steps[next] = g, order.push_back(next);
        }
        return orbits;
    }

    // Refutes the circuits of live classes, apart from some images of the children.
    void search(const Node &node, const vector<Set> &moves, const vector<Set> &children, u32 turn) {
        Orbits orbits = orbits_of(node, moves);
        Keys keys;
        for (u32 p : orbits.order)
            keys.emplace_back(key(node.words[p]), p);
        std::set<Set> refuted;
        auto mark = [&](Set set) {
            std::sort(set.begin(), set.end());
            return refuted.insert(set).second && (take(150), true);
        };
        for (const Set &child : children) {
            u32 first = none;
            for (u32 p : child)
                first = std::min(first, orbits.leaders[p]);
            for (u32 p : child)
                if (first != none && orbits.leaders[p] == first)
                    mark_orbit(orbits.led(p, child),
                               moves.empty() ? moves : orbits.stabiliser(first), Orbits::image,
                               mark);
        }
        size_t most = most_distance(node.deficit + terms - space.n[0], node.deficit, distances);
        auto refute = [&](Set set) {
            std::sort(set.begin(), set.end());
            if (set.size() <= most && !refuted.count(set) && is_circuit(node, set))
                descend(node, set, turn, false);
        };
        if (moves.empty())
            for_relations(keys, most, {}, refute);
        for (size_t i = 0; !moves.empty() && i < keys.size(); ++i)
            if (orbits.leaders[keys[i].second] == keys[i].second)
                begin_with(keys, i, most, {}, refute);
    }

    size_t depth = 0;

    void check(Step step) {
        size_t n = whole.n[1];
        require(space.n[0] <= terms, "the rule for this bound is `known`");
        expect(terms < 256 && F.lines(n) < longest_list, "an axis or the profile is too long");
        take(F.lines(n) *
             ((40 + 4 * sizeof(V) + V::grows * 4.0 * (32 + outer)) * (terms - space.n[0] + 3)));
        xs = all_lines(n);
        this->prepare(xs.size());
        Node &root = this->nodes[0];
        Basis<V> slices(space.template slices<V>(), outer);
        for (Short x : xs) {
            V point;
            for (size_t i = 0, at = 0; i < n; ++i)
                for (size_t j = i; j < n; ++j)
                    point.put(at++, F.times[x[i]][x[j]]);
            root.words.push_back(slices.reduce(point).normal());
        }
        root.deficit = space.n[0];
        this->find_classes(root, nullptr, 0);
        check(root, std::move(step), false);
    }
};

void check_circuits(const Tensor &core, size_t terms) {
    size_t n = core.n[1];
    Tensor triangles{{core.n[0], n * (n + 1) / 2, 1}, {}};
    for (size_t at = 0; at < core.entries.size(); ++at)
        if (at / n % n <= at % n)
            triangles.entries.push_back(core.entries[at]);
    with_width(triangles.area() + core.n[0], [&](auto zero) {
        CircuitTree<decltype(zero)>{{triangles, terms}, core}.check(read("circuits"));
    });
}

// ---- Completion ---------------------------------------------------------------------------------
// A node says that no shortest CPD in normal form has this profile and the terms on the path.
// A vector has places for x, then for y, and then one for the constant of an equation on y.
template <class V> struct Completion {
    // A line whose residual R has a rank of its weight (it is tight), or of one less.
    struct Condition {
        bool tight;
        u8 value;        // of the term's functional
        Span<V> columns; // of R above the identity; those with no x part span the kernel of R
    };
    const vector<Short> &lines;
    vector<Matrix<V>> residuals; // the slices, less the terms on the path
    const size_t rows, columns, constant = rows + columns;
    Labelled<vector<V>> units = {};
    vector<std::pair<u32, V>> path = {}; // each term, with its functional if it binds others
    const Tensor *whole = nullptr;       // that the CPDs must not lift to
    // For the terms in some orbits of the units that were last cited, one term of each orbit.
    std::unordered_map<V, V, V> leaders = {};
    string cited = {};

    void add_kernel(const Span<V> &factored, Span<V> &equations) const {
        for (auto &[pivot, row] : factored.rows)
            if (pivot >= rows)
                equations.add(row);
    }

    void find_residual(Short v, Matrix<V> &residual) const {
        residual.assign(columns, V());
        for (size_t i = 0; i < residuals.size(); ++i)
            residual.add(v[i], residuals[i]);
    }

    // Also adds the equations that the tight lines set on x and on y, until one must be zero.
    vector<Condition> gather(Short a, const vector<Short> &named, const vector<u32> &open,
                             Span<V> &on_x, Span<V> &on_y) {
        vector<Condition> found;
        found.reserve(std::min<size_t>(named.size(), 16));
        Matrix<V> residual;
        for (Short v : named) {
            if (!a.dot(v) || on_x.size() == rows || on_y.size() == columns)
                continue;
            auto touches = [&](u32 b) { return lines[b].dot(v); };
            size_t weight = std::count_if(open.begin(), open.end(), touches);
            if (weight > std::min(rows, columns))
                continue;
            find_residual(v, residual);
            Span<V> span;
            span.rows.reserve(columns);
            for (size_t k = 0; k < columns; ++k)
                span.add(residual[k].put(rows + k, 1));
            size_t rank = columns - span.size_from(rows);
            if (rank >= weight) {
                for (const V &equation : span.solutions(0, rows))
                    on_x.add(equation);
                add_kernel(span, on_y);
            }
            if (rank + 1 >= weight)
                found.push_back({rank >= weight, a.dot(v), std::move(span)});
        }
        std::partition(found.begin(), found.end(), [](auto &c) { return c.tight; });
        return found;
    }

    // Whether any y goes with an x that is in the column space of every tight line.
    bool add_equations(const vector<Condition> &conditions, const V &x, Span<V> &on_y) const {
        for (const Condition &c : conditions) {
            V rest = c.columns.reduce(x); // x - R z, and then -z
            if (c.tight && on_y.add(rest.put(constant, F.inverse[c.value])) == constant)
                return false;
            if (!c.tight && rest.lead() < rows)
                add_kernel(c.columns, on_y);
        }
        return on_y.size_from(constant) == 0;
    }

    // The pair x, y with the same product whose x begins with 1.
    V normal(const V &term) const {
        V scaled;
        for (size_t i = 0, c = term[term.lead()]; F.q > 2 && i < constant; ++i)
            scaled.put(i, F.times[i < rows ? F.inverse[c] : c][term[i]]);
        return F.q > 2 ? scaled : term;
    }

    vector<V> leaders_of(vector<V> terms, Words &labels) {
        if (std::exchange(cited, labels.text) != labels.text || leaders.size() > 1 << 17)
            leaders.clear();
        vector<const vector<V> *> moves;
        for (take(200.0 * leaders.size()); labels.more(); take(16))
            moves.push_back(&units.cited(labels.next()));
        auto move = [&](auto *g, const V &t) { return normal(combination(*g, t)); };
        for (V &term : terms) {
            mark_orbit(term, moves, move, [&](const V &t) {
                return leaders.emplace(t, term).second && (take(400), true);
            });
            term = leaders.at(term);
        }
        return terms;
    }

    // B holds every term that is nonzero on K. If it meets the slices' span in K T alone, the terms
    // that vanish on K have no dimension left to add.
    void check_lift(const vector<u32> &open) const {
        Tensor B{{0, rows, columns}, {}};
        auto add = [&](auto entry) {
            for (size_t at = 0; at < rows * columns; ++at)
                B.entries.push_back(entry(at / columns, at % columns));
            ++B.n[0], take(4.0 * rows * columns);
        };
        for (auto &term : path)
            add([&](auto i, auto k) { return F.times[term.second[i]][term.second[rows + k]]; });
        for (u32 a : std::set<u32>(open.begin(), open.end())) {
            auto v = std::find_if(lines.begin(), lines.end(), [&](Short line) {
                return std::all_of(open.begin(), open.end(),
                                   [&](u32 b) { return bool(lines[b].dot(line)) == (a == b); });
            });
            require(v != lines.end(), "no line sets an open functional apart");
            Matrix<V> sum;
            find_residual(*v, sum);
            for (size_t j = 0; j < rows; ++j)
                for (const V &column : sum)
                    add([&](auto i, auto k) { return F.times[column[i]][sum[k][j]]; });
        }
        Tensor U = *whole;
        U.entries.insert(U.entries.end(), B.entries.begin(), B.entries.end()), U.n[0] += B.n[0];
        U = U.concise(1).permuted({2, 0, 1});
        require(U.n[0] + residuals.size() == whole->n[0] + B.rank(),
                "the terms span too many slices");
        with_width(U.area() + U.n[0], [&](auto zero) {
            PointTree<decltype(zero)>{U, U.n[0]}.check_inside(whole->n[0]);
        });
    }

    void check(Step step, vector<u32> open, bool first) {
        if (whole && step.rule == "inside")
            return step.end(), check_lift(open);
        expect(step.rule == "term", "another kind of line is due here");
        size_t n = residuals.size();
        string functional = step.words.next();
        u32 a = line_number({elements(functional, n).data(), n});
        vector<Short> named;
        for (; version > 1 && step.words.more(); take(16))
            named.emplace_back(elements(step.words.next(), n).data(), n);
        require(std::count(open.begin(), open.end(), a), "no open term has this functional");
        bool moved = step.symmetries.more();
        require(first || !moved, "only the first term may be moved by units");
        vector<V> children;
        for (; step.children.more(); take(200 + 2 * constant)) {
            V term(elements(step.children.next(), constant).data(), constant);
            require(term.lead() < rows, "a vector is zero");
            children.push_back(normal(term));
        }
        vector<V> known = moved ? leaders_of(children, step.symmetries) : children;
        std::sort(known.begin(), known.end());
        step.end(), for_candidates(a, named.empty() ? lines : named, open, [&](const V &t) {
            auto found = moved ? leaders.find(t) : leaders.end();
            require(std::binary_search(known.begin(), known.end(),
                                       found == leaders.end() ? t : found->second),
                    "a possible term is missing");
        });
        open.erase(std::find(open.begin(), open.end(), a));
        for_children(functional + string(moved, '*'), step.children, [&](size_t child) {
            V term = children[child], x;
            for (size_t j = 0; j < rows; ++j)
                x.put(j, term[j]);
            auto add_term = [&](u8 sign) {
                for (size_t i = 0; i < n; ++i)
                    for (size_t k = 0; lines[a][i] && k < columns; ++k)
                        residuals[i][k].add(F.times[F.times[sign][lines[a][i]]][term[rows + k]], x);
            };
            add_term(F.minus[1]), path.emplace_back(moved || whole ? none : a, term);
            check(read_node(), open, false);
            add_term(1), path.pop_back();
        });
    }

    // Visits every term that the ranks of the named lines and the normal form allow.
    template <class Visit>
    void for_candidates(u32 a, const vector<Short> &named, const vector<u32> &open, Visit visit) {
        Scope scope;
        take(named.size() * (100 + columns * (24 + V::grows * (40.0 + constant))));
        Span<V> on_x, shared, on_y;
        on_x.rows.reserve(rows), shared.rows.reserve(columns), on_y.rows.reserve(columns + 1);
        vector<Condition> conditions = gather(lines[a], named, open, on_x, shared);
        for_lines(on_x.solutions(0, shared.size() < columns ? rows : 0), [&](const V &any) {
            V x = any.normal();
            for (auto &[functional, earlier] : path)
                if (functional == a && (x[earlier.lead()] || x.lead() > earlier.lead()))
                    return;
            if (!add_equations(conditions, x, on_y = shared))
                return;
            vector<V> basis = on_y.solutions(rows, constant + 1);
            V term = basis.back().add(1, V(x).put(constant, F.minus[1]));
            for_coset(term, basis, basis.size() - 1,
                      [&](const V &t) { t == x ? void() : visit(t); });
        });
    }
};

// ---- Completion from one side -------------------------------------------------------------------
// A node says that no products a x^T with the profile's functionals span a space that holds W: the
// slices along the last axis, and the products on the path.
template <class V> struct Sides {
    using Allowed = std::map<u32, vector<Short>>; // for each functional, a basis of its x
    struct Flat {
        Span<Short> functionals{};
        Span<V> span{}; // of the slices, and of all products with those functionals
        mutable std::unordered_map<u32, vector<V>> residues{}; // by functional, of each unit x
    };
    const vector<Short> &lines;
    const vector<u32> &profile;
    const Tensor slices;
    const size_t n = slices.n[1], rows = slices.n[2], width = n * rows;
    const Flat nothing = {}, zero = {Span<Short>(), Span<V>(slices.slices<V>())};
    Labelled<Flat> flats = {};
    vector<std::pair<u32, Short>> path = {};
    Span<V> scratch{};

    V residue(const Flat &flat, u32 a, Short x) const {
        if (flat.residues.size() > 256)
            flat.residues.clear();
        vector<V> &units = flat.residues[a];
        for (size_t j = units.size(); j < rows; ++j) {
            V product;
            for (size_t i = 0; i < n; ++i)
                product.put(i * rows + j, lines[a][i]);
            units.push_back(flat.span.reduce(product));
        }
        V sum;
        for (u64 rest = x.words[0], j = 0; rest; rest >>= F.bits)
            sum.add(rest & F.mask, units[j++]);
        return sum;
    }

    void read_flat(Words &words) {
        take((width + 257 * rows) * (24.0 + V::grows * (32 + width)));
        string label = words.next();
        Flat flat{Span<Short>(), zero.span};
        while (words.more()) {
            u32 a = line_number({elements(words.next(), n).data(), n});
            flat.functionals.add(lines[a]);
            for (Short x : identity(rows))
                flat.span.add(residue(nothing, a, x));
        }
        flats.define(label, flat);
    }

    Span<V> path_modulo(const Flat &flat) const {
        Span<V> added;
        for (auto [a, x] : path)
            added.add(residue(flat, a, x));
        return added;
    }

    // Keeps the x whose products with a lie in W modulo the flat.
    void narrow(const Flat &flat, const Span<V> &added, u32 a, vector<Short> &xs) {
        Short outside[16]; // the x of each row of the span
        size_t kept = 0;
        scratch.rows.clear();
        for (Short x : xs) {
            V rest = added.reduce(residue(flat, a, x));
            for (size_t k = 0; k < scratch.size(); ++k) {
                u8 c = F.minus[rest[scratch.rows[k].first]];
                rest.add(c, scratch.rows[k].second), x.add(c, outside[k]);
            }
            if (size_t pivot = rest.lead(); pivot == none) {
                xs[kept++] = x;
            } else {
                outside[scratch.size()] = Short().add(F.inverse[rest[pivot]], x);
                scratch.rows.emplace_back(pivot, rest.normal());
            }
        }
        xs.resize(kept);
    }

    void narrow_by(const Flat &flat, Allowed &allowed) {
        Span<V> added = path_modulo(flat);
        auto outside = [&](u32 a) { return flat.functionals.reduce(lines[a]).lead() != none; };
        size_t terms = std::count_if(profile.begin(), profile.end(), outside);
        require(flat.span.size() + added.size() >= flat.functionals.size() * rows + terms,
                "a flat is not full");
        for (auto &[a, xs] : allowed)
            narrow(flat, added, a, xs);
    }

    bool is_hopeless(const Allowed &allowed) {
        for (auto &[a, xs] : allowed)
            if (xs.size() < size_t(std::count(profile.begin(), profile.end(), a)))
                return true;
        scratch.rows.clear();
        for (auto &[a, xs] : allowed)
            for (Short x : xs)
                scratch.add(residue(nothing, a, x));
        auto missed = [&](auto &slice) { return scratch.reduce(slice.second).lead() != none; };
        return std::any_of(zero.span.rows.begin(), zero.span.rows.end(), missed);
    }

    // An invertible matrix that takes W into itself, when it acts on each x.
    vector<Short> read_move(const string &word, const Span<V> &added) const {
        Tensor P{{rows, rows, 1}, elements(word, rows, rows)};
        vector<Short> move = P.slices<Short>();
        Bytes transposed = P.permuted({1, 0, 2}).entries;
        vector<V> images =
            slices.permuted({2, 0, 1}).combined(transposed).permuted({1, 2, 0}).slices<V>();
        for (auto [a, x] : path)
            images.push_back(residue(nothing, a, combination(move, x)));
        require(P.rank() == rows, "the matrix is singular");
        for (const V &image : images)
            require(added.reduce(zero.span.reduce(image)).lead() == none,
                    "the map does not keep the space");
        return move;
    }

    void check(Step step, Allowed allowed) {
        expect(step.rule == "side", "another kind of line is due here");
        take(allowed.size() * (200.0 + 16 * rows));
        while (step.words.more())
            narrow_by(flats.cited(step.words.next()), allowed);
        Span<V> added = step.children.more() ? path_modulo(zero) : Span<V>();
        vector<vector<Short>> moves;
        while (step.symmetries.more())
            moves.push_back(read_move(step.symmetries.next(), added));
        vector<std::pair<u32, Short>> children;
        std::set<V> met; // products, modulo W and up to scalars
        auto class_of = [&](u32 a, Short x) { return added.reduce(residue(zero, a, x)).normal(); };
        Allowed rest = allowed;
        for (; step.children.more(); take(16)) {
            Bytes child = elements(step.children.next(), n + rows);
            auto [a, x] =
                children.emplace_back(line_number({&child[0], n}), Short(&child[n], rows));
            require(allowed.count(a) && class_of(a, x).lead() != none, "a child does not fit");
            mark_orbit(x, moves, combination<Short, Short>, [&, a = a](Short moved) {
                return met.insert(class_of(a, moved)).second && (take(100 + width), true);
            });
            narrow(zero, added, a, rest[a]);
        }
        for (auto &[a, xs] : allowed)
            if (rest[a].size() < xs.size())
                for_lines(xs, [&, a = a](Short x) {
                    V product = class_of(a, x);
                    require(product.lead() == none || met.count(product),
                            "a possible term is missing");
                });
        require(is_hopeless(rest), "a solution can avoid all the children");
        for_children("side", step.children, [&](size_t i) {
            path.push_back(children[i]), check(read_node(), allowed), path.pop_back();
        });
    }

    void check(Step step) {
        Allowed allowed;
        for (u32 a : profile)
            allowed[a] = identity(rows);
        check(std::move(step), allowed);
    }
};

// ---- Lemmas and profiles ------------------------------------------------------------------------
// What has been proved about the core. Symmetries act on the vectors v of its first axis.
struct Table {
    Tensor core;
    bool symmetric; // whether only CPDs with terms c x x of the core need to be refuted
    Labelled<vector<Short>> symmetries = {};
    struct Bound {
        vector<Short> basis; // of K
        size_t terms;        // that are nonzero on K
        size_t within;       // in each CPD of the core with at most so many; `none` for K T's rank
    };
    Labelled<Bound> bounds = {};

    bool listable() const { return F.vectors(core.n[0]) <= 1 << 16; }
    vector<Short> moved(vector<Short> vectors, Words word) const {
        while (word.more()) {
            const vector<Short> &g = symmetries.cited(word.next());
            for (Short &v : vectors)
                v = combination(g, v);
        }
        return vectors;
    }
};

// The costs of a CPD's functionals add up to at most the allowance.
struct Limit {
    Integer allowance;
    vector<u64> members; // the functionals that cost anything
    Bytes costs;         // of all functionals, unless each member's is 1
    vector<Short> space; // of a capacity that bounds a rank, in the lemma's coordinates

    int cost(u32 a) const { return costs.empty() ? members[a / 64] >> a % 64 & 1 : costs[a]; }
};

// Refutes a CPD of the tensor K T with at most `terms` terms.
struct Lemma {
    const Table &table;
    const vector<Short> &basis; // of K
    const Tensor tensor;
    const size_t terms, n = basis.size();
    const Basis<Short> space{basis, table.core.n[0]};
    size_t known;                     // a bound on K T
    std::optional<Tensor> whole = {}; // the core, if only the CPDs that lift to it are refuted
    vector<Short> lines = {};
    Labelled<Limit> limits = {};
    vector<u32> profile = {};
    std::function<void(Step)> check_term = {}, check_side = {}; // the trees below a profile

    Limit read_capacity(Words &words) {
        auto &[vectors, bound, within] = table.bounds.cited(words.next());
        require(within == none || (n == table.core.n[0] && terms <= within),
                "the bound holds only for short CPDs of the whole tensor");
        Words word = words.more() ? words.parts() : Words();
        Limit limit{Integer(terms) - Integer(bound),
                    vector<u64>(lines.size() / 64 + 1),
                    {},
                    space.coordinates(table.moved(vectors, word))};
        for_lines(Span<Short>(limit.space).solutions(0, n), [&](Short a) {
            limit.members[line_number(a) / 64] |= u64{1} << line_number(a) % 64;
        });
        known = std::max(known, std::min(bound, within + 1));
        limit.space.resize(within == none ? vectors.size() : 0);
        return limit;
    }

    // From weights that add up to at least a total.
    Limit limit_of(const Bytes &weights, Integer total) const {
        take(lines.size());
        int highest = *std::max_element(weights.begin(), weights.end()), unit = 0;
        for (u8 weight : weights)
            unit = std::gcd(unit, highest - weight);
        Integer spare = highest * Integer(terms) - total;
        Limit limit{
            spare < 0 ? -1 : spare / std::max(unit, 1), vector<u64>(lines.size() / 64 + 1), {}, {}};
        for (size_t a = 0; a < lines.size(); ++a) {
            limit.costs.push_back((highest - weights[a]) / std::max(unit, 1));
            limit.members[a / 64] |= u64{limit.costs[a] > 0} << a % 64;
        }
        return limit;
    }

    Limit read_count(Words &words) const {
        size_t columns = words.number(1, longest_list);
        Bytes entries = elements(words.next(), n * columns, 0), weights;
        Tensor M{{n, entries.size() / n / columns, columns}, entries};
        expect(std::min(M.n[1], M.n[2]) < 256, "the matrices are too large");
        for (Short a : lines)
            weights.push_back(M.combined(entries_of({a}, n)).rank_of_slice(0));
        return limit_of(weights, joint_rank(M, tensor));
    }

    Limit read_crossing(Words &words) const {
        size_t axis = words.number(1, 2), highest = 0;
        const Limit &far = limits.cited(words.next());
        require(!far.space.empty(), "a crossing needs a capacity");
        Tensor near{{0, n, 1}, elements(words.next(), n, 0)};
        near.n[0] = near.entries.size() / n;
        Bytes covectors = elements(words.next(), tensor.n[axis], 0), weights;
        Tensor near_rows = tensor.combined(near.entries).permuted({axis, 0, 3 - axis});
        Tensor far_rows = tensor.combined(entries_of(far.space, n)).permuted({axis, 0, 3 - axis});
        Tensor values = far_rows.combined(covectors);
        require(near_rows.combined(covectors).rank() == 0,
                "a covector is not zero on the near space");
        require(values.rank() == far_rows.rank(), "the covectors miss a part of the far space");
        for (size_t i = 0; i < values.n[0]; ++i)
            highest = std::max(highest, values.rank_of_slice(i));
        vector<Short> vectors = near.slices<Short>();
        for (u32 a = 0; a < lines.size(); ++a) {
            auto touched = [&](Short v) { return lines[a].dot(v); };
            weights.push_back(std::any_of(vectors.begin(), vectors.end(), touched) ? highest
                                                                                   : !far.cost(a));
        }
        size_t height = near_rows.permuted({2, 0, 1}).rank();
        return limit_of(weights, terms - far.allowance + highest * height);
    }

    // Reads the limits that a node cites, lowers the rooms by them, and takes what they charge from
    // each functional's `unpaid` price. Gives the multiple of their slacks.
    Integer charge(Words &words, Bytes &room, vector<Integer> &unpaid) const {
        vector<u64> live(lines.size() / 64 + 1);
        for (size_t a = 0; a < lines.size(); ++a) {
            room[a] = std::min<size_t>(room[a], terms - profile.size());
            live[a / 64] |= u64{room[a] > 0} << a % 64;
        }
        Integer total = 0;
        while (words.more()) {
            string word = words.next();
            size_t plus = version > 1 ? word.find('+') + 1 : word[0] == '+';
            Integer times = plus > 1 ? Words{word.substr(0, plus - 1)}.number(1, 1 << 20) : plus;
            const Limit &limit = limits.cited(word.substr(plus));
            Integer slack = limit.allowance;
            for (u32 a : profile)
                slack -= limit.cost(a);
            total += times * std::max(slack, version > 1 ? -1ll : 0);
            for (size_t w = 0; w < live.size(); ++w)
                for (u64 rest = live[w] & limit.members[w]; rest; rest &= rest - 1) {
                    u32 a = 64 * w + __builtin_ctzll(rest), cost = limit.cost(a);
                    if (cost * room[a] > slack)
                        room[a] = std::max(slack, 0ll) / cost;
                    unpaid[a] -= times * cost;
                }
        }
        return total;
    }

    // A node says that no CPD with `terms` terms has a profile that holds `profile`. In one that
    // did, each functional would come at most `room` more times.
    void check_profile(Step step, Bytes room) {
        take(16.0 * lines.size());
        Integer left = terms - profile.size(),
                price = version > 1 ? step.words.number(0, 1 << 20) : 1;
        vector<Integer> unpaid(lines.size(), price);
        Integer total = charge(step.words, room, unpaid);
        vector<vector<Short>> moves;
        auto move = [&](const vector<Short> &g, u32 a) {
            Short image;
            for (size_t i = 0; i < n; ++i)
                image.put(i, g[i].dot(lines[a]));
            return line_number(image);
        };
        for (; step.symmetries.more(); take(300)) {
            moves.push_back(space.coordinates(table.moved(basis, step.symmetries.parts())));
            for (u32 a : profile)
                require(move(moves.back(), a) == a, "a symmetry moves the profile");
        }
        vector<u32> children, turns(lines.size(), none);
        auto mark = [&](u32 a) { return turns[a] == none && (turns[a] = children.size()); };
        for (; step.children.more(); take(12)) {
            u32 child = line_number({elements(step.children.next(), n).data(), n});
            mark_orbit(children.emplace_back(child), moves, move, mark);
        }
        for (size_t a = 0; a < lines.size(); ++a)
            total += turns[a] == none ? std::max(unpaid[a], 0ll) * room[a] : 0;
        require(total < price * left, "a profile can avoid all the children");
        require(left > 1 || children.empty() || known >= terms, "the CPD may not be shortest");
        for_children("cover", step.children, [&](size_t i) {
            Bytes next = room;
            for (size_t a = 0; a < lines.size(); ++a)
                next[a] = turns[a] <= i ? 0 : room[a] - (room[a] && a == children[i]);
            profile.push_back(children[i]);
            if (Step child = read_node(left > 1 ? "cover" : nullptr); left > 1)
                check_profile(std::move(child), std::move(next));
            else if (child.rule == "side" && version > 1)
                check_side(std::move(child));
            else
                check_term(std::move(child));
            profile.pop_back();
        });
    }

    static bool is_declaration(const string &rule) {
        return rule == "capacity" ||
               (version > 1 && (rule == "count" || rule == "crossing" || rule == "flat"));
    }

    template <class V, class W> void check_by_profiles(Step step, bool concise) {
        bool narrow = tensor.n[1] <= 64 && tensor.n[2] <= 64;
        expect(table.listable() && narrow && terms < 256, "an axis or the profile is too long");
        lines = all_lines(n);
        Completion<V> completion{lines, tensor.matrices<V>(), tensor.n[1], tensor.n[2]};
        completion.whole = whole ? &*whole : nullptr;
        Sides<W> sides{lines, profile, tensor.permuted({2, 0, 1})};
        check_term = [&](Step root) { completion.check(std::move(root), profile, true); };
        check_side = [&](Step root) {
            expect(F.vectors(tensor.n[1]) <= 1 << 16, "an axis or the profile is too long");
            sides.check(std::move(root));
        };
        for (; is_declaration(step.rule); step.end(), step = read()) {
            if (step.rule == "flat") {
                sides.read_flat(step.words);
                continue;
            }
            take(lines.size() / 8.0);
            string label = step.words.next();
            limits.define(label, step.rule == "capacity" ? read_capacity(step.words)
                                 : step.rule == "count"  ? read_count(step.words)
                                                         : read_crossing(step.words));
        }
        require(concise || step.rule == "known", "the slices of some axis are dependent");
        for (; step.rule == "unit"; step = read()) {
            string label = step.words.next();
            const Tensor &kept = whole ? *whole : tensor;
            Symmetry unit(step.words.parts(), kept);
            require(!unit.swaps && unit.image.entries == kept.entries, "the map changes a slice");
            vector<V> map = unit.P.matrices<V>()[0];
            Bytes Q = unit.Q.permuted({0, 2, 1}).entries;
            for (size_t at = 0; at < Q.size(); at += tensor.n[2])
                map.emplace_back(&Q[at], tensor.n[2], tensor.n[1]);
            step.end(), completion.units.define(label, map);
        }
        if (step.rule == "known")
            return step.end(), require(known > terms, "no axis or subspace gives so high a bound");
        expect(step.rule == "cover" && terms, "there is no such rule here");
        check_profile(std::move(step), Bytes(lines.size(), terms));
    }
};

// What a `lemma` line says.
struct Statement {
    size_t bound;
    Axes order;
    vector<Short> basis;
    bool whole, lifts, symmetric;
    Words maps; // that trim its tensor
};

// Checks the lines up to the end of the lemma's tree, or throws the next `part` line.
void check_part(const Table &table, Statement statement) {
    auto &[bound, order, basis, whole, lifts, symmetric, maps] = statement;
    Tensor tensor = whole ? table.core : table.core.combined(entries_of(basis, table.core.n[0]));
    tensor = maps.more()            ? equivalent(maps, tensor)
             : version > 1 || whole ? tensor
                                    : tensor.concise();
    expect(!maps.more(), "too many words");
    Axes lengths = version > 1 ? tensor.concise().n : tensor.n;
    bool concise = lengths == tensor.n;
    tensor = tensor.permuted(order);
    if (symmetric) {
        require(table.symmetric && whole && order[0] == 0,
                "the claim is not about symmetric CPDs of this tensor");
        require(concise, "the slices of some axis are dependent");
        return check_circuits(tensor, bound - 1);
    }
    size_t terms = bound - 1, known = *std::max_element(lengths.begin(), lengths.end());
    Lemma lemma{table, basis, tensor, terms, basis.size(), {basis, table.core.n[0]}, known};
    if (lifts)
        lemma.whole = table.core.permuted(order);
    if (Step step = read(); step.rule == "known") {
        step.end(), require(known >= bound, "no axis has that many independent slices");
    } else if (Lemma::is_declaration(step.rule) || step.rule == "unit" || step.rule == "cover") {
        require(order[0] == 0, "profiles lie on the first axis");
        with_width(tensor.n[1] + tensor.n[2] + 1, [&](auto term) {
            with_width(tensor.n[0] * tensor.n[1], [&](auto product) {
                lemma.check_by_profiles<decltype(term), decltype(product)>(step, concise);
            });
        });
    } else {
        require(concise, "the slices of some axis are dependent");
        with_width(tensor.area() + tensor.n[0],
                   [&](auto zero) { PointTree<decltype(zero)>{tensor, terms}.check(step); });
    }
}

// A part needs nothing of the others but their first lines. So several processes can share a file,
// each with its own answers here, if together they check every part.
std::function<bool()> checks_next_part = [] { return true; };

// Gives the bound if the lemma is about the whole core, and else 0. Leaves the next line in `step`.
size_t check_lemma(Table &table, Step &step) {
    string label = step.words.next();
    size_t n = table.core.n[0], bound = step.words.number(1, longest_list);
    Statement statement{bound,
                        axes_of(step.words.next()),
                        {},
                        !step.words.more(),
                        step.rule == "lifts",
                        step.rule == "symmetric",
                        {}};
    vector<Short> &basis = statement.basis;
    for (basis = identity(statement.whole && table.listable() ? n : 0); step.words.more();) {
        expect(table.listable() && basis.size() < n, "the axis or the basis is too long");
        basis.emplace_back(elements(step.words.next(), n).data(), n);
    }
    if (version > 1 && step.rule == "lemma")
        std::swap(statement.maps, step.symmetries);
    step.end(), require(n > 0, "the tensor is zero"), take(500);
    const std::set<string> openings = {"part",     "lemma",   "lifts", "symmetric",
                                       "symmetry", "product", "end"};
    do {
        Scope scope;
        position.clear(), assumed = step.words.rest(), step.end();
        if (checks_next_part()) {
            try {
                check_part(table, statement), step = read();
                break;
            } catch (const Step &next) {
                step = next;
            }
        } else {
            do
                memory = scope.before, step = read();
            while (!openings.count(step.rule));
        }
    } while (step.rule == "part");
    if (!statement.symmetric) // no lemma on all CPDs may cite that
        table.bounds.define(label,
                            {basis, bound, statement.lifts ? bound - 1 + n - basis.size() : none});
    return statement.whole && !statement.lifts ? bound : 0;
}

// The matrix M by which a symmetry takes v T to (v M) T.
vector<Short> read_symmetry(Words &words, const Tensor &core) {
    size_t n = core.n[0];
    if (version == 1)
        return Basis<Long>(core.slices<Long>(), core.area())
            .coordinates(Symmetry(words.parts(), core).image.slices<Long>());
    Tensor M{{n, n, 1}, elements(words.next(), n, n)}, image = equivalent(words, core);
    require(M.rank() == n, "the matrix is singular");
    require(image.n == core.n && image.entries == core.combined(M.entries).entries,
            "the map does not keep the space");
    return M.slices<Short>();
}

// Gives the best bound on the whole tensor, and stops after the line `end`.
size_t check_table(Table table) {
    size_t best = 0, n = table.core.n[0];
    for (Step step = read(); step.rule != "end" || (step.end(), false);) {
        if (step.rule == "lemma" ||
            ((step.rule == "lifts" || step.rule == "symmetric") && version > 1)) {
            best = std::max(best, check_lemma(table, step));
            continue;
        }
        expect(step.rule == "symmetry" || step.rule == "product", "there is no such rule here");
        expect(table.listable() && n > 0, "the axis is too long, or empty");
        string label = step.words.next();
        if (Scope scope; step.rule == "product")
            table.symmetries.define(label, table.moved(identity(n), step.words.parts()));
        else
            table.symmetries.define(label, read_symmetry(step.words, table.core));
        step.end(), take(500), step = read();
    }
    return best;
}

// Applies a matrix to each axis, which can't raise the rank or the border rank.
Tensor restricted(Tensor tensor, const vector<string> &matrices) {
    expect(matrices.size() == 3, "there must be three matrices");
    for (const string &matrix : matrices)
        tensor = tensor.combined(elements(matrix, tensor.n[0], 0)).permuted({1, 2, 0});
    return tensor;
}

// ---- Koszul flattenings -------------------------------------------------------------------------
// Gives a bound on the border rank. M(a) is the wedge product with a, from degree p to p + 1.
size_t check_koszul(Tensor tensor, Step &step) {
    size_t axis = step.words.number(0, 2), p = step.words.number(0, 15), weight = 0;
    tensor = tensor.permuted({axis, (axis + 1) % 3, (axis + 2) % 3});
    tensor = tensor.combined(elements(step.words.next(), tensor.n[0], 0));
    size_t k = tensor.n[0], sizes[18] = {};
    expect(p < k && k <= 16, "the degree or the projection is out of range");
    vector<size_t> numbers; // of each subset of k places, among those of its size
    for (size_t set = 0; set >> k == 0; ++set)
        numbers.push_back(sizes[__builtin_popcountll(set)]++);
    expect(k * sizes[p] * sizes[p + 1] <= longest_list, "a tensor has too many entries");
    Scope scope;
    take(1e8);
    Tensor M{{k, sizes[p + 1], sizes[p]}, Bytes(k * sizes[p] * sizes[p + 1])};
    for (size_t set = 0; set >> k == 0; ++set)
        for (size_t i = 0; size_t(__builtin_popcountll(set)) == p && i < k; ++i)
            if (size_t bit = size_t{1} << i; !(set & bit)) {
                M.entries[i * M.area() + numbers[set | bit] * M.n[2] + numbers[set]] =
                    __builtin_parityll(set & (bit - 1)) ? F.minus[1] : 1;
                weight += i == 0;
            }
    size_t bound = (joint_rank(M, tensor) + weight - 1) / weight;
    return step.end(), bound;
}

// ---- Substitution -------------------------------------------------------------------------------
// Gives the number of slices that are subbed out.
size_t check_substitution(const Tensor &tensor, Step &step) {
    vector<bool> nonzero(tensor.entries.begin(), tensor.entries.end()), possible = nonzero;
    size_t count = 0;
    for (; step.words.more(); ++count) {
        size_t axis = step.words.number(0, 2), n = tensor.n[axis], certain = 0;
        size_t index = step.words.number(0, n - 1), stride = tensor.strides()[axis];
        for (size_t at = 0; at < nonzero.size(); ++at)
            if (at / stride % n == index && possible[at]) {
                certain += nonzero[at];
                for (size_t i = 0, other = at - index * stride; i < n; ++i, other += stride)
                    nonzero[other] = false, possible[other] = i != index;
            }
        require(certain, "a slice may have become zero");
    }
    step.end(), read("end").end();
    return count;
}

// ---- Which tensor it is -------------------------------------------------------------------------
// The monic polynomial with these lower coefficients.
string spelt(const Bytes &lower, const string &letter) {
    string text;
    for (size_t i = lower.size() + 1; i--;)
        if (int c = i < lower.size() ? lower[i] : 1)
            text += "+" + (c > 1 || !i ? std::to_string(c) + (i ? "*" : "") : "") +
                    (i ? letter : "") + (i > 1 ? "^" + std::to_string(i) : "");
    return text.substr(1);
}

// The powers x^0, x^1, ... modulo that polynomial, as the slices of a tensor.
Tensor powers_of_x(const Bytes &lower, size_t count) {
    size_t n = lower.size();
    Tensor powers{{count, n, 1}, Bytes(count * n)};
    u8 *entries = powers.entries.data();
    entries[0] = 1;
    for (size_t at = n; at < count * n; ++at) {
        u8 top = entries[at - at % n - 1], shifted = at % n ? entries[at - n - 1] : 0;
        entries[at] = F.plus[shifted][F.minus[F.times[top][lower[at % n]]]];
    }
    return powers;
}

// Berlekamp's test: y -> y^q is one-to-one modulo the polynomial, and fixes only the scalars.
bool is_irreducible(const Bytes &lower) {
    size_t n = lower.size();
    Tensor powers = powers_of_x(lower, n * F.q), frobenius{{n, n, 1}, {}};
    for (size_t at = 0; at < n * n; ++at)
        frobenius.entries.push_back(powers.entries[at / n * F.q * n + at % n]);
    size_t rank = frobenius.rank();
    for (size_t at = 0; at < n * n; at += n + 1)
        frobenius.entries[at] = F.plus[frobenius.entries[at]][F.minus[1]];
    return rank == n && frobenius.rank() == n - 1;
}

// Builds the family's tensor, compares it with this one, and gives its name.
string check_family(Step &step, const Tensor &tensor) {
    string family = step.words.next(), name = family;
    vector<size_t> sizes;
    for (Words parts = step.children.parts(); parts.more() && sizes.size() < 4;) {
        sizes.push_back(parts.number(1, longest_list));
        name += (sizes.size() > 1 ? "," : ":") + std::to_string(sizes.back());
    }
    auto is = [&](const char *other, size_t count) {
        return family == other && sizes.size() == count;
    };
    auto compare = [&](Axes shape, auto entry) {
        require(shape == tensor.n, "the tensor does not have the family's shape");
        for (size_t at = 0; at < tensor.entries.size(); ++at)
            require(tensor.entries[at] ==
                        entry(at / tensor.area(), at / shape[2] % shape[1], at % shape[2]),
                    "the tensor is not that of the family");
    };
    size_t n = sizes.empty() ? 0 : sizes[0], side = size_t{1} << std::min<size_t>(n, 23);
    if (is("matmul", 3)) {
        size_t m = sizes[1], l = sizes[2];
        compare({n * m, m * l, l * n}, [&](auto i, auto j, auto k) {
            return i % m == j / l && j % l == k / n && k % n == i / m;
        });
    } else if (is("polymul", 2)) {
        compare({n + sizes[1] - 1, n, sizes[1]}, [](auto i, auto j, auto k) { return i == j + k; });
    } else if (is("w", 1)) {
        compare({side, side, side}, [](auto i, auto j, auto k) { return i == j + k && !(j & k); });
    } else if (is("landsberg-michalek", 1) || is("landsberg-michalek-cube", 1)) {
        compare({is("landsberg-michalek", 1) ? n + 1 : side, side, side},
                [&](auto i, auto j, auto k) {
                    return i <= n ? j + k + 1 == size_t{1} << i : j + 1 == side && k + i == j + n;
                });
    } else {
        bool given = is("extension", 1) || is("modulo", 1);
        expect(given || is("truncated", 1) || is("cyclic", 1) || is("negacyclic", 1),
               "there is no such family");
        require(tensor.n == Axes{n, n, n}, "the tensor does not have the family's shape");
        Bytes lower(n);
        lower[0] = is("cyclic", 1) ? F.minus[1] : is("negacyclic", 1);
        for (size_t i = 0; given && i < n; ++i)
            lower[i] = step.children.number(0, F.q - 1);
        require(!is("extension", 1) || is_irreducible(lower), "the modulus is reducible");
        Tensor powers = powers_of_x(lower, 2 * n);
        compare(tensor.n, [&](auto i, auto j, auto k) { return powers.entries[(j + k) * n + i]; });
        name = is("modulo", 1) ? "modulo:" + spelt(lower, "x")
                               : name + " (modulo " + spelt(lower, "x") + ")";
    }
    return step.end(), name;
}

// SHA-256, whose constants are the fractional parts of the square and cube roots of primes.
string sha256(string text) {
    vector<u32> state, constants;
    for (u32 p = 2; constants.size() < 64; ++p) {
        u32 factor = 2;
        while (p % factor)
            ++factor;
        if (factor == p)
            state.push_back(u64(std::sqrt(p) * 0x1p32)),
                constants.push_back(u64(std::cbrt(p) * 0x1p32));
    }
    u64 bits = 8 * text.size();
    text += char(128) + string((119 - text.size() % 64) % 64, 0);
    for (int shift = 56; shift >= 0; shift -= 8)
        text += char(bits >> shift);
    auto turned = [](u32 x, auto... by) { return ((x >> by | x << (32 - by)) ^ ...); };
    for (size_t block = 0; block < text.size(); block += 64) {
        u32 w[64] = {}, v[8];
        std::copy_n(state.begin(), 8, v);
        for (size_t i = 0; i < 64; ++i)
            w[i / 4] = w[i / 4] << 8 | u8(text[block + i]);
        for (size_t i = 0; i < 64; ++i) {
            if (i >= 16)
                w[i] = w[i - 16] + (turned(w[i - 15], 7, 18) ^ w[i - 15] >> 3) + w[i - 7] +
                       (turned(w[i - 2], 17, 19) ^ w[i - 2] >> 10);
            u32 sum = v[7] + turned(v[4], 6, 11, 25) + ((v[4] & v[5]) ^ (~v[4] & v[6])) +
                      constants[i] + w[i];
            v[7] = sum + turned(v[0], 2, 13, 22) + ((v[0] & v[1]) | (v[2] & (v[0] | v[1])));
            v[3] += sum, std::rotate(v, v + 7, v + 8);
        }
        for (size_t i = 0; i < 8; ++i)
            state[i] += v[i];
    }
    string digest;
    for (size_t i = 0; i < 64; ++i)
        digest += "0123456789abcdef"[state[i / 8] >> (28 - 4 * (i % 8)) & 15];
    return digest;
}

// ---- The whole certificate ----------------------------------------------------------------------
struct Theorem {
    Tensor tensor;
    string family; // its name, if it has one
    size_t lower, border = 0, upper = none;
    vector<size_t> twins = {}; // the two axes on which each term has one vector, if any
};

template <class T> vector<T> numbers(Step step, size_t count, size_t least, size_t most) {
    vector<T> values;
    while (values.size() < count)
        values.push_back(step.words.number(least, most));
    return step.end(), values;
}

// Reads steps from `source`, and throws a Refusal unless they prove the theorem.
Theorem check() {
    memory = current_line = 0, F = Field();
    version = numbers<int>(read("mpicpd-certificate"), 1, 0, 999)[0];
    expect(version == 1 || version == 2, "only versions 1 and 2 are known");
    F.choose(numbers<int>(read("field"), 1, 2, 256)[0]);
    vector<size_t> n = numbers<size_t>(read("shape"), 3, 1, longest_list);
    expect(1.0 * n[0] * n[1] * n[2] <= longest_list / 4, "the tensor has too many entries");
    take(2e7 + 20.0 * n[0] * n[1] * n[2]);
    Tensor tensor{{n[0], n[1], n[2]}, numbers<u8>(read("tensor"), n[0] * n[1] * n[2], 0, F.q - 1)};
    Theorem claim{tensor, "", 0};
    Step step = read();
    if (step.rule == "family" && version > 1)
        claim.family = check_family(step, tensor), step = read();
    vector<size_t> &twins = claim.twins;
    if (step.rule == "symmetric" && version > 1) {
        twins = numbers<size_t>(step, 2, 0, 2), step = read();
        expect(twins[0] < twins[1], "bad axes");
        Axes order = {0, 1, 2};
        std::swap(order[twins[0]], order[twins[1]]);
        require(n[twins[0]] == n[twins[1]] && tensor.permuted(order).entries == tensor.entries,
                "the tensor is not symmetric in those axes");
    }
    expect(step.rule == "lower", "another kind of line is due here");
    claim.lower = numbers<size_t>(step, 1, 0, longest_list)[0];
    if ((step = read()).rule == "border" && version > 1)
        claim.border = numbers<size_t>(step, 1, 0, longest_list)[0], step = read();
    if (step.rule == "upper") {
        claim.upper = numbers<size_t>(step, 1, 0, longest_list)[0];
        Bytes sum(tensor.entries.size());
        for (size_t t = 0; t < claim.upper; ++t) {
            Scope scope;
            Bytes term = numbers<u8>(read("term"), n[0] + n[1] + n[2], 0, F.q - 1);
            const u8 *starts[] = {&term[0], &term[n[0]], &term[n[0] + n[1]]};
            require(twins.empty() || !std::memcmp(starts[twins[0]], starts[twins[1]], n[twins[0]]),
                    "the term is not symmetric");
            for (size_t row = 0; row < n[0] * n[1]; ++row)
                if (u8 c = F.times[term[row / n[1]]][term[n[0] + row % n[1]]])
                    for (size_t k = 0, at = row * n[2]; k < n[2]; ++k, ++at)
                        sum[at] = F.plus[sum[at]][F.times[c][term[n[0] + n[1] + k]]];
        }
        require(sum == tensor.entries, "the terms do not add up to the tensor");
        step = read();
    }
    Axes lengths = version > 1 ? tensor.concise().n : Axes{};
    size_t border = *std::max_element(lengths.begin(), lengths.end());
    for (; step.rule == "koszul" && version > 1; step = read())
        border = std::max(border, check_koszul(tensor, step));
    vector<string> matrices(3);
    if (step.rule == "restrict" && version > 1)
        tensor = restricted(tensor, matrices = step.words.rest()), step.end(), step = read();
    size_t proved = 0;
    if (step.rule == "axes") {
        Axes order = axes_of(step.words.next());
        step.end();
        bool symmetric = !twins.empty() && order[0] + twins[0] + twins[1] == 3 &&
                         matrices[twins[0]] == matrices[twins[1]];
        proved =
            check_table({(version > 1 ? tensor : tensor.concise()).permuted(order), symmetric});
    } else if (step.rule == "substitution") {
        proved = check_substitution(tensor, step);
    } else {
        expect(step.rule == "end" && version > 1, "there is no such rule here"), step.end();
    }
    require(std::max(proved, border) >= claim.lower && border >= claim.border,
            "the proof does not reach the lower bound that is claimed");
    expect(parse_step(*source).rule.empty(), "there is more text after the end");
    return claim;
}

// Of the header's lines `field`, `shape` and `tensor`, with single spaces.
string digest_of(const Tensor &tensor) {
    string text = "field " + std::to_string(F.q) + "\nshape";
    for (size_t length : tensor.n)
        text += " " + std::to_string(length);
    text += "\ntensor";
    for (u8 entry : tensor.entries)
        text += " " + std::to_string(entry);
    return sha256(text + "\n");
}

string describe(const Theorem &theorem) {
    using std::to_string;
    auto &[tensor, family, lower, border, upper, twins] = theorem;
    string shape =
        to_string(tensor.n[0]) + "x" + to_string(tensor.n[1]) + "x" + to_string(tensor.n[2]);
    string text = "Over GF(" + to_string(F.q) + "), " +
                  (family.empty() ? "this " + shape + " tensor" : family) +
                  (twins.empty() ? " has rank at least " : " has symmetric rank at least ") +
                  to_string(lower) + (upper == none ? "" : " and at most " + to_string(upper)) +
                  ".\n";
    if (!twins.empty())
        text += "Each term has one vector on the axes " + to_string(twins[0]) + " and " +
                to_string(twins[1]) + ".\n";
    if (border)
        text += "Its border rank is at least " + to_string(border) + ".\n";
    if (version > 1 && family.empty())
        text += "Its digest is " + digest_of(tensor) + ".\n";
    if (Bytes digits; version > 1 && F.p < F.q) {
        for (size_t place = 1; place < F.q; place *= F.p)
            digits.push_back(moduli.at(F.q) / place % F.p);
        text += "An element's digits in base " + to_string(F.p) + " are its coefficients modulo " +
                spelt(digits, "t") + ".\n";
    }
    return text;
}

string describe(const Refusal &refusal) {
    string rule = current_rule.empty() ? "" : " (" + current_rule + ")";
    return "line " + std::to_string(current_line) + rule + ": " + refusal.reason;
}

} // namespace certificate

#ifndef CERTIFICATE_LIBRARY
int main(int count, char **args) {
    using namespace certificate;
    std::ios::sync_with_stdio(false);
    std::filebuf file;
    if (count / 2 != 1 || (args[1] != string("-") && !file.open(args[1], std::ios::in)))
        return std::cerr << "give one certificate that can be read, or - for standard input\n", 2;
    source = file.is_open() ? &file : std::cin.rdbuf();
    try {
        memory_limit = count == 3 ? 7e5 * Words{args[2]}.number(1, 100000) : memory_limit;
        std::cout << describe(check());
    } catch (const Refusal &refusal) {
        return std::cerr << describe(refusal) << "\n", refusal.status;
    } catch (const std::exception &error) {
        return std::cerr << "the file can't be read: " << error.what() << "\n", 2;
    }
}
#endif
