#include "subspaces/profile_tree.hpp"

namespace mpicpd {

ProfileTree::ProfileTree(const Lattice &lattice, u32 entry, Tensor tensor,
                         std::shared_ptr<const Capacities> given, int terms)
    : profile(terms), lattice(lattice), entry(entry), lines(lattice.lines_of(entry)),
      tensor(std::move(tensor)), capacities(std::move(given)), terms(terms), choices(terms),
      orbits(terms) {}

const u32 *ProfileTree::find_leaders(int depth, Budget &budget) {
    const Lattice::Entry &own = lattice.entries[entry];
    std::optional<LineOrbits> &here = orbits[depth];
    here.reset();
    if (depth == 0 && !own.generators.empty())
        here.emplace(MatrixGroup(lattice.space, own.generators), own.quotient);
    else if (depth && orbits[depth - 1])
        here.emplace(orbits[depth - 1]->stabiliser(profile[depth - 1], random), own.quotient);
    if (here) {
        budget.spend(500 + 2 * here->group.work);
        if (here->trivial())
            here.reset();
    }
    return here ? here->leaders.data() : nullptr;
}

Verdict ProfileTree::enter(int depth, u64 child, bool, Budget &budget) {
    if (depth && depth <= terms)
        profile[depth - 1] = choices[depth - 1][child];
    if (depth < terms) {
        choices[depth].clear();
        return open(depth, child, budget);
    }
    profiles += depth == terms;
    if (!completing)
        return Verdict::abandoned;
    if (!completion)
        completion = Completion::make(lattice.space, tensor, plain, budget);
    Verdict verdict = depth == terms ? completion->start(profile, budget)
                                     : completion->enter(depth - terms, child, budget);
    if (verdict == Verdict::found)
        found = completion->terms();
    return verdict;
}

u64 ProfileTree::children(int depth) const {
    return depth < terms ? choices[depth].size() : completion->children(depth - terms);
}

} // namespace mpicpd
