// The linear program of a packing: the most terms that fit, if functionals may be taken in part.
//
// This is the dual simplex method. It starts with every functional at its room, and brings in one
// broken limit at a time. Only the limits that hold with equality are in its tableau, and a child
// starts from its parent's. Its floating-point numbers prove nothing: they suggest a cover, which
// is then tested in integers.
#pragma once

#include "subspaces/packing.hpp"

namespace mpicpd {

class Simplex {
  public:
    using Lanes = float __attribute__((vector_size(32), aligned(4), may_alias));

    // Memory that the nodes of one tree share.
    struct Scratch {
        // By place: the solution, and an earlier one of this node that breaks no limit.
        std::vector<float> amounts, fitting;
        // Limits that the solution has broken at this node, with their costs by place.
        std::vector<std::pair<u32, float>> pool;
        std::vector<float> pool_costs, row;
        std::vector<u32> sums;
        size_t cursor = 0; // where the search for broken limits goes on

        void begin_node() { fitting.clear(), pool.clear(), pool_costs.clear(), cursor = 0; }
    };

    bool started() const { return stride; }
    void clear() { stride = 0; }
    void start(const Packing &packing);
    // Leaves out the room that the other's dropped columns still take.
    void copy(const Simplex &other);
    // Moves from a node to its child with this functional.
    void take(u32 line);
    // Whether it finds that fewer than the terms left fit into these rooms.
    bool closes(const Packing &packing, const Bytes &rooms, Scratch &scratch, Budget &budget);
    // After that: its multipliers, rounded so that they charge this price.
    Charges cover(int price) const;

  private:
    // A variable that rests at 0: the slack of a limit, the amount of a functional, or what that
    // amount lacks of `room`.
    struct Column {
        enum Kind { slack, amount, lack } kind;
        u32 of;
        int room;
    };

    // Row 0 is the number of terms, and row i + 1 the amount of basics[i]. Each begins with its
    // value, and then has what a unit of each column adds to that.
    float *row(size_t i) { return &tableau[i * stride]; }
    void shift(size_t column, float by);
    void fit(const Packing &packing, const Bytes &rooms);
    void solve_amounts(const Packing &packing, Scratch &scratch);
    bool most_broken(const Packing &packing, const Bytes &rooms, Scratch &scratch,
                     Column &entering);
    bool pivot(const Column &entering, Scratch &scratch);
    bool separate(const Packing &packing, Scratch &scratch, Budget &budget) const;

    std::vector<Column> columns;
    std::vector<u32> basics; // the functionals that are strictly inside their rooms, or may be
    std::vector<float> tableau;
    size_t stride = 0;
};

} // namespace mpicpd
