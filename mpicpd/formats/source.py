"""A user's file, read once, with the views of it that the readers share."""

import contextlib
import functools
import io
import json
import re
import sys
from collections.abc import Iterator
from typing import NamedTuple, cast

from mpicpd import compression
from mpicpd.algebra.field import Shape
from mpicpd.algebra.shapes import check_size, shape_name
from mpicpd.errors import InputError, excerpt, printable
from mpicpd.formats import clues
from mpicpd.formats.arrays import octave
from mpicpd.formats.arrays.archives import open_arrays
from mpicpd.formats.arrays.stored import Archive
from mpicpd.formats.clues import Clue
from mpicpd.formats.pasted import dialects
from mpicpd.formats.paths import path_and_name, suffix_of
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import Line
from mpicpd.formats.text.remarks import Remarks

Json = dict[str, "Json"] | list["Json"] | str | int | bool | None  # a float stays a str

_REMARK = re.compile(r"\s*(?:#|%|//) [0-9]+ products over [\w()]+(?:, modulo x\^([0-9]{1,2}))?")
_JSON_COMMENT = re.compile(r"(?m)^ *(?:#|//|```).*")


@contextlib.contextmanager
def blamed(path: str) -> Iterator[None]:
    """Puts the file's name in front of any complaint about it."""
    name = "standard input" if path == "-" else printable(path)
    try:
        yield
    except RecursionError:
        raise InputError(f"{name}: it is nested too deeply") from None
    except compression.DAMAGE as error:
        raise InputError(f"{name}: the file is damaged ({error})") from None
    except (InputError, OSError) as error:
        cause = error.strerror if isinstance(error, OSError) and error.strerror else error
        raise InputError(f"{name}: {cause}") from None


class Exported(NamedTuple):
    """What the first line says in text that `export` wrote."""

    exponent: int | None


def _distinct(pairs: list[tuple[str, Json]]) -> dict[str, Json]:
    content: dict[str, Json] = {}
    for key, value in pairs:
        if content.setdefault(key, value) != value:
            raise InputError(f"the key {excerpt(key)} has two values; remove one")
    return content


def _json_clues(content: dict[str, Json], name: str | None) -> Iterator[Clue]:
    """From inner objects too, except those that stand beside the one that was picked."""
    for key, value in content.items():
        for clue in clues.under_key(key, value, "") if key != name else ():
            yield clue._replace(place=f"the key {excerpt(key)}")
        if isinstance(value, dict) and (
            key == name or not isinstance(content.get(name or ""), dict)
        ):
            yield from _json_clues(value, None)


