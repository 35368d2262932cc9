"""Benson and Ballard's files: U, V and W as rows of numbers, parted by lines that hold a #."""

from mpicpd.errors import InputError
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted, check_factors
from mpicpd.formats.source import Source
from mpicpd.formats.text import grids
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import BARE, LABEL, NOTE, Line


def _blocks(source: Source, say: bool = False) -> list[list[Line]]:
    lines = text.without_titles(text.split(source.text, True), say)
    filled = [line for line in lines if line.text.strip(",; \t")]
    ways = (grids.parted(filled, (BARE,)), grids.parted(lines, (BARE, LABEL, NOTE)))
    return ways[0] if len(ways[0]) == 3 else ways[1]


def looks_like_one(source: Source) -> bool:
    """Three wide blocks, with only bare comments between them."""
    marks = [line.text for line in text.split(source.text, True) if line.text.strip()]
    while marks and marks[0].startswith("#"):
        del marks[0]
    if marks.count(BARE) not in (2, 3) or LABEL in marks or len(blocks := _blocks(source)) != 3:
        return False
    return len(text.words(blocks[0][0])) > max(map(len, blocks)) >= 4


def read(source: Source, wanted: Wanted) -> list[Scheme]:
    if not source.head:
        raise InputError("it is empty")
    if len(blocks := _blocks(source, True)) != 3:
        raise InputError(
            "it is in no format of a scheme that is known here; docs/guide/schemes.md lists them"
        )
    factors = check_factors([grids.read_rows(rows, wanted.numbers) for rows in blocks])
    return [
        Scheme(factors, Layout.ROWS),
        Scheme(factors, remark="its blocks follow the tensor's axes"),
    ]
