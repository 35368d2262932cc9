#include "rank/pruners/weights.hpp"

#include "algebra/distances.hpp"
#include "base/isa.hpp"

namespace mpicpd {

SliceRank::SliceRank(const Points &points) : points(points), rows(points.field, 0) {
    u64 slices = capped_power(points.field.q, std::min<size_t>(points.entries, 64));
    tabulated = slices <= (points.shape.size() > 2 ? limits.tabulated_slices : 20000);
}

double SliceRank::cost() const {
    double flattenings = points.shape.size() > 2 ? points.shape.size() : 1;
    return 10 + points.entries * (tabulated ? 2 : flattenings * (6 + points.shape.back()));
}

int SliceRank::operator()(const u8 *slice) {
    const Field &field = points.field;
    const Shape &shape = points.shape;
    unfolded.resize(points.entries);
    if (tabulated) {
        if (table.empty()) {
            std::vector<u32> steps = with_multiples(Codes(field), codes_of(points));
            find_distances(Codes(field), capped_power(field.q, points.entries), steps, 254, table);
        }
        return table[field.code(slice, points.entries)];
    }
    int best = 0;
    for (size_t axis = 0; axis < (shape.size() > 2 ? shape.size() : 1); ++axis) {
        size_t columns = points.entries / shape[axis];
        if (axis)
            unfold(slice, shape, axis, unfolded.data());
        rows.reset(columns);
        for (int i = 0; i < shape[axis]; ++i)
            rows.add((axis ? unfolded.data() : slice) + i * columns);
        best = std::max(best, rows.size());
    }
    return std::min(best, 254);
}

void Weights::load(const Tensor &loaded) {
    tensor = &loaded;
    n0 = loaded.shape[0];
    known = 0;
}

void Weights::choose(int depth, u64 point) {
    prefix.resize(depth);
    prefix.back() = point;
    known = std::min(known, depth);
}

Terms Weights::chosen(int depth) const {
    Terms terms{points.width, {}};
    for (int j = 0; j < depth; ++j)
        points.vectors(prefix[j], terms.append());
    return terms;
}

void Weights::contract(const u8 *v, u8 *slice) const {
    std::fill_n(slice, points.entries, 0);
    points.field.add_product(slice, v, tensor->entries.data(), 1, n0, points.entries);
}

bool Weights::sliced() const {
    return points.field.q == 2 && points.shape.size() == 2 && points.shape[0] <= 32 &&
           points.shape[1] <= 32;
}

double Weights::cost(int depth) const {
    double q = points.field.q, lines = points.field.lines(n0), rows = points.shape.back();
    if (depth < known)
        return 0;
    if (lines > 1 << 20)
        return infinity;
    double coset = sliced() ? std::ceil(lines * points.shape[0] / 256) * (10 + rows * rows / 2)
                            : lines * rank.cost();
    return (depth + 1 - known) * 150 +
           coset * (std::pow(q, depth) - (known ? std::pow(q, known - 1) : 0));
}

const Bytes &Weights::at(int depth, Budget &budget) {
    budget.spend(cost(depth));
    values.resize(std::max<size_t>(values.size(), depth + 1));
    slices.resize(values.size());
    for (; known <= depth; ++known) {
        Bytes &f = values[known];
        if (known == 0) {
            f.assign(points.field.lines(n0), 255);
        } else {
            f = values[known - 1];
            Bytes vectors(points.width);
            points.vectors(prefix[known - 1], vectors.data());
            slices[known - 1].resize(points.entries);
            points.multiply(vectors.data(), slices[known - 1].data());
        }
        if (!sliced())
            extend(known, f);
        else if (points.shape[0] <= 8)
            extend_binary<u8>(known, f);
        else if (points.shape[0] <= 16)
            extend_binary<u16>(known, f);
        else
            extend_binary<u32>(known, f);
    }
    return values[depth];
}

// Lowers f by the slices that use the last point of Y.
void Weights::extend(int depth, Bytes &f) {
    const Field &field = points.field;
    Bytes v(n0), slice(points.entries);
    for (size_t line = 0; line < f.size(); ++line) {
        field.line(line, v.data(), n0);
        contract(v.data(), slice.data());
        auto lower = [&](const u8 *member) { f[line] = std::min<int>(f[line], rank(member)); };
        if (depth == 0)
            lower(slice.data());
        for (int c = 1; depth && c < field.q; ++c) {
            u8 step = field.add(c, field.neg(c - 1));
            field.add_multiple(slice.data(), slices[depth - 1].data(), step, points.entries);
            for_coset(slice.data(), depth - 1, lower);
        }
    }
}

// The same over F2, with one matrix in each lane of a vector. A column of a slice is one word.
template <class Lane> void Weights::extend_binary(int depth, Bytes &f) {
    typedef Lane Vector __attribute__((vector_size(32)));
    constexpr size_t width = 32 / sizeof(Lane);
    const int height = points.shape[0], columns = points.shape[1];
    const size_t count = size_t{1} << n0, stride = std::max(count, width);
    auto column = [&](const u8 *slice, int k) {
        Lane bits = 0;
        for (int j = 0; j < height; ++j)
            bits |= Lane(slice[j * columns + k]) << j;
        return bits;
    };
    auto &stored = std::get<std::vector<Lane>>(lanes);
    if (depth == 0)
        stored.assign(columns * stride, 0);
    Lane *base = stored.data();
    for (int k = 0; depth == 0 && k < columns; ++k)
        for (int i = 0; i < n0; ++i) {
            Lane bits = column(tensor->slice(i), k);
            for (size_t v = 0, block = size_t{1} << i; v < block; ++v)
                base[k * stride + block + v] = base[k * stride + v] ^ bits;
        }
    Lane steps[40][32], offset[32] = {};
    for (int j = 0; j < depth; ++j)
        for (int k = 0; k < columns; ++k)
            offset[k] = steps[j][k] = column(slices[j].data(), k);
    vectorised([&] {
        for (size_t at = 0; at < count; at += width) {
            Vector least = Vector{} + Lane(255), rows[32];
            for (u64 w = 1, cosets = depth ? u64{1} << (depth - 1) : 1;; ++w) {
                for (int k = 0; k < columns; ++k) {
                    std::memcpy(&rows[k], base + k * stride + at, 32);
                    rows[k] ^= offset[k];
                }
                Vector ranks{};
                for (int k = 0; k < columns; ++k) {
                    Vector pivot = rows[k] & -rows[k];
                    ranks -= Vector(pivot != 0);
                    for (int l = k + 1; l < columns; ++l)
                        rows[l] ^= rows[k] & Vector((rows[l] & pivot) != 0);
                }
                least = ranks < least ? ranks : least;
                if (w == cosets)
                    break;
                for (int k = 0; k < columns; ++k)
                    offset[k] ^= steps[__builtin_ctzll(w)][k];
            }
            for (size_t i = at == 0; i < std::min(width, count); ++i)
                f[at + i - 1] = std::min<Lane>(f[at + i - 1], least[i]);
        }
    });
}

} // namespace mpicpd
