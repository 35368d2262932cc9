#include "border/koszul.hpp"

namespace mpicpd {
namespace {

int binomial(int n, int k) { return k ? binomial(n - 1, k - 1) * n / k : 1; }

// Slice i is the wedge product with e_i, from this degree to the next.
Tensor wedges(const Field &field, int n, int degree) {
    std::vector<int> numbers, sizes(n + 1); // of each subset, among those of its size
    for (int set = 0; set < 1 << n; ++set)
        numbers.push_back(sizes[__builtin_popcount(set)]++);
    Tensor map{{n, sizes[degree + 1], sizes[degree]}, {}};
    map.entries.resize(volume(map.shape));
    for (int set = 0; set < 1 << n; ++set)
        for (int i = 0; __builtin_popcount(set) == degree && i < n; ++i)
            if (int bit = 1 << i; !(set & bit))
                map.entries[i * map.slice_size() + numbers[set | bit] * sizes[degree] +
                            numbers[set]] = __builtin_parity(set & (bit - 1)) ? field.neg(1) : 1;
    return map;
}

// Draws one row of the projection again and again, and keeps it unless the rank falls.
void climb(const Field &field, const Tensor &slices, Koszul trial, int rows, int highest,
           Koszul &best, Random &random, Budget &budget) {
    constexpr int patience = 8; // draws for each row, since the rank last rose
    Tensor map = wedges(field, rows, trial.degree);
    Tensor projected{{rows, slices.shape[1], slices.shape[2]}, {}};
    int weight = binomial(rows - 1, trial.degree), n = slices.shape[0], record = 0;
    Bytes &kept = (trial.projection = {n, Bytes(rows * n)}).entries;
    for (int idle = 0; idle < patience * rows && best.bound < highest && !budget.abandoned();
         ++idle) {
        Bytes drawn = kept;
        for (int i = 0, row = random.below(rows); i < rows * n; ++i)
            drawn[i] = !record || i / n == row ? random.below(field.q) : drawn[i];
        projected.entries.assign(volume(projected.shape), 0);
        field.add_product(projected.entries.data(), drawn.data(), slices.entries.data(), rows, n,
                          slices.slice_size());
        int rank = joint_rank(field, map, projected, budget);
        if (rank < record)
            continue;
        idle = rank > std::exchange(record, rank) ? 0 : idle;
        kept = drawn;
        if ((trial.bound = (rank + weight - 1) / weight) > best.bound)
            best = trial;
    }
}

} // namespace

Koszul find_koszul(const Field &field, const Tensor &tensor, int known, int enough, Random &random,
                   Budget &budget) {
    constexpr int most_rows = 9, most_entries = 1 << 21; // the second of a flattening
    Koszul best{known};
    for (int rows = 3; rows <= most_rows; ++rows)
        for (int axis = 0; axis < 3; ++axis)
            for (int degree = 1; degree + 1 < rows && rows <= tensor.shape[axis]; ++degree) {
                Shape order{axis, (axis + 1) % 3, (axis + 2) % 3};
                double height = 1.0 * binomial(rows, degree + 1) * tensor.shape[order[1]],
                       width = 1.0 * binomial(rows, degree) * tensor.shape[order[2]];
                int highest = std::min<double>(
                    std::ceil(std::min(height, width) / binomial(rows - 1, degree)), enough);
                if (highest > best.bound && height * width <= most_entries && !budget.abandoned())
                    climb(field, permuted(tensor, order), {0, axis, degree}, rows, highest, best,
                          random, budget);
            }
    return best;
}

} // namespace mpicpd
