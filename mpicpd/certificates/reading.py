"""What a run takes from a certificate that has passed the checker."""

import contextlib
import functools
import hashlib
import io
import itertools
import re
from collections.abc import Iterator

import numpy as np

from mpicpd import compression, kernel
from mpicpd.algebra.field import Array, Factors, Field, Shape
from mpicpd.certificates import text
from mpicpd.solve.methods.table.joining import Lemmas
from mpicpd.state.tables import MOST_VECTORS

BLOCK = 1 << 20
_LEMMA = re.compile(rb"^[ \t]*lemma[ \t][^/\n]*", re.MULTILINE)


def _blocks(stream: io.BufferedReader) -> Iterator[bytes]:
    return iter(functools.partial(stream.read, BLOCK), b"")


def digest(path: str) -> str:
    total = hashlib.sha256()
    with open(path, "rb") as file:
        for block in _blocks(file):
            total.update(block)
    return total.hexdigest()[:32]


def packed(path: str) -> Array:
    """The file's bytes, gzipped unless they are compressed already."""
    with open(path, "rb") as file:
        plain = compression.unpacked(file) is file
        file.seek(0)
        return np.frombuffer(b"".join(compression.packed(_blocks(file), ".gz" * plain)), np.uint8)


def is_plainly_another(path: str, q: int, tensor: Array) -> bool:
    """Ahead of a long check. A header that is spelt in an unusual way is left to the checker."""
    own = text.joined(text.tensor_lines(q, tensor))
    with contextlib.suppress(OSError, *compression.DAMAGE), open(path, "rb") as file:
        start = compression.unpacked(file).read(len(own) + 96)
        usual = re.match(rb"\S+ \d\nfield \d+\nshape \d+ \d+ \d+\ntensor( \d+)+( ?$|\n)", start)
        return bool(usual) and not start.partition(b"\n")[2].startswith(own)
    return False


def _opened(content: Array) -> tuple[list[list[bytes]], io.BufferedReader]:
    """The words of the header's lines and of the proof's first line, and the rest of the text."""
    stream, lines = compression.unpacked_bytes(content.tobytes()), []
    for words in filter(None, map(bytes.split, stream)):
        lines.append(words)
        if words[0] in (b"axes", b"substitution", b"end"):
            break
    return lines, stream


def cpd(content: Array, shape: Shape) -> Factors | None:
    lines = _opened(content)[0]
    if not any(words[0] == b"upper" for words in lines):
        return None
    terms = [list(map(int, words[1:])) for words in lines if words[0] == b"term"]
    return kernel.factors_of(np.array(terms, np.uint8).reshape(-1, sum(shape)), shape)


def proof(content: Array) -> tuple[int, Iterator[bytes]]:
    """The version, and all that follows the header."""
    lines, stream = _opened(content)
    first = [words for words in lines if words[0] in (b"koszul", b"restrict")] + lines[-1:]
    start = b"".join(b" ".join(words) + b"\n" for words in first)
    return int(lines[0][-1]), itertools.chain([start], _blocks(stream))


def lemmas(content: Array, field: Field, tensor: Array) -> Lemmas | None:
    """None if they fit no table. Their vectors are in the basis that a table of that axis has."""
    lines, stream = _opened(content)
    restricted = b"".join(b" ".join(words) + b"\n" for words in lines if words[0] == b"restrict")
    if int(lines[0][-1]) > 1 and restricted != text.restriction(field, tensor):
        return None
    spaces, lowers, best, width = [], [], 0, 1 + (field.q > 16)
    for block in _blocks(stream) if lines[-1][0] == b"axes" else ():
        for line in _LEMMA.findall(block + stream.readline()):
            _, _, bound, _, *vectors = line.split()
            best = max(best, int(bound))
            if not vectors:
                continue
            if field.q ** (n := len(vectors[0]) // width) > MOST_VECTORS:
                return None
            rows = [[int(v[i * width : (i + 1) * width], 16) for i in range(n)] for v in vectors]
            spaces.append(field.q ** np.arange(len(rows)) @ np.array(rows))
            lowers.append(int(bound))
    if not spaces:
        return None
    return Lemmas(int(lines[-1][1][:1]), np.array(spaces, np.uint16), np.array(lowers), best)
