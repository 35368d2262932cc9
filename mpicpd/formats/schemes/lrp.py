"""PLinOpt's three files NAME_L, NAME_R and NAME_P, as SMS matrices or as linear programs."""

import os
import re

from mpicpd import compression
from mpicpd.algebra.field import Array
from mpicpd.errors import InputError, excerpt, printable
from mpicpd.formats.clues import Clue
from mpicpd.formats.elements import Numbers
from mpicpd.formats.pasted import formulas
from mpicpd.formats.pasted.dialects import Code
from mpicpd.formats.pasted.expressions import axis_of
from mpicpd.formats.schemes.programs import matrix_of
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted, check_factors
from mpicpd.formats.source import Source, blamed, opened
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.sparse import read_sms

_ENDING = re.compile(r"[LRP](\.(?:sms|slp)(?:\.gz|\.bz2|\.xz)?)$")
_STEPS = re.compile(r"[^;]*:=[^;]*(?:; *\w+ *:=[^;]*(?=;))*")


def paths(path: str) -> list[str]:
    """The three files, from any one of them or from what their names share."""
    if found := _ENDING.search(path):
        return [f"{path[: found.start()]}{letter}{found[1]}" for letter in "LRP"]
    bare, packing = compression.split(path)
    stem = os.path.join(path, "") if os.path.isdir(path) else bare.removesuffix(".sms") + "_"
    return [f"{stem}{letter}.sms{packing}" for letter in "LRP"]


def recognises(source: Source) -> bool:
    return _ENDING.search(source.path) is not None


def _steps(source: Source) -> Code:
    """PLinOpt passes over a line with no :=, and over what follows a semicolon.

    Further assignments that stand right after one are kept, as any other program would keep them.
    """
    steps = (_STEPS.match(line.text) for line in text.split(source.text, True))
    return Code("\n".join(found[0] if found else "" for found in steps), source.text.number)


def _matrix(source: Source, numbers: Numbers) -> Array:
    if source.suffix == ".sms":
        return read_sms(text.without_titles(text.split(source.text)), numbers)
    results = formulas.run(source, numbers, "o", _steps(source)).results
    for form in results.values():
        for key in form:
            if form[key] and not re.fullmatch("i[0-9]+", str(key)):
                raise InputError(f"it must be linear in i0, i1, ..., and holds {excerpt(str(key))}")
    inputs = axis_of(
        ["i0", *(key for form in results.values() for key in form if isinstance(key, str))]
    )
    return matrix_of([results.get(name, {}) for name in axis_of(["o0", *results])], inputs, numbers)


def clues(source: Source) -> list[Clue]:
    """To the field of a scheme, from all three files if it has three."""
    found = list(source.clues)
    for path in paths(source.path) if recognises(source) else ():
        if path != source.path and os.path.exists(path):
            with opened(path) as other, blamed(path):
                found += [c._replace(place=f"{c.place} of {printable(path)}") for c in other.clues]
    return found


def read(source: Source, wanted: Wanted) -> list[Scheme]:
    matrices = []
    for path in paths(source.path):
        if path == source.path:
            matrices.append(_matrix(source, wanted.numbers))
            continue
        with opened(path) as other, blamed(path):
            matrices.append(_matrix(other, wanted.numbers))
    factors = check_factors([matrices[0].T, matrices[1].T, matrices[2]])
    remark = "L, R and P follow the tensor's axes, which is not the layout that PLinOpt takes"
    return [Scheme(factors, Layout.ROWS), Scheme(factors, remark=remark)]
