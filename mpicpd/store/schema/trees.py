"""A tree, and the coordinates that it is in."""

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.state.questions import HIGHEST_RANK
from mpicpd.state.ranges import TREE
from mpicpd.state.trees import CIRCUITS, SYMMETRIC, Coordinates, Generators, TreeState, Walked
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader
from mpicpd.store.schema.common import Space, numbered, read_ranges, write_ranges

FIELD_RULES = ("cover", "hyperplane", "shortcuts", "lex")
RING_RULES = ("lift", "algorithm2")


def write_coordinates(coordinates: Coordinates) -> Group:
    order, core, bases, generators = coordinates
    columns = zip(("left", "right", "swap"), zip(*generators, strict=True), strict=False)
    return {
        "order": order,
        "core": core,
        **numbered("basis", bases),
        "generators": {name: np.array(column) for name, column in columns},
    }


def write_walked(walked: Walked) -> Group:
    spent = {"fraction": walked.fraction, "seconds": walked.seconds, "price": walked.price}
    return {"completed": write_ranges(walked.completed), **spent}


def write_tree(tree: TreeState) -> Group:
    fixed: Group = {"threshold": tree.threshold, "rule": tree.rule}
    return fixed | write_coordinates(tree.coordinates) | write_walked(tree.walked)


def _read_generators(at: Reader, core: Array, space: Space) -> Generators:
    if not at:
        return []
    three = core.ndim == 3 or sum(n > 1 for n in core.shape) == 3
    at.require(not space.ring and three, "left", "needs three axes")
    swaps, (n1, n2) = at.array("swap", [None], np.bool_), core.shape[1:3]
    at.require(n1 == n2 or not swaps.any(), "swap", "needs square slices")
    lefts = at.elements("left", (len(swaps), n1, n1), space.q)
    rights = at.elements("right", (len(swaps), n2, n2), space.q)
    return list(zip(lefts, rights, swaps.tolist(), strict=True))


def read_coordinates(at: Reader, space: Space) -> Coordinates:
    order, axes = at.integers("order"), range(len(space.shape))
    at.require(sorted(order) == list(axes), "order", "should list every axis once")
    core = at.elements("core", [None for _ in axes] + list(space.ring), space.q)
    lengths = [core.shape[order.index(d)] for d in axes]
    bases = [
        at.elements(f"basis_{d}", (space.shape[d], lengths[d], *space.ring), space.q) for d in axes
    ]
    return Coordinates(order, core, bases, _read_generators(at.group("generators"), core, space))


def read_walked(at: Reader, seconds: float = 0.0) -> Walked:
    """`seconds` stands in where a file has not kept the tree's own."""
    return Walked(
        read_ranges(at, TREE),
        min(max(at.number("fraction", -1e3, 1e3), 0), 1),
        at.number("seconds") if "seconds" in at else seconds,
        at.duration("price", 0.0),
    )


def read_tree(at: Reader, space: Space, seconds: float = 0.0, lists: bool = False) -> TreeState:
    """A symmetric run may hold an ordinary refutation, but never the other way round."""
    rules = RING_RULES if space.ring else (CIRCUITS,) if lists else FIELD_RULES
    return TreeState(
        at.integer("threshold", 0, HIGHEST_RANK),
        at.text("rule", (*rules, SYMMETRIC) if space.twins else rules),
        read_coordinates(at, space),
        read_walked(at, seconds),
    )
