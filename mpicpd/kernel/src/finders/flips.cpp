// A flip rewrites two terms that share a vector:
//     a (x) b (x) c + a (x) b' (x) c'  =  a (x) (b + t b') (x) c + a (x) b' (x) (c' - t c).
// A term that becomes zero is dropped, which is a reduction. When reductions stop coming, a plus
// transition splits one term in two, which opens new flips.
#include "finders/flips.hpp"

#include "algebra/words.hpp"

namespace mpicpd {
namespace {

template <class Kind> class PackedWalk final : public FlipWalk {
    using Word = typename Kind::Word;
    // Vectors are kept normal, so that sharing one is equality.
    struct Term {
        Word vectors[3];
        u8 scalar;
    };
    struct Pair {
        u16 first, second, axis;
    };

  public:
    PackedWalk(Kind kind, const Field &field, const Shape &shape, const Terms &start, u64 seed)
        : kind(kind), field(field), shape(shape), random(seed) {
        for (int r = 0; r < start.size(); ++r) {
            Term term{{}, 1};
            const u8 *entry = start[r];
            for (int axis = 0; axis < 3; ++axis) {
                Word vector{};
                for (int i = 0; i < shape[axis]; ++i)
                    vector = kind.add(vector, kind.put(i, *entry++));
                assign(term, axis, vector);
            }
            terms.push_back(term);
        }
        rebuild();
        best = terms;
    }

    Terms run(int goal, Budget &budget) override {
        while (int(best.size()) > std::max(goal, 1) && !budget.expired()) {
            if (pairs.empty() || ++quiet > patience) {
                quiet = 0;
                if (terms.size() < best.size() + 2)
                    plus();
                else if (pairs.empty() || random.below(16) == 0)
                    terms = best, rebuild();
                budget.spend(terms.size() * terms.size());
                continue;
            }
            u64 bits = random.next();
            Pair pair = pairs[u32(bits) * u64{pairs.size()} >> 32];
            if (bits >> 32 & 1)
                std::swap(pair.first, pair.second);
            flip(pair, (pair.axis + 1 + (bits >> 33 & 1)) % 3);
            budget.spend(20 + 2 * terms.size() + pairs.size());
        }
        Terms cpd{total(shape), {}};
        for (const Term &term : best) {
            u8 *entry = cpd.append();
            for (int axis = 0; axis < 3; ++axis)
                for (int i = 0; i < shape[axis]; ++i)
                    *entry++ = field.mul(kind.get(term.vectors[axis], i), axis ? 1 : term.scalar);
        }
        return cpd;
    }

  private:
    static constexpr int patience = 20000;

    void assign(Term &term, int axis, const Word &vector) const {
        u8 lead = vector == Word{} ? 0 : kind.get(vector, kind.lowest(vector));
        term.scalar = field.mul(term.scalar, lead);
        term.vectors[axis] = kind.normal(vector);
    }

    void link(u16 r, u16 axis, size_t among) {
        for (u16 s = 0; s < among; ++s)
            if (terms[s].vectors[axis] == terms[r].vectors[axis] && s != r)
                pairs.push_back({r, s, axis});
    }

    void rebuild() {
        auto zero = [](const Term &term) { return term.scalar == 0; };
        terms.erase(std::remove_if(terms.begin(), terms.end(), zero), terms.end());
        pairs.clear();
        for (size_t r = 0; r < terms.size(); ++r)
            for (int axis = 0; axis < 3; ++axis)
                link(r, axis, r);
        if (terms.size() <= best.size()) {
            quiet = terms.size() < best.size() ? 0 : quiet;
            best = terms;
        }
    }

    void flip(Pair pair, int b) {
        int c = 3 - pair.axis - b;
        Term &x = terms[pair.first], &y = terms[pair.second];
        u8 t = field.neg(1);
        if (field.q > 2 && x.vectors[b] != y.vectors[b])
            t = 1 + random.below(field.q - 1);
        u8 back = field.neg(field.mul(t, field.mul(x.scalar, field.inv(y.scalar))));
        assign(x, b, kind.add(x.vectors[b], kind.scale(y.vectors[b], t)));
        assign(y, c, kind.add(y.vectors[c], kind.scale(x.vectors[c], back)));
        if (!x.scalar || !y.scalar)
            return rebuild();
        auto stale = [&](const Pair &other) {
            int changed = other.axis == b ? pair.first : other.axis == c ? pair.second : -1;
            return other.first == changed || other.second == changed;
        };
        pairs.erase(std::remove_if(pairs.begin(), pairs.end(), stale), pairs.end());
        link(pair.first, b, terms.size());
        link(pair.second, c, terms.size());
    }

    // Splits a term so that one part shares a vector with another term, and flips those two.
    void plus() {
        u16 r = random.below(terms.size()), s = random.below(terms.size()), axis = random.below(3);
        Word own = terms[r].vectors[axis], other = terms[s].vectors[axis];
        if (own == other)
            return;
        terms.push_back(terms[r]);
        terms.back().vectors[axis] = other;
        assign(terms[r], axis, kind.add(own, kind.scale(other, field.neg(1))));
        rebuild();
        flip({u16(terms.size() - 1), s, axis}, (axis + 1 + random.below(2)) % 3);
    }

    Kind kind;
    const Field &field;
    Shape shape;
    Random random;
    std::vector<Term> terms, best;
    std::vector<Pair> pairs;
    int quiet = 0; // flips since the last reduction or plus transition
};

} // namespace

std::unique_ptr<FlipWalk> FlipWalk::make(const Field &field, const Shape &shape, const Terms &start,
                                         u64 seed) {
    int longest = *std::max_element(shape.begin(), shape.end());
    if (shape.size() != 3 || longest > longest_axis || start.size() > most_terms)
        throw std::invalid_argument("this CPD is too large for a flip walk");
    return with_kind(field, longest, [&](auto kind) -> std::unique_ptr<FlipWalk> {
        return std::make_unique<PackedWalk<decltype(kind)>>(kind, field, shape, start, seed);
    });
}

} // namespace mpicpd
