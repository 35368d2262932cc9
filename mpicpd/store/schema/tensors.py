"""The state of the work on one tensor."""

import json
import re

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.state import boards, jobs
from mpicpd.state.boards import FINDERS, BoardState, Effort, Refutation
from mpicpd.state.questions import HIGHEST_EXPONENT, HIGHEST_RANK
from mpicpd.state.ranges import TREE
from mpicpd.state.trees import TreeState
from mpicpd.store.image import Group
from mpicpd.store.reader import Reader
from mpicpd.store.schema.common import (
    FOR_EVERY_EXPONENT,
    Space,
    parse_json,
    read_cpds,
    read_ranges,
    read_reasons,
    read_steps,
    write_cpds,
    write_ranges,
)
from mpicpd.store.schema.subspaces import read_subspaces, write_subspaces
from mpicpd.store.schema.trees import FIELD_RULES, read_tree, write_tree


def _refutation(refutation: Refutation | None) -> Group:
    match refutation:
        case None:
            return {}
        case TreeState():
            return {"by": "search", **write_tree(refutation)}
        case boards.BySearch(threshold, rule, done):
            return {
                "by": "search",
                "threshold": threshold,
                "rule": rule,
                "completed": write_ranges(done),
            }
        case boards.ByProof(steps):
            return {"by": "proof", "threshold": steps[-1]["bound"] - 1, "proof": json.dumps(steps)}
        case boards.ByFlattening(threshold):
            return {"by": "flattening", "threshold": threshold}
        case boards.ByTable(threshold, axis):
            return {"by": "table", "threshold": threshold, "axis": axis}
        case boards.ByCertificate(threshold, packed):
            return {"by": "certificate", "threshold": threshold, "certificate": packed}


def _read_refutation(at: Reader, space: Space) -> Refutation | None:
    if not at:
        return None
    by = at.text("by", ("search", "proof", "flattening", "table", "certificate"))
    threshold = at.integer("threshold", -1)
    if by == "table":
        return boards.ByTable(threshold, at.integer("axis"))
    if by == "certificate":
        return boards.ByCertificate(threshold, at.array("certificate", [None], np.uint8))
    if by == "flattening":
        return boards.ByFlattening(threshold)
    if by == "proof":
        return boards.ByProof(read_steps(parse_json(at.text("proof")), at, "proof", space))
    if "core" in at or space.ring:
        return read_tree(at, space)
    return boards.BySearch(threshold, at.text("rule", FIELD_RULES), read_ranges(at, TREE))


def _effort(effort: Effort) -> Group:
    finding = effort.accounts.get(FINDERS, 0.0)
    return {**vars(effort), "accounts": dict(effort.accounts), "finding_seconds": finding}


def _read_effort(at: Reader) -> Effort:
    accounts = {name: at.group("accounts").number(name) for name in at.group("accounts").names()}
    return Effort(
        at.integer("nodes"),
        at.number("seconds"),
        at.integer("finders"),
        at.flag("bounded"),
        at.flag("tried"),
        accounts | {FINDERS: at.number("finding_seconds")},
        at.duration("found_at", 0.0),
        at.optional("codes", 0, 99) or 0,
    )


def _read_border(at: Reader, space: Space) -> boards.Step:
    step = read_steps(parse_json(at.text("border")), at, "border", space)[-1]
    at.require(step["by"] in FOR_EVERY_EXPONENT, "border", "should be a flattening")
    return step


def write_board(state: BoardState) -> Group:
    trees = [write_tree(tree) for tree in state.trees]
    return {
        "input": state.tensor,
        "lower": state.lower,
        "cpds": write_cpds(state.cpds, state.finders),
        "refutation": _refutation(state.refutation),
        "tree": trees[0] if trees else None,
        "other_trees": {str(i): tree for i, tree in enumerate(trees[1:])} or None,
        "starts": " ".join(state.starts) or None,
        "effort": _effort(state.effort),
        "tables": {str(table.axis): write_subspaces(table) for table in state.tables} or None,
        "symmetries": None if state.symmetries is None else str(state.symmetries),
        "border": json.dumps([state.border]) if state.border else None,
    }


def read_board(at: Reader, space: Space) -> BoardState:
    effort = _read_effort(at.group("effort"))
    order = at.text("symmetries") if "symmetries" in at else ""
    at.require(re.fullmatch("[0-9]{0,4000}", order), "symmetries", "should be a whole number")
    walking = max(effort.seconds - effort.accounts[FINDERS], 0)
    trees = [at.group("tree")] * ("tree" in at) + [*at.group("other_trees").numbered().values()]
    state = BoardState(
        at.elements("input", space.shape + space.ring, space.q),
        at.integer("lower", 0, HIGHEST_RANK),
        read_cpds(at, space),
        _read_refutation(at.group("refutation"), space),
        [read_tree(tree, space, walking) for tree in trees],
        effort,
        [
            read_subspaces(table, space, axis)
            for axis, table in at.group("tables").numbered(len(space.shape)).items()
        ],
        int(order) if order else None,
        {
            n: cpd.text("finder")
            for n, cpd in at.group("cpds").numbered().items()
            if "finder" in cpd
        },
        at.text("starts").split() if "starts" in at else (),
        _read_border(at, space) if "border" in at else None,
        space.twins,
    )
    at.require(state.cpds or not (effort.tried or state.trees), "cpds", "is empty")
    return state


def write_open(states: dict[int, BoardState]) -> Group:
    return {str(number): write_board(state) for number, state in states.items()}


def read_open(at: Reader, space: Space, below: int) -> dict[int, BoardState]:
    return {n: read_board(each, space) for n, each in at.group("open").numbered(below).items()}


def read_bounds_reasons(at: Reader) -> list[str]:
    return read_reasons(parse_json(at.text("reasons")), at, "reasons") if "reasons" in at else []


def write_tensor_bounds(state: jobs.TensorBoundsState, border: bool) -> Group:
    """`border` has a board for each exponent, of which the first is over the field."""
    reasons = json.dumps(state.reasons) if state.reasons else None
    each = write_open(dict(enumerate([state.board, *state.rings], 1))) if border else None
    own: Group = {"reasons": reasons, "budget_used": state.budget_used}
    return own | ({"exponents": each} if border else write_board(state.board))


def read_border_bounds(at: Reader, space: Space, tensor: Array) -> jobs.TensorBoundsState:
    stored = at.group("exponents").numbered(HIGHEST_EXPONENT + 1)
    whole = sorted(stored) == [*range(1, max(len(stored), 1) + 1)]
    at.require(whole, "exponents", "should count up from 1")
    board = read_board(stored[1], space)
    at.require(np.array_equal(board.tensor, tensor), "exponents/1/input", "is not the run's tensor")
    rings = [read_board(stored[h], space._replace(ring=(h,))) for h in sorted(stored)[1:]]
    return jobs.TensorBoundsState(read_bounds_reasons(at), board, at.number("budget_used"), rings)


def read_tensor_bounds(at: Reader, space: Space, tensor: Array) -> jobs.TensorBoundsState:
    """Without an `effort`, the run has only a CPD and a proof."""
    if "effort" in at:
        board, used = read_board(at, space), at.number("budget_used")
    else:
        cpds, refutation = read_cpds(at, space), _read_refutation(at.group("refutation"), space)
        effort, used = Effort(bounded=bool(cpds), tried=bool(cpds)), 0.0
        board = BoardState(tensor, at.integer("lower"), cpds, refutation, (), effort)
    return jobs.TensorBoundsState(read_bounds_reasons(at), board, used)
