#include "symmetry/intertwiners.hpp"

namespace mpicpd {

Intertwiners::Basis Intertwiners::all() const {
    Basis basis(length * length);
    for (size_t i = 0; i < length; ++i)
        basis[i * length + i] = 1;
    return basis;
}

bool Intertwiners::narrow(const Basis &basis, const u8 *x, const u8 *y, int least, Basis &out,
                          Budget &budget) {
    size_t entries = rows * columns;
    Bytes minus_y(y, y + entries);
    field.scale(minus_y.data(), field.neg(1), entries);
    system.truncate(0);
    out.clear();
    for (size_t at = 0; at < basis.size(); at += length) {
        const u8 *solution = &basis[at];
        u8 *row = system.draft();
        field.add_product(row, solution, x, rows, rows, columns);
        field.add_product(row, minus_y.data(), solution + rows * rows, rows, columns, columns);
        std::copy_n(solution, length, row + entries);
        budget.spend(system.cost() / 3 + 3.0 * rows * (rows + columns));
        if (!system.commit())
            out.insert(out.end(), system.tail(), system.tail() + length);
        else if (dimension(basis) - system.size() < least)
            return false;
    }
    return true;
}

std::optional<Bytes> Intertwiners::draw(const Basis &basis, Random &random, Budget &budget) {
    Bytes solution(length);
    for (size_t at = 0; at < basis.size(); at += length)
        field.add_multiple(solution.data(), &basis[at], random.below(field.q), length);
    budget.spend(100 + 4.0 * length + basis.size() / 4.0);
    auto invertible = [&](const u8 *matrix, int n) {
        Echelon span(field, n);
        while (span.size() < n && span.add(matrix + span.size() * n)) {
        }
        return span.size() == n;
    };
    if (invertible(solution.data(), rows) && invertible(&solution[rows * rows], columns))
        return solution;
    return std::nullopt;
}

} // namespace mpicpd
