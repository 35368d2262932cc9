#include "algebra/tensor.hpp"

namespace mpicpd {

Points::Points(const Field &field, const Shape &tensor_shape, bool symmetric)
    : field(field), shape(tensor_shape.begin() + 1, tensor_shape.end()), entries(volume(shape)),
      width(total(shape)), symmetric(symmetric) {
    for (int n : shape) {
        lines.push_back(field.lines(n));
        count = capped_product(count, lines.back());
    }
    if (symmetric)
        count = lines[0], entries = shape[0] * (shape[0] + 1) / 2;
}

void Points::vectors(u64 point, u8 *out) const {
    out += width, point *= symmetric ? count + 1 : 1;
    for (size_t axis = shape.size(); axis--; point /= lines[axis])
        field.line(point % lines[axis], out -= shape[axis], shape[axis]);
}

void Points::multiply(const u8 *vectors, u8 *out) const {
    if (int n = shape[0]; symmetric) {
        for (int i = 0; i < n; ++i)
            for (int j = i; j < n; ++j)
                *out++ = field.mul(vectors[i], vectors[j]);
        return;
    }
    size_t filled = 1;
    out[0] = 1;
    for (int n : shape) {
        for (size_t i = filled; i--;) {
            const u8 *times = field.multiples(out[i]);
            for (int j = 0; j < n; ++j)
                out[i * n + j] = times[vectors[j]];
        }
        filled *= n;
        vectors += n;
    }
}

void unfold(const u8 *entries, const Shape &shape, int axis, u8 *out) {
    size_t n = shape[axis], after = volume(shape, axis + 1), before = volume(shape) / (n * after);
    for (size_t i = 0; i < n; ++i)
        for (size_t j = 0; j < before; ++j)
            for (size_t k = 0; k < after; ++k)
                *out++ = entries[(j * n + i) * after + k];
}

Bytes transposed(const u8 *matrix, int n) {
    Bytes result(n * n);
    unfold(matrix, {n, n}, 1, result.data());
    return result;
}

Terms relations(const Field &field, const Bytes &rows, int count, Budget &budget) {
    size_t width = rows.size() / count;
    Echelon span(field, width, count);
    Terms found{count, {}};
    for (int i = 0; i < count && !budget.flagged(); ++i)
        if (!span.add_tagged(rows.data() + i * width, i))
            found.append(span.tail());
    budget.spend(200 + count * span.cost());
    return found;
}

Tensor permuted(const Tensor &tensor, const Shape &order) {
    const Shape &shape = tensor.shape;
    size_t strides[] = {tensor.slice_size(), size_t(shape[2]), 1};
    Tensor moved{{shape[order[0]], shape[order[1]], shape[order[2]]}, {}};
    moved.entries.reserve(tensor.entries.size());
    for (int i = 0; i < moved.shape[0]; ++i)
        for (int j = 0; j < moved.shape[1]; ++j)
            for (int k = 0; k < moved.shape[2]; ++k)
                moved.entries.push_back(
                    tensor.entries[i * strides[order[0]] + j * strides[order[1]] +
                                   k * strides[order[2]]]);
    return moved;
}

int joint_rank(const Field &field, const Tensor &map, const Tensor &tensor, Budget &budget) {
    size_t area = tensor.slice_size(), columns = tensor.shape[2], width = map.shape[2] * columns;
    Bytes sum(map.slice_size() * area);
    for (int i = 0; i < tensor.shape[0]; ++i)
        for (size_t at = 0; at < map.slice_size(); ++at)
            for (int row = 0; map.slice(i)[at] && row < tensor.shape[1]; ++row)
                field.add_multiple(&sum[(at / map.shape[2] * tensor.shape[1] + row) * width +
                                        at % map.shape[2] * columns],
                                   tensor.slice(i) + row * columns, map.slice(i)[at], columns);
    Echelon span(field, width);
    for (size_t at = 0; at < sum.size(); at += width)
        span.add(&sum[at]), budget.spend(width + span.cost());
    return span.size();
}

// Factors the unfolding along one axis by cross elimination, and then each row along the next.
static void peel_axis(const Field &field, const Shape &shape, size_t axis, Bytes rest, Bytes &term,
                      size_t offset, Terms &out) {
    int n = shape[axis];
    if (axis + 1 == shape.size()) {
        std::copy(rest.begin(), rest.end(), &term[offset]);
        if (*std::max_element(rest.begin(), rest.end()))
            out.append(term.data());
        return;
    }
    size_t columns = rest.size() / n;
    for (size_t at = 0; at < rest.size(); ++at) {
        if (!rest[at])
            continue;
        Bytes row(&rest[at - at % columns], &rest[at - at % columns] + columns);
        field.scale(row.data(), field.inv(rest[at]), columns);
        for (int i = 0; i < n; ++i)
            if ((term[offset + i] = rest[i * columns + at % columns]))
                field.add_multiple(&rest[i * columns], row.data(), field.neg(term[offset + i]),
                                   columns);
        peel_axis(field, shape, axis + 1, std::move(row), term, offset + n, out);
    }
}

void peel(const Field &field, const Shape &shape, const u8 *entries, Terms &out) {
    Bytes term(total(shape));
    peel_axis(field, shape, 0, Bytes(entries, entries + volume(shape)), term, 0, out);
}

Terms solve_first_factor(const Tensor &tensor, const Points &points, const Terms &chosen) {
    int n0 = tensor.shape[0], count = chosen.size();
    Echelon span(points.field, points.entries, count);
    for (int r = 0; r < count; ++r) {
        u8 *row = span.draft();
        points.multiply(chosen[r], row);
        row[points.entries + r] = 1;
        span.commit();
    }
    Bytes first(count * n0);
    for (int i = 0; i < n0; ++i) {
        if (!span.contains(tensor.slice(i)))
            throw std::logic_error("the chosen points do not span the slices");
        for (int r = 0; r < count; ++r)
            first[r * n0 + i] = span.coefficient(r);
    }
    Terms terms{n0 + points.width, {}};
    terms.entries.reserve(count * terms.width);
    for (int r = 0; r < count; ++r)
        if (const u8 *column = &first[r * n0]; *std::max_element(column, column + n0))
            std::copy_n(chosen[r], points.width, std::copy_n(column, n0, terms.append()));
    return terms;
}

void Reduction::load(const Shape &shape, const u8 *entries) {
    int axes = int(shape.size());
    outer = inner = shape;
    bases.resize(axes);
    current.assign(entries, entries + volume(shape));
    unfolded.resize(current.size());
    core.shape.assign(3, 0);
    core.entries.clear();

    // Keep the first independent slices of each axis.
    for (int axis = 0; axis < axes; ++axis) {
        size_t n = shape[axis], columns = current.size() / n, most = std::min(n, columns);
        size_t after = volume(inner, axis + 1), before = columns / after, kept = 0;
        unfold(current.data(), inner, axis, unfolded.data());
        rows.reset(columns, most + 1);
        bases[axis].assign(most * n, 0);
        for (size_t i = 0; i < n; ++i)
            if (rows.add_tagged(&unfolded[i * columns], kept)) {
                std::memmove(&unfolded[kept * columns], &unfolded[i * columns], columns);
                bases[axis][kept++ * n + i] = 1;
            } else {
                for (size_t j = 0; j < kept; ++j)
                    bases[axis][j * n + i] = rows.coefficient(j);
            }
        if (kept == 0)
            return;
        if (kept < n) {
            inner[axis] = kept;
            current.resize(kept * columns);
            unfold(unfolded.data(), {int(kept), int(before), int(after)}, 1, current.data());
        }
    }

    // Sort the axes by moving each to the front, the shortest first.
    order.resize(axes);
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(),
              [&](int a, int b) { return inner[a] != inner[b] ? inner[a] > inner[b] : a < b; });
    core.shape = inner;
    Shape place(axes);
    std::iota(place.begin(), place.end(), 0);
    for (int next = axes; place != order && next--;) {
        auto at = std::find(place.begin(), place.end(), order[next]) - place.begin();
        unfolded.resize(current.size());
        unfold(current.data(), core.shape, at, unfolded.data());
        current.swap(unfolded);
        for (Shape *list : {&place, &core.shape})
            std::rotate(list->begin(), list->begin() + at, list->begin() + at + 1);
    }
    while (core.shape.size() > 3 && core.shape.back() == 1)
        core.shape.pop_back();
    core.shape.resize(std::max(core.shape.size(), size_t{3}), 1);
    core.entries = current;
}

Terms Reduction::lift(const Terms &terms) const {
    Terms lifted{total(outer), {}};
    lifted.entries.resize(size_t(terms.size()) * lifted.width);
    for (size_t at = 0, from = 0; at < std::max(order.size(), core.shape.size()); ++at) {
        bool in_core = at < core.shape.size(), in_tensor = at < order.size();
        int axis = order[in_tensor ? at : 0], n = outer[axis];
        int to = std::accumulate(outer.begin(), outer.begin() + axis, 0);
        for (int r = 0; r < terms.size(); ++r) {
            u8 *vector = &lifted.entries[size_t(r) * lifted.width + to];
            if (!in_tensor)
                field.scale(vector, terms[r][from], n);
            else if (!in_core)
                std::copy_n(bases[axis].data(), n, vector);
            else if (inner[axis] == n)
                std::copy_n(terms[r] + from, n, vector);
            else
                field.add_product(vector, terms[r] + from, bases[axis].data(), 1, inner[axis], n);
        }
        from += in_core ? core.shape[at] : 0;
    }
    return lifted;
}

} // namespace mpicpd
