"""The lines of a certificate that need no search. docs/proofs/certificates.md gives the format."""

import gzip
import re
from collections.abc import Iterable, Sequence

import numpy as np

from mpicpd.algebra import families, linear
from mpicpd.algebra.field import Array, Field
from mpicpd.errors import InputError
from mpicpd.state.boards import BoardState, Step

FIRST_WORD, SWEEP_WORD = b"mpicpd-certificate", b"mpicpd-sweep"
END = b"end\n"
VERSION = 2


def joined(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode()


def _decimal(word: str, values: Array) -> str:
    return " ".join([word, *map(str, values.ravel().tolist())])


def _word(q: int, elements: Array) -> str:
    digits = elements.astype(np.uint8).tobytes().hex()
    return digits if q > 16 else digits[1::2]


def tensor_lines(q: int, tensor: Array) -> list[str]:
    return [f"field {q}", _decimal("shape", np.array(tensor.shape)), _decimal("tensor", tensor)]


def _family(field: Field, source: str, tensor: Array) -> list[str]:
    """The line that names the tensor, if it came from a family that a checker can build."""
    family = families.family_of(source)
    try:
        if not family or not family.classic or family.build is families.uniform:
            return []
        if not np.array_equal(families.build(field, source), tensor):
            return []
    except InputError:  # a file with such a name
        return []
    name, n = family.usage.partition(":")[0], len(tensor)
    if family.build not in (families.modulo, families.extension):
        return [f"family {name}:{','.join(re.findall('[0-9]+', source)) or 1}"]
    return [_decimal(f"family {name}:{n}", field.negatives[tensor[:, 1, -1]])] if n > 1 else []


def header(field: Field, board: BoardState, source: str, version: int = VERSION) -> bytes:
    """With the proof of any bound on the border rank."""
    lines = [f"{FIRST_WORD.decode()} {version}", *tensor_lines(field.q, board.tensor)]
    lines += _family(field, source, board.tensor) if version > 1 else []
    lines += [_decimal("symmetric", np.array(board.twins))] if board.twins and version > 1 else []
    lines.append(f"lower {board.lower}")
    if board.border and version > 1:
        lines.append(f"border {board.border['bound']}")
    if board.best:
        lines.append(f"upper {board.upper}")
        lines += [_decimal("term", term) for term in np.concatenate(board.best).T]
    if (step := board.border) and step["by"] == "koszul" and version > 1:
        rows = _word(field.q, np.array(step["rows"]))
        lines.append(f"koszul {step['axis']} {step['degree']} {rows}")
    return joined(lines)


def restriction(field: Field, tensor: Array) -> bytes:
    """The line that keeps the first independent slices of each axis, unless all are."""
    kept = [linear.rref(field, linear.unfold(tensor, d).T)[1] for d in range(3)]
    if tuple(map(len, kept)) == tensor.shape or not tensor.any():
        return b""
    picks = (np.equal.outer(rows, range(n)) for rows, n in zip(kept, tensor.shape, strict=True))
    return joined([" ".join(["restrict", *(_word(field.q, pick) for pick in picks)])])


def axes(order: Sequence[int]) -> str:
    return f"axes {''.join(map(str, order))}"


def whole_lemma(bound: int, kind: str = "lemma") -> str:
    return f"{kind} whole {bound} 012"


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


def symmetries(definitions: Iterable[str]) -> bytes:
    """A product's factors have lower labels."""
    return joined(sorted(definitions, key=lambda line: int(line.split()[1])))


def packed(text: bytes) -> bytes:
    return gzip.compress(text, 5, mtime=0)
