#include "rank/pruners/pruning.hpp"

namespace mpicpd {

static std::unique_ptr<Pruner> make_pruner(const Field &field, const std::string &name) {
    static const std::map<std::string, std::unique_ptr<Pruner> (*)()> makers = {
        {"rref", make_rref},           {"laskowski", make_laskowski}, {"frequency", make_frequency},
        {"heuristic", make_heuristic}, {"signature", make_signature}, {"griesmer", make_griesmer},
    };
    if (auto maker = makers.find(name); maker != makers.end())
        return maker->second();
    if (name.rfind("rref", 0) == 0)
        return make_higher_rref(field, std::stoi(name.substr(4)));
    throw std::invalid_argument("no pruner is called " + name);
}

Pruning::Pruning(const Points &points, const Options &options)
    : weights(points), names(options.pruners), adaptive(options.adaptive),
      for_checker(options.for_checker) {
    for (const std::string &name : options.pruners)
        pruners.push_back(make_pruner(points.field, name));
}

void Pruning::load(const Tensor &tensor, int new_threshold) {
    weights.load(tensor);
    threshold = new_threshold;
    levels = &history[{weights.n0, threshold}];
    if (levels->empty())
        levels->resize(std::max(threshold - weights.n0, 0) + 1,
                       {0, 0, 0, 0, std::vector<Gate>(pruners.size())});
}

void Pruning::observe(int depth, double work, u64 children) {
    Level &level = (*levels)[depth];
    level.nodes += 1;
    level.work += work;
    level.open += children > 0;
    level.children += children;
}

// The mean work below an open node, or a guess while there is little to go by.
double Pruning::work_below(size_t depth) const {
    double points = weights.points.count;
    if (depth + 1 >= levels->size())
        return 4 * points;
    const Level &level = (*levels)[depth], &next = (*levels)[depth + 1];
    if (next.nodes < 8 || level.open == 0)
        return 4 * points * std::pow(points / 4, std::max<double>(levels->size() - depth - 3.0, 1));
    double deeper = next.open ? next.open * work_below(depth + 1) : 0;
    return level.children / level.open * (next.work + deeper) / next.nodes;
}

// The checker of certificates takes one rank at a time, and keeps none from the parent.
double Pruning::checker_cost(int depth) const {
    const Points &points = weights.points;
    double ranks = points.field.lines(weights.n0) * std::pow(points.field.q, depth);
    return ranks * (points.field.q == 2 ? 2 : 6) * (5 + points.entries);
}

Verdict Pruning::apply(int depth, Budget &budget, Counts &counts, Terms &found) {
    counts.cuts.resize(pruners.size());
    double saving = adaptive ? work_below(depth) : infinity;
    if (for_checker && checker_cost(depth) > 2 * saving)
        return Verdict::open;
    for (size_t i = 0; i < pruners.size(); ++i) {
        double ahead = weights.cost(depth), before = budget.spent();
        if (ahead > std::min({saving, limits.weights_work, budget.left()}))
            break;
        Gate &gate = (*levels)[depth].gates[i];
        gate.offered += 1;
        bool pays = (gate.cuts + 1) * saving > gate.work + gate.tried * ahead;
        if (!pays && gate.tried * 200 > gate.offered)
            continue;
        Verdict verdict = pruners[i]->test({weights, depth, threshold, budget, found});
        gate.tried += 1;
        gate.work += std::max(budget.spent() - before - ahead, 0.0);
        if (verdict != Verdict::open) {
            gate.cuts += 1;
            ++counts.cuts[last = i];
            return verdict;
        }
    }
    return Verdict::open;
}

} // namespace mpicpd
