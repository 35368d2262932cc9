"""The list of `search --all`."""

import functools

import numpy as np

from mpicpd.state.listed import Cpds, Listed
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader
from mpicpd.store.schema.common import Seal, Space, numbered, read_factors
from mpicpd.store.schema.trees import read_tree, write_tree


def write_listed(listed: Listed, seal: Seal) -> Group:
    rows = listed.joined()
    columns: Group = {"size": rows.size, **numbered("factor", rows.factors)} if rows else {}
    if listed.nbytes > listed.room and (name := seal(columns)):
        listed.parts, listed.held, listed.nbytes, columns = [*listed.parts, name], [], 0, {}
    turns = enumerate(listed.turns)
    return {
        "tree": write_tree(listed.tree) if listed.tree else None,
        "turns": {str(i): {"from": axes, **numbered("map", maps)} for i, (axes, maps) in turns},
        "spaces": listed.spaces,
        "cpds": listed.cpds,
        "met": listed.met,
        "count": listed.orbits,
        "parts": np.array(listed.parts, "S") if listed.parts else None,
        **columns,
    }


def _read_rows(at: Reader, space: Space, terms: int) -> Cpds:
    size = at.array("size", [None], np.uint64, low=1)
    return Cpds(size, read_factors(at, space, len(size), terms=terms))


def _read_part(at: Reader, space: Space, terms: int, name: str) -> Cpds:
    return _read_rows(at.part(name), space, terms)


def read_listed(at: Reader, space: Space) -> Listed:
    if "tree" not in at:
        return Listed()
    listed = Listed(tree := read_tree(at.group("tree"), space, lists=True))
    shape = tree.coordinates.core.shape
    for turn in at.group("turns").numbered(2).values():
        axes = turn.integers("from", 0, 2)
        turn.require(tuple(shape[d] for d in axes) == shape, "from", "should list every axis once")
        maps = [turn.elements(f"map_{d}", (n, n), space.q) for d, n in enumerate(shape)]
        listed.turns.append((axes, maps))
    listed.parts = at.part_names()
    listed.load = functools.partial(_read_part, at, space, tree.threshold)
    for _ in listed.chunks():  # so that a missing part is noticed now
        pass
    if "size" in at:
        listed.add(_read_rows(at, space, tree.threshold))
    listed.spaces, listed.cpds = at.integer("spaces"), at.integer("cpds")
    listed.met, listed.orbits = at.integer("met"), at.integer("count")
    return listed
