#include "border/border_tree.hpp"

namespace mpicpd {

BorderTree::BorderTree(const Field &field, const Shape &shape, int exponent, Bytes slices, int rank)
    : field(field), points(field, shape), n0(shape[0]), exponent(exponent), rank(rank),
      slices(std::move(slices)), digits(rank * exponent * points.width),
      products(rank * exponent * points.entries), free(rank),
      module(field, exponent * points.entries), shifted(module), levels(rank * exponent + 1) {
    for (int power = 1; power <= exponent; ++power)
        spanned.emplace_back(field, power * points.entries);
    wanted = spanned;
    for (int i = 0; i < n0; ++i)
        for (int shift = 0; shift < exponent; ++shift) {
            add(module, &this->slices[i * exponent * points.entries], shift, exponent);
            add(shifted, &this->slices[i * exponent * points.entries], shift + 1, exponent);
        }
    levels[0].module = module.size();
    levels[0].shifted = shifted.size();
}

// Adds x^shift times a member, modulo x^powers.
bool BorderTree::add(Echelon &space, const u8 *member, int shift, int powers) {
    if (shift >= powers)
        return false;
    std::copy_n(member, (powers - shift) * points.entries, space.draft() + shift * points.entries);
    return space.commit();
}

// Works out point r modulo x^powers from its vectors, one axis at a time.
void BorderTree::multiply(int r, int powers) {
    size_t entries = points.entries, filled = 1, offset = 0;
    u8 *out = product(r);
    std::fill_n(out, powers * entries, 0);
    out[0] = 1;
    for (int n : points.shape) {
        scratch.assign(out, out + powers * entries);
        std::fill_n(out, powers * entries, 0);
        for (int a = 0; a < powers; ++a)
            for (size_t i = 0; i < filled; ++i)
                for (int b = 0; scratch[a * entries + i] && a + b < powers; ++b)
                    field.add_multiple(out + (a + b) * entries + i * n, vectors(r, b) + offset,
                                       scratch[a * entries + i], n);
        filled *= n;
        offset += n;
    }
}

void BorderTree::begin_power(int power) {
    spanned[power].truncate(0);
    for (int r = 0; r < rank; ++r)
        for (int shift = 1; shift <= power; ++shift)
            add(spanned[power], product(r), shift, power + 1);
    wanted[power] = spanned[power];
    for (int i = 0; i < n0; ++i)
        for (int shift = 0; shift <= power; ++shift)
            add(wanted[power], &slices[i * exponent * points.entries], shift, power + 1);
}

// If point r is independent of the other points and the slices modulo x, then its coefficient in
// every slice is a multiple of x, which wipes out its top digits.
bool BorderTree::needs_top_digits(int r) {
    Echelon others(field, points.entries);
    for (int s = 0; s < rank; ++s)
        if (s != r)
            others.add(product(s));
    for (int i = 0; i < n0; ++i)
        others.add(&slices[i * exponent * points.entries]);
    return others.contains(product(r));
}

// At most one dimension is missing, and the last top digits enter their point linearly.
bool BorderTree::solve_last() {
    int top = exponent - 1, r = rank - 1;
    size_t entries = points.entries, width = exponent * entries;
    Echelon &have = spanned[top];
    std::fill_n(vectors(r, top), points.width, 0);
    multiply(r, exponent);
    Bytes missing;
    for (int i = 0; i < wanted[top].size() && missing.empty(); ++i)
        if (!have.contains(wanted[top].row(i)))
            missing.assign(have.remainder(), have.remainder() + width);
    if (missing.empty())
        return true;
    have.contains(product(r));
    Bytes point(have.remainder(), have.remainder() + width), changed(points.width);
    Echelon tangents(field, width, points.width);
    for (int entry : free[r]) {
        std::copy_n(vectors(r, 0), points.width, changed.data());
        int start = 0, axis = 0;
        while (entry >= start + points.shape[axis])
            start += points.shape[axis++];
        std::fill_n(&changed[start], points.shape[axis], 0);
        changed[entry] = 1;
        points.multiply(changed.data(), have.draft() + top * entries);
        have.reduce();
        tangents.add_tagged(have.remainder(), entry);
    }
    for (int c = 1; c < field.q; ++c) {
        u8 *row = tangents.draft();
        field.add_multiple(row, missing.data(), c, width);
        field.add_multiple(row, point.data(), field.neg(1), width);
        if (tangents.reduce() < 0) {
            for (int entry : free[r])
                vectors(r, top)[entry] = tangents.coefficient(entry);
            multiply(r, exponent);
            return true;
        }
    }
    return false;
}

// Solves for the first factor. A term is written one power after another.
Verdict BorderTree::finish() {
    size_t entries = points.entries, width = n0 + points.width;
    Echelon span(field, exponent * entries, rank * exponent);
    for (int r = 0; r < rank; ++r)
        for (int shift = 0; shift < exponent; ++shift) {
            u8 *row = span.draft();
            std::copy_n(product(r), (exponent - shift) * entries, row + shift * entries);
            row[exponent * entries + r * exponent + shift] = 1;
            span.commit();
        }
    found = {int(exponent * width), Bytes(rank * exponent * width)};
    for (int i = 0; i < n0; ++i) {
        if (!span.contains(&slices[i * exponent * entries]))
            throw std::logic_error("the lifted points do not span the slices");
        for (int tag = 0; tag < rank * exponent; ++tag) {
            found.entries[tag * width + i] = span.coefficient(tag);
            std::copy_n(&digits[tag * points.width], points.width,
                        &found.entries[tag * width + n0]);
        }
    }
    return Verdict::found;
}

Verdict BorderTree::enter(int depth, u64 child, bool, Budget &budget) {
    Level &level = levels[depth];
    budget.spend(100 + 4 * module.cost() + exponent * exponent * points.entries);
    if (depth) {
        const Level &parent = levels[depth - 1];
        int power = (depth - 1) / rank, r = (depth - 1) % rank;
        if (power == 0) {
            points.vectors(level.first = label(depth - 1, child), vectors(r, 0));
            free[r].clear();
            int start = 0;
            for (int n : points.shape) {
                int unit = start + n - 1;
                while (!vectors(r, 0)[unit])
                    --unit;
                for (; n--; ++start)
                    if (start != unit)
                        free[r].push_back(start);
            }
        } else {
            std::fill_n(vectors(r, power), points.width, 0);
            for (int entry : free[r])
                vectors(r, power)[entry] = child % field.q, child /= field.q;
        }
        multiply(r, power + 1);

        spanned[power].truncate(parent.spanned);
        wanted[power].truncate(parent.wanted);
        add(spanned[power], product(r), 0, power + 1);
        add(wanted[power], product(r), 0, power + 1);
        if (wanted[power].size() - spanned[power].size() > rank - r - 1)
            return Verdict::closed;
        module.truncate(parent.module);
        shifted.truncate(parent.shifted);
        add(module, product(r), exponent - 1 - power, exponent);
        add(shifted, product(r), exponent - power, exponent);
        level.module = module.size();
        level.shifted = shifted.size();
    }
    if (level.module - level.shifted > rank)
        return Verdict::closed;
    if (depth == rank * exponent)
        return finish();

    int power = depth / rank, r = depth % rank;
    if (r == 0)
        begin_power(power);
    level.spanned = spanned[power].size();
    level.wanted = wanted[power].size();
    if (level.wanted - level.spanned > rank - r)
        return Verdict::closed;
    if (power == 0) {
        level.children = points.count - level.first;
        return Verdict::open;
    }
    if (depth + 1 == rank * exponent) {
        budget.spend(free[r].size() * 2 * module.cost());
        return solve_last() ? finish() : Verdict::closed;
    }
    level.first = 0;
    bool fixed = power + 1 == exponent && !needs_top_digits(r);
    level.children = fixed ? 1 : capped_power(field.q, free[r].size());
    return Verdict::open;
}

} // namespace mpicpd
