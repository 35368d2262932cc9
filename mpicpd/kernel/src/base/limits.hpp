// The sizes past which a shortcut or a pruner gives up. Giving up never closes a node. Tests lower
// them, so that small tensors take the paths that otherwise only large ones do.
//
// A run file names the finished part of a tree by its children's numbers, so a tree must have the
// same shape in every release. This is all that a shape may depend on:
//
// - What the file holds: the rule, the threshold, the core and the generators. A tree of profiles
//   also has its breadth and its lower bounds, and the table's list of orbits.
// - The limits of `Shaping`.
// - The order of points, of lines and of listed orbits, and the fixed seeds of `Branching`,
//   `Lattice`, `ProfileTree` and `FirstTerm`.
// - In a tree with the rule "tight", the counts that `find_counts` gives; how `Packing` narrows,
//   merges and scores its limits; and the flats, the seed and the choice of a term in `OneSide`.
//   Covers only cut a node's list of children short.
// - In a tree of circuits, the bounds that `Distances` gives, and the depth to which it keeps a
// group.
// - In a completion, the count `steps` and the `child_cost` by which it picks a term. Those differ
//   with the width of its words. They are a definition, and stay as they are when the code gets
//   quicker; `unit_cost` is what follows its speed.
//
// tests/kernel/test_shapes.py pins all of that. A change to any of it needs a rule with a new name.
// No rule may look at a clock, a budget, the memory or the pruners, and a new one counts no work.
#pragma once

namespace mpicpd {

struct Shaping {
    double gainers = 4096;              // classes with a gain, in the last two levels
    double pair_points = 1 << 16;       // points, where the last two levels try every class
    double functional_points = 1 << 16; // points, where rank-one functionals are compared
    double functional_lines = 4096;     // of the two parts of such a point
    double functionals = 4096;          // that are compared at one node
    double permuted_lines = 4096;       // of a point's two axes, where a tree uses symmetries
    double intertwiners = 4096;         // unknowns, in the equations of symmetries and of units
    double completion_lines = 4096;     // choices of x, where a term's candidates are counted
    double completion_orbits = 1 << 16; // vectors x, where the first is one from each orbit
    double sided_slack = 2;     // of every line, from which a profile is completed from one side
    double lifting_lines = 256; // functionals, from which the CPDs of pencils are lifted
    double joint_entries = 1 << 20; // of the matrix whose rank is the total of a count
    double near_spaces = 64;        // that are tried for the crossings on one axis
    double covector_lines = 4096;   // among which a crossing seeks those of low rank
    double meeting_sums = 1 << 22;  // of half a circuit, where a node lists whole ones
    double circuits = 1 << 18;      // that a node lists
};

// The others may change freely.
struct Limits : Shaping {
    double simplex_columns = 512; // live functionals, where a linear program bounds a profile
    double weights_work = 5e8;
    double tabulated_slices = 1 << 16; // with three or more axes, whose ranks are then exact
    double signature_lines = 64;       // at most 64
    double signature_steps = 3000;
    double subspaces = 1 << 16; // of one order, in higher rref
    double subspace_work = 5e8; // for the ranks of all of those
};

inline Limits limits;

} // namespace mpicpd
