"""A CPD written out as an algorithm, in plain text or LaTeX."""

import itertools
import math
import string
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpicpd.algebra import families
from mpicpd.algebra.field import CONWAY, Array, Field

_LETTERS = string.ascii_lowercase.replace("m", "")


def polynomial(coefficients: Sequence[int], variable: str = "x", latex: bool = False) -> str:
    """
    >>> polynomial([1, 0, 2]), polynomial([0, 0])
    ('1+2x^2', '0')
    """
    terms = []
    for power, c in enumerate(coefficients):
        exponent = "" if power == 1 else f"^{{{power}}}" if latex else f"^{power}"
        terms += (
            [f"{c}" if power == 0 else f"{'' if c == 1 else c}{variable}{exponent}"] if c else []
        )
    return "+".join(terms) or "0"


@dataclass
class Algorithm:
    field: Field
    tensor: Array
    factors: list[Array]
    source: str = ""
    latex: bool = False

    def _name(self, letter: str, *indices: int, wide: bool = False) -> str:
        index = ("," if wide else "").join(map(str, indices))
        return f"{letter}_{{{index}}}" if self.latex else letter + index

    def _variables(self) -> tuple[list[list[str]], int]:
        """The names on each axis, and the axis of the outputs."""
        shape = self.tensor.shape[: len(self.factors)]
        if self.tensor.ndim == len(shape) == 3 and (root := math.isqrt(math.prod(shape))):
            m, k, n = root // shape[1], root // shape[2], root // shape[0]
            if shape == (m * k, k * n, n * m) and np.array_equal(
                self.tensor, families.matmul(m, k, n)
            ):
                grids = [
                    itertools.product(range(1, a + 1), range(1, b + 1))
                    for a, b in ((m, k), (k, n), (n, m))
                ]
                return [
                    [
                        self._name(x, *(ij[::-1] if x == "c" else ij), wide=max(m, k, n) > 9)
                        for ij in grid
                    ]
                    for x, grid in zip("abc", grids, strict=True)
                ], 2
        family = families.family_of(self.source)
        output = 0 if family and family.output_first else len(shape) - 1
        letters = list(_LETTERS[: len(shape)])
        letters.insert(output, letters.pop())
        return [
            [self._name(x, i) for i in range(n)] for x, n in zip(letters, shape, strict=True)
        ], output

    def _sum(self, coefficients: Array, names: list[str]) -> str:
        text = ""
        for coefficient, name in zip(coefficients, names, strict=True):
            if not coefficient.any():
                continue
            sign, digits = "+", np.atleast_1d(coefficient).tolist()
            if (
                len(digits) == 1
                and self.field.p == self.field.q > 2
                and 2 * digits[0] > self.field.q
            ):
                sign, digits = "-", [self.field.q - digits[0]]
            scalar = polynomial(digits, latex=self.latex)
            scalar = "" if scalar == "1" else f"({scalar}) " if "+" in scalar else f"{scalar} "
            text += f" {sign} {scalar}{name}"
        return text.removeprefix(" + ").replace(" - ", "-", text.startswith(" - ")) or "0"

    def equations(self) -> list[tuple[str, str]]:
        names, output = self._variables()
        terms = self.factors[0].shape[1]
        products = [self._name("m", r + 1) for r in range(terms)]
        inputs = [axis for axis in range(len(names)) if axis != output]
        equations = [
            (
                product,
                "".join(f"({self._sum(self.factors[d][:, r], names[d])})" for d in inputs) or "1",
            )
            for r, product in enumerate(products)
        ]
        scale = ""
        if self.factors[0].ndim == 3 and self.tensor.ndim == len(names):
            scale = polynomial([0] * (self.factors[0].shape[2] - 1) + [1], latex=self.latex) + " "
        outputs = sorted(
            zip(names[output], self.factors[output], strict=True),
            key=lambda pair: (len(pair[0]), pair[0]),
        )
        return equations + [
            (scale.removeprefix("1 ") + name, self._sum(row, products)) for name, row in outputs
        ]

    def _remarks(self) -> list[str]:
        field, first = self.field, self.factors[0]
        ring = f", modulo x^{first.shape[2]}" if first.ndim == 3 else ""
        remarks = [f"{first.shape[1]} products over {field}{ring}"]
        if field.q in CONWAY:
            modulus = polynomial([*CONWAY[field.q], 1], "t")
            remarks.append(
                f"A scalar's base-{field.p} digits are its coefficients modulo {modulus}"
            )
        return remarks

    def __str__(self) -> str:
        if not self.latex:
            lines = [f"# {remark}" for remark in self._remarks()]
            return "\n".join(lines + [f"{a} = {b}" for a, b in self.equations()]) + "\n"
        remarks = "".join(f"% {remark}\n" for remark in self._remarks())
        body = " \\\\\n".join(f"  {a} &= {b}" for a, b in self.equations())
        return f"{remarks}\\begin{{align*}}\n{body}\n\\end{{align*}}\n"


def linear_forms(tensor: Array) -> list[list[str]]:
    """The matrix v T of a tensor with three axes."""
    return [
        [
            "+".join(f"{'' if c == 1 else c}v{i}" for i, c in enumerate(fibre) if c) or "0"
            for fibre in row
        ]
        for row in np.moveaxis(tensor, 0, -1).tolist()
    ]
