// What is left to choose at a node of a profile: so many more functionals, each within its room,
// that together stay within every limit. A limit is a capacity or a count.
#pragma once

#include "subspaces/counts.hpp"

namespace mpicpd {

// The limits on the profiles of r terms. Each charges a cost for a functional, against an
// allowance. The capacities come first; they charge 1 for each member.
class Allowances {
  public:
    Allowances(const Capacities &capacities, const std::vector<Count> &counts, int terms);

    bool is_count(u32 limit) const { return limit >= capacities.size(); }
    int cost(u32 limit, u32 line) const {
        return is_count(limit) ? costs[limit - capacities.size()][line]
                               : has(&capacities.masks[limit * capacities.limbs], line);
    }
    // What is left of its allowance after these functionals.
    int slack(u32 limit, const u32 *path, int depth) const;

    const Capacities &capacities;
    int terms;
    std::vector<Bytes> costs; // of each count, by line
    std::vector<int> totals;  // the counts' allowances
};

// Why a packing is impossible: a sum of limits, each so many times, that charges each functional
// `price`. What it fails to charge is made up from the functional's room.
struct Charges {
    int64_t unpaid(const Allowances &allowances, u32 line) const;

    int price = 1;
    std::vector<std::pair<u32, int>> multiples;
};

// Places for some of the functionals, and the limits in terms of those places.
struct Numbering {
    u32 capacity(u32 row) const { return capacities.empty() ? row : capacities[row]; }

    size_t limbs;
    std::vector<u32> lines;      // at each place
    std::vector<u32> places;     // of each line; one past the last place if it has none
    const u64 *masks;            // a row for each of some capacities
    std::vector<u32> capacities; // of those rows, unless they are all
    std::vector<Bytes> costs;    // of each count
    std::vector<u64> own_masks;
};

class Packing {
  public:
    // A limit that may still bind, by its row or by its number among the counts.
    struct Slack {
        u32 row;
        int left;
    };
    // Memory that the nodes of one tree share.
    struct Scratch {
        std::vector<Slack> rows, others;
        std::vector<u64> planes, by_slack;
        std::vector<u32> slots;
    };

    // Each is false if a count is overdrawn, and then gives the cover that shows it.
    bool start(const Allowances &allowances, u32 lines, Scratch &scratch, Charges &cover,
               Budget &budget);
    // `room` has been set from the parent's, and one more functional is taken at this place.
    bool follow(const Packing &parent, u32 place, Scratch &scratch, Charges &cover, Budget &budget);

    // Covers functionals with these rooms greedily by capacities. Gives the most terms that then
    // fit.
    int cover_greedily(const Bytes &rooms, Scratch &scratch, Charges &cover, Budget &budget) const;
    // Drops the dead functionals' places, if that halves a mask.
    void renumber(Scratch &scratch, Budget &budget);
    // For each place, how many of the tightest capacities hold it.
    void score(std::vector<u32> &scores, Scratch &scratch, Budget &budget) const;
    // The exact test, in integers, of a cover.
    bool is_closed_by(const Charges &cover, const Bytes &rooms, const u32 *path) const;

    const Allowances *allowances;
    const Numbering *numbering;
    int left;   // terms
    Bytes room; // by place, with a 0 after the last
    std::vector<Slack> capacities, counts;

  private:
    bool narrow(const std::vector<Slack> &before, std::optional<u32> taken, Scratch &scratch,
                Charges &cover, Budget &budget);
    // Writes the rooms in binary, a set of places for each digit, and gives the number of digits.
    int slice(const Bytes &rooms, std::vector<u64> &planes) const;

    Numbering own;
};

} // namespace mpicpd
