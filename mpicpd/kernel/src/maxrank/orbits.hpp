// Orbits of GL x ... x GL on spaces of slices, or on tuples of slices, one more slice at a time.
//
// A chain is a list of slices, each the least of its orbit under the stabiliser of those before
// it. For tuples, that is all. For spaces, each slice is taken modulo the earlier ones and up to a
// scalar, and a chain is canonical if no other flag of its space gives a smaller one. A prefix of
// a canonical chain is canonical, so extending them lists every orbit once.
//
// After a chain of a space, a slice is closed if no listed chain can span both: the space that they
// span has a smaller flag, or holds one that the span test settles. The tables leave those out.
#pragma once

#include <deque>

#include "algebra/codes.hpp"
#include "algebra/tensor.hpp"
#include "maxrank/span_test.hpp"
#include "symmetry/group.hpp"

namespace mpicpd {

// The slices that may extend a base, by their codes on the entries that are free modulo the base.
struct Extensions {
    static Extensions all(const Field &field, int entries);

    std::vector<int> free;
    std::vector<u32> open; // in rising order
};

class Orbits {
  public:
    Orbits(const Field &field, const Shape &tensor_shape, bool spaces);

    // Makes the tables of a chain and of its prefixes, apart from those that the last chain had.
    // Returns false if a slice of the chain is closed at this bar.
    bool open(const std::vector<u32> &chain, int bar);
    // Appends the code of each slice that extends this chain, and the size of the new orbit. With
    // a bar that is not negative, it leaves out the spaces that the span test settles. If it
    // `turns`, it leaves out those whose transposes come earlier.
    void extend(const std::vector<u32> &chain, int bar, bool turns, std::vector<u32> &slices,
                std::vector<u64> &sizes);

    // The rest is about the chain that was opened last. A map is written as in a certificate.
    // The least slice of each open orbit.
    std::vector<u32> leaders() const;
    // Of its stabiliser.
    std::vector<u32> generators() const;
    const std::vector<u32> &views() const { return nodes.back().views; }
    // A map that takes its space with a leader to one that holds a smaller chain or a closed slice,
    // if there is one. Square slices may be transposed for that.
    std::vector<u32> link(u32 slice);
    bool has_smaller_transpose(u32 slice);
    // Those that are not closed after it and a leader.
    Extensions extensions(u32 slice) const;

  private:
    static constexpr int longest_chain = 32;

    // The least code in an orbit, or zero if it is closed, and the generator whose inverse leads
    // towards that code.
    struct Mark {
        Mark(u32 least = 0, u32 via = 0) : bits(least << 6 | via) {}
        u32 least() const { return bits >> 6; }
        u32 via() const { return bits & 63; }
        u32 bits;
    };
    // The stabiliser of a chain, acting on the slices modulo that chain.
    struct Node {
        u32 slice = 0, code = 0; // the last slice, and its code in the parent's coordinates
        u128 weight = 1;         // the size of the chain's orbit
        std::vector<int> kept;   // the entries of a slice that are coordinates here
        std::optional<LinearMap> from_parent;
        Group group;
        std::vector<Permutation> inverses;
        std::vector<LinearMap> back;
        std::vector<Mark> marks;                 // by code
        std::vector<std::pair<u32, u32>> orbits; // the open ones: least code and size, in order
        std::vector<u32> views;                  // with which the span test has closed some
        std::vector<u32> span;                   // scratch
    };
    enum class Order { smaller, equal, larger };

    void open_root();
    bool open_child(u32 slice);
    template <class Seen, class Visit>
    void for_inherited(const Node &parent, u32 last, Seen is_seen, Visit visit) const;
    int top_of(u32 code) const;
    void load_span_test();
    void tabulate(Node &node);
    u32 normal(u32 code) const { return spaces ? codes.normal(code) : code; }
    u32 unit_image(const Permutation &g, int entry) const;
    u32 project(u32 slice, size_t depth) const;
    u32 lift(const Node &node, u32 code) const;

    void aim();
    std::vector<u32> written(bool turns, const std::vector<const Permutation *> &factors) const;
    bool has_smaller_line(size_t depth, const u32 *vectors, int count);
    Order follow(size_t depth, const u32 *vectors, int count, u32 line);
    Order first_of(size_t depth, const u32 *vectors, int count);
    u64 equal_flags(u32 slice);

    const Field &field;
    Codes codes;
    Points points;
    bool spaces;
    int bar = -1;
    std::vector<u32> offsets, powers; // of each axis among the permuted vectors; of q
    std::optional<LinearMap> transposition;
    std::deque<Node> nodes;
    std::vector<u32> targets;                  // the codes of the chain under test
    u32 tails[longest_chain][longest_chain]{}; // its slices from each depth on, modulo those before
    std::vector<const Permutation *> trail;    // the steps to the last smaller flag
    std::unique_ptr<SpanTest> span_test;
    Random random{1};
};

} // namespace mpicpd
