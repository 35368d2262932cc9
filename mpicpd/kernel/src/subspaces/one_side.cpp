#include "subspaces/one_side.hpp"

#include <map>
#include <set>

#include "algebra/packed_span.hpp"
#include "symmetry/finder.hpp"

namespace mpicpd {
namespace {

// A product's coordinates give it modulo V first, and then within V.
template <class Kind> class Sider final : public OneSide {
    using Word = typename Kind::Word;
    using Span = PackedSpan<Kind>;
    static constexpr size_t most_watches = 400;

  public:
    Sider(const Space &space, const Tensor &tensor, const Capacities &capacities, Budget &budget)
        : kind(space.field), space(space), field(space.field), capacities(capacities),
          turned(Completion::turns(tensor.shape)),
          slices(permuted(tensor, turned ? Shape{1, 0, 2} : Shape{2, 0, 1})),
          columns(slices.shape[0]), n(slices.shape[1]), rows(slices.shape[2]),
          outer(n * rows - columns), xs(space.codes, rows), unit_cost(field.q == 2   ? 1
                                                                      : field.q <= 4 ? 4
                                                                                     : 40) {
        find_coordinates();
        // Trees depend on these units, so no limit on work may cut the draws short.
        Flag never;
        Budget whole(never, infinity);
        std::vector<Map> units;
        for (const Bytes &unit : draw_units(field, permuted(slices, {1, 2, 0}), 8, random, whole))
            units.push_back(xs.of_rows(transposed(unit.data(), rows).data()));
        if (!units.empty())
            orbits.emplace(MatrixGroup::generated(xs, units, random), Quotient::whole(xs));
        budget.spend(whole.spent() + (orbits ? orbits->group.work : 0));
    }

    Verdict start(const std::vector<u32> &profile, Budget &budget) override {
        length = profile.size(), terms_of.clear();
        for (u32 functional : std::set(profile.begin(), profile.end()))
            terms_of.push_back({functional,
                                int(std::count(profile.begin(), profile.end(), functional)),
                                products_of(functional)});
        choose_watches();
        nodes.resize(watches[0].spare + 1);
        Node &root = nodes[0];
        root.allowed.assign(terms_of.size(), {});
        for (Allowed &allowed : root.allowed)
            for (; allowed.size < rows; ++allowed.size)
                allowed.basis[allowed.size] = kind.put(allowed.size, 1);
        root.spares.clear(), root.filled.clear();
        for (const Watch &watch : watches) {
            if (watch.spare == 0)
                root.filled.push_back(root.spares.size());
            root.spares.push_back(watch.spare);
        }
        root.orbits = orbits, root.settled = 0;
        return branch(0, budget);
    }

    Verdict enter(int depth, u64 child, Budget &budget) override {
        Node &parent = nodes[depth - 1], &node = nodes[depth];
        auto [term, x] = parent.chosen = parent.children[child];
        node.spares = parent.spares, node.allowed = parent.allowed, node.settled = parent.settled;
        node.filled.clear();
        // Once the flat 0 is full, the others say no more.
        size_t needed = node.spares[0] > 1 ? watches.size() : 1;
        for (size_t i = 0; i < needed; ++i)
            if (Watch &watch = watches[i]; node.spares[i]) {
                watch.added.size = watch.spare - node.spares[i];
                if (watch.added.add(kind, field, combined(&watch.residues[term * rows], x)) &&
                    !--node.spares[i])
                    node.filled.push_back(i);
            }
        steps += needed * (rows + 2 * depth);
        return branch(depth, budget);
    }

    u64 children(int depth) const override { return nodes[depth].children.size(); }

    Terms terms() const override {
        Echelon span(field, n * rows, length);
        Terms found{n + rows + columns, {}};
        int x_at = n + (turned ? columns : 0), y_at = n + (turned ? 0 : rows);
        for (size_t t = 0; t < terms_of.size(); ++t)
            for (int k = 0; k < inside[t]; ++k) {
                Bytes term(found.width), product(n * rows);
                field.digits(space.vector(terms_of[t].functional), &term[0], n);
                unpack(nodes[last].allowed[t].basis[k], &term[x_at]);
                field.add_product(&product[0], &term[0], &term[x_at], n, 1, rows);
                if (found.size() < length && span.add_tagged(&product[0], found.size()))
                    found.append(&term[0]);
            }
        for (int k = 0; k < columns; ++k) {
            span.contains(slices.slice(k));
            for (int t = 0; t < found.size(); ++t)
                found.entries[t * found.width + y_at + k] = span.coefficient(t);
        }
        return found;
    }

    Reason reason(int depth) override {
        const Node &node = nodes[depth];
        Reason made{{}, {}, {n + rows, {}}};
        for (auto [flat, narrowed] : narrowings)
            if (narrowed & starved)
                made.flats.push_back(&flat->basis);
        for (auto [term, x] : node.children) {
            u8 *child = made.children.append();
            field.digits(space.vector(terms_of[term].functional), child, n), unpack(x, child + n);
        }
        for (size_t i = 0; merged && i < node.orbits->group.generators.size(); ++i) {
            Bytes columns_of(rows * rows);
            for (int j = 0; j < rows; ++j)
                field.digits(node.orbits->group.generators[i][j], &columns_of[j * rows], rows);
            made.symmetries.push_back(columns_of);
        }
        return made;
    }

  private:
    struct Term { // all those with one functional
        u32 functional;
        int repeats;
        std::vector<Word> products; // with each unit vector x
    };
    struct Flat {
        std::vector<u32> basis;
        int slices = 0;             // the dimension of V modulo the flat
        std::vector<Word> residues; // of the products of unit vectors, modulo both
    };
    struct Watch {
        Flat *flat;
        int spare;                  // the dimensions that W may add to V, modulo the flat
        std::vector<Word> residues; // of each term's products
        u64 outside;                // the terms with a nonzero one
        Span added;                 // the residues of the path
    };
    struct Allowed {
        Word basis[longest_space];
        int size = 0;
    };
    struct Point {
        u32 term;
        Word x;
    };
    struct Node {
        std::vector<Allowed> allowed; // by term, the x that the full flats leave
        u64 settled;                  // the terms whose allowed x all lie in W
        Bytes spares;
        std::vector<u32> filled; // the watches whose last spare dimension this node took
        std::optional<LineOrbits> orbits;
        std::vector<Point> children;
        Point chosen;
    };

    void find_coordinates() {
        Echelon span(field, n * rows, n * rows);
        for (int k = 0; k < columns; ++k)
            span.add_tagged(slices.slice(k), outer + k);
        for (int at = 0; at < n * rows; ++at) {
            Bytes unit(n * rows);
            if (unit[at] = 1; !span.contains(&unit[0]))
                span.add_tagged(&unit[0], span.size() - columns), span.contains(&unit[0]);
            Word &word = units.emplace_back();
            for (int i = 0; i < n * rows; ++i)
                word = kind.add(word, kind.put(i, span.coefficient(i)));
        }
    }

    std::vector<Word> products_of(u32 functional, const Word *table = nullptr) const {
        std::vector<Word> products(rows);
        for (u32 i = 0, code = space.vector(functional); code; ++i)
            if (u8 c = space.codes.take_digit(code))
                for (int j = 0; j < rows; ++j)
                    products[j] = kind.add(
                        products[j], kind.scale((table ? table : &units[0])[i * rows + j], c));
        return products;
    }

    // V and the products of the members, of which the flat takes a basis.
    Span span_of(const std::vector<u32> &members, Flat &flat) {
        Span span;
        flat = {};
        for (u32 functional : members) {
            int before = span.size;
            for (const Word &product : products_of(functional))
                span.add(kind, field, product);
            if (span.size > before)
                flat.basis.push_back(functional);
        }
        for (int k = 0; k < columns; ++k)
            flat.slices += span.add(kind, field, kind.put(outer + k, 1));
        steps += 200 + 3 * span.size * members.size() * rows;
        return span;
    }

    // Only the flats that are watched get theirs, which bounds the memory.
    const Word *residues_of(Flat &flat) {
        if (flat.residues.empty()) {
            Span span = span_of(std::vector(flat.basis), flat);
            for (const Word &unit : units)
                flat.residues.push_back(span.reduce(kind, field, unit));
            steps += 3 * span.size * units.size();
        }
        return &flat.residues[0];
    }

    // The first is the flat 0. The others are those that set the most equations for the fewest
    // spare dimensions.
    void choose_watches() {
        if (flats.size() > 16 * most_watches)
            flats.clear();
        std::vector<u64> sets{0}; // of terms
        for (size_t t = 0; t < terms_of.size(); ++t)
            sets.push_back(u64{1} << t);
        for (size_t i = 0; i < capacities.size(); ++i) {
            u64 &set = sets.emplace_back();
            for (size_t t = 0; t < terms_of.size(); ++t)
                set |= u64{has(&capacities.masks[i * capacities.limbs], terms_of[t].functional)}
                       << t;
        }
        std::sort(sets.begin(), sets.end());
        sets.erase(std::unique(sets.begin(), sets.end()), sets.end());
        steps += capacities.size() * (50 + terms_of.size()) + 300 * sets.size();
        std::vector<std::tuple<int, int, Flat *>> ranking;
        for (u64 set : sets) {
            std::vector<u32> members;
            int others = length;
            for_bits(&set, 1, [&](u32 t) {
                members.push_back(terms_of[t].functional), others -= terms_of[t].repeats;
            });
            auto [place, fresh] = flats.try_emplace(members);
            Flat &flat = place->second;
            if (fresh)
                span_of(members, flat);
            int spare = std::max(others - flat.slices, 0),
                equations = (n - flat.basis.size()) * rows - others;
            if (equations > 0 || !set)
                ranking.emplace_back(-1000 * equations / (2 * spare + 1), spare, &flat);
        }
        std::stable_sort(ranking.begin() + 1, ranking.end(),
                         [](auto &a, auto &b) { return std::get<0>(a) < std::get<0>(b); });
        watches.resize(std::min(ranking.size(), most_watches));
        for (size_t i = 0; i < watches.size(); ++i) {
            Watch &watch = watches[i];
            std::tie(std::ignore, watch.spare, watch.flat) = ranking[i];
            watch.residues.clear(), watch.outside = 0, watch.added.size = 0;
            for (u32 t = 0; t < terms_of.size(); ++t) {
                auto products = products_of(terms_of[t].functional, residues_of(*watch.flat));
                watch.residues.insert(watch.residues.end(), products.begin(), products.end());
                watch.outside |= u64{std::count(products.begin(), products.end(), Word{}) < rows}
                                 << t;
            }
        }
        steps += watches.size() * terms_of.size() * (50 + n * rows);
    }

    Word combined(const Word *words, const Word &x) const {
        Word sum{};
        for (int j = 0; j < rows; ++j)
            sum = kind.add(sum, kind.scale(words[j], kind.get(x, j)));
        return sum;
    }

    void unpack(const Word &x, u8 *entries) const {
        for (int j = 0; j < rows; ++j)
            entries[j] = kind.get(x, j);
    }

    u32 line_of(const Word &x) const {
        u8 entries[longest_space];
        return unpack(x, entries), xs.line(field.code(entries, rows));
    }

    // Changes the basis so that the x that lie in W modulo the flat come first, and counts them.
    int split(const Watch &watch, u32 term, Allowed &allowed) {
        Word rests[longest_space], others[longest_space];
        int pivots[longest_space], within = 0, outside = 0;
        for (int i = 0; i < allowed.size; ++i) {
            Word x = allowed.basis[i],
                 rest = watch.added.reduce(kind, field, combined(&watch.residues[term * rows], x));
            for (int k = 0; k < outside; ++k) {
                u8 c = kind.get(rest, pivots[k]);
                c = Kind::binary ? c : field.neg(c);
                rest = kind.add(rest, kind.scale(rests[k], c));
                x = kind.add(x, kind.scale(others[k], c));
            }
            if (rest == Word{}) {
                allowed.basis[within++] = x;
                continue;
            }
            pivots[outside] = kind.lowest(rest);
            u8 c = Kind::binary ? 1 : field.inv(kind.get(rest, pivots[outside]));
            rests[outside] = kind.scale(rest, c), others[outside++] = kind.scale(x, c);
        }
        steps += allowed.size * (10 + rows + 2 * watch.added.size + 2 * outside);
        std::copy_n(others, outside, allowed.basis + within);
        return within;
    }

    // Adds the products with these x to the span, and says whether it now holds V.
    bool extend(Span &span, u32 term, const Word *first, const Word *end) {
        for (const Word *x = first; x < end; ++x, steps += rows + 2 * span.size)
            span.add(kind, field, combined(&terms_of[term].products[0], *x));
        auto within = [&](u8 pivot) { return pivot >= outer; };
        return std::count_if(span.pivots, span.pivots + span.size, within) == columns;
    }

    bool spans_slices(const Node &node) {
        Span span;
        for (u32 t = 0; t < terms_of.size(); ++t)
            if (const Allowed &xs = node.allowed[t]; extend(span, t, xs.basis, xs.basis + xs.size))
                return true;
        return false;
    }

    // Says whether each term keeps as many dimensions as it has repeats.
    bool narrow(const Watch &watch, Node &node) {
        u64 &narrowed = narrowings.emplace_back(watch.flat, 0).second;
        for (u64 rest = watch.outside & ~node.settled; rest; rest &= rest - 1) {
            u32 term = __builtin_ctzll(rest);
            Allowed &allowed = node.allowed[term];
            int size = split(watch, term, allowed);
            narrowed |= u64{size < allowed.size} << term;
            if ((allowed.size = size) < terms_of[term].repeats)
                return starved = u64{1} << term, false;
        }
        return true;
    }

    // The term with the fewest choices among those that must add to W, and then the one that is
    // outside the flats that are nearest to full.
    bool choose_needy(Node &node) {
        constexpr int horizon = 12;
        std::vector<u64> urgency(terms_of.size());
        for (size_t i = 1; i < watches.size(); ++i)
            for_bits(&watches[i].outside, node.spares[i] > 0, [&](u32 t) {
                urgency[t] += u64{1} << 2 * std::max(horizon - node.spares[i], 0);
            });
        steps += watches.size() * terms_of.size() / 2;
        auto score = [&](u32 t) {
            return std::pair(node.allowed[t].size - inside[t], ~urgency[t]);
        };
        inside.resize(terms_of.size());
        for (u32 t = 0; t < terms_of.size(); ++t) {
            inside[t] = split(watches[0], t, node.allowed[t]);
            node.settled |= u64{inside[t] == node.allowed[t].size} << t;
            if (inside[t] < terms_of[t].repeats && (needy.empty() || score(t) < score(needy[0])))
                needy.assign(1, t);
        }
        return !needy.empty() || choose_several(node);
    }

    // Leaves out the terms with the most choices, for as long as the others are still needed.
    bool choose_several(const Node &node) {
        Span span;
        std::vector<std::pair<int, u32>> order;
        for (u32 t = 0; t < terms_of.size(); ++t) {
            if (extend(span, t, node.allowed[t].basis, node.allowed[t].basis + inside[t]))
                return false;
            order.emplace_back(inside[t] - node.allowed[t].size, t);
        }
        std::sort(order.begin(), order.end());
        for (auto [choices, t] : order) {
            const Allowed &xs = node.allowed[t];
            if (int before = span.size; extend(span, t, xs.basis + inside[t], xs.basis + xs.size))
                span.size = before, needy.push_back(t);
        }
        return true;
    }

    Verdict branch(int depth, Budget &budget) {
        Verdict verdict = expand(last = depth, budget);
        return budget.spend(100 + unit_cost * std::exchange(steps, 0)), verdict;
    }

    Verdict expand(int depth, Budget &budget) {
        Node &node = nodes[depth];
        node.children.clear(), needy.clear(), narrowings.clear();
        merged = false, starved = ~u64{0};
        // The first few flats often do, and a node may fill hundreds.
        for (size_t i = 0, due = 1; i < node.filled.size(); ++i)
            if (!narrow(watches[node.filled[i]], node) ||
                (i + 1 == due && (due *= 3, !spans_slices(node))))
                return Verdict::closed;
        if (!spans_slices(node))
            return Verdict::closed;
        if (!choose_needy(node))
            return Verdict::found;
        if (depth) {
            const Node &parent = nodes[depth - 1];
            node.orbits.reset();
            if (parent.orbits && !parent.orbits->trivial()) {
                node.orbits.emplace(parent.orbits->stabiliser(line_of(parent.chosen.x), random),
                                    Quotient::whole(xs));
                budget.spend(500 + 2 * node.orbits->group.work);
            }
        }
        for (u32 term : needy) {
            const Allowed &allowed = node.allowed[term];
            Bytes met(node.orbits ? node.orbits->leaders.size() : 0);
            space.codes.for_lines(allowed.size - inside[term], [&](u32 code) {
                Word x{};
                for (int i = inside[term]; code; ++i, ++steps)
                    x = kind.add(x, kind.scale(allowed.basis[i], space.codes.take_digit(code)));
                if (node.orbits && std::exchange(met[node.orbits->leaders[line_of(x)]], true))
                    merged = true;
                else
                    node.children.push_back({term, x});
            });
        }
        return Verdict::open;
    }

    Kind kind;
    const Space &space;
    const Field &field;
    const Capacities &capacities;
    bool turned;
    Tensor slices; // of V
    int columns, n, rows, outer;
    Space xs;
    double unit_cost, steps = 0;
    std::vector<Word> units; // the products of unit vectors
    std::optional<LineOrbits> orbits;
    std::map<std::vector<u32>, Flat> flats; // by some functionals that span them
    Random random{0};

    // Of the profile in hand.
    int length;
    std::vector<Term> terms_of;
    std::vector<Watch> watches;
    std::vector<Node> nodes;
    // Of the last node.
    int last;
    std::vector<int> inside; // by term, how many of its allowed x lie in W
    std::vector<u32> needy;
    std::vector<std::pair<const Flat *, u64>> narrowings; // with the terms that each narrowed
    u64 starved; // the term that was left with too few x, or else all
    bool merged; // some children, by symmetry
};

} // namespace

bool OneSide::fits(const Field &field, const Shape &shape, int terms) {
    auto [rows, columns] = std::minmax(shape[1], shape[2]);
    return columns <= terms && std::max(shape[0] * rows, terms) <= packed_width &&
           capped_power(field.q, rows) <= limits.completion_orbits;
}

std::unique_ptr<OneSide> OneSide::make(const Space &space, const Tensor &tensor,
                                       const Capacities &capacities, Budget &budget) {
    return with_packed_kind(space.field, [&](auto kind) -> std::unique_ptr<OneSide> {
        return std::make_unique<Sider<decltype(kind)>>(space, tensor, capacities, budget);
    });
}

} // namespace mpicpd
