"""The lines of a certificate that need no search. docs/certificates.md gives the format."""

import gzip
from collections.abc import Iterable, Sequence

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.state.boards import BoardState, Step

FIRST_WORD = b"mpicpd-certificate"
END = b"end\n"
_OPENINGS = ("lemma", "capacity", "unit")


def joined(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _decimal(word: str, values: Array) -> str:
    return " ".join([word, *map(str, values.ravel().tolist())])


def header(q: int, board: BoardState) -> bytes:
    lines = [f"{FIRST_WORD.decode()} 1", f"field {q}"]
    lines += [_decimal("shape", np.array(board.tensor.shape)), _decimal("tensor", board.tensor)]
    lines.append(f"lower {board.lower}")
    if board.best:
        lines.append(f"upper {board.upper}")
        lines += [_decimal("term", term) for term in np.concatenate(board.best).T]
    return joined(lines)


def axes(order: Sequence[int]) -> str:
    return f"axes {''.join(map(str, order))}"


def whole_lemma(bound: int) -> str:
    return f"lemma whole {bound} 012"


def one_rule(bound: int, axis: int, rule: str) -> bytes:
    """A proof by a rule that has no children, along one axis."""
    order = [axis, *(d for d in range(3) if d != axis)]
    return joined([axes(order), whole_lemma(bound), rule] if bound else [axes(order)])


def of_step(step: Step) -> bytes | None:
    """The proof, unless the step is of a kind that no rule repeats."""
    if step["by"] == "symbolic":
        return joined([_decimal("substitution", np.array(step["slices"], int))])
    if step["by"] in ("rref", "laskowski", "frequency", "griesmer", "code"):
        return one_rule(step["bound"], step["axis"], step["by"])
    return None


def opening(declarations: Iterable[str]) -> bytes:
    """The lines of a lemma that come before its tree."""
    return joined(sorted(declarations, key=lambda line: (_OPENINGS.index(line.split()[0]), line)))


def symmetries(definitions: Iterable[str]) -> bytes:
    """A product's factors have lower labels."""
    return joined(sorted(definitions, key=lambda line: int(line.split()[1])))


def packed(text: bytes) -> bytes:
    return gzip.compress(text, 5, mtime=0)
