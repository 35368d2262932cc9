"""Every format that is read. A file has the first one that recognises it, unless --format picks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Generic, TypeVar

from mpicpd.errors import InputError, excerpt
from mpicpd.formats import dense
from mpicpd.formats.pasted import brackets, forms, formulas, macaulay, pages
from mpicpd.formats.request import Read, Request
from mpicpd.formats.schemes import blocks, flips, lists, lrp, plain, programs
from mpicpd.formats.schemes import objects as json_schemes
from mpicpd.formats.schemes.scheme import Scheme, Wanted
from mpicpd.formats.source import Source
from mpicpd.formats.text import objects, tns

Asked = TypeVar("Asked")
Given = TypeVar("Given")


@dataclass(frozen=True)
class Format(Generic[Asked, Given]):
    name: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source, Asked], Given]


def _is_binary(source: Source) -> bool:
    return source.arrays is not None


def _is_formulas(source: Source) -> bool:
    return not source.name and not lists.has_triads(source) and formulas.recognises(source)


def _never(source: Source) -> bool:
    return False


TENSORS: list[Format[Request, Read]] = [
    Format("array", _is_binary, dense.read_array),
    Format("json", objects.recognises, objects.read),
    Format("tns", tns.recognises, tns.read),
    Format("pages", pages.recognises, pages.read),
    Format("macaulay2", macaulay.recognises, macaulay.read),
    Format("formulas", _is_formulas, formulas.read),
    Format("brackets", brackets.recognises, brackets.read),
    Format("forms", forms.recognises, forms.read),
    Format("rows", lambda source: True, dense.read_rows),
    Format("flat", _never, partial(dense.read_rows, flat=True)),
    Format("coordinates", _never, dense.read_coordinates),
    Format("values", _never, partial(dense.read_coordinates, valued=True)),
]
SCHEMES: list[Format[Wanted, list[Scheme]]] = [
    Format("factors", _is_binary, plain.read),
    Format("uvw", objects.recognises, json_schemes.read),
    Format("plinopt", lrp.recognises, lrp.read),
    Format("program", _is_formulas, programs.read),
    Format("lists", lists.recognises, lists.read),
    Format("four-lines", flips.recognises, flips.read),
    Format("blocks", lambda source: True, blocks.read),
]


def choose(
    formats: list[Format[Asked, Given]], source: Source, names: Sequence[str]
) -> tuple[Format[Asked, Given], bool]:
    """Also says whether it was named. The names may be of formats in either table."""
    known = [each.name for each in (*TENSORS, *SCHEMES)]  # type: ignore[attr-defined]
    for name in set(names) - set(known):
        raise InputError(f"{excerpt(name)} is not a format; they are {', '.join(known)}")
    named = [each for each in formats if each.name in names]
    return (named or [next(each for each in formats if each.recognises(source))])[-1], bool(named)