class Source:
    def __init__(
        self, blocks: Iterator[Line], arrays: Archive | None, path: str, name: str | None
    ) -> None:
        self.arrays, self.path, self.name, self.suffix = arrays, path, name, suffix_of(path)
        # Only rows with a shape may be longer than what is kept, and they are gone through once.
        self._kept, self.is_whole = text.opening(blocks)
        self._rest, self._remarks = blocks, Remarks()
        start = self._kept[0].text if self._kept else ""
        if octave.recognises(start):
            self.arrays, self._kept = octave.open_text(self._whole(self._kept)), []
        found = _REMARK.match(start)
        self.exported = Exported(int(found[1]) if found[1] else None) if found else None
        bare = _JSON_COMMENT.sub("", start[:65536])
        self.is_json = re.match(r'(?:[^\[{}=\n]*\n){0,99} *\{\s*"\w[^"]*"\s*:', bare) is not None

    def _whole(self, blocks: list[Line]) -> Line:
        if not self.is_whole:
            raise InputError(
                f"text without --shape is limited to {text.LARGEST_TEXT >> 20} MB; "
                "give --shape, or use a .npy file"
            )
        return Line(blocks[0].number if blocks else 1, "".join(block.text for block in blocks))

    def _uncommented(self, block: Line) -> Line:
        return Line(block.number, text.without_comments(self._remarks.take(block).text))

    @functools.cached_property
    def _blocks(self) -> list[Line]:
        """Without comments and headers, from the first one that holds anything else."""
        kept = self._kept
        if self.is_json:
            wanted = self._cells() if self.is_notebook else _JSON_COMMENT.findall(self._raw)
            kept = [Line(1, "\n".join(wanted))]
        blocks = [self._uncommented(block) for block in kept]
        while blocks[1:] and not blocks[0].text.strip("# \n\t"):
            del blocks[0]
        return blocks or [Line(1, "")]

    @property
    def remarks(self) -> Remarks:
        """Of the text that is kept, and of as much more as `runs` has gone through."""
        _ = self._blocks  # they are taken as those are made
        return self._remarks

    def _cells(self) -> Iterator[str]:
        """Those of a notebook that give the name a value."""
        cells = self.objects[0].get("cells")
        for cell in cells if isinstance(cells, list) else ():
            part = cell.get("source") if isinstance(cell, dict) else ""
            code = "".join(map(str, part)) if isinstance(part, list) else str(part)
            if re.search(rf"^{re.escape(self.name or '')} ?=", code, re.M):
                yield code

    def runs(self) -> Iterator[Line]:
        yield from self._blocks
        known = len(self.remarks.clues)
        for block in map(self._uncommented, self._rest):
            for clue in list(self.remarks.clues.values())[known:]:
                raise InputError(f"{clue.place} speaks of a field; say that at the top of the file")
            yield block

    @functools.cached_property
    def head(self) -> list[Line]:
        """Enough lines to tell the format by."""
        first = self._blocks[0]
        skipped = first.text.rfind("\n", 0, len(first.text) - len(first.text.lstrip("#\n"))) + 1
        start = Line(
            first.number + first.text.count("\n", 0, skipped), first.text[skipped:][:16384]
        )
        return [line for line in text.split(start) if line.text.strip()]

    @functools.cached_property
    def text(self) -> Line:
        return self._whole(self._blocks)

    @functools.cached_property
    def glance(self) -> str:
        """The head as code, without its titles."""
        return dialects.clean(text.without_prose(Line(1, text.joined(self.head)), False).text).text

    @functools.cached_property
    def _code(self) -> dialects.Code:
        number, body = text.without_prose(self.text, False)
        return dialects.clean(body, number)

    @functools.cached_property
    def code(self) -> dialects.Code:
        text.without_prose(self.text)  # for its notices
        return self._code

    @property
    def is_notebook(self) -> bool:
        return self.is_json and "cells" in self.objects[0]

    @property
    def _raw(self) -> str:
        return self._whole(self._kept).text

    @functools.cached_property
    def objects(self) -> list[dict[str, Json]]:
        """JSON objects, one after another."""
        decoder = json.JSONDecoder(parse_float=str, strict=False, object_pairs_hook=_distinct)
        source, at, found = _JSON_COMMENT.sub("", self._raw), 0, []
        try:
            while start := re.compile(r"\S").search(source, at):
                content, at = decoder.raw_decode(source, start.start())
                found.append(content)
        except ValueError as error:
            raise InputError(f"it is not valid JSON ({error})") from None
        if not found or not all(isinstance(content, dict) for content in found):
            raise InputError("it is not a series of JSON objects")
        return found

    def shape(self, asked: Shape | None) -> Shape | None:
        if not (header := self.remarks.header):
            return asked
        if asked not in (None, header.shape):
            named = shape_name(header.shape)
            raise InputError(f"{header.place} names the shape {named}; drop --shape, or correct it")
        check_size(header.shape)
        return header.shape

    @functools.cached_property
    def clues(self) -> list[Clue]:
        """To its field."""
        if self.arrays:
            return self.arrays.clues(self.name)
        found: list[Clue] = []
        if self.is_json and not self.is_notebook:
            each = [set(_json_clues(content, self.name)) for content in self.objects]
            if len({any(clue.kind.is_firm for clue in own) for own in each}) > 1:
                raise InputError("only some of its objects name a field; a batch has one")
            found = sorted(set().union(*each), key=lambda clue: clue[1:])
        elif self.is_whole and dialects.may_name_a_field(text.without_prose(self.text, False).text):
            found = self._code.clues
        return [*found, *self.remarks.clues.values()]


@contextlib.contextmanager
def opened(given: str, content: bytes | None = None) -> Iterator[Source]:
    """Complaints about opening it carry its name; use `blamed` for the rest.

    With `content`, no file is read, and `given` is only a name.
    """
    path, name = path_and_name(given)
    with contextlib.ExitStack() as stack:
        with blamed(path):
            if content is not None:
                file = cast(io.BufferedReader, io.BufferedReader(io.BytesIO(content)))
            elif path == "-":
                file = cast(io.BufferedReader, sys.stdin.buffer)
            else:
                file = stack.enter_context(open(path, "rb"))
            stream = compression.unpacked(file)
            arrays = open_arrays(stream, file, stack)
            blocks = iter(()) if arrays else text.blocks(stream, stack)
            source = Source(blocks, arrays, path, name)
        yield source
