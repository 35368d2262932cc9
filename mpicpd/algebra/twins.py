"""Symmetric CPDs, in which each term has the same vector on two of three axes: the twins."""

from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array, Factors, Field
from mpicpd.errors import InputError


class Twins(NamedTuple):
    first: int
    second: int

    @property
    def other(self) -> int:
        return 3 - self.first - self.second

    def fit(self, tensors: Array) -> bool:
        """Whether a tensor, or each of a stack, is symmetric in them."""
        return np.array_equal(tensors, tensors.swapaxes(self.first - 3, self.second - 3))

    def are_equal_in(self, factors: Factors) -> bool:
        return np.array_equal(factors[self.first], factors[self.second])


CHOICES = (Twins(1, 2), Twins(0, 1), Twins(0, 2))


def rank_name(twins: Twins | None) -> str:
    return "symmetric rank" if twins else "rank"


def twins_of(tensors: Array) -> Twins:
    """For a stack. A tensor that is symmetric in two pairs of axes is so in the last two.

    >>> twins_of(np.ones((1, 2, 2, 3)))
    Twins(first=0, second=1)
    """
    if tensors.ndim != 4:
        raise InputError(f"--symmetric is for tensors with three axes, not {tensors.ndim - 1}")
    if twins := next((each for each in CHOICES if each.fit(tensors)), None):
        return twins
    cause = "no two of its axes have the same length"
    for first, second in CHOICES[::-1]:
        if tensors.shape[first + 1] == tensors.shape[second + 1]:
            index, *at = np.argwhere(tensors != tensors.swapaxes(first + 1, second + 1))[0].tolist()
            turned = list(at)
            turned[first], turned[second] = at[second], at[first]
            cause = f"the entries {tuple(at)} and {tuple(turned)} differ"
            cause += f" in tensor {index}" * (len(tensors) > 1)
    alike = ", the same two for a whole batch" * (len(tensors) > 1)
    raise InputError(f"--symmetric needs a tensor that is symmetric in two axes{alike}; {cause}")


def symmetrised(field: Field, factors: Factors, twins: Twins | None) -> Factors | None:
    """The same terms with equal twins, or None if those are not multiples of each other."""
    if not twins:
        return factors
    x, y, terms = factors[twins.first], factors[twins.second], np.arange(factors[0].shape[1])
    lead = (x != 0).argmax(axis=0)
    ratios = field.multiply(y[lead, terms], field.inverses[x[lead, terms]])
    made = [x, x, x]
    made[twins.other] = field.multiply(factors[twins.other], ratios)
    return made if np.array_equal(field.multiply(x, ratios), y) else None
