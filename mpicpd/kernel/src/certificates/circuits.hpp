// Writes the top of a tree of circuits, as far as it has symmetries. The checker searches the rest.
#pragma once

#include "circuits/circuit_tree.hpp"

namespace mpicpd {

// The lines below the lemma's own. Nothing if the budget is abandoned.
std::optional<std::string> transcribe_circuits(CircuitTree &tree, Budget &budget);

} // namespace mpicpd
