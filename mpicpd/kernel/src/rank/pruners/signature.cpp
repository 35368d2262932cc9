// Signature pruning: the code of the code lemma must exist.
//
// Its length obeys the Griesmer bound for the least f. With at most 64 lines, its columns are
// then searched for directly; a search that runs out of steps leaves the node open.
#include <array>
#include <unordered_map>

#include "base/isa.hpp"
#include "rank/pruners/pruner.hpp"

namespace mpicpd {
namespace {

class Signature final : public Pruner {
    static constexpr int heaviest = 16;
    // Entry t holds the lines whose words still need more than t nonzeros.
    using Needs = std::array<u64, heaviest + 1>;

  public:
    Verdict test(const Node &node) override {
        const Bytes &f = node.f();
        int n0 = node.n0(), length = node.length();
        if (griesmer->test(node) == Verdict::closed)
            return Verdict::closed;
        if (f.size() > limits.signature_lines || length > 64 ||
            *std::max_element(f.begin(), f.end()) > heaviest)
            return Verdict::open;

        std::string key(f.begin(), f.end());
        key.push_back(length);
        if (auto known = memo.find(key); known != memo.end())
            return closed_if(!known->second);
        if (supports.size() != f.size())
            tabulate(node.field(), n0);
        Needs needs{};
        for (size_t line = 0; line < f.size(); ++line)
            for (int t = 0; t < f[line]; ++t)
                needs[t] |= u64{1} << line;
        steps = 0;
        bool possible = exists(needs, length, ~u64{0} >> (64 - f.size()));
        node.budget.spend(200 + steps * (20 + 2 * f.size()));
        if (memo.size() >= 100000)
            memo.clear();
        return closed_if(!(memo[key] = possible));
    }

  private:
    // Column c is nonzero on line v exactly when column v is nonzero on line c.
    void tabulate(const Field &field, int n0) {
        supports.assign(field.lines(n0), 0);
        Bytes v(n0), c(n0);
        for (size_t i = 0; i < supports.size(); ++i)
            for (size_t j = 0; j < supports.size(); ++j) {
                field.line(i, v.data(), n0);
                field.line(j, c.data(), n0);
                supports[i] |= u64{field.dot(v.data(), c.data(), n0) != 0} << j;
            }
    }

    // Drops the columns that no completion uses, and returns the most useful of the others.
    // The lines in needs[t] lack some total, and each column gives at most its overlap with them.
    int narrow(const Needs &needs, int top, int left, u64 &allowed) const {
        int scores[64] = {}, overlaps[64], above = 0, best = -1;
        for (int t = top; t >= 0; --t) {
            int size = __builtin_popcountll(needs[t]), widest = 0;
            above += size;
            for (u64 rest = allowed; rest; rest &= rest - 1) {
                int c = __builtin_ctzll(rest);
                scores[c] += overlaps[c] = __builtin_popcountll(supports[c] & needs[t]);
                widest = std::max(widest, overlaps[c]);
            }
            int least = above + t * size - (left - 1) * widest;
            for (u64 rest = allowed; rest; rest &= rest - 1)
                if (overlaps[__builtin_ctzll(rest)] < least)
                    allowed ^= rest & -rest;
        }
        for (u64 rest = allowed & supports[__builtin_ctzll(needs[top])]; rest; rest &= rest - 1)
            if (int c = __builtin_ctzll(rest); best < 0 || scores[c] > scores[best])
                best = c;
        return best;
    }

    // Some column is nonzero on the neediest line: try each, and ban it afterwards.
    bool exists(const Needs &needs, int left, u64 allowed) {
        if (!needs[0])
            return true;
        int top = 0;
        while (needs[top + 1])
            ++top;
        if (top >= left)
            return false;
        for (u64 rest = top + 1 == left ? needs[top] : 0; rest; rest &= rest - 1)
            allowed &= supports[__builtin_ctzll(rest)];
        while (++steps <= limits.signature_steps) {
            int c = vectorised([&] { return narrow(needs, top, left, allowed); });
            if (c < 0)
                return false;
            Needs next{};
            for (int t = 0; t <= top; ++t)
                next[t] = (needs[t] & ~supports[c]) | needs[t + 1];
            if (exists(next, left - 1, allowed))
                return true;
            allowed ^= u64{1} << c;
        }
        return true;
    }

    std::unique_ptr<Pruner> griesmer = make_griesmer();
    std::vector<u64> supports;
    std::unordered_map<std::string, bool> memo;
    int steps = 0;
};

} // namespace

std::unique_ptr<Pruner> make_signature() { return std::make_unique<Signature>(); }

} // namespace mpicpd
