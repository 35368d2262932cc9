"""Polynomials as text."""

from collections.abc import Sequence

from mpicpd.algebra.field import CONWAY, Field


def polynomial(coefficients: Sequence[int | str], variable: str = "x", latex: bool = False) -> str:
    """
    >>> polynomial([1, 0, 2]), polynomial([0, 0])
    ('1+2x^2', '0')
    """
    terms = []
    for power, c in enumerate(coefficients):
        exponent = "" if power == 1 else f"^{{{power}}}" if latex else f"^{power}"
        factor = (
            "" if c == 1 else f"({c})" if "+" in str(c) else f"{c} " if isinstance(c, str) else c
        )
        terms += [f"{factor}{variable}{exponent}" if power else f"{c}"] if c else []
    return "+".join(terms) or "0"


def modulus_of(field: Field, variable: str) -> str:
    return polynomial([*CONWAY[field.q], 1], variable)
