"""A CPD written out as an algorithm, in plain text or LaTeX."""

import functools
import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from mpicpd.algebra import families
from mpicpd.algebra.field import CONWAY, Array, Field
from mpicpd.algebra.polynomials import modulus_of, polynomial
from mpicpd.algebra.shapes import shape_name
from mpicpd.algebra.twins import Twins
from mpicpd.formats.domains import Domain
from mpicpd.formats.elements import Elements, Number, Numbers
from mpicpd.formats.export.names import Names
from mpicpd.formats.export.sums import Sum, Sums, shared
from mpicpd.formats.pasted.expressions import split
from mpicpd.formats.request import NO_ORIGIN, Origin
from mpicpd.formats.roles import Roles
from mpicpd.formats.tensors import Input


@dataclass
class Algorithm:
    domain: Domain
    tensor: Array
    factors: list[Array]
    roles: Roles
    source: str = ""  # of the tensor: a family's name, or a path
    origin: Origin = NO_ORIGIN
    latex: bool = False
    seed: int = 0  # for the choice between equally common sums
    twins: Twins | None = None  # if it is known as a symmetric CPD

    @property
    def terms(self) -> int:
        return int(self.factors[0].shape[1])

    def _matrices(self) -> list[Array]:
        """From each input to its factors, and from the products to the output."""
        *inputs, output = self.roles.as_map(self.factors)
        return [*(factor.swapaxes(0, 1) for factor in inputs), output]

    def unshared(self) -> list[Sums]:
        return [Sums.unshared(matrix) for matrix in self._matrices()]

    @functools.cached_property
    def programs(self) -> list[Sums]:
        """One for each axis of the map. A CPD over a ring shares no sums."""
        if self.factors[0].ndim > 2:
            return self.unshared()
        numbers = Elements(self.domain) if isinstance(self.domain, Field) else Numbers()
        return [shared(matrix, numbers, self.seed) for matrix in self._matrices()]

    @property
    def additions(self) -> int:
        return sum(program.additions for program in self.programs)

    @property
    def names(self) -> Names:
        given = [np.array(axis) for axis in self.origin.names]
        return Names.of([x.tolist() for x in given and self.roles.as_map(given)], len(self.factors))

    def integers(self) -> Array | None:
        if not isinstance(field := self.domain, Field) or self.factors[0].ndim > 2:
            return None
        return Input(field, self.tensor[None], False, self.source, origin=self.origin).integers()

    def _name(self, letter: str, *indices: int, wide: bool = False) -> str:
        index = ("," if wide else "").join(map(str, indices))
        return f"{letter}_{{{index}}}" if self.latex else letter + index

    def _users(self, name: str) -> str:
        stem, indices = split(name)
        stem = stem if len(stem) == 1 else f"\\mathit{{{stem}}}"
        return stem + f"_{{{','.join(indices)}}}" * bool(indices) if self.latex else name

    def _variables(self, factors: list[Array]) -> list[list[str]]:
        """The names on each axis of the map."""
        if given := self.names.given:
            return [list(map(self._users, axis)) for axis in given]
        if not (grid := self.roles.grid):
            pairs = zip(self.names.arrays, factors, strict=True)
            return [[self._name(x, i) for i in range(len(factor))] for x, factor in pairs]
        return [
            [
                self._name(x, i + 1, j + 1, wide=max(grid) > 9)
                for i, j in np.ndindex(grid[a], grid[b])
            ]
            for x, a, b in (("a", 0, 1), ("b", 1, 2), ("c", 0, 2))
        ]

    def _scalar(self, coefficient: Array | Number) -> tuple[str, str]:
        """Its sign, and what stands before a name."""
        if not isinstance(self.domain, Field):
            top, bottom = Fraction(str(coefficient)).as_integer_ratio()
            ratio = f"\\frac{{{abs(top)}}}{{{bottom}}}" if self.latex else f"{abs(top)}/{bottom}"
            return "-" if top < 0 else "+", ratio if bottom > 1 else str(abs(top))
        sign, digits, q = "+", np.atleast_1d(np.asarray(coefficient)).tolist(), self.domain.q
        if len(digits) == 1 and self.domain.p == q > 2 and 2 * digits[0] > q:
            sign, digits = "-", [q - digits[0]]
        return sign, polynomial(list(map(self._element, digits)), latex=self.latex)

    def _element(self, value: int) -> int | str:
        """In print, an element of an extension field is a polynomial in a root alpha."""
        if not (self.latex and isinstance(field := self.domain, Field) and value >= field.p):
            return value
        return polynomial([value // field.p**i % field.p for i in range(8)], "\\alpha", True)

    def _sum(self, step: Sum, names: list[str]) -> str:
        text = ""
        for value, coefficient in step.items():
            sign, scalar = self._scalar(coefficient)
            scalar = "" if scalar == "1" else f"({scalar}) " if "+" in scalar else f"{scalar} "
            text += f" {sign} {scalar}{names[value]}"
        return text.removeprefix(" + ").replace(" - ", "-", text.startswith(" - ")) or "0"

    def equations(self, programs: list[Sums]) -> Iterator[tuple[str, str]]:
        factors, letters = self.roles.as_map(self.factors), self.names
        *inputs, results = self._variables(factors)
        products = [self._name(letters.product, r + 1) for r in range(self.terms)]
        numbers, sums = itertools.count(1), list[list[str]]()
        for program, names in zip(programs, [*inputs, products], strict=True):
            if names is products:
                for r, product in enumerate(products):
                    yield product, "".join(f"({each[r]})" for each in sums) or "1"
            for step in program.shared:
                names.append(self._name(letters.shared, next(numbers)))
                yield names[-1], self._sum(step, names)
            sums.append([self._sum(step, names) for step in program.results])
        scale = ""
        if factors[0].ndim == 3 and self.tensor.ndim == len(factors):
            scale = polynomial([0] * (factors[0].shape[2] - 1) + [1], latex=self.latex) + " "
        yield from zip((scale.removeprefix("1 ") + name for name in results), sums[-1], strict=True)

    def _subject(self) -> str:
        """A name is given only if none of its characters can mean anything in a program."""
        family = families.family_of(self.source)
        name = "".join(self.source.split()) if family else os.path.basename(self.source)
        plain = re.fullmatch(r"\w[\w.:,+*^-]*" if family else r"\w[\w.,+-]*", name, re.A)
        subject = f"The tensor is {name}, of shape" if plain else "The tensor has the shape"
        subject += f" {shape_name(list(map(len, self.factors)))}"
        field, n = self.domain, len(self.tensor)
        if family and family.build is families.extension and isinstance(field, Field) and n > 1:
            lower = field.negatives[self.tensor[:, 1, -1].reshape(n, -1)[:, -1]]  # x times x^(n-1)
            subject += f": the product modulo {polynomial([*lower.tolist(), 1])}"
        return subject

    def remarks(self, programs: list[Sums] | None = None) -> list[str]:
        field, first = self.domain, self.factors[0]
        ring = f", modulo x^{first.shape[2]}" if first.ndim == 3 else ""
        remarks = [f"{first.shape[1]} products over {field}{ring}", self._subject()]
        if self.twins:
            axes = f"{self.twins.first} and {self.twins.second}"
            remarks.append(f"It is symmetric: each term has one vector on the axes {axes}")
        if programs:
            count = sum(program.additions for program in programs)
            remarks.append(f"It takes {count} additions, which is an upper bound on the fewest")
        if isinstance(field, Field) and field.q in CONWAY and self.latex:
            remarks.append(f"alpha is a root of {modulus_of(field, 't')}")
        elif isinstance(field, Field) and field.q in CONWAY:
            modulus = modulus_of(field, "t")
            remarks.append(
                f"A scalar's base-{field.p} digits are its coefficients modulo {modulus}"
            )
        return remarks

    def __str__(self) -> str:
        """Plain text shares no sums, so that each line shows a vector of the CPD."""
        if not self.latex:
            programs = self.unshared()
            lines = [f"# {remark}" for remark in self.remarks(programs)]
            return "\n".join(lines + [f"{a} = {b}" for a, b in self.equations(programs)]) + "\n"
        remarks = "".join(f"% {remark}\n" for remark in self.remarks(self.programs))
        body = " \\\\\n".join(f"  {a} &= {b}" for a, b in self.equations(self.programs))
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
