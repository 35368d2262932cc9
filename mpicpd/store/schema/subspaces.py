"""A table of the spaces of slices, with the trees of its hard entries."""

import math

import numpy as np

from mpicpd.state.tables import (
    HIGHEST_BOUND,
    LONGEST_AXIS,
    METHODS,
    MOST_VECTORS,
    Entries,
    ProfileState,
    SearchState,
    TableState,
)
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader
from mpicpd.store.schema.common import Space
from mpicpd.store.schema.trees import (
    read_coordinates,
    read_tree,
    read_walked,
    write_coordinates,
    write_tree,
    write_walked,
)

LOOSE, TIGHT = "profiles", "tight"  # the rules of trees of profiles


def _entry_tree(state: ProfileState | SearchState) -> Group:
    if isinstance(state, SearchState):
        return {"input": state.tensor, **write_tree(state.tree)}
    threshold, breadth, lowers, tight, walked = state
    fixed: Group = {"threshold": threshold, "rule": TIGHT if tight else LOOSE, "breadth": breadth}
    return fixed | {"lowers": lowers} | write_walked(walked)


def _read_entry_tree(
    at: Reader, q: int, entries: Entries, entry: int
) -> ProfileState | SearchState:
    threshold = at.integer(
        "threshold", max(int(entries.lower[entry]), 1), int(entries.lower[entry])
    )
    if (rule := at.text("rule")) not in (LOOSE, TIGHT):
        tensor = at.elements("input", [None] * 3, q)
        return SearchState(tensor, read_tree(at, Space(q, tensor.shape, ())))
    lowers = at.array("lowers", entries.lower.shape, np.uint8)
    at.require((lowers <= entries.lower).all(), "lowers", "is above the table")
    breadth = at.integer("breadth", 1, 16)
    return ProfileState(threshold, breadth, lowers, rule == TIGHT, read_walked(at))


def write_subspaces(state: TableState) -> Group:
    return write_coordinates(state.coordinates) | {
        "entries": state.entries._asdict(),
        "starts": state.starts,
        "rounds": state.rounds,
        "trees": {str(entry): _entry_tree(tree) for entry, tree in state.trees.items()},
        "nodes": state.nodes,
        "seconds": state.seconds,
        "paid_at": state.paid_at,
    }


def _read_entries(at: Reader, count: int, n: int, q: int) -> Entries:
    entries = Entries(
        at.array("space", (count, n), np.uint16, below=q**n),
        at.array("lower", [count], np.uint8, below=HIGHEST_BOUND + 1),
        at.array("upper", [count], np.uint8),
        at.array("method", [count], np.uint8, below=len(METHODS)),
        at.array("breadth", [count], np.uint8, below=n + 1),
        *(at.array(name, [count], np.float32) for name in ("work", "tried", "price")),
        *(
            at.array(name, [count], np.float32) if name in at else np.zeros(count, np.float32)
            for name in ("profile_price", "demand")
        ),
    )
    at.require((entries.lower <= entries.upper).all(), "lower", "is above an upper bound")
    at.require(entries.lower[-1] == 0, "lower", "should be 0 for the zero space")
    return entries


def read_subspaces(at: Reader, space: Space, axis: int) -> TableState:
    coordinates = read_coordinates(at, space)
    n, *others = lengths = coordinates.core.shape
    three = len(lengths) >= 3 and min(lengths[:3]) > 1 == math.prod(lengths[3:])
    at.require(three and not space.ring, "core", "should have three axes, over a field")
    small = space.q**n <= MOST_VECTORS and max(others) <= LONGEST_AXIS
    at.require(small, "core", "is too large for a table")
    at.require(coordinates.order[0] == axis, "order", f"should begin with {axis}")
    starts, rounds = at.integers("starts"), at.integers("rounds", 0, 10**6)
    rising = len(starts) == n + 2 and starts[:2] == [0, 1] and starts == sorted(set(starts))
    at.require(rising, "starts", f"should rise from 0 and 1 in {n + 1} steps")
    at.require(len(rounds) == n + 1, "rounds", "should have one for each dimension")
    entries = _read_entries(at.group("entries"), starts[-1], n, space.q)
    trees = {
        entry: _read_entry_tree(tree, space.q, entries, entry)
        for entry, tree in at.group("trees").numbered(starts[-2]).items()
    }
    spent = (at.integer("nodes"), at.number("seconds"), at.number("paid_at"))
    return TableState(coordinates, entries, starts, rounds, trees, *spent)
