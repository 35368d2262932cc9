"""Perminov's four lines: the sizes M, K and N with the number of terms, and then U, V and W."""

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError
from mpicpd.formats.elements import Numbers
from mpicpd.formats.schemes.scheme import Layout, Scheme, Wanted, check_entries
from mpicpd.formats.source import Source
from mpicpd.formats.text import lines as text
from mpicpd.formats.text.lines import Line


def _filled(lines: list[Line], say: bool) -> list[Line]:
    return [line for line in text.without_titles(lines, say) if line.text.strip(",; \t")]


def _sizes(line: Line) -> list[int]:
    words = line.text.replace(",", " ").replace(";", " ").replace('"', " ").split()
    fits = len(words) == 4 and all(w.isascii() and w.isdigit() and len(w) < 9 for w in words)
    return list(map(int, words)) if fits else []


def recognises(source: Source) -> bool:
    """No matrix has a first row of four positive numbers, and a longer one below it."""
    first, second, *_ = *_filled(source.head[:9], False), None, None
    if not first or not second or min(_sizes(first), default=0) < 1:
        return False
    return len(second.text.replace(",", " ").replace(";", " ").split()) > 4


def _factor(line: Line, length: int, terms: int, numbers: Numbers) -> Array:
    """The terms' vectors in turn. With fractions, each entry has its denominator next."""
    if len(words := text.words(line)) == 2 * length * terms:
        words = [f"{top}/{bottom}" for top, bottom in zip(words[::2], words[1::2], strict=True)]
    if len(words) != length * terms:
        raise InputError(f"{line.place} should hold {terms} vectors with {length} entries each")
    factor: Array = np.array([numbers.word(word, line.place) for word in words], numbers.dtype)
    return factor.reshape(terms, length).T


def read(source: Source, wanted: Wanted) -> list[Scheme]:
    lines = _filled(text.split(source.text), True)
    if len(lines) != 4 or not (sizes := _sizes(lines[0])):
        raise InputError("it must have a line with M, K, N and the terms, and one for each factor")
    m, k, n, terms = sizes
    check_entries(terms * sum(lengths := (m * k, k * n, n * m)))
    pairs = zip(lines[1:], lengths, strict=True)
    return [Scheme([_factor(*pair, terms, wanted.numbers) for pair in pairs], Layout.COLUMNS)]
