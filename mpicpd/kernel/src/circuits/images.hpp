// The least image of a set of points under a group (Linton, 2004).
//
// Sets are sorted, and compared in lex order. The least image begins with the least point that any
// member can be moved to. What is left of each way to do that is then moved by that point's
// stabiliser, and so on.
#pragma once

#include <map>

#include "rank/residues.hpp"
#include "symmetry/group.hpp"

namespace mpicpd {

class Images {
  public:
    // The group permutes the points' lines. With `heads`, it acts on the classes that those name.
    Images(const Points &points, Group group, std::vector<u32> heads = {});

    struct Least {
        PointSet set;
        u128 orbit = 1; // its size
        PointSet moved; // the point that went to each of the first few places
    };
    // With `only_itself`, the result is empty as soon as the set is seen not to be its least image.
    Least least(const PointSet &set, bool only_itself = false);
    bool is_least(const PointSet &set) { return trivial() || !least(set, true).set.empty(); }
    // An element that takes the set to that image.
    Permutation map(const Least &least);
    // Of a set that is its own least image.
    Group stabiliser(const PointSet &set);

    u32 leader(u32 point) const { return trivial() ? point : root.leaders[point]; }
    u32 head(u32 point) const { return heads.empty() ? point : heads[point]; }
    bool trivial() const { return root.group.generators.empty(); }
    const Group &group() const { return root.group; }
    // Of points, and not of their classes.
    PointSet image(const Permutation &g, PointSet set) const;

    double work = 0; // for the caller to take

  private:
    struct Node {
        Group group;
        std::vector<Permutation> inverses;
        std::vector<u32> leaders, sizes, steps; // by point; a step leads towards the leader
        std::map<u32, Node> below;              // the stabilisers of leaders
    };

    u32 image(const Permutation &g, u32 point) const;
    void find_orbits(Node &node);
    Node &below(Node &node, u32 leader);
    // Visits the inverses that take a point to its leader.
    template <class Visit> void lead(const Node &node, u32 point, Visit visit) const;

    const Points &points;
    std::vector<u32> heads;
    Node root;
    double bytes = 0; // of the nodes below the root
    Random random{0};
};

// The elements that move both vectors of a point alike, with high probability all of them. The
// group holds the exchange of the two axes.
std::vector<Permutation> keeping_symmetric_points(const Group &group, Random &random);

} // namespace mpicpd
