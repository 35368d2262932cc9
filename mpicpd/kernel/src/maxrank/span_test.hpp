// Settles most children of a chain in a descent, without a search.
//
// Let c be the entries of a slice less the bar. If c independent slices of a chain's span are
// orthogonal to `bar` independent points, those points span the complement of the c slices. That
// holds the chain's complement, whose rank is then at most the bar. Siblings share c - 1 of the
// slices, and so one short list of points. A failed test says nothing.
#pragma once

#include "algebra/codes.hpp"
#include "algebra/tensor.hpp"

namespace mpicpd {

class SpanTest {
  public:
    static std::unique_ptr<SpanTest> make(const Codes &codes, const Points &points);
    virtual ~SpanTest() = default;

    virtual void load(const std::vector<u32> &chain, int bar) = 0;
    // Whether the chain with this slice, which is outside its span, passes the test.
    virtual bool settles(u32 slice) = 0;
    // The views that have passed some: for each, the slice that it adds, and then its c - 1 others.
    virtual std::vector<u32> used() const = 0;
};

} // namespace mpicpd
