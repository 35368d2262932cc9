"""Small groups, by their names or by permutations that generate them."""

import functools
import re

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.errors import InputError, excerpt

LARGEST = 161  # the order at which a group's tensor reaches the limit on entries
Cycles = list[list[int]]  # a permutation of points that count from 1


def _too_large() -> InputError:
    return InputError(f"a group may have at most {LARGEST} elements, and move as many points")


def _named(letter: str, n: int) -> list[Cycles]:
    if n > LARGEST:
        raise _too_large()
    turn = [list(range(1, n + 1))]
    if letter == "D" and n > 2:
        return [turn, [[i, n + 1 - i] for i in range(1, n // 2 + 1)]]
    return {
        "C": [turn],
        "D": [[[1, 2]], [[3, 4]]][:n],
        "S": [turn, [[1, 2][:n]]],
        "A": [[[1, 2, i]] for i in range(3, n + 1)],
        "Q": [[[1, 2, 3, 4], [5, 6, 7, 8]], [[1, 5, 3, 7], [2, 8, 4, 6]]],
    }[letter]


def _listed(text: str) -> list[Cycles]:
    generators = [
        [list(map(int, cycle.split(","))) for cycle in word.strip("()").split(")(")]
        for word in text.split("),(")
    ]
    for points in ([point for cycle in cycles for point in cycle] for cycles in generators):
        if len(set(points)) < len(points):
            raise InputError("the cycles of one permutation must not share a point")
    return generators


def _generated(generators: list[Cycles]) -> Array:
    """The elements are numbered in the order of their lists of images."""
    degree = max((max(cycle) for cycles in generators for cycle in cycles), default=1)
    if degree > LARGEST:
        raise _too_large()
    steps = np.tile(np.arange(degree), (len(generators), 1))
    for step, cycles in zip(steps, generators, strict=True):
        for cycle in cycles:
            step[np.array(cycle) - 1] = np.roll(cycle, -1) - 1
    found = [tuple(range(degree))]
    for element in found:
        found += {tuple(step[list(element)].tolist()) for step in steps} - set(found)
        if len(found) > LARGEST:
            raise _too_large()
    number = {element: i for i, element in enumerate(sorted(found))}
    return np.array([[number[tuple(g[i] for i in h)] for h in number] for g in number])


def _product(first: Array, second: Array) -> Array:
    if (order := len(first) * len(second)) > LARGEST:
        raise _too_large()
    return np.reshape(first[:, None, :, None] * len(second) + second[:, None], (order, order))


def table(name: str) -> Array:
    """The number of g h, in the row of g and the column of h. In that product, h acts first.

    >>> table("C3").tolist()
    [[0, 1, 2], [1, 2, 0], [2, 0, 1]]
    >>> [len(table(name)) for name in ("S3", "C2xD4", "(1,2,3),(1,2)(3,4)")]
    [6, 16, 12]
    """
    text, point = name.replace(" ", "").upper().replace("×", "X"), "[1-9][0-9]{0,8}"
    # (123) is refused: it is more often meant as three points than as one.
    cycles, factor = rf"(\(([1-9]|{point}(,{point})+)\))+", f"([CDSA]{point}|Q8)"
    if len(text) < 5000 and re.fullmatch(f"{cycles}(,{cycles})*", text):
        return _generated(_listed(text))
    if len(text) < 5000 and re.fullmatch(f"{factor}(X{factor})*", text):
        tables = (_generated(_named(word[0], int(word[1:]))) for word in text.split("X"))
        return functools.reduce(_product, tables)
    raise InputError(
        f"{excerpt(name)} is not a group; write one as C6, D4, S3, A4, Q8 or C2xS3, "
        "or by its generators, as (1,2,3),(1,2)"
    )
