// Checks a certificate of a tensor's rank. docs/certificates.md gives the format, and proves each
// rule. The exit status is 0 if the claim is proved, 1 if a step is wrong, and 2 if the file is
// malformed or past a limit. A second argument sets the limit on memory, which is 1000 MB.
//
//     g++ -O2 -std=c++17 check_certificate.cpp -o check
//     ./check X.cert      or      zcat X.cert.gz | ./check -
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <fstream>
#include <functional>
#include <iostream>
#include <map>
#include <numeric>
#include <set>
#include <string>
#include <vector>

namespace certificate {

using std::size_t, std::string, std::vector;
using u8 = std::uint8_t;
using u32 = std::uint32_t;
using u64 = std::uint64_t;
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

template <class T> struct Labelled : std::map<string, T> {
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
    bool elsewhere = false; // another process of `verify` has this subtree; no file can say so

    void end() { expect(!(words.more() + symmetries.more() + children.more()), "too many words"); }
};

size_t current_line = 0;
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

std::function<Step()> source;

Step read(const char *rule = nullptr) {
    current_rule = "";
    Step step = source();
    for (char c : step.rule.substr(0, 20))
        current_rule += c > ' ' && c <= '~' ? c : '?';
    take(500 + 2.0 * (step.words.text + step.symmetries.text + step.children.text).size());
    expect(step.elsewhere || !step.rule.empty(), "the file ends too soon");
    expect(step.elsewhere || !rule || step.rule == rule, "another kind of line is due here");
    return step;
}

// ---- The field ----------------------------------------------------------------------------------
// An element takes 1, 2, 4 or 8 bits. `plus`, and `times` in its second index, act on all the
// elements in a byte at once.
struct Field {
    size_t q = 2, bits = 1, mask = 1;
    u8 plus[256][256] = {}, times[256][256] = {}, minus[256] = {}, inverse[256] = {};

