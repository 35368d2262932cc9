// The pairs of matrices (P, B) with P X = Y B, for a growing list of pairs (X, Y).
#pragma once

#include "algebra/echelon.hpp"

namespace mpicpd {

class Intertwiners {
  public:
    // A basis of solutions, each P followed by B.
    using Basis = Bytes;

    // X and Y are `rows` by `columns`.
    Intertwiners(const Field &field, int rows, int columns)
        : field(field), rows(rows), columns(columns), length(rows * rows + columns * columns),
          system(field, rows * columns, length) {}

    int dimension(const Basis &basis) const { return basis.size() / length; }
    Basis all() const;
    // Those solutions that also have P x = y B. Gives up, and says so, once their dimension is
    // known to be below `least`.
    bool narrow(const Basis &basis, const u8 *x, const u8 *y, int least, Basis &out,
                Budget &budget);
    // A uniform solution, if it happens to be invertible.
    std::optional<Bytes> draw(const Basis &basis, Random &random, Budget &budget);

  private:
    const Field &field;
    int rows, columns;
    size_t length;
    Echelon system;
};

} // namespace mpicpd
