"""Text files as people really save them, read as clean numbered lines."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO, NamedTuple

from mpicpd.errors import InputError, excerpt, log
from mpicpd.formats.elements import is_number

BLOCK = 1 << 20
LONGEST_LINE = 1 << 26
LARGEST_TEXT = 1 << 26  # of the forms that are read whole

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_LOOKALIKES = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2010\u2011", "-")
    | dict.fromkeys("\xa0\u2009\u202f\u3000\f\v", " ")
    | dict.fromkeys("\ufeff\u200b\x1a", "")
    | dict.fromkeys("\u2028\u2029\x85\r", "\n")
)
_GAP = re.compile(r"[,;\t] *[,;\t]")
# A spreadsheet's error, such as #N/A, is no comment. A Markdown fence is one.
_HASH = r"#(?!N/A|NAME\?|[A-Z/0]+!).*"
_COMMENT = re.compile(rf'^[ \t"]*(?:{_HASH}|```\w*$)|({_HASH})', re.M)
_MISSING = {"nan", "inf", "infinity", "none", "null", "na", "n/a"}


class Line(NamedTuple):
    number: int
    text: str

    @property
    def place(self) -> str:
        return f"line {self.number}"


def _encoding(head: bytes) -> str:
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    if len(head) > 1 and head.count(0) * 3 > len(head):
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def blocks(stream: IO[bytes]) -> Iterator[Line]:
    """Runs of whole lines, each with the number of its first line, and with no comments."""
    encoding = _encoding(stream.read(64))
    stream.seek(0)
    reader = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
    number = 1
    while text := reader.read(BLOCK):
        rest = reader.readline(LONGEST_LINE)
        if len(rest) == LONGEST_LINE:
            raise InputError(f"a line is longer than the limit of {LONGEST_LINE:,} characters")
        text = (text + rest).replace("\r\r\n", "\n").replace("\r\n", "\n").translate(_LOOKALIKES)
        if "\0" in text:
            raise InputError("this is not text, nor a .npy, .npz or HDF5 file")
        if "#" in text or "```" in text:
            # A line that holds only a comment is kept as "#", since an empty one parts slices.
            text = _COMMENT.sub(lambda found: "" if found[1] else "#", text)
        yield Line(number, text)
        number += text.count("\n")


def split(block: Line) -> list[Line]:
    lines = enumerate(block.text.removesuffix("\n").split("\n"), block.number)
    return [Line(number, text) for number, text in lines if text != "#"]


def whole(runs: Iterator[Line]) -> list[Line]:
    kept, size = [], 0
    for block in runs:
        size += len(block.text)
        if size > LARGEST_TEXT:
            raise InputError(
                f"text without --shape is limited to {LARGEST_TEXT >> 20} MB; "
                "give --shape, or use a .npy file"
            )
        kept.append(block)
    return [line for block in kept for line in split(block)]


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
    if not others or any(
        part.lower().lstrip("+-") in _MISSING or part[0] == "#" for part in others
    ):
        return False
    if re.search(r"[\[{(]\s*[\[{(]|\[[-0-9,. ]+\]\s*$", text):
        return False
    # A row of entries with one spoilt cell must not pass for a title.
    if any(re.search(r"[^\W\d_]{3}", part) for part in others):
        numbers = len(parts) - len(others)
        return numbers <= 3 if parts[0] in others else numbers <= len(others)
    return len(others) == len(parts) and any(c.isalpha() or c == "=" for c in text)


def without_titles(lines: list[Line]) -> list[Line]:
    """Drop up to two lines of words from the top."""
    start = dropped = 0
    while start < len(lines):
        line = lines[start]
        if line.text.strip(',; \t"'):
            if dropped == 2 or not _is_title(line.text):
                break
            log.warning(f"{line.place}: skipping {excerpt(line.text)} as a title")
            dropped += 1
        start += 1
    return lines[start:]
