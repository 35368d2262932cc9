#include "subspaces/capacities.hpp"

namespace mpicpd {

u8 Lowers::inherited(u32 entry) {
    if (memo[entry] == unknown) {
        memo[entry] = 0;
        for (u32 line = 0, lines = lattice.lines_of(entry); line < lines; ++line)
            memo[entry] = std::max(memo[entry], values[lattice.links_of(entry)[line].entry]);
    }
    return memo[entry];
}

double Capacities::candidates(const Field &field, int dimension, int breadth) {
    double sum = 0, spaces = 1;
    for (int j = 1; j < dimension; ++j) {
        spaces *= (std::pow(field.q, dimension - j + 1) - 1) / (std::pow(field.q, j) - 1);
        sum += std::min(j, dimension - j) <= breadth ? spaces : 0;
    }
    return sum;
}

int Capacities::affordable(const Field &field, int dimension, double work) {
    constexpr double per_candidate = 10;
    int breadth = 1;
    while (2 * breadth + 1 < dimension &&
           candidates(field, dimension, breadth + 1) * per_candidate < work)
        ++breadth;
    return breadth;
}

namespace {

// Goes through the reduced echelon bases of sets of functionals, by rising pivots, and follows
// the lattice's links as it adds each vector.
class Lister {
  public:
    Lister(Lowers &lowers, int dimension, Capacities &out, size_t most, Budget &budget)
        : lowers(lowers), lattice(lowers.lattice), space(lattice.space), codes(space.codes),
          dimension(dimension), out(out), most(most), budget(budget), members(space.size),
          sums(dimension), masks(dimension, std::vector<u64>(out.limbs)) {}

    // `free` lists the columns that are no pivots, of which the first `skipped` lie before the last
    // pivot. `images` holds their unit vectors, as moved to the entry's representative.
    void visit(u32 entry, int rank, const Map &free, const Map &images, int skipped) {
        const Lattice::Link *links = lattice.links_of(entry);
        int count = dimension - rank, q = space.field.q;
        bool listed = std::min(rank + 1, count - 1) <= out.breadth;
        bool at_gap = rank + 1 == out.breadth && count - 2 > out.breadth;
        std::vector<u32> &sum = sums[rank];
        sum.assign(1, 0);
        for (int pivot = 0; pivot < count && (rank < out.breadth || pivot <= out.breadth);
             ++pivot) {
            u32 step = space.apply(lattice.entries[entry].quotient.projection, images[pivot]);
            size_t block = sum.size();
            sum.resize(block * q);
            codes.extend(sum.data(), block, step);
            if (pivot < skipped)
                continue;
            budget.spend(block * (q == 2 ? 5.0 : 12.0));
            bool deeper =
                pivot + 1 < count && count > 2 && std::min(rank + 1, pivot - 1) < out.breadth;
            for (u32 code = block; code < 2 * block && !stopped(); ++code) {
                const Lattice::Link &link = links[space.line(sum[code])];
                u8 bound = lowers[link.entry];
                bool kept = listed && bound > (at_gap ? 0 : lowers.inherited(link.entry));
                if (!kept && !deeper)
                    continue;
                span(rank, space.apply(free, code), deeper);
                if (kept) {
                    out.masks.insert(out.masks.end(), masks[rank + 1].begin(),
                                     masks[rank + 1].end());
                    out.bounds.push_back(bound);
                }
                if (deeper) {
                    Map next_free{}, next_images{};
                    for (int i = 0; i + 1 < count; ++i) {
                        next_free[i] = free[i + (i >= pivot)];
                        next_images[i] =
                            space.apply(lattice.element(link), images[i + (i >= pivot)]);
                    }
                    budget.spend(space.product_cost());
                    visit(link.entry, rank + 1, next_free, next_images, pivot);
                }
            }
        }
    }

    bool stopped() const { return out.size() > most || budget.abandoned(); }

  private:
    // Adds a vector to the span of the first `rank`.
    void span(int rank, u32 vector, bool with_members) {
        std::vector<u64> &mask = masks[rank + 1] = masks[rank];
        u32 block = space.identity[rank];
        for (u32 at = 0; at < block; ++at) {
            u32 line = space.line(codes.add(members[at], vector));
            mask[line / 64] |= u64{1} << line % 64;
        }
        if (with_members)
            codes.extend(members.data(), block, vector);
        budget.spend(20 + 2.0 * out.limbs + block * (space.field.q == 2 ? 2.0 : 8.0));
    }

    Lowers &lowers;
    const Lattice &lattice;
    const Space &space;
    const Codes &codes;
    int dimension;
    Capacities &out;
    size_t most;
    Budget &budget;
    std::vector<u32> members;
    std::vector<std::vector<u32>> sums;
    std::vector<std::vector<u64>> masks;
};

} // namespace

std::optional<Capacities> Capacities::list(Lowers &lowers, u32 entry, int breadth, double memory,
                                           Budget &budget) {
    constexpr double search_bytes = 56; // for each capacity, in the lists along a path
    const Lattice &lattice = lowers.lattice;
    const Quotient &quotient = lattice.entries[entry].quotient;
    Capacities out{breadth, (lattice.lines_of(entry) + 63) / 64, {}, {}};
    if (quotient.dimension < 2)
        return out;
    // A mask is held once in full, and again at no more than half its length.
    size_t most = std::min(memory / (12.0 * out.limbs + search_bytes), 1e9);
    out.masks.reserve(
        std::min<double>(most + 1, candidates(lattice.space.field, quotient.dimension, breadth)) *
        out.limbs);
    Lister lister(lowers, quotient.dimension, out, most, budget);
    lister.visit(entry, 0, lattice.space.identity, quotient.section, 0);
    return lister.stopped() ? std::nullopt : std::optional(std::move(out));
}

} // namespace mpicpd
