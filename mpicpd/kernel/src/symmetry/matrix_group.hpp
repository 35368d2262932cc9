// A group of matrices as a chain of stabilisers of the unit vectors, and its orbits on lines.
#pragma once

#include <unordered_map>

#include "algebra/space.hpp"

namespace mpicpd {

// A chain can only understate its group's order. So one that reaches a known order is exact, and
// one that falls short still holds nothing but elements of the group.
class MatrixGroup {
  public:
    // Generators that another chain kept, in their order, give that chain again.
    explicit MatrixGroup(const Space &space, const std::vector<Map> &kept = {});

    // Is short of the group that these generate with a probability of about 2^-40.
    static MatrixGroup generated(const Space &space, const std::vector<Map> &generators,
                                 Random &random);

    // `draw` takes uniform elements of a group of this order.
    template <class Draw> static MatrixGroup sampled(const Space &space, double order, Draw draw) {
        MatrixGroup group(space);
        for (int misses = 0; group.order() < order * (1 - 1e-9);)
            if (!group.add(draw()) && ++misses > 100000)
                throw std::logic_error("a stabiliser is smaller than its orbit says");
        return group;
    }

    // Extends the chain so that it holds g, and says whether it had to.
    bool add(const Map &g);
    double order() const;
    std::vector<u64> orbit_sizes() const;
    Map uniform(Random &random) const;

    const Space *space;
    std::vector<Map> generators;
    double work = 0; // of building the chain

  private:
    struct Level {
        std::vector<u32> orbit;                 // of its unit vector; empty if that is fixed
        std::vector<Map> back;                  // back[i] takes orbit[i] to orbit[0]
        std::unordered_map<u32, u32> places;    // in the orbit
        std::vector<std::pair<Map, Map>> steps; // generators, with their inverses
    };

    void grow(int depth, const Map &g, const Map &inverse);

    std::vector<Level> levels;
};

// F^n modulo a subspace, with the entries outside that subspace's pivots as coordinates.
struct Quotient {
    static Quotient whole(const Space &space) { return {space.n, space.identity, space.identity}; }
    // Also divides by one of its own lines.
    Quotient without(const Space &space, u32 line) const;
    // What a map that keeps the subspace does to the quotient.
    Map induced(const Space &space, const Map &g) const {
        return space.product(projection, space.product(g, section));
    }

    int dimension;
    Map projection, section; // from F^n, and back to it
};

// The orbits of a group on the lines of a quotient. Each is led by its first line.
class LineOrbits {
  public:
    LineOrbits(MatrixGroup group, const Quotient &quotient);

    bool trivial() const { return count == leaders.size(); }
    // An element that takes the line to its leader.
    Map back(u32 line) const;
    // A uniform element among those that fix a leader.
    Map fixing(u32 leader, Random &random) const;
    MatrixGroup stabiliser(u32 line, Random &random) const;

    MatrixGroup group;
    std::vector<u32> leaders, sizes; // by line
    u32 count = 0;

  private:
    Quotient quotient;
    std::vector<Map> inverses;
    std::vector<u32> parents, steps; // a tree through each orbit
};

} // namespace mpicpd
