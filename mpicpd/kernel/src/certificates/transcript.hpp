// A tree that writes a line of a certificate for each node that it owns. Its prefixes come in the
// order of those lines, so a range is one part of a lemma. See docs/proofs/certificates.md.
#pragma once

#include "rank/rank_tree.hpp"

namespace mpicpd {

// An entry of a table, and a bound on its rank.
using Goal = std::pair<u32, int>;

struct Piece {
    std::string text;
    std::vector<Goal> needs; // the lemmas that it cites
};

void append_digits(std::string &text, const Field &field, const u8 *elements, size_t count);
std::string word_of(const Field &field, const Bytes &elements);
std::string word_of(const Field &field, const Automorphism &g);

class Transcript : public Tree {
  public:
    // `statement` is the line that opens the lemma.
    explicit Transcript(std::string statement) : statement(std::move(statement)) {}

    Verdict enter(int depth, u64 child, bool owned, Budget &budget) final;
    u64 label(int, u64 child) const final { return child; }
    // The part that has been written since the last one was taken.
    virtual Piece take();

    bool writing = true;
    size_t repeated = 0; // the bytes with which the last part repeats the nodes above its position

  protected:
    struct Line {
        std::string kind; // as a position names it; empty for a node that has no line
        std::string words, symmetries, children; // each of the last two after a space
        // For a node whose children are two levels down, the steps that lead to each.
        std::vector<std::pair<u64, u64>> steps;
    };

    // Enters the node. While it is `writing`, it also fills in a line that it finds empty.
    virtual Verdict describe(int depth, u64 child, bool owned, Line &line, Budget &budget) = 0;
    // Adds to the text the words that need declarations.
    virtual void cite(int) {}

    Piece declarations;
    std::string text;

  private:
    void write(int depth);
    std::string position(int depth) const;

    std::string statement, opening;
    std::vector<Line> lines; // on the path
    std::vector<u64> path;
};

// The tensor is concise, and the tables for it must fit in memory.
std::unique_ptr<Transcript> transcribe_points(const Field &field, const Tensor &tensor,
                                              const std::vector<Automorphism> &automorphisms,
                                              int terms, std::string statement);

} // namespace mpicpd
