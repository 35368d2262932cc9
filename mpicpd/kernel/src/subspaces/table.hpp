// One rank's copy of a table: the lattice of a tensor, and the bounds on its entries.
#pragma once

#include "rank/rank_tree.hpp"
#include "subspaces/tight_tree.hpp"

namespace mpicpd {

class Table {
  public:
    // The tensor is concise. Its lattice may take half of the options' memory.
    Table(const Field &field, Tensor tensor, const std::vector<Automorphism> &automorphisms,
          Options options);
    Table(const Table &) = delete;

    Tensor slices_of(u32 entry) const;
    // The first independent slices of the second and of the third axis.
    std::array<Shape, 2> kept(const Tensor &slices) const;
    // The entry's slices, with as few rows and columns as keep their ranks.
    Tensor tensor_of(u32 entry) const;
    // Drops the terms that vanish on the entry, and trims the others like its tensor.
    Terms restricted(u32 entry, const Terms &cpd) const;
    // Lowers the upper bounds of an entry and those below it, given the terms of a CPD.
    void spread(u32 entry, const Terms &cpd, Bytes &uppers) const;
    // The entry of the space whose basis has these n columns.
    u32 locate(const u16 *columns) const;
    // For each of an attempt's capacities, its search, and a shared tree.
    double spare_memory() const { return (options.memory - lattice.bytes()) / 3; }

    const Field &field;
    Codes codes;
    Tensor tensor;
    Space space;
    Options options;
    Lattice lattice;

  private:
    void spread(u32 entry, const std::vector<u32> &vectors, Bytes &uppers) const;
};

} // namespace mpicpd
