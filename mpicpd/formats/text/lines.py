"""Text files as people really save them, read as clean numbered lines."""

import contextlib
import io
import json
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from mpicpd.errors import InputError, excerpt, log
from mpicpd.formats.elements import MISSING, is_number

BLOCK = 1 << 20
LONGEST_LINE = 1 << 26
LONGEST_GAP = 1 << 22
LARGEST_TEXT = 1 << 26  # of the forms that are read whole

_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\xa0\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
    | dict.fromkeys("\u2028\u2029\x85\r", "\n")
)
_FILLED = re.compile(r"(?m)^[ \t,;]*[^#\s,;]")
_GAP = re.compile(r"[,;\t] *[,;\t]")
# A spreadsheet's error, such as #N/A, is no comment. A Markdown fence is one.
_HASH = r"#(?!N/A|NAME\?|[A-Z/0]+!).*"
_COMMENT = re.compile(rf'^[ \t"]{{0,99}}(?:{_HASH}|```\w*$)|({_HASH})', re.M)
# Comments that part slices: a bare one, a rule, or a few words with a number.
_LABEL = re.compile(
    r"[\W_]*|\W*(?:[^\W\d]+\W{1,3}){0,2}[^\W\d]*[0-9]+\W*|.{0,9}\b(?:slice|matrix)\W*", re.I
)
NOTE, BARE, LABEL = "#", "##", "###"


class Line(NamedTuple):
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.number}"


def _mark(comment: re.Match[str]) -> str:
    words = comment[0].strip('# \t",;')
    if comment[1] or "```" in words:
        return "" if comment[1] else NOTE
    return BARE if not words else LABEL if len(words) < 80 and _LABEL.fullmatch(words) else NOTE


def without_comments(text: str) -> str:
    """A line that holds only a comment keeps a mark of its kind, since it may part slices."""
    return _COMMENT.sub(_mark, text) if "#" in text or "```" in text else text


def blocks(stream: io.BufferedReader, stack: contextlib.ExitStack) -> Iterator[Line]:
    """Runs of whole lines, each with the number of its first line."""
    # Despite its home, this only tells UTF-8 from the UTF-16 that PowerShell and Excel write.
    reader = io.TextIOWrapper(stream, json.detect_encoding(stream.peek(4)[:4]), "replace", "\n")
    stack.callback(reader.detach)
    number, idle = 1, 0
    while text := reader.read(BLOCK):
        if "\0" in text:
            raise InputError("this is not text, nor a .npy, .npz, .mat or HDF5 file")
        if len(text := text + reader.readline(LONGEST_LINE)) >= BLOCK + LONGEST_LINE:
            raise InputError(f"a line is longer than the limit of {LONGEST_LINE:,} characters")
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_LOOKALIKES)
        if (idle := 0 if _FILLED.search(text) else idle + len(text)) > LONGEST_GAP:
            raise InputError(
                f"line {number}: over {LONGEST_GAP >> 20} MB of it are blank lines or comments"
            )
        yield Line(number, text)
        number += text.count("\n")


def opening(runs: Iterator[Line]) -> tuple[list[Line], bool]:
    """The blocks up to the limit on text that is read whole, and whether they are all."""
    kept, size = [], 0
    for block in runs:
        kept.append(block)
        if (size := size + len(block.text)) > LARGEST_TEXT:
            return kept, False
    return kept, True


def split(block: Line, comments: bool = False) -> list[Line]:
    lines = enumerate(block.text.removesuffix("\n").split("\n"), block.number)
    return [Line(n, text) for n, text in lines if comments or text not in (NOTE, BARE, LABEL)]


def has_words(text: str, marks: bytes = b"") -> bool:
    """Whether it holds anything but numbers, brackets, separators and these marks. It is quick."""
    rest = text.encode().lower().translate(None, b'0123456789 \t\n,;.+-e[](){}"' + marks)
    return bool(rest.replace(b"tru", b"").replace(b"fals", b""))


def joined(lines: list[Line]) -> str:
    return "\n".join(line.text for line in lines)


def words(line: Line) -> list[str]:
    """
    >>> words(Line(1, '"1"; 0\t1,,'))
    ['1', '0', '1']
    """
    text = line.text.replace('"', "").rstrip(",; \t").lstrip()
    gap = _GAP.search(text)
    if text.startswith((",", ";")) or (gap and gap[0] not in (",\t", ";\t")):
        raise InputError(f"{line.place} has an empty cell; write 0 there, or remove it")
    return text.replace(",", " ").replace(";", " ").split()


def _is_title(text: str) -> bool:
    parts = [part for part in re.split(r"[\s,;\"]+", text) if part]
    others = [part for part in parts if not is_number(part)]
    if not others or any(part.lower().lstrip("+-") in MISSING or part[0] == "#" for part in others):
        return False
    if len(text) > 4096 or re.search(r"[\[{(]\s*[\[{(]|\[[-0-9,. ]+\]\s*$|\bZ\(", text):
        return False
    # A row of entries with one spoilt cell must not pass for a title.
    if any(re.search(r"[^\W\d_]{3}", part) for part in others):
        numbers = len(parts) - len(others)
        return numbers <= 3 if parts[0] in others else numbers <= len(others)
    if re.search(r"\w ?[-+*^] ?\w", text):
        return False
    return len(others) == len(parts) and any(c.isalpha() or c == "=" for c in text)


def _holds_a_row(title: Line, below: list[Line]) -> bool:
    """Whether its numbers are as many as those of a row, and look like entries."""
    cells = (re.findall(r"[^\s,;\"]+", line.text[:4096]) for line in [title, *below])
    numbers = list(filter(is_number, next(cells)))
    rows = (row for row in cells if len(row) == len(numbers) > 1 and is_number(row[0]))
    return bool(numbers) and set(numbers) <= set().union(*rows)


def _titles(lines: list[Line], test: Callable[[str], bool], say: bool) -> int:
    """How many lines to drop, for up to two titles. A name before "=" needs no notice."""
    start = dropped = 0
    while start < len(lines):
        line = lines[start]
        if line.text.strip(',; \t"#'):
            if (
                dropped == 2
                or not test(line.text)
                or _holds_a_row(line, lines[start + 1 : start + 99])
            ):
                break
            if say and not re.fullmatch(r" *\w+ *= *", line.text):
                log.warning(f"{line.place}: skipping {excerpt(line.text)} as a title")
            dropped += 1
        start += 1
    return start


def without_titles(lines: list[Line], say: bool = True) -> list[Line]:
    """For rows of numbers, above which any line of words is a title."""
    return lines[_titles(lines, _is_title, say) :]


def is_prose(text: str) -> bool:
    """Whether a line has words, and nothing that a list or a formula would have."""
    if re.search(r"[\[\]{}=*+|\\>]|<-|\(\s*[(\d-][^x]*,|[0-9][×x].*(array|Matrix)", text[:4096]):
        return False
    if re.match(r" *(%|//|--|(def|void|function|import|using|from|typedef|static) )", text):
        return False
    words = re.findall(r"[^\W\d_]{3}", text)
    return bool(words) and text.count("(") == text.count(")") and _is_title(text)


def without_prose(block: Line, say: bool = True) -> Line:
    """For lists and formulas."""
    start = re.match(r"(?:.*\n){0,999}", block.text)
    lines = split(Line(block.number, start[0] if start else ""), True)
    count = _titles(lines, is_prose, say) if start and start[0] else 0
    return Line(block.number + count, block.text.split("\n", count)[-1])
