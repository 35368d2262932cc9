// A tree that writes a line of a certificate for each node that it owns. Its prefixes come in the
// order of those lines, so the texts of adjacent ranges join. See docs/certificates.md.
#pragma once

#include "rank/rank_tree.hpp"

namespace mpicpd {

// An entry of a table, and a bound on its rank.
using Goal = std::pair<u32, int>;

struct Piece {
    std::string text;
    std::vector<std::string> declarations; // lines that must come before the text
    std::vector<Goal> needs;               // the lemmas that those cite
};

void append_digits(std::string &text, const Field &field, const u8 *elements, size_t count);
std::string word_of(const Field &field, const Automorphism &g);

class Transcript : public Tree {
  public:
    // The declaration is the line that opens the lemma.
    explicit Transcript(std::string opening) { piece.declarations.push_back(std::move(opening)); }

    u64 label(int, u64 child) const override { return child; }

    // What has been written since it was last taken. No declaration is made twice.
    Piece piece;
    bool writing = true;
};

// The tensor is concise, and the tables for it must fit in memory.
std::unique_ptr<Transcript> transcribe_points(const Field &field, const Tensor &tensor,
                                              const std::vector<Automorphism> &automorphisms,
                                              int terms, std::string opening);

} // namespace mpicpd
