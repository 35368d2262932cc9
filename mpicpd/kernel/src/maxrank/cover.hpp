// Shows that every tensor made of a base and one more slice has rank at most a bar.
//
// A CPD with r terms whose points span W, and so the base, settles every slice within rank
// bar - r of W. Only the slices that are left are searched, and each CPD found settles more.
#pragma once

#include "algebra/codes.hpp"
#include "search/solver.hpp"

namespace mpicpd {

struct Covering {
    u32 reached = 0;   // slices with smaller codes are dealt with; zero once all are
    u64 searched = 0;  // tensors, the base included
    Bytes unsettled;   // a tensor with no CPD found at the bar, if there is one
    Solution solution; // and what is known of it
};

class Cover {
  public:
    // The shape is that of a base with its extra slice.
    Cover(const Field &field, const Shape &shape, Solver &solver);

    // Goes on from the slice with the code `start`, and stops after an unsettled tensor.
    Covering run(const Bytes &base, int bar, u32 start, double work_limit, Budget &budget);

  private:
    bool has_earlier_transpose(const Tensor &base, Budget &budget);
    void settle(const Tensor &tensor, const Terms &cpd, int bar);

    const Field &field;
    Codes codes;
    Shape shape;
    Points points;
    Solver &solver;
    std::vector<u32> point_codes, open;
    std::vector<int> free; // the entries of a slice that are not pivots of the base
};

} // namespace mpicpd
