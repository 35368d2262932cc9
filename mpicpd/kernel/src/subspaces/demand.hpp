// Which entries stand in the way of the whole tensor's next bound.
//
// A profile that survives at an entry would not if a capacity that it fills were lower. So each
// entry passes its weight to the open entries whose capacities its profiles fill, from the whole
// tensor down. Where a count by ranks binds, the entries of its heavy functionals get it instead.
// The weights only share out time, and no proof depends on them.
#pragma once

#include "subspaces/table.hpp"

namespace mpicpd {

// Takes about `work`. The weights of one dimension are comparable.
std::vector<double> demand(const Table &table, Lowers &lowers, const Bytes &uppers, double work,
                           Random &random, Budget &budget);

} // namespace mpicpd
