// Depth-first search over a range of prefixes, for a bounded time.
//
// A node is named by its prefix, the labels on its path. Children come in the order of their
// labels, so the search meets prefixes in lex order, and any stretch of it is a range [lo, hi).
#pragma once

#include "algebra/tensor.hpp"

namespace mpicpd {

using Prefix = std::vector<u64>;

// Comes after every prefix.
inline const Prefix tree_end = {(u64{1} << 63) - 1};

enum class Verdict { closed, open, found, abandoned };

inline Verdict closed_if(bool hopeless) { return hopeless ? Verdict::closed : Verdict::open; }

struct Counts {
    std::vector<u64> nodes; // by depth
    std::vector<u64> cuts;  // by pruner
};

class Tree {
  public:
    virtual ~Tree() = default;

    // Moves to the root, or to a child of the open node at depth - 1. A node that another range
    // owns is only passed through: it may skip its tests, but must get the same children.
    virtual Verdict enter(int depth, u64 child, bool owned, Budget &budget) = 0;
    virtual u64 children(int depth) const = 0;
    virtual u64 label(int depth, u64 child) const = 0;
    // The first child whose label is at least this one.
    u64 first_child(int depth, u64 least) const;

    Terms found;
    Counts counts;
};

struct Walk {
    Prefix reached;             // everything from lo up to here holds no CPD
    std::vector<Prefix> splits; // places to cut what is left, in order
    bool found = false;
};

class Walker {
  public:
    explicit Walker(Tree &tree) : tree(tree) {}

    Walk walk(const Prefix &lo, const Prefix &hi, size_t pieces, Budget &budget);
    // To be called when the tree has been moved by anything else.
    void forget() { opened.clear(); }

  private:
    Verdict enter(size_t depth, u64 child, bool owned, Budget &budget);
    Verdict seek(const Prefix &lo, Budget &budget);
    bool settle();
    std::vector<Prefix> split(const Prefix &hi, size_t pieces) const;

    Tree &tree;
    std::vector<u64> opened; // the child taken to reach each open node, the root first
    std::vector<u64> path;   // the children that lead to the next node
    Prefix labels;           // and their labels
};

} // namespace mpicpd
