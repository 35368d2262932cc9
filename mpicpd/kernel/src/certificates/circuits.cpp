#include "certificates/circuits.hpp"

#include "certificates/transcript.hpp"

namespace mpicpd {
namespace {

struct CircuitWriter {
    static constexpr size_t most_bytes = 1 << 26, most_parts = 32;
    static constexpr size_t most_without_group =
        4096; // children, which are named only to be shared
    struct Child {
        std::string word, text;
    };

    CircuitTree &tree;
    Budget &budget;
    size_t bytes = 0;

    // A child is left to the checker if there is no room for it.
    void collect(int depth, size_t most, std::vector<Child> &children) {
        const Points &points = tree.points;
        Bytes vectors(points.width);
        for (u64 i = 0; i < tree.children(depth) && children.size() < most; ++i) {
            Verdict verdict = tree.enter(depth + 1, i, true, budget);
            if (verdict == Verdict::found)
                throw std::domain_error("a CPD contradicts the bound");
            if (verdict == Verdict::abandoned)
                return;
            if (tree.levels[depth + 1].owner != depth + 1) {
                verdict == Verdict::open ? collect(depth + 1, most, children) : void();
                continue;
            }
            std::string word;
            for (u32 point : tree.levels[depth + 1].chosen)
                points.vectors(point, &vectors[0]),
                    append_digits(word, points.field, &vectors[0], points.shape[0]);
            bytes += word.size() + 10;
            children.push_back({word, node(depth + 1, verdict)});
        }
    }

    std::string node(int depth, Verdict verdict) {
        const std::optional<Images> &images = tree.levels[depth].images;
        if (verdict != Verdict::open || (depth && (!images || bytes > most_bytes)))
            return "circuits\n";
        std::string line = images ? "circuits /" : "circuits", below, position = "part circuits";
        for (size_t i = 0; images && i < images->group().generators.size(); ++i)
            line +=
                ' ' + word_of(tree.points.field,
                              Automorphism::of_lines(tree.points, images->group().generators[i]));
        std::vector<Child> children;
        collect(depth, images ? most_bytes / 256 : most_without_group, children);
        line += children.empty() ? "" : " :";
        for (const Child &child : children)
            line += ' ' + child.word;
        for (size_t i = 0; i < children.size(); below += children[i++].text)
            if (!depth && (position += ',' + children[i].word, i) &&
                i % (children.size() / most_parts + 1) == 0)
                below += position + '\n' + line + '\n';
        return line + '\n' + below;
    }
};

} // namespace

std::optional<std::string> transcribe_circuits(CircuitTree &tree, Budget &budget) {
    Verdict verdict = tree.enter(0, 0, true, budget);
    if (verdict == Verdict::found)
        throw std::domain_error("a CPD contradicts the bound");
    std::string text = CircuitWriter{tree, budget}.node(0, verdict);
    return budget.abandoned() ? std::nullopt : std::optional(text);
}

} // namespace mpicpd
