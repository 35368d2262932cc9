"""Adds to a table the bounds of another table, or of a certificate.

Each is a bound on the rank of some space of slices, and so on the entry for that space's orbit.
That holds whichever group either side has used.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Field
from mpicpd.errors import InputError
from mpicpd.runtime.job import Context
from mpicpd.solve import tuning
from mpicpd.solve.methods.table.tasks import TOO_LITTLE_MEMORY, Listed, Survey, listed_table
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.boards import BoardState
from mpicpd.state.tables import (
    HIGHEST_BOUND,
    Entries,
    ProfileState,
    SearchState,
    TableState,
)
from mpicpd.state.trees import same

_OF_THE_BOUND = ("lower", "method", "breadth", "work", "tried", "price", "profile_price", "demand")


class Lemmas(NamedTuple):
    axis: int
    spaces: Array  # as in a table's entries
    lower: Array
    best: int  # of all the lemmas, and so a bound on the whole space


def _places(frame: Frame, host: TableState, spaces: Array, settings: Settings) -> Array:
    table = listed_table(frame, settings)
    if table is None:
        raise InputError(TOO_LITTLE_MEMORY)
    if not np.array_equal(table.spaces()[0], host.entries.space):
        raise InputError("a stored table does not list the orbits of its own group")
    return table.locate(np.ascontiguousarray(spaces))


def _raised(host: TableState, guest: Entries, places: Array) -> TableState:
    entries = Entries(*(column.copy() for column in host.entries))
    # Where several of the guest's entries share a place, only the best one counts.
    best_first = np.lexsort((guest.tried, guest.lower))[::-1]
    rows = best_first[np.unique(places[best_first], return_index=True)[1]]
    at = places[rows]
    equal = guest.lower[rows] == entries.lower[at]
    better = (guest.lower[rows] > entries.lower[at]) | equal & (
        guest.tried[rows] > entries.tried[at]
    )
    for name in _OF_THE_BOUND:
        getattr(entries, name)[at[better]] = getattr(guest, name)[rows[better]]
    np.minimum.at(entries.upper, places, guest.upper)
    if (entries.lower > entries.upper).any():
        raise InputError("two tables contradict each other; `verify --recheck` finds the false one")
    return replace(host, entries=entries)


def _still_open(table: TableState) -> TableState:
    lower, upper = table.entries.lower, table.entries.upper
    trees = {e: tree for e, tree in table.trees.items() if lower[e] == tree.threshold < upper[e]}
    return replace(table, trees=trees)


def _joined_tree(
    one: ProfileState | SearchState, other: ProfileState | SearchState
) -> ProfileState | SearchState:
    """Both halves of the same tree, or else the one that is nearer its end."""
    if isinstance(one, SearchState) and isinstance(other, SearchState):
        if same(one.tensor, other.tensor):
            return one._replace(tree=one.tree.joined(other.tree))
    elif isinstance(one, ProfileState) and same(one[:-1], other[:-1]):
        return one._replace(walked=one.walked.joined(other.walked))
    return min(one, other, key=lambda tree: tree.walked.remoteness)


def join_tables(
    field: Field, tensor: Array, one: TableState, other: TableState, settings: Settings
) -> TableState:
    """Of the same axis. The list of orbits is that of the larger group, or the stronger table."""
    host, guest = sorted(
        [one, other], key=lambda each: (each.starts[-1], -each.lower, -each.seconds)
    )
    if not same(host.coordinates.bases, guest.coordinates.bases):
        return max(one, other, key=lambda each: each.lower)
    alike = same(host.coordinates, guest.coordinates) and same(
        host.entries.space, guest.entries.space
    )
    frame = Frame(field, tensor, *host.coordinates)
    places = (
        np.arange(host.starts[-1]) if alike else _places(frame, host, guest.entries.space, settings)
    )
    table = _raised(host, guest.entries, places)
    trees = _still_open(table).trees
    for entry, tree in guest.trees.items():
        place = int(places[entry])
        # A search has its own tensor, while the shape of a tree of profiles depends on the list.
        applies = alike or (isinstance(tree, SearchState) and place > 0)
        if applies and tree.threshold == table.entries.lower[place]:
            trees[place] = _joined_tree(trees.get(place, tree), tree)
    rounds = list(map(max, host.rounds, guest.rounds))
    nodes, seconds = max(host.nodes, guest.nodes), max(host.seconds, guest.seconds)
    return _still_open(replace(table, trees=trees, rounds=rounds, nodes=nodes, seconds=seconds))


def with_lemmas(
    field: Field, state: BoardState, lemmas: Lemmas, settings: Settings
) -> list[TableState]:
    """The tables, of which that of the lemmas' axis is begun if there is none and it fits."""
    tables, frame = (
        {table.axis: table for table in state.tables},
        Frame.longest_first(field, state.tensor),
    )
    if host := tables.get(lemmas.axis):
        if not same(host.coordinates.bases, frame.bases):
            return list(tables.values())
        places = _places(
            Frame(field, state.tensor, *host.coordinates), host, lemmas.spaces, settings
        )
    else:
        survey = Survey(frame, settings, None, tuning.LONGEST_SURVEY, lemmas.axis)
        fitting = [
            c.frame for c in survey.run(Context(0)).candidates if c.memory <= settings.memory
        ]
        if not fitting or not (table := listed_table(fitting[0], settings)):
            return list(tables.values())
        host, places = Listed(*table.spaces()).table(fitting[0]), table.locate(lemmas.spaces)
    guest = Entries.new(np.concatenate([host.entries.space[:1], lemmas.spaces]))
    guest.lower[:] = np.minimum([lemmas.best, *lemmas.lower], HIGHEST_BOUND)
    tables[lemmas.axis] = _still_open(_raised(host, guest, np.append(0, places)))
    return list(tables.values())
