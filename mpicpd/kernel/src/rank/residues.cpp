#include "rank/residues.hpp"

#include "algebra/packed_span.hpp"
#include "base/isa.hpp"
#include "rank/meeting.hpp"

namespace mpicpd {
namespace {

template <class Kind> class PackedResidues final : public Residues {
    using Word = typename Kind::Word;
    using Words = std::vector<Word>;
    static constexpr bool binary = std::is_same_v<Kind, Bits<Word>>;
    static constexpr bool packed = !std::is_class_v<Word>;

  public:
    PackedResidues(Kind kind, const Points &points)
        : kind(kind), field(points.field), points(points), count(points.count),
          span(field, points.entries), slots(count), suspects(count + 1), links(count),
          differences(count), meeting(kind, field) {
        heads.resize(count);
        gains.resize(count);
        while (u64{1} << table_bits < (count < 1 << 16 ? 12 : 2) * u64{count})
            ++table_bits;
        table.resize(size_t{1} << table_bits);
        point_cost = packed ? 0.7 + sizeof(Word) / 8.0 : sizeof(Word) / 1.5;
    }

    void load(const Tensor &tensor) override {
        int entries = points.entries;
        n0 = tensor.shape[0];
        residue_size = entries - n0;
        mask = kind.below(residue_size);
        // Short binary residues index the table themselves, so they never collide.
        bool direct = binary && residue_size <= table_bits;
        multiplier = direct ? 1u << (32 - table_bits) : 0x9e3779b1u;

        span.reset(entries);
        for (int i = 0; i < n0; ++i)
            if (!span.add(tensor.slice(i)))
                throw std::invalid_argument("the slices are not independent");
        // Row i of the echelon form is the i-th basis vector of V.
        bool is_pivot[widest_word] = {};
        for (int i = 0; i < n0; ++i)
            is_pivot[span.pivot(i)] = true;
        images.assign(entries, Word{});
        for (int j = 0, next = 0; j < entries; ++j)
            if (!is_pivot[j])
                images[j] = kind.put(next++, 1);
        for (int i = n0; i--;) {
            Word image = kind.put(residue_size + i, 1);
            for (int j = span.pivot(i) + 1; j < entries; ++j)
                image = kind.add(image, kind.scale(images[j], field.neg(span.row(i)[j])));
            images[span.pivot(i)] = image;
        }
        extend_to_points();
        Word *words = level(0);
        for (u32 i = 0; i < count; ++i)
            words[i] = kind.normal(images[i]);
        basis.clear();
        absorb(0, true);
    }

    void descend(int depth, u32 point) override {
        Word *to = level(depth + 1);
        const Word *from = levels[depth].data();
        basis.resize(basis_sizes[depth]);
        basis.push_back(point);
        absorb(depth + 1, eliminate(from, to, from[point]));
    }

    bool inside(int depth, u32 point) const override { return key(levels[depth][point]) == Word{}; }

    void mark_active(const Tensor &tensor, u8 *flags) override {
        images.assign(points.entries, Word{});
        for (size_t j = 0; j < points.entries; ++j)
            for (int i = 0; i < n0; ++i)
                images[j] =
                    kind.add(images[j], kind.put(i, tensor.entries[i * points.entries + j]));
        extend_to_points();
        std::transform(images.begin(), images.end(), flags, [](auto w) { return w != Word{}; });
    }

    void mark_outside(int depth, int choice, u8 *flags) const override {
        // An eliminated coordinate of V is zero in every word, and no other is.
        const Words &words = levels[depth];
        for (int at = residue_size;; ++at) {
            u8 any = 0;
            for (u32 i = 0; i < count; ++i)
                any |= flags[i] = kind.get(words[i], at) != 0;
            if (any && choice-- == 0)
                return;
        }
    }

    // Every point writes its number to its slot, the first one last, and then reads the slot
    // back. Only those that read another word than their own need more work. The table is never
    // cleared: an entry is current exactly when the point that it names has that slot.
    void group(int depth) override {
        const Word *words = levels[depth].data();
        u32 *slot = slots.data(), *owner = table.data(), *head = heads.data();
        u32 *suspect = suspects.data();
        u32 suspected = vectorised([=, n = count, slot_of = hasher()] {
            for (size_t i = 0; i < n; ++i)
                slot[i] = slot_of(words[i]);
            for (size_t i = n; i--;)
                owner[slot[i]] = i;
            size_t found = 0;
            for (size_t i = 0; i < n; ++i) {
                u32 first = head[i] = owner[slot[i]];
                suspect[found] = i;
                found += words[first] != words[i];
            }
            return found;
        });
        for (u32 gainer : gainers)
            gains[gainer] = 0;
        gainers.clear();
        strays.clear();
        for (u32 s = 0; s < suspected; ++s) {
            u32 i = suspect[s];
            if (key(words[head[i]]) != key(words[i])) {
                u32 at = probe(words, key(words[i]), slot[i]);
                if (!taken(at)) {
                    owner[at] = i;
                    slot[i] = at;
                }
                head[i] = owner[at];
                if (words[head[i]] == words[i])
                    continue;
            }
            strays.push_back(i);
            add_gain(head[i], i, subtract(words[i], words[head[i]], 1));
        }
    }

    // Two more points add the classes a, b and a + b, and these span their own gains and one more
    // vector, the sum of their heads. With the gains in the order g(a) >= g(b) >= g(a + b), few
    // pairs can reach the deficit.
    Answer last_two(int depth, Bans banned, std::vector<u32> &chosen, Budget &budget) override {
        if constexpr (binary) {
            int needed = deficit(depth);
            if (needed < 2 || gainers.size() > limits.gainers)
                return Answer::unknown;
            const Word *words = levels[depth].data();
            ranked.clear();
            int top = 0;
            for (u32 gainer : gainers)
                top = std::max<int>(top, gains[gainer]);
            if (top + 1 >= needed && count > limits.pair_points)
                return Answer::unknown;
            for (int gain = top; gain > 0 && top + 2 * gain + 1 >= needed; --gain)
                for (u32 gainer : gainers)
                    if (gains[gainer] == gain && !banned(gainer))
                        ranked.push_back(gainer);
            size_t pairs = 0;
            auto closes = [&](u32 a, u32 b) {
                ++pairs;
                Word sum = words[a] ^ words[b];
                u32 at = probe(words, key(sum), hasher()(sum));
                u32 c = table[at];
                bool third = taken(at);
                if (gains[a] + gains[b] + (third ? gains[c] + 1 : 0) < needed)
                    return false;
                Word rows[3 * Kind::capacity + 1];
                int size = copy_gain(b, rows, copy_gain(a, rows, 0));
                if (third) {
                    size = copy_gain(c, rows, size);
                    rows[size++] = sum ^ words[c];
                }
                if (binary_rank(rows, size) < needed)
                    return false;
                chosen = {a, b};
                return true;
            };
            for (size_t i = 0; i < ranked.size() && 3 * gains[ranked[i]] + 1 >= needed; ++i) {
                u32 a = ranked[i];
                int missing = needed - gains[a] - 1;
                if (missing <= 0) {
                    for (u32 b = 0; b < count; ++b)
                        if (heads[b] == b && b != a && key(words[b]) && closes(a, b))
                            return Answer::yes;
                } else {
                    for (size_t j = i + 1; j < ranked.size() && 2 * gains[ranked[j]] >= missing;
                         ++j)
                        if (closes(a, ranked[j]))
                            return Answer::yes;
                }
            }
            budget.spend(3.0 * pairs);
            return Answer::no;
        } else {
            return Answer::unknown;
        }
    }

    Dependence dependence(int depth, const PointSet &members) override {
        return dependence(levels[depth], members, members.size());
    }

    bool circuits(int depth, const PointSet &begun, const PointSet &others, int most,
                  const std::function<bool(const PointSet &)> &visit, Budget &budget) override {
        const Words &words = levels[depth];
        chosen_span.size = 0;
        for (u32 point : begun)
            chosen_span.add(kind, field, key(words[point]));
        meeting.load(others, [&](u32 p) { return chosen_span.reduce(kind, field, key(words[p])); });
        budget.spend(others.size() * (4 + begun.size()) * point_cost);
        auto test = [&](const PointSet &rest) {
            circuit = begun, circuit.insert(circuit.end(), rest.begin(), rest.end());
            budget.spend(30 * circuit.size());
            return dependence(words, circuit, begun.size()) != Dependence::circuit ||
                   visit(circuit);
        };
        // Classes differ, so no circuit has fewer than three.
        for (int size = std::max(3 - int(begun.size()), 1); size <= most; ++size)
            if (!meeting.relations(size, test, point_cost, budget))
                return false;
        return true;
    }

  private:
    // The first so many members may be missing from the relation. The others are known to be in it.
    Dependence dependence(const Words &words, const PointSet &members, size_t doubted) {
        auto independent = [&](size_t left_out) {
            chosen_span.size = 0;
            for (size_t i = 0; i < members.size(); ++i)
                if (i != left_out && !(chosen_span.add(kind, field, words[members[i]]) &&
                                       chosen_span.pivots[chosen_span.size - 1] < residue_size))
                    return false;
            return true;
        };
        if (!independent(members.size() - 1))
            return Dependence::other;
        Word rest = chosen_span.reduce(kind, field, words[members.back()]);
        if (key(rest) != Word{})
            return Dependence::none;
        while (doubted && independent(doubted - 1))
            --doubted;
        return rest == Word{} || doubted ? Dependence::other : Dependence::circuit;
    }

    Word key(const Word &w) const { return w & mask; }

    auto hasher() const {
        return [mask = mask, multiplier = multiplier, shift = 32 - table_bits](const Word &w) {
            return Kind::fold(w & mask) * multiplier >> shift;
        };
    }

    bool taken(u32 at) const { return slots[table[at]] == at; }

    // The slot of the class with this residue, or the free slot where it belongs.
    u32 probe(const Word *words, const Word &residue, u32 at) const {
        while (taken(at) && key(words[table[at]]) != residue)
            at = (at + 1) & (table.size() - 1);
        return at;
    }

    Word subtract(const Word &a, const Word &b, u8 c) const {
        return kind.add(a, kind.scale(b, binary ? c : field.neg(c)));
    }

    // A class keeps a basis of its differences as a list that is linked from its head.
    void add_gain(u32 head, u32 point, Word difference) {
        u32 at = head;
        for (int i = 0; i < gains[head]; ++i) {
            const Word &row = differences[at = links[at]];
            difference = subtract(difference, row, kind.get(difference, kind.lowest(row)));
        }
        if (difference == Word{})
            return;
        links[at] = point;
        differences[point] = kind.normal(difference);
        if (gains[head]++ == 0)
            gainers.push_back(head);
    }

    int copy_gain(u32 head, Word *rows, int size) const {
        for (u32 i = 0, at = head; i < gains[head]; ++i)
            rows[size++] = differences[at = links[at]];
        return size;
    }

    static int binary_rank(Word *rows, int size) {
        int rank = 0;
        for (int i = 0; i < size; ++i) {
            Word pivot = rows[i] & -rows[i];
            rank += pivot != 0;
            for (int j = i + 1; j < size; ++j)
                rows[j] ^= rows[j] & pivot ? rows[i] : 0;
        }
        return rank;
    }

    Word *level(size_t depth) {
        if (levels.size() <= depth) {
            levels.emplace_back(count);
            basis_sizes.push_back(0);
        }
        return levels[depth].data();
    }

    // Reduces every word by y, and says whether a nonzero word with no residue is left.
    bool eliminate(const Word *from, Word *to, const Word &y) const {
        typename Kind::Eliminator reduce(kind, y, kind.lowest(y));
        auto loop = [&reduce, from, to, n = size_t{count}, mask = mask] {
            std::conditional_t<packed, Word, bool> any{};
            const std::conditional_t<packed, decltype(reduce), const typename Kind::Eliminator &>
                local = reduce;
            auto run = [&](const Word *source, Word *target) {
                for (size_t i = 0; i < n; ++i) {
                    Word w = target[i] = local(source[i]);
                    if constexpr (packed)
                        any |= w & mask ? Word{0} : w;
                    else
                        any |= (w & mask) == Word{} && w != Word{};
                }
            };
            from == to ? run(to, to) : run(from, to);
            return any != 0;
        };
        if constexpr (packed && sizeof(Word) <= 8)
            return vectorised(loop);
        else
            return inlined(loop);
    }

    // Moves the points inside U into the basis.
    void absorb(int depth, bool any) {
        Word *words = levels[depth].data();
        for (u32 i = 0; any && i < count; ++i)
            if (key(words[i]) == Word{} && words[i] != Word{}) {
                basis.push_back(i);
                any = eliminate(words, words, words[i]);
            }
        basis_sizes[depth] = basis.size();
    }

    // Turns the images of the unit slices under a linear map into the images of all points.
    void extend_to_points() {
        if (points.symmetric) {
            extended.assign(count, Word{});
            Bytes vectors(points.width), product(points.entries);
            for (u32 point = 0; point < count; ++point) {
                points.vectors(point, &vectors[0]), points.multiply(&vectors[0], &product[0]);
                for (size_t j = 0; j < points.entries; ++j)
                    extended[point] = kind.add(extended[point], kind.scale(images[j], product[j]));
            }
            return images.swap(extended);
        }
        size_t outer = 1, inner = points.entries;
        for (size_t axis = 0; axis < points.shape.size(); ++axis) {
            size_t n = points.shape[axis], lines = points.lines[axis];
            inner /= n;
            extended.resize(outer * lines * inner);
            sums.resize(capped_power(field.q, n - 1));
            for (size_t o = 0; o < outer; ++o)
                for (size_t k = 0; k < inner; ++k) {
                    Word *out = &extended[o * lines * inner + k], *sum = sums.data();
                    for (size_t t = 0, block = 1; t < n; ++t, block *= field.q) {
                        Word unit = images[(o * n + t) * inner + k];
                        for (size_t s = 0; s < block; ++s)
                            out[s * inner] = kind.add(sum[s], unit);
                        if (t + 1 == n)
                            break;
                        out += block * inner;
                        for (int c = 1; c < field.q; ++c) {
                            Word multiple = kind.scale(unit, c);
                            for (size_t s = 0; s < block; ++s)
                                sum[c * block + s] = kind.add(sum[s], multiple);
                        }
                    }
                }
            outer *= lines;
            images.swap(extended);
        }
    }

    Kind kind;
    const Field &field;
    const Points &points;
    u32 count, multiplier = 0;
    int residue_size = 0, table_bits = 4;
    Word mask{};
    Echelon span;
    std::vector<Words> levels;
    std::vector<u32> table, slots, suspects, links, ranked;
    Words differences, images, extended, sums;
    Meeting<Kind> meeting;
    PackedSpan<Kind> chosen_span;
    PointSet circuit;
};

} // namespace

std::unique_ptr<Residues> Residues::make(const Points &points) {
    return with_kind(points.field, points.entries, [&](auto kind) -> std::unique_ptr<Residues> {
        return std::make_unique<PackedResidues<decltype(kind)>>(kind, points);
    });
}

size_t Residues::word_size(const Points &points) {
    return with_kind(points.field, points.entries,
                     [](auto kind) { return sizeof(typename decltype(kind)::Word); });
}

} // namespace mpicpd
