// Writes the proof that no tensor of a shape has a rank above the bar. See
// docs/proofs/sweep-certificates.md.
#pragma once

#include "certificates/transcript.hpp"

namespace mpicpd {

// The first axis is at most as long as a slice has entries.
std::unique_ptr<Transcript> transcribe_sweep(const Field &field, const Shape &shape, int bar,
                                             bool descends, const Options &options);

} // namespace mpicpd
