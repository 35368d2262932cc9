#include "certificates/transcript.hpp"

namespace mpicpd {

void append_digits(std::string &text, const Field &field, const u8 *elements, size_t count) {
    const char *digits = "0123456789abcdef";
    for (size_t i = 0; i < count; ++i) {
        if (field.q > 16)
            text += digits[elements[i] / 16];
        text += digits[elements[i] % 16];
    }
}

std::string word_of(const Field &field, const Automorphism &g) {
    std::string word;
    append_digits(word, field, g.left.data(), g.left.size());
    append_digits(word += ',', field, g.right.data(), g.right.size());
    return g.swap ? word + ",t" : word;
}

namespace {

// Its children come in the order of their turns, so that each bans only earlier lines.
class PointTranscript final : public Transcript {
  public:
    PointTranscript(const Field &field, const Tensor &tensor,
                    const std::vector<Automorphism> &automorphisms, int terms, std::string opening)
        : Transcript(std::move(opening)), points(field, tensor.shape),
          tree(make_listed_tree(field, tensor.shape,
                                {"cover", {"laskowski", "rref", "griesmer"}, true, 0, true})),
          turns(std::max(terms - tensor.shape[0], 0) + 1), vectors(points.width) {
        tree->load(tensor, automorphisms);
        tree->aim(terms);
    }

    Verdict enter(int depth, u64 child, bool owned, Budget &budget) override {
        u64 own = depth ? tree->first_child(depth - 1, turns[depth - 1][child]) : 0;
        Verdict verdict = tree->enter(depth, own, owned, budget);
        if (verdict == Verdict::found)
            found = tree->found;
        if (verdict == Verdict::found || verdict == Verdict::abandoned)
            return verdict;
        RankTree::Reason reason = tree->reason(depth, verdict);
        if (owned && writing)
            write(reason);
        turns[depth] = std::move(reason.points);
        return verdict;
    }

    u64 children(int depth) const override { return turns[depth].size(); }

  private:
    void write(const RankTree::Reason &reason) {
        std::string &text = piece.text += reason.rule;
        if (!reason.points.empty()) {
            text += reason.symmetries.empty() ? "" : " /";
            for (const Permutation &g : reason.symmetries)
                text += ' ' + word_of(points.field, Automorphism::of_lines(points, g));
            text += " :";
        }
        for (u32 point : reason.points) {
            points.vectors(point, vectors.data());
            append_digits(text += ' ', points.field, vectors.data(), vectors.size());
        }
        text += '\n';
    }

    Points points;
    std::unique_ptr<RankTree> tree;
    std::vector<std::vector<u32>> turns;
    Bytes vectors;
};

} // namespace

std::unique_ptr<Transcript> transcribe_points(const Field &field, const Tensor &tensor,
                                              const std::vector<Automorphism> &automorphisms,
                                              int terms, std::string opening) {
    return std::make_unique<PointTranscript>(field, tensor, automorphisms, terms,
                                             std::move(opening));
}

} // namespace mpicpd
