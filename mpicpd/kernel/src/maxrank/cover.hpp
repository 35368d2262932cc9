// Shows that every tensor made of a base and one more slice has rank at most a bar.
//
// A CPD with r terms whose points span W, and so the base, settles every slice within rank
// bar - r of W. Only the slices that are left are searched, and each CPD found settles more.
// Bases that differ only in their last slice inherit such a W from one CPD of the others.
#pragma once

#include <unordered_map>

#include "maxrank/modulo.hpp"
#include "maxrank/orbits.hpp"
#include "rank/solver.hpp"

namespace mpicpd {

struct Covering {
    size_t done = 0;   // bases
    u32 reached = 0;   // in the next base, slices with smaller codes are dealt with
    u64 searched = 0;  // tensors, bases included
    Bytes unsettled;   // a tensor with no CPD found at the bar, if there is one
    Solution solution; // and what is known of it
};

class Cover {
  public:
    // The shape is that of a base with its extra slice.
    Cover(const Field &field, const Shape &shape, Solver &solver);

    // Each chain has the codes of a base's slices, or if it is shorter, of its complement's. Goes
    // on from the slice with the code `start`, and stops after an unsettled tensor.
    // With the `orbits` that listed those chains, it leaves out the spaces that have an earlier
    // base.
    Covering run(const u32 *chains, size_t count, size_t length, int bar, u32 start,
                 double work_limit, Orbits *orbits, Budget &budget);

    // For a certificate. Each gives lists of points' codes, and says whether they do what is asked.
    using Spans = std::vector<std::vector<u32>>;
    // Points that span the chain's complement. Unless it `insists`, it gives up on a long search.
    bool span_complement(const std::vector<u32> &chain, int bar, bool insists, Spans &spans,
                         Budget &budget);
    // The spaces W that settle these extensions of a base, which has about so many siblings.
    bool span_extensions(const std::vector<u32> &chain, size_t siblings, int bar,
                         Extensions &extensions, Spans &spans, Budget &budget);

  private:
    struct Job;

    Tensor tensor_of(const u32 *slices, size_t count) const;
    std::vector<u32> complement(const u32 *slices, size_t count, Budget &budget) const;
    Solution solve(Job &job, const Tensor &tensor, int threshold, double limit);
    std::vector<u32> points_of(const Tensor &tensor, const Terms &cpd) const;
    Modulo modulo(const Tensor &tensor, const Terms &cpd) const;
    void find_free();
    void list_open(Job &job, const Modulo *span);
    bool settle(Job &job, Modulo &span, double least_share);
    void study_parent(Job &job, size_t siblings);
    void inherit(Job &job);
    bool cover(Job &job);
    bool apply(Job &job, Modulo &span, double least_share);

    const Field &field;
    Codes codes;
    Shape shape;
    Points points;
    Solver &solver;
    std::vector<u32> point_codes;
    Modulo nothing, scratch;
    std::vector<u32> base, parent; // the codes of their slices
    std::optional<Modulo> inherited;
    std::unordered_map<u32, u32> points_by_image; // modulo that W, for a certificate
    int parents_bar = -1;
    bool listed = false; // or else every slice is open
    std::vector<u32> open, residues;
    std::vector<int> free; // the entries of a slice that are not pivots of the base
};

} // namespace mpicpd
