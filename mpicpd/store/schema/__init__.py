"""Records as HDF5 groups and back, which defines a valid run. See docs/reference/run-file.md.

Reading checks types, shapes, ranges and the question's digest. Whether a valid run's claims are
true is for `verify` to say.
"""

import json

import numpy as np

from mpicpd.state import boards, jobs, questions, records
from mpicpd.state.boards import BoardState
from mpicpd.state.records import Claim, Costs, Record
from mpicpd.state.tables import ProfileState
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader
from mpicpd.store.schema.asked import digest, origin_group, question_group, read_question
from mpicpd.store.schema.common import Seal
from mpicpd.store.schema.listed import read_listed, write_listed
from mpicpd.store.schema.lists import (
    read_batch,
    read_census,
    read_sweep,
    write_batch,
    write_census,
    write_sweep,
)
from mpicpd.store.schema.tensors import (
    read_board,
    read_border_bounds,
    read_bounds_reasons,
    read_tensor_bounds,
    write_board,
    write_tensor_bounds,
)

__all__ = ["Seal", "digest", "format_version", "group_of", "question_group", "record_of"]


def format_version(record: Record) -> int:
    """The first version that can hold the run, so that older releases open all that they can."""
    if isinstance(record, records.TensorBoundsRecord) and record.question.command == "border":
        return 5
    if questions.twins_in(record.question) or records.listed_in(record):
        return 5
    sweep = record.state if isinstance(record, records.SweepRecord) else None
    if sweep and sweep.current.inherits and not record.claim.complete:
        return 5
    for board in records.boards_of(record):
        trees = (tree for table in board.tables for tree in table.trees.values())
        tight = any(isinstance(tree, ProfileState) and tree.tight for tree in trees)
        steps = board.refutation.steps if isinstance(board.refutation, boards.ByProof) else []
        if tight or any(step["by"] == "koszul" for step in steps):
            return 5
    if any(isinstance(each.refutation, boards.ByCertificate) for each in records.boards_of(record)):
        return 4
    if sweep and (sweep.descends or sweep.current.mass is not None):
        return 3
    if any(board.tables for board in records.boards_of(record)):
        return 2
    if isinstance(record, records.TensorBoundsRecord):
        board = record.state.board
        plain = isinstance(board.refutation, boards.ByProof) and record.claim.complete
        return 1 if plain else 2
    batch = isinstance(record, records.BatchRecord) and record.question.command != "search"
    return 2 if batch else 1


def _costs(costs: Costs) -> Group:
    return {
        "stats": {
            "nodes": costs.nodes,
            "seconds": costs.seconds,
            "phase": costs.phase,
            "fraction_done": costs.fraction_done,
            "seconds_left": costs.left.likely,
            "least_seconds_left": costs.left.least,
            "most_seconds_left": costs.left.most,
            "nodes_by_depth": np.array(costs.nodes_by_depth, np.int64),
            "cuts": dict(costs.cuts),
        },
        "history": costs.history,
        "resumptions": {str(i): _resumption(each) for i, each in enumerate(costs.resumptions)},
    }


def _resumption(resumption: records.Resumption) -> Group:
    group: Group = resumption._asdict()
    group["ranks"] = group.pop("processes")
    return group


def _read_resumption(at: Reader) -> records.Resumption:
    return records.Resumption(
        at.text("version"),
        at.text("command_line"),
        processes := at.integer("ranks", 1),
        at.text("started"),
        at.number("seconds"),
        at.number("checkpoint_seconds"),
        at.array("busy_seconds", [processes], np.float64),
    )


def _read_costs(at: Reader) -> Costs:
    stats, cuts = at.group("stats"), at.group("stats").group("cuts")
    left = stats.duration("seconds_left")
    costs = Costs(
        stats.number("seconds"),
        stats.text("phase"),
        max(stats.number("fraction_done", -1e3, 1), 0),
        records.TimeLeft(
            left,
            stats.duration("least_seconds_left", left),
            stats.duration("most_seconds_left", left),
        ),
        stats.array("nodes_by_depth", [None], np.int64).tolist(),
        {name: cuts.integer(name) for name in cuts.names()},
        at.array("history", (None, 4), np.float64, low=-1e3),
        [_read_resumption(each) for each in at.group("resumptions").numbered().values()],
    )
    stats.integer("nodes", costs.nodes, costs.nodes)
    at.require(len(costs.history), "history", "is empty")
    at.require(costs.resumptions, "resumptions", "is empty")
    return costs


def group_of(record: Record, seal: Seal) -> Group:
    """A finished run is one file, so it seals nothing but CPDs that outgrow the memory."""
    (lower, upper, complete), state = record.claim, record.state
    sealing = None if complete else seal
    if isinstance(state, BoardState):
        content = write_board(state)
        content["orbits"] = write_listed(state.listed, seal) if state.listed else None
    elif isinstance(state, jobs.BatchState):
        content = write_batch(state, sealing)
    elif isinstance(state, jobs.SweepState):
        content = write_sweep(state, sealing)
    elif isinstance(state, jobs.TensorBoundsState):
        content = write_tensor_bounds(state, record.question.command == "border")
    elif isinstance(state, jobs.ShapeBoundsState):
        content = {"reasons": json.dumps(state.reasons) if state.reasons else None}
    else:
        content = write_census(state, sealing)
    return {
        "format_version": format_version(record),
        **question_group(record.question),
        **origin_group(record.question),
        "question": record.digest,
        "lower": lower,
        "upper": -1 if upper is None else upper,
        "complete": complete,
        **content,
        **_costs(record.costs),
    }


def record_of(at: Reader) -> Record:
    """Raises Damaged unless the group is a valid run."""
    asked, space = read_question(at)
    key = at.text("question")
    at.require(key == digest(asked), "question", "is not the digest of the question in the file")
    upper, costs = at.integer("upper", -1), _read_costs(at)
    claim = Claim(at.integer("lower"), None if upper < 0 else upper, at.flag("complete"))
    at.require(upper < 0 or claim.lower <= upper, "lower", f"is above the upper bound {upper}")
    match asked:
        case questions.RankQuestion():
            listed = read_listed(at.group("orbits"), space) if asked.lists else None
            board = read_board(at, space)._replace(listed=listed)
            return records.RankRecord(asked, key, board, claim, costs)
        case questions.BatchQuestion():
            batch = read_batch(at, space, len(asked.tensors), asked.command == "bounds")
            for index, board in batch.open.items():
                same = np.array_equal(board.tensor, asked.tensors[index])
                at.require(same, f"open/{index}/input", "is not that tensor of the batch")
            return records.BatchRecord(asked, key, batch, claim, costs)
        case questions.SweepQuestion():
            return records.SweepRecord(
                asked, key, read_sweep(at, space, asked.method), claim, costs
            )
        case questions.CensusQuestion():
            census = read_census(at, space, asked.ranked, claim.complete)
            return records.CensusRecord(asked, key, census, claim, costs)
        case questions.TensorBoundsQuestion():
            read = read_border_bounds if asked.command == "border" else read_tensor_bounds
            bounds = read(at, space, asked.tensor)
            return records.TensorBoundsRecord(asked, key, bounds, claim, costs)
        case questions.ShapeBoundsQuestion():
            reasons = jobs.ShapeBoundsState(read_bounds_reasons(at))
            return records.ShapeBoundsRecord(asked, key, reasons, claim, costs)
