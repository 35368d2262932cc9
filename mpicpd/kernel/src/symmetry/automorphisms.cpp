// Let S(v) be the tensor contracted with v on its last axis. An automorphism is a triple of
// invertible matrices with P S(v) = S(C v) B for all v. The images under C of a basis are chosen
// by backtracking, and each choice adds linear equations on P and B.
#include "symmetry/automorphisms.hpp"

#include "algebra/codes.hpp"

namespace mpicpd {

Permutation Automorphism::on_lines(const Points &points) const {
    Permutation g;
    for (int axis = 0; axis < 2; ++axis) {
        int n = points.shape[axis], to = axis ^ swap;
        Bytes vector(n), image(n);
        for (u64 line = 0; line < points.lines[axis]; ++line) {
            points.field.line(line, vector.data(), n);
            for (int i = 0; i < n; ++i)
                image[i] = points.field.dot(&(to ? right : left)[i * n], vector.data(), n);
            g.push_back(to * points.lines[0] + points.field.line_index(image.data(), n));
        }
    }
    return g;
}

namespace {

Bytes transposed(const u8 *matrix, int n) {
    Bytes result(n * n);
    unfold(matrix, {n, n}, 1, result.data());
    return result;
}

class Backtrack {
    struct Side {
        std::vector<Bytes> matrices; // S(v), by the code of v
        Bytes colours;               // their ranks
    };

  public:
    Backtrack(const Field &field, const Tensor &tensor, Random &random, Budget &budget)
        : field(field), codes(field), random(random), budget(budget), n0(tensor.shape[0]),
          n1(tensor.shape[1]), n2(tensor.shape[2]), count(capped_power(field.q, n2)),
          system(field, n0 * n0 + n1 * n1), plain(contract(tensor, 2)),
          flipped(n1 == n2 ? contract(tensor, 1) : Side{}), images(n2), to(count) {}

    std::vector<Automorphism> run() {
        choose_base();
        for (int tries = 0; tries < 4 && system.size() + 1 < n0 * n0 + n1 * n1; ++tries)
            if (solve(false))
                maps.pop_back();
        for (int level = n2; level-- && !budget.abandoned();) {
            Bytes settled(count);
            auto settle = [&](u32 start) {
                std::vector<u32> queue{start};
                settled[start] = 1;
                for (size_t i = 0; i < queue.size(); ++i)
                    for (const LinearMap &map : maps)
                        if (u32 next = map(queue[i]); !std::exchange(settled[next], 1))
                            queue.push_back(next);
            };
            settle(base[level]);
            for (u32 w = 1; w < count; ++w) {
                if (settled[w])
                    continue;
                if (attempt(plain, level, w))
                    for (u32 known = 1; known < count; ++known)
                        if (settled[known])
                            settle(known);
                settle(w);
            }
        }
        if (n1 == n2)
            extend(flipped, 0);
        return found;
    }

  private:
    Side contract(const Tensor &tensor, int axis) {
        Bytes slices(tensor.entries.size()), v(n2);
        unfold(tensor.entries.data(), tensor.shape, axis, slices.data());
        Side side{std::vector<Bytes>(count, Bytes(n0 * n1)), Bytes(count)};
        Echelon rows(field, n1);
        for (u32 code = 1; code < count; ++code) {
            field.digits(code, v.data(), n2);
            field.add_product(side.matrices[code].data(), v.data(), slices.data(), 1, n2, n0 * n1);
            rows.truncate(0);
            for (int i = 0; i < n0; ++i)
                rows.add(&side.matrices[code][i * n1]);
            side.colours[code] = rows.size();
        }
        return side;
    }

    // Takes vectors of rare ranks first, since they have few possible images.
    void choose_base() {
        int frequency[256] = {};
        for (u8 colour : plain.colours)
            ++frequency[colour];
        std::vector<u32> order(count - 1);
        std::iota(order.begin(), order.end(), 1);
        std::stable_sort(order.begin(), order.end(), [&](u32 a, u32 b) {
            return frequency[plain.colours[a]] < frequency[plain.colours[b]];
        });
        Echelon span(field, n2);
        ranks.assign(1, 0);
        for (u32 v : order) {
            field.digits(v, span.draft(), n2);
            if (!span.commit())
                continue;
            base.push_back(images[base.size()] = v);
            equate(plain, v, v);
            ranks.push_back(system.size());
        }
        LinearMap members(codes, base);
        for (u32 code = 0; code < count; ++code)
            from.push_back(to[code] = members(code));
    }

