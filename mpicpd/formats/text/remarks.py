"""What a text says about its entries in headers, titles and comments.

Every line comes through here before a reader sees it. So no reader can lose a field, a shape or a
layout by passing over a line.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from mpicpd.algebra.field import Shape
from mpicpd.algebra.shapes import parse_shape, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats import clues
from mpicpd.formats.clues import Clue, Kind
from mpicpd.formats.elements import MISSING
from mpicpd.formats.text.lines import NOTE, Line, has_words

_MARK = r"(?:#|%|//|--|\(\*|/\*|\\\\)"  # that begins a comment in some system
_KEYED = re.compile(
    rf"[ \t\"]*(?P<mark>{_MARK}+)?[ \t\"]*(?P<key>{clues.KEY.pattern}|shape)\b"
    r"(?P<sign>[ \t,;:=\"]+)(?P<value>[^#%]*?)[ \t,;\"]*(?:[#%].*)?",
    re.I,
)
_EXPORTED = re.compile(rf" *{_MARK} [0-9]+ products over ([\w()]+)")
_SHAPE = re.compile(
    r"(?i)(?P<key>\b(?:shape|dims|dimensions|size)\b\W{0,4})?(?<![\w.:])(?P<lengths>[0-9]{1,9}"
    r"(?:(?: ?[x×] ?|(?(key)(?:, ?| )|(?!)))[0-9]{1,9}){1,12})\b"
)
_OTHER_LAYOUT = re.compile(
    r"(?i)^\s*[#%]+ *(?:type *[:=] *(?!ignore)\w+(?: \w+){0,2} *$|MatrixMarket"
    r"|type +(?:\w+ +){0,2}(?:matrix|\w*tensor|sparse|coordinate|cell) *$)"
    rf"|^\s*{_MARK}+ *(?:\.\.\.|[…⋮])(?: *$| .*\b(?:more|omitted)\b)"
)
_BY_COLUMNS = re.compile(r"(?i)\bcol(?:umn)?.?major|\bfortran.order|\border\W{1,3}F\b")


class Size(NamedTuple):
    shape: Shape
    place: str
    keyed: bool  # whether the line calls it a shape; in "matmul 2x2x2" it is none


@dataclass
class Remarks:
    clues: dict[tuple[Kind, str], Clue] = field(default_factory=dict)  # the first of each
    header: Size | None = None  # a line such as `shape 4 4 4`
    sizes: list[Size] = field(default_factory=list)  # in titles and comments
    by_columns: str = ""  # the place of a remark that the entries run so

    def take(self, block: Line) -> Line:
        """Notes what the lines say, and gives them with a comment in place of each header."""
        if not has_words(block.text):
            return block
        rows = block.text.split("\n")
        firsts = dict(zip(reversed(rows), reversed(range(len(rows))), strict=True))
        lines = (
            Line(block.number + firsts[row], row) for row in dict.fromkeys(rows) if has_words(row)
        )
        headers = {line.text for line in lines if self._is_header(line)}
        return Line(block.number, "\n".join(NOTE if row in headers else row for row in rows))

    def _add(self, *found: Clue) -> None:
        for clue in found:
            self.clues.setdefault((clue.kind, clue.text), clue)

    def _is_header(self, line: Line) -> bool:
        if len(line.text) < 200 and (keyed := _KEYED.fullmatch(line.text)):
            if self._understands(keyed, line.place):
                return not keyed["mark"]
        elif exported := _EXPORTED.match(line.text):
            self._add(Clue(Kind.STATED, exported[1], line.place))
        if _OTHER_LAYOUT.match(line.text):
            raise InputError(
                f"{line.place}: {excerpt(line.text)} says that the rows are not plainly all the "
                "entries; save the whole array as docs/guide/tensors.md shows, or remove the line"
            )
        code, *comment = re.split(_MARK, line.text, maxsplit=1)
        is_prose = not re.search(r"[\[{|*+&]|\)\(", code) or re.search(
            r"(?i)GF|field|mod|math", code
        )
        for words in filter(re.compile(r"[^\W\d_]").search, [code] * bool(is_prose) + comment):
            self._note(words[:4096], line.place)
        return False

    def _understands(self, keyed: re.Match[str], place: str) -> bool:
        """A line that only begins like a header, such as `field of fractions`, is a remark."""
        key, value = keyed["key"].lower(), keyed["value"]
        if key == "shape":
            if keyed["mark"] or not re.fullmatch(r"[0-9].*|[(\[][^)\]]*[)\]]", value):
                return False
            size = Size(
                parse_shape(re.sub(r'(?<=[0-9])[\s,;"]+(?=[0-9])', ",", value)), place, True
            )
            if (first := self.header or size).shape != size.shape:
                raise InputError(f"{first.place} and {place} name different shapes; remove one")
            self.header = first
            return True
        if len(key) == 1 or (key == "over" and value[:1].isdigit()):  # it may be anything
            return False
        found = clues.under_key(key, value, place)
        if clues.is_name(value) or value.lower() in MISSING:
            self._add(*found)
            return True
        self._add(*(clue for clue in found if clue.kind is Kind.MODULUS))
        word = r"[A-Z]{1,2}|-?[0-9].*" + r"|\S+" * (keyed["key"] == "field" and not keyed["mark"])
        meant = re.search("[:=]", keyed["sign"]) or re.fullmatch(word, value)
        if meant and re.search("field|ring", key):
            self._add(Clue(Kind.HINT, value, place))
        return False

    def _note(self, words: str, place: str) -> None:
        alone = re.sub(r"^\w+ ?:?= ?(?=[A-Z])", "", words.strip(' \t#%/,;."'))
        if "(" in alone and clues.is_name(alone) and not alone.startswith("Z("):
            self._add(Clue(Kind.STATED, alone, place))
        self._add(*clues.in_words(words, place))
        if _BY_COLUMNS.search(words):
            self.by_columns = self.by_columns or place
        for size in _SHAPE.finditer(words) if len(self.sizes) < 9 else ():
            lengths = tuple(map(int, re.findall("[0-9]+", size["lengths"])))
            self.sizes.append(Size(lengths, place, "shape" in (size["key"] or "").lower()))

    def check_shape(self, found: Shape) -> None:
        """Of an array that was read with no shape to go by. A remark may give that of a slice."""
        for said, place, keyed in self.sizes:
            regrouped = (
                len(said) > len(found) and math.prod(said) == math.prod(found) and 1 not in said
            )
            if regrouped or (keyed and said != found[-len(said) :] and len(said) >= len(found)):
                raise InputError(
                    f"{place} speaks of {shape_name(said)}, but the entries make "
                    f"{shape_name(found)}; give --shape, or remove the line"
                )
