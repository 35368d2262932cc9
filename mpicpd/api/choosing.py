"""Picks one tensor out of a run, with what the run knows of it."""

import itertools
from typing import NamedTuple

from mpicpd.algebra.field import gf
from mpicpd.errors import InputError, log
from mpicpd.formats.request import Origin, differences
from mpicpd.state import records
from mpicpd.state.boards import BoardState, ByProof
from mpicpd.state.jobs import Orbits
from mpicpd.state.listed import Listed


class Chosen(NamedTuple):
    board: BoardState
    source: str
    origin: Origin


def _found(board: BoardState, q: int) -> Chosen:
    """A tensor that no user gave stands for the integers of least size."""
    return Chosen(board, "", Origin("", differences(board.tensor, gf(q).balanced(board.tensor))))


def _index(index: int | None, count: int, highest: int, doing: str, noun: str = "tensor") -> int:
    if index is None:
        log.info(f"{doing} {noun} {highest} of {count:,}; --index picks another")
        return highest
    if not 0 <= index < count:
        raise InputError(f"--index goes from 0 to {count - 1} here")
    return index


def _of_batch(record: records.BatchRecord, index: int | None, doing: str) -> Chosen:
    asked, rows = record.question, record.state.answers.rows()
    highest = int(rows.index[rows.upper.argmax()]) if rows else 0
    index, size = _index(index, len(asked.tensors), highest, doing), asked.tensors[0].size
    board = BoardState.new(asked.tensors[index], asked.twins)
    if rows and index in rows.index:
        row = int(rows.index.searchsorted(index))
        proof = rows.note(row).proof
        board = board._replace(
            lower=int(rows.lower[row]),
            cpds={int(rows.upper[row]): rows.cpd(row)},
            refutation=ByProof(proof) if proof else None,
        )
    else:
        board = record.state.open.get(index) or board
    return Chosen(board, asked.source, asked.origin.part(index * size, (index + 1) * size))


def choose(record: records.Record, index: int | None, doing: str) -> Chosen | None:
    """A sweep gives its witness, and bounds on a shape give nothing."""
    match record:
        case records.BatchRecord():
            return _of_batch(record, index, doing)
        case records.CensusRecord(state=Orbits(tensor=tensors, rank=ranks, factors=factors)) if (
            ranks is not None
        ):
            index = _index(index, len(tensors), int(ranks.argmax()), doing)
            rank = int(ranks[index])
            cpds = {rank: [factor[index, :, :rank] for factor in factors]}
            return _found(
                BoardState.new(tensors[index])._replace(lower=rank, cpds=cpds), record.question.q
            )
        case records.CensusRecord():
            raise InputError("only a finished census with ranks holds CPDs")
        case records.RankRecord(state=BoardState(listed=Listed(orbits=count) as listed)) if count:
            index = _index(index, count, 0, doing, "the CPD of orbit") if count > 1 or index else 0
            _, cpd = next(itertools.islice(listed.each(), index, None))
            board = record.state._replace(cpds={cpd[0].shape[1]: cpd})
            return Chosen(board, record.question.source, record.question.origin)
        case _ if index:
            raise InputError(
                "--index is for a batch, a census or --all, and this run has one tensor"
            )
        case records.RankRecord():
            return Chosen(record.state, record.question.source, record.question.origin)
        case records.TensorBoundsRecord():
            ring = record.question.command == "border"
            board = record.state.best_ring if ring else record.state.board
            return Chosen(board, record.question.source, record.question.origin)
        case records.SweepRecord():
            return _found(record.state.witness, record.question.q)
    return None
