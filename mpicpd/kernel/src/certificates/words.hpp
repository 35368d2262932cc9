// Writes each element of a table's group as a short product of labelled symmetries.
//
// The labels are those of a chain of stabilisers, which is the same on every rank. Each element of
// the chain is a generator, or a product of elements with lower labels.
#pragma once

#include "certificates/transcript.hpp"
#include "subspaces/table.hpp"

namespace mpicpd {

class Words {
  public:
    Words(const Table &table, std::vector<Automorphism> automorphisms);

    // Empty for the identity.
    std::string of(const Map &g);

    // The lines that define the labels used so far. Each is added once.
    std::vector<std::string> definitions;

  private:
    using Word = std::vector<u32>;
    struct Element {
        Map map;
        Word factors; // none for a generator
        bool declared = false;
    };
    struct Level {
        std::vector<u32> orbit;              // of its unit vector
        std::unordered_map<u32, Word> backs; // at most one label, which takes a vector to the unit
        std::vector<std::pair<u32, Map>> steps; // labels, with their inverses
    };

    u32 define(Word factors);
    // Multiplies g, and its word, from the left until it is the identity or leaves an orbit. Gives
    // the level at which it did that, or n.
    int sift(Map &g, Word &word) const;
    void grow(int depth, u32 label);
    void declare(Word open);

    const Table &table;
    const Space &space;
    std::vector<Automorphism> generators;
    std::vector<Element> elements;
    std::vector<Level> levels;
};

} // namespace mpicpd
