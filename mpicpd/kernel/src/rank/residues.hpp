// Every point, reduced modulo U = V + span(Y), at each depth of the search.
//
// A point's word holds its residue modulo U and, above that, its coordinates in V modulo the
// points inside U. Points with the same residue form a class. The gain of a class is the
// dimension that the differences of its words span: choosing it lowers the deficit by that much.
#pragma once

#include <functional>

#include "algebra/tensor.hpp"

namespace mpicpd {

// A point is banned when its turn comes before that of the child being searched.
struct Bans {
    const u32 *turns = nullptr;
    u32 turn = 0;
    bool operator()(u32 point) const { return turn && turns[point] < turn; }
};

using PointSet = std::vector<u32>;

// What some points are modulo U. A circuit is dependent there, though no part of it is, and its
// relation adds up to something outside the span of the points inside U.
enum class Dependence { none, circuit, other };

class Residues {
  public:
    static std::unique_ptr<Residues> make(const Points &points);
    static size_t word_size(const Points &points);
    virtual ~Residues() = default;

    // Fills depth 0.
    virtual void load(const Tensor &tensor) = 0;
    // Fills depth + 1 by adding a point that lies outside U.
    virtual void descend(int depth, u32 point) = 0;
    virtual bool inside(int depth, u32 point) const = 0;
    // Flags each point that, read as a functional, does not vanish on V.
    virtual void mark_active(const Tensor &tensor, u8 *flags) = 0;
    // Flags the points on which a functional is nonzero that vanishes on the points inside U but
    // not on V. There is one such functional for each `choice` below the deficit.
    virtual void mark_outside(int depth, int choice, u8 *flags) const = 0;

    // Finds the classes at a depth; the members below describe the last call.
    virtual void group(int depth) = 0;
    // Over F2, looks for at most two more points that close the deficit.
    virtual Answer last_two(int depth, Bans banned, std::vector<u32> &chosen, Budget &budget) = 0;

    virtual Dependence dependence(int depth, const PointSet &members) = 0;
    // Visits each circuit that is `begun` and then at most `most` of the others, in rising order
    // within those. It stops, and says no, if `visit` does or the budget is abandoned.
    virtual bool circuits(int depth, const PointSet &begun, const PointSet &others, int most,
                          const std::function<bool(const PointSet &)> &visit, Budget &budget) = 0;

    std::vector<u32> heads;   // the first point of each point's class
    std::vector<u32> strays;  // the points whose word differs from their head's
    Bytes gains;              // by head
    std::vector<u32> gainers; // the heads with a gain

    // Y and further points make a basis of the span of the points inside U.
    std::vector<u32> basis;
    // The dimension of U less the size of that basis; zero means that there is a CPD.
    int deficit(int depth) const { return n0 + depth - basis_sizes[depth]; }
    int basis_size(int depth) const { return basis_sizes[depth]; }
    double point_cost = 1;

  protected:
    int n0 = 0;
    std::vector<int> basis_sizes;
};

} // namespace mpicpd