    void equate(const Side &side, u32 v, u32 w) {
        const Bytes &source = plain.matrices[v], &target = side.matrices[w];
        for (int i = 0; i < n0; ++i)
            for (int j = 0; j < n1; ++j) {
                u8 *row = system.draft();
                for (int k = 0; k < n0; ++k)
                    row[i * n0 + k] = source[k * n1 + j];
                for (int k = 0; k < n1; ++k)
                    row[n0 * n0 + k * n1 + j] = field.neg(target[i * n1 + k]);
                system.commit();
                budget.spend(system.cost() / 2);
            }
    }

    // An automorphism keeps the rank of every S(v), and the rank of the equations so far.
    bool attempt(const Side &side, int level, u32 w) {
        u32 block = capped_power(field.q, level);
        budget.spend(20);
        for (u32 code = block; code < block * field.q; ++code) {
            to[code] = codes.add(to[code % block], codes.scale(w, code / block));
            if (side.colours[to[code]] != plain.colours[from[code]])
                return false;
        }
        if (budget.abandoned())
            return false;
        system.truncate(ranks[level]);
        equate(side, base[level], images[level] = w);
        return system.size() == ranks[level + 1] && extend(side, level + 1);
    }

    bool extend(const Side &side, int level) {
        if (level == n2)
            return solve(&side == &flipped);
        for (u32 w = 1; w < count && !budget.abandoned(); ++w)
            if (attempt(side, level, w))
                return true;
        return false;
    }

    // Draws solutions of the equations until B is invertible.
    bool solve(bool swap) {
        Bytes x(n0 * n0 + n1 * n1);
        for (int tries = 0; tries < 64; ++tries) {
            for (u8 &entry : x)
                entry = random.below(field.q);
            for (int i = system.size(); i--;) {
                x[system.pivot(i)] = 0;
                x[system.pivot(i)] = field.neg(field.dot(system.row(i), x.data(), x.size()));
            }
            budget.spend(2.0 * system.size() * x.size());
            if (!inverse(field, &x[n0 * n0], n1))
                continue;
            Bytes sources(n2 * n2), targets(n2 * n2), right(n2 * n2);
            for (int i = 0; i < n2; ++i) {
                field.digits(base[i], &sources[i * n2], n2);
                field.digits(images[i], &targets[i * n2], n2);
            }
            field.add_product(right.data(), inverse(field, sources.data(), n2)->data(),
                              targets.data(), n2, n2, n2);
            std::vector<u32> units;
            for (int i = 0; i < n2; ++i)
                units.push_back(field.code(&right[i * n2], n2));
            maps.emplace_back(codes, units);
            found.push_back({transposed(&x[n0 * n0], n1), right, swap});
            return true;
        }
        return false;
    }

    const Field &field;
    Codes codes;
    Random &random;
    Budget &budget;
    int n0, n1, n2;
    u32 count;
    Echelon system;
    Side plain, flipped;
    std::vector<u32> base, images, from, to; // and every combination of each
    std::vector<int> ranks;                  // of the equations of the identity, by level
    std::vector<LinearMap> maps;
    std::vector<Automorphism> found;
};

} // namespace

std::vector<Automorphism> find_automorphisms(const Field &field, const Tensor &tensor,
                                             Random &random, Budget &budget) {
    const Shape &shape = tensor.shape;
    if (shape.size() != 3 || shape[0] > 32 ||
        field.lines(shape[1]) + field.lines(shape[2]) > 1200 ||
        capped_power(field.q, shape[2]) > 1 << 14)
        return {};
    // Keep only those that move a point in a new way.
    Points points(field, shape);
    std::vector<Automorphism> kept;
    std::vector<Permutation> seen;
    for (Automorphism &automorphism : Backtrack(field, tensor, random, budget).run()) {
        Permutation g = automorphism.on_lines(points);
        if (!std::is_sorted(g.begin(), g.end()) && !std::count(seen.begin(), seen.end(), g)) {
            seen.push_back(std::move(g));
            kept.push_back(std::move(automorphism));
        }
    }
    return kept;
}

} // namespace mpicpd
