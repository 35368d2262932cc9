// Runs the chosen pruners at a node, and learns at which depths each one pays.
#pragma once

#include <map>

#include "rank/pruners/pruner.hpp"

namespace mpicpd {

struct Options {
    std::string rule;                 // cover, hyperplane, shortcuts or lex
    std::vector<std::string> pruners; // in the order in which they run
    bool adaptive;                    // skip a pruner where it costs more than it saves
    size_t memory;                    // for lists of points, in bytes
    bool for_checker = false; // also skip a cut that would cost a checker more than it saves
};

class Pruning {
  public:
    Pruning(const Points &points, const Options &options);

    void load(const Tensor &tensor, int threshold);
    Verdict apply(int depth, Budget &budget, Counts &counts, Terms &found);
    // Tells of a node that was entered: its own work, and its children if it is open.
    void observe(int depth, double work, u64 children);

    // Of the pruner that made the last cut.
    const std::string &last_name() const { return names[last]; }

    Weights weights;

  private:
    struct Gate {
        double offered = 0, tried = 0, cuts = 0, work = 0;
    };
    struct Level {
        double nodes = 0, work = 0, open = 0, children = 0;
        std::vector<Gate> gates;
    };

    double work_below(size_t depth) const;
    double checker_cost(int depth) const;

    std::vector<std::unique_ptr<Pruner>> pruners;
    std::vector<std::string> names;
    size_t last = 0;
    bool adaptive, for_checker;
    int threshold = 0;
    std::map<std::pair<int, int>, std::vector<Level>> history; // by n0 and threshold
    std::vector<Level> *levels = nullptr;
};

} // namespace mpicpd
