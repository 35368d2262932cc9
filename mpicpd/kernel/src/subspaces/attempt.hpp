// Raises the entries of a table, each as far as a given amount of work allows.
#pragma once

#include "subspaces/table.hpp"

namespace mpicpd {

// What proves an entry's bound. Run files hold these numbers.
enum class Method : u8 { none, flattening, hyperplane, profiles, completion, search };

struct Methods {
    bool profiles = true, completion = true, search = true;
};

struct Attempt {
    int lower = 0;
    Method method = Method::none; // if the bound has risen
    int breadth = 0;              // of the capacities in the last profile tree
    double proof_work = 0;        // of the last refutation
    // Estimates of the work that the next refutation would take, or 0 where there is none.
    double profile_price = 0, search_price = 0;
};

class Attempts {
  public:
    explicit Attempts(Table &table) : table(table), reduction(table.field) {}

    // `start` is a CPD of the whole tensor.
    void load(Bytes lowers, Bytes uppers, Terms start, Methods methods);
    // Stops at the goal. A search that an earlier attempt has priced far above the budget is
    // not tried again.
    Attempt run(u32 entry, int goal, double search_price, u64 seed, Budget &budget);

    Bytes uppers;
    Terms found; // a CPD of the whole tensor that is shorter than `start`, if one has turned up
    u64 nodes = 0;

  private:
    class Race;
    // One method's work on the entries of one dimension.
    struct Account {
        double offered = 0, spent = 0, paid = 0; // the last in turns that settled something
    };
    enum Player { by_profiles, by_search, by_flips, players };

    RankTree &tree_for(const Shape &shape, int height, std::unique_ptr<RankTree> &large);

    Table &table;
    std::optional<Lowers> lowers;
    Terms start;
    Methods methods;
    Reduction reduction;
    Account accounts[longest_space + 1][players];
    std::map<Shape, std::unique_ptr<RankTree>> trees; // by the shape of a slice
};

} // namespace mpicpd