    void choose(size_t order) {
        // Conway's polynomials without their leading terms, written as elements are.
        const std::map<size_t, u8> moduli = {
            {4, 3},  {8, 3},   {16, 3},  {32, 5},  {64, 27},  {128, 3}, {256, 29}, {9, 8},
            {27, 7}, {81, 56}, {243, 7}, {25, 22}, {125, 18}, {49, 45}, {121, 79}, {169, 158}};
        size_t p = 2;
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
    // y + c x, for all the elements in a word.
    u64 add(u64 y, u8 c, u64 x) const {
        if (q == 2)
            return y ^ (x & -u64{c});
        if (q == 3) { // Negating an element swaps its two bits.
            auto negated = [](u64 z) { return (z >> 1 & ~0ull / 3) | (z & ~0ull / 3) << 1; };
            x = (x & -u64{c == 1}) | (negated(x) & -u64{c == 2});
            u64 either = y | negated(x);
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

// One hexadecimal digit an element, or two if q > 16.
Bytes elements(const string &word, size_t count) {
    size_t digits = F.q > 16 ? 2 : 1;
    expect(word.find_first_not_of("0123456789abcdef") == string::npos, "a digit is not valid");
    require(word.size() == count * digits, "a vector or a matrix does not fit the tensor");
    Bytes values(count);
    for (size_t i = 0; i < word.size(); ++i) {
        values[i / digits] = 16 * values[i / digits] + word[i] - (word[i] > '9' ? 'a' - 10 : '0');
        expect(values[i / digits] < F.q, "an element is not in the field");
    }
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
        return F.q == 2 ? *this : Vector().add(F.inverse[(*this)[lead()]], *this);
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

u32 read_line(Words &words, size_t n) { return line_number({elements(words.next(), n).data(), n}); }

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
        Tensor sums{{matrix.size() / n[0], n[1], n[2]}, Bytes(matrix.size() / n[0] * area())};
        for (size_t at = 0, size = area(); at < matrix.size(); ++at) {
            u8 *sum = &sums.entries[at / n[0] * size];
            const u8 *term = &entries[at % n[0] * size];
            for (size_t k = 0; matrix[at] && k < size; ++k)
                sum[k] = F.plus[sum[k]][F.times[matrix[at]][term[k]]];
        }
        return sums;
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

// The map S -> P S Q^T, after a transposition if it swaps, which must permute the span of the
// slices. Their rows and their columns span everything, so P and Q are invertible.
struct Symmetry {
    Tensor P, Q, image;
    bool swaps;

    Symmetry(Words parts, const Tensor &t) {
        P = {{1, t.n[1], t.n[1]}, elements(parts.next(), t.n[1] * t.n[1])};
        Q = {{1, t.n[2], t.n[2]}, elements(parts.next(), t.n[2] * t.n[2])};
        swaps = parts.more();
        expect(!swaps || (parts.next() == "t" && !parts.more()), "only t may follow two matrices");
        require(!swaps || t.n[1] == t.n[2], "only square slices can be transposed");
        Scope scope;
        image = t.permuted(swaps ? Axes{2, 0, 1} : Axes{1, 0, 2}).combined(P.entries);
        image = image.permuted({2, 1, 0}).combined(Q.entries).permuted({1, 2, 0});
        Basis<Long> images(image.slices<Long>(), t.area());
        for (const Long &slice : t.slices<Long>())
            require(images.reduce(slice).lead() >= t.area(), "the map does not keep the space");
    }
};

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
        vector<u32> turns; // by head: 0 if it is banned, i if child i bans it, and else `none`
    };
    Tensor space; // a basis of U: the slices, and then the points on the path
    const size_t terms, n = space.n[0], rows = space.n[1], columns = space.n[2];
    const size_t outer = space.area();
    V outer_bits = {};
    vector<Short> xs = {}, ys = {};
    std::map<size_t, Node> nodes = {}; // by depth
    // Of the newest node: the heads by their hashes, and the span of each class that has a gain.
    vector<u32> slots = {}, gainers = {};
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

    void start(Node &root) {
        expect(F.lines(rows) < none / F.lines(columns), "it needs too much memory");
        size_t count = F.lines(rows) * F.lines(columns);
        take(count * ((8 + sizeof(V) + V::grows * (32.0 + outer + n)) * (terms - n + 3) + 80));
        xs = all_lines(rows), ys = all_lines(columns);
        spans.resize(count), slots.resize(size_t{8} << std::ilogb(count));
        for (size_t i = 0; i < outer; ++i)
            outer_bits.put(i, F.mask);
        for_each_x([&](const Matrix<V> &units) {
            for_lines(units, [&](const V &word) { root.words.push_back(word.normal()); });
        });
    }

    static void divide(vector<V> &words, const V by) {
        for (size_t pivot = by.lead(), i = 0, count = words.size(); i < count; ++i)
            words[i] = words[i].add(F.minus[words[i][pivot]], by).normal();
    }

    // The slot of a word's class, or the free one where that belongs.
    u32 &slot(const Node &node, const V &word) {
        u64 hash = 0, last = slots.size() - 1;
        for (size_t w = 0; w < outer_bits.words.size(); ++w)
            hash = (hash + (word.word(w) & outer_bits.words[w])) * 0x9e3779b97f4a7c15;
        for (size_t at = hash >> __builtin_clzll(last);; at = (at + 1) & last) {
            u64 differ = 0;
            for (size_t w = 0; slots[at] != none && w < outer_bits.words.size(); ++w)
                differ |= (word.word(w) ^ node.words[slots[at]].word(w)) & outer_bits.words[w];
            if (!differ)
                return slots[at];
        }
    }

    // A class is banned if any of its points was banned in the parent before this child's turn.
    void find_classes(Node &node, const Node *parent, u32 turn) {
        for (const V &word : node.words)
            if (word.lead() >= outer && word.lead() != none)
                divide(node.words, word), --node.deficit;
        require(node.deficit > 0, "the points span the space, so there is a CPD");
        for (; !gainers.empty(); gainers.pop_back())
            spans[gainers.back()].rows.clear();
        std::fill(slots.begin(), slots.end(), none);
        node.heads.resize(spans.size()), node.turns.assign(spans.size(), none);
        for (u32 i = 0, count = spans.size(); i < count; ++i) {
            u32 &place = slot(node, node.words[i]);
            u32 head = node.heads[i] = place = std::min(place, i);
            if (parent && parent->turns[parent->heads[i]] < turn)
                node.turns[head] = 0;
            if (node.words[i].words == node.words[head].words)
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
        return children;
    }

    // Over F2, whether U and the classes a, b and a + b make a solution.
    bool solves(const Node &node, u32 a, u32 b) {
        u32 c = slot(node, V(node.words[a]).add(1, node.words[b]));
        if (gain(a) + gain(b) + (c == none ? 0 : gain(c) + 1) < node.deficit)
            return false;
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
                if (node.turns[node.heads[i]] == none)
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

    void check_inside() const {
        Span<V> inside;
        for_each_x([&](const Matrix<V> &units) {
            Span<V> span;
            for (const V &word : units)
                if (span.add(word) >= outer)
                    inside.add(span.rows.back().second);
        });
        require(terms == n && inside.size() < n, "the rule does not exclude a CPD");
    }

    void check(Step step, const Node *parent = nullptr, u32 point = 0, u32 turn = 0) {
        const string &rule = step.rule;
        if (step.elsewhere)
            return;
        require(n <= terms, "the rule for this bound is `known`");
        if (rule == "inside" && !parent)
            return step.end(), check_inside();
        if (rule != "span" && rule != "gains" && rule != "pairs")
            return step.end(), check_code(rule, space, n, terms - space.n[0]);
        Node &node = nodes[space.n[0]];
        node.deficit = parent ? parent->deficit : n;
        parent ? divide(node.words = parent->words, parent->words[point]) : start(node);
        find_classes(node, parent, turn);
        vector<u32> children = take_turns(step, node);
        step.end(), require(closes(rule, node), "a solution can avoid all the children");
        for (size_t i = 0; i < children.size(); ++i) {
            Scope scope;
            Short x = xs[children[i] / ys.size()], y = ys[children[i] % ys.size()];
            for (size_t at = 0; at < outer; ++at)
                space.entries.push_back(F.times[x[at / columns]][y[at % columns]]);
            ++space.n[0];
            check(read(), &node, children[i], i + 1);
            space.entries.resize(--space.n[0] * outer);
        }
    }
};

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
    vector<std::pair<u32, V>> path = {}; // the functional and x of each term that binds others

    void add_kernel(const Span<V> &factored, Span<V> &equations) const {
        for (auto &[pivot, row] : factored.rows)
            if (pivot >= rows)
                equations.add(row);
    }

    // Also adds the equations that the tight lines set on x and on y, until one must be zero.
    vector<Condition> gather(Short a, const vector<u32> &open, Span<V> &on_x, Span<V> &on_y) {
        vector<Condition> found;
        Matrix<V> residual;
        for (Short v : lines) {
            if (!a.dot(v) || on_x.size() == rows || on_y.size() == columns)
                continue;
            auto touches = [&](u32 b) { return lines[b].dot(v); };
            size_t weight = std::count_if(open.begin(), open.end(), touches);
            if (weight > std::min(rows, columns))
                continue;
            residual.assign(columns, V());
            for (size_t i = 0; i < residuals.size(); ++i)
                residual.add(v[i], residuals[i]);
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

    void check(vector<u32> open, bool first) {
        Scope scope;
        Step step = read("term");
        if (step.elsewhere)
            return;
        size_t n = residuals.size();
        u32 a = read_line(step.words, n);
        require(std::count(open.begin(), open.end(), a), "no open term has this functional");
        vector<vector<V>> moves;
        for (; step.symmetries.more(); take(constant * (60.0 + constant)))
            moves.push_back(units.cited(step.symmetries.next()));
        require(first || moves.empty(), "only the first term may be moved by units");
        vector<V> children;
        std::set<V> known;
        auto move = [&](const vector<V> &g, const V &t) { return normal(combination(g, t)); };
        auto mark = [&](const V &t) { return known.insert(t).second && (take(400), true); };
        for (; step.children.more(); take(100 + constant)) {
            V term(elements(step.children.next(), constant).data(), constant);
            require(term.lead() < rows, "a vector is zero");
            mark_orbit(children.emplace_back(normal(term)), moves, move, mark);
        }
        step.end(), check_children(a, open, known);
        open.erase(std::find(open.begin(), open.end(), a));
        for (const V &term : children) {
            V x;
            for (size_t j = 0; j < rows; ++j)
                x.put(j, term[j]);
            auto add_term = [&](u8 sign) {
                for (size_t i = 0; i < n; ++i)
                    for (size_t k = 0; lines[a][i] && k < columns; ++k)
                        residuals[i][k].add(F.times[F.times[sign][lines[a][i]]][term[rows + k]], x);
            };
            add_term(F.minus[1]), path.emplace_back(moves.empty() ? a : none, x);
            check(open, false);
            add_term(1), path.pop_back();
        }
    }

    // Every term that the ranks and the normal form allow must be known.
    void check_children(u32 a, const vector<u32> &open, const std::set<V> &known) {
        Scope scope;
        take(lines.size() * (100 + columns * (24 + V::grows * (40.0 + constant))));
        Span<V> on_x, shared, on_y;
        vector<Condition> conditions = gather(lines[a], open, on_x, shared);
        for_lines(on_x.solutions(0, shared.size() < columns ? rows : 0), [&](const V &any) {
            V x = any.normal();
            for (auto &[functional, earlier] : path)
                if (functional == a && (x[earlier.lead()] || x.lead() > earlier.lead()))
                    return;
            if (!add_equations(conditions, x, on_y = shared))
                return;
            vector<V> basis = on_y.solutions(rows, constant + 1);
            V term = basis.back().add(1, V(x).put(constant, F.minus[1]));
            for_coset(term, basis, basis.size() - 1, [&](const V &t) {
                require(t.words == x.words || known.count(t), "a possible term is missing");
            });
        });
    }
};

// ---- Lemmas and profiles ------------------------------------------------------------------------
// What has been proved about the core. Symmetries act on the vectors v of its first axis.
struct Table {
    Tensor core;
    Labelled<vector<Short>> symmetries = {};
    Labelled<std::pair<vector<Short>, size_t>> bounds = {}; // a basis of K, and a bound on K T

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

// Refutes a CPD of the tensor K T with at most `terms` terms.
struct Lemma {
    const Table &table;
    const vector<Short> basis; // of K
    const Tensor tensor;
    const size_t terms, n = basis.size();
    const Basis<Short> space{basis, table.core.n[0]};
    size_t known = *std::max_element(tensor.n.begin(), tensor.n.end()); // a bound on K T
    vector<Short> lines = {};
    Labelled<std::pair<size_t, vector<bool>>> capacities = {}; // a bound, and the functionals
    vector<u32> profile = {};

    void read_capacity(Step &step) {
        string label = step.words.next();
        auto &[vectors, bound] = table.bounds.cited(step.words.next());
        Words word = step.words.more() ? step.words.parts() : Words();
        Span<Short> subspace(space.coordinates(table.moved(vectors, word)));
        take(lines.size() / 8.0);
        vector<bool> holds(lines.size());
        for_lines(subspace.solutions(0, n), [&](Short a) { holds[line_number(a)] = true; });
        step.end(), capacities.define(label, {bound, holds});
        known = std::max(known, bound);
    }

    // A node says that no CPD with `terms` terms has a profile that holds `profile`. In one that
    // did, each functional would come at most `room` more times.
    template <class V> void check_profile(Step step, Bytes room, Completion<V> &completion) {
        size_t left = terms - profile.size(), total = 0;
        take(8.0 * lines.size());
        vector<bool> counted(lines.size());
        while (step.words.more()) {
            string word = step.words.next();
            bool covers = word[0] == '+';
            auto &[bound, holds] = capacities.cited(word.substr(covers));
            size_t slack = terms - std::min(bound, terms);
            for (u32 a : profile)
                slack -= slack && holds[a];
            for (size_t a = 0; a < lines.size(); ++a)
                if (holds[a])
                    room[a] = std::min<size_t>(room[a], slack), counted[a] = counted[a] || covers;
            total += covers * slack;
        }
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
        for (; step.children.more(); take(12))
            mark_orbit(children.emplace_back(read_line(step.children, n)), moves, move, mark);
        for (size_t a = 0; a < lines.size(); ++a)
            total += counted[a] || turns[a] != none ? 0 : room[a];
        require(total < left, "a profile can avoid all the children");
        require(left > 1 || children.empty() || known >= terms, "the CPD may not be shortest");
        for (size_t i = 0; i < children.size(); ++i) {
            Scope scope;
            Bytes next = room;
            for (size_t a = 0; a < lines.size(); ++a)
                next[a] = turns[a] <= i ? 0 : room[a] - (room[a] && a == children[i]);
            profile.push_back(children[i]);
            if (left == 1)
                completion.check(profile, true);
            else if (Step child = read("cover"); !child.elsewhere)
                check_profile(std::move(child), std::move(next), completion);
            profile.pop_back();
        }
    }

    template <class V> void check_by_profiles(Step step) {
        bool narrow = tensor.n[1] <= 64 && tensor.n[2] <= 64;
        expect(table.listable() && narrow && terms < 256, "an axis or the profile is too long");
        lines = all_lines(n);
        Completion<V> completion{lines, tensor.matrices<V>(), tensor.n[1], tensor.n[2]};
        for (; step.rule == "capacity"; step = read())
            read_capacity(step);
        for (; step.rule == "unit"; step = read()) {
            string label = step.words.next();
            Symmetry unit(step.words.parts(), tensor);
            require(!unit.swaps && unit.image.entries == tensor.entries, "the map changes a slice");
            vector<V> map = unit.P.matrices<V>()[0];
            Bytes Q = unit.Q.permuted({0, 2, 1}).entries;
            for (size_t at = 0; at < Q.size(); at += tensor.n[2])
                map.emplace_back(&Q[at], tensor.n[2], tensor.n[1]);
            step.end(), completion.units.define(label, map);
        }
        if (step.rule == "known")
            return step.end(), require(known > terms, "no axis or subspace gives so high a bound");
        expect(step.elsewhere || (step.rule == "cover" && terms), "there is no such rule here");
        if (!step.elsewhere)
            check_profile(std::move(step), Bytes(lines.size(), terms), completion);
    }
};

// Gives the bound if the lemma is about the whole core, and else 0.
size_t check_lemma(Table &table, Step &step) {
    string label = step.words.next();
    size_t n = table.core.n[0], bound = step.words.number(1, longest_list);
    Axes order = axes_of(step.words.next());
    Bytes rows;
    vector<Short> basis = step.words.more() || !table.listable() ? vector<Short>() : identity(n);
    while (step.words.more()) {
        expect(table.listable() && basis.size() < n, "the axis or the basis is too long");
        Bytes row = elements(step.words.next(), n);
        rows.insert(rows.end(), row.begin(), row.end()), basis.emplace_back(row.data(), n);
    }
    step.end(), require(n > 0, "the tensor is zero");
    Scope scope;
    Tensor tensor = rows.empty() ? table.core : table.core.combined(rows).concise();
    Lemma lemma{table, basis, tensor = tensor.permuted(order), bound - 1};
    if ((step = read()).rule == "known") {
        step.end(), require(lemma.known >= bound, "no axis has that many independent slices");
    } else if (step.rule == "capacity" || step.rule == "unit" || step.rule == "cover") {
        require(order[0] == 0, "profiles lie on the first axis");
        with_width(tensor.n[1] + tensor.n[2] + 1,
                   [&](auto zero) { lemma.check_by_profiles<decltype(zero)>(step); });
    } else if (!step.elsewhere) {
        with_width(tensor.area() + tensor.n[0],
                   [&](auto zero) { PointTree<decltype(zero)>{tensor, bound - 1}.check(step); });
    }
    table.bounds.define(label, {basis, bound});
    return rows.empty() ? bound : 0;
}

// Gives the best bound on the whole tensor, and stops after the line `end`.
size_t check_table(Table table) {
    size_t best = 0, n = table.core.n[0];
    for (Step step = read(); step.rule != "end" || (step.end(), false); step = read()) {
        if (step.rule == "lemma") {
            best = std::max(best, check_lemma(table, step));
            continue;
        }
        expect(step.rule == "symmetry" || step.rule == "product", "there is no such rule here");
        expect(table.listable() && n > 0, "the axis is too long, or empty");
        string label = step.words.next();
        Scope scope;
        if (step.rule == "product") {
            table.symmetries.define(label, table.moved(identity(n), step.words.parts()));
        } else {
            Basis<Long> slices(table.core.slices<Long>(), table.core.area());
            Tensor image = Symmetry(step.words.parts(), table.core).image;
            table.symmetries.define(label, slices.coordinates(image.slices<Long>()));
        }
        step.end();
    }
    return best;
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

// ---- The whole certificate ----------------------------------------------------------------------
struct Theorem {
    Tensor tensor;
    size_t lower, upper = none;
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
    expect(numbers<int>(read("mpicpd-certificate"), 1, 0, 999)[0] == 1, "only version 1 is known");
    F.choose(numbers<int>(read("field"), 1, 2, 256)[0]);
    vector<size_t> n = numbers<size_t>(read("shape"), 3, 1, longest_list);
    expect(1.0 * n[0] * n[1] * n[2] <= longest_list / 4, "the tensor has too many entries");
    take(2e7 + 20.0 * n[0] * n[1] * n[2]);
    Tensor tensor{{n[0], n[1], n[2]}, numbers<u8>(read("tensor"), n[0] * n[1] * n[2], 0, F.q - 1)};
    Theorem claim{tensor, numbers<size_t>(read("lower"), 1, 0, longest_list)[0]};
    Step step = read();
    if (step.rule == "upper") {
        claim.upper = numbers<size_t>(step, 1, 0, longest_list)[0];
        Bytes sum(tensor.entries.size());
        for (size_t t = 0; t < claim.upper; ++t) {
            Scope scope;
            Bytes term = numbers<u8>(read("term"), n[0] + n[1] + n[2], 0, F.q - 1);
            for (size_t row = 0; row < n[0] * n[1]; ++row)
                if (u8 c = F.times[term[row / n[1]]][term[n[0] + row % n[1]]])
                    for (size_t k = 0, at = row * n[2]; k < n[2]; ++k, ++at)
                        sum[at] = F.plus[sum[at]][F.times[c][term[n[0] + n[1] + k]]];
        }
        require(sum == tensor.entries, "the terms do not add up to the tensor");
        step = read();
    }
    expect(step.rule == "substitution" || step.rule == "axes", "there is no such rule here");
    size_t proved = step.rule == "substitution" ? check_substitution(tensor, step) : 0;
    if (step.rule == "axes") {
        Axes order = axes_of(step.words.next());
        step.end(), proved = check_table({tensor.concise().permuted(order)});
    }
    require(proved >= claim.lower, "the proof does not reach the lower bound that is claimed");
    expect(source().rule.empty(), "there is more text after the end");
    return claim;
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
    source = [&] { return parse_step(file.is_open() ? file : *std::cin.rdbuf()); };
    try {
        memory_limit = count == 3 ? 7e5 * Words{args[2]}.number(1, 100000) : memory_limit;
        auto [tensor, lower, upper] = check();
        std::cout << "Over GF(" << F.q << "), this " << tensor.n[0] << "x" << tensor.n[1] << "x"
                  << tensor.n[2] << " tensor has rank at least " << lower
                  << (upper == none ? "" : " and at most " + std::to_string(upper)) << ".\n";
    } catch (const Refusal &refusal) {
        return std::cerr << describe(refusal) << "\n", refusal.status;
    } catch (const std::exception &error) {
        return std::cerr << "the file can't be read: " << error.what() << "\n", 2;
    }
}
#endif
