// A tree that is walked a turn at a time, and priced between turns.
#pragma once

#include "walk/sampling.hpp"

namespace mpicpd {

struct Runner {
    void reset(Tree *made) {
        tree = made;
        walker.emplace(*made);
        reached.clear();
        work = price = 0;
    }

    // Whether the entry has a CPD in this tree.
    Answer walk(double turn, Budget &budget, u64 &nodes) {
        Budget step = budget.step(infinity);
        step.pause_after(turn);
        Walk walk = walker->walk(reached, tree_end, 0, step);
        budget.spend(step.spent());
        work += step.spent();
        reached = walk.reached;
        for (u64 count : std::exchange(tree->counts, {}).nodes)
            nodes += count;
        return walk.found ? Answer::yes : reached == tree_end ? Answer::no : Answer::unknown;
    }

    void probe(double turn, Random &random, Budget &budget) {
        Budget step = budget.step(infinity);
        step.pause_after(turn);
        walker->forget();
        price = std::max(probe_work(*tree, random, step), 2 * work);
        budget.spend(step.spent());
    }

    Tree *tree = nullptr;
    std::optional<Walker> walker;
    Prefix reached;
    double work = 0, price = 0;
};

} // namespace mpicpd
