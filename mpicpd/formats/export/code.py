"""A CPD as a function in Python or C that computes the product."""

from dataclasses import dataclass
from fractions import Fraction

from mpicpd.algebra.field import CONWAY, Array, Field
from mpicpd.errors import InputError
from mpicpd.formats.elements import Number
from mpicpd.formats.export.algorithm import LETTERS, Algorithm

_PYTHON_FIELD = """
def add(x, y):
    return sum((x // {p}**i + y // {p}**i) % {p} * {p}**i for i in range({degree}))


def mul(x, y):
    return POWERS[(POWERS.index(x) + POWERS.index(y)) % {units}] if x and y else 0

"""
_C_FIELD = """static scalar add(scalar x, scalar y) {{
    scalar sum = 0;
    for (scalar place = 1; place < {q}; place *= {p})
        sum += (x / place + y / place) % {p} * place;
    return sum;
}}

static scalar mul(scalar x, scalar y) {{
    return x && y ? powers[(logarithms[x] + logarithms[y]) % {units}] : 0;
}}
"""


def _balanced(name: str, parts: list[str]) -> str:
    half = len(parts) // 2
    return (
        f"{name}({_balanced(name, parts[:half])}, {_balanced(name, parts[half:])})"
        if half
        else parts[0]
    )


@dataclass
class _Function:
    cpd: Algorithm
    in_c: bool

    def __post_init__(self) -> None:
        if self.cpd.factors[0].ndim == 3:
            raise InputError("a CPD over a ring gives no exact function; use text, npz or json")
        self.factors = self.cpd.roles.as_map(self.cpd.factors)
        *self.inputs, self.output = list(LETTERS[: len(self.factors)])
        field = self.cpd.domain if isinstance(self.cpd.domain, Field) else None
        self.extension = field if field and field.p < field.q else None
        self.modulus = f" % {field.p}" if field and not self.extension else ""

    def _scaled(self, c: Number, name: str) -> str:
        if self.extension:
            return name if c == 1 else f"mul({c}, {name})"
        top, bottom = abs(Fraction(c)).as_integer_ratio()
        if bottom > 1 and not self.in_c:
            return f"Fraction({top}, {bottom}) * {name}"
        point = ".0" if max(top, bottom) >> 62 else ""
        return f"{top}{point} * " * (top > 1) + name + f" / {bottom}{point}" * (bottom > 1)

    def _sum(self, row: Array, names: list[str]) -> str:
        terms = [
            (c, self._scaled(c, name)) for c, name in zip(row.tolist(), names, strict=True) if c
        ]
        if self.extension or not terms:
            return _balanced("add", [term for _, term in terms] or ["0"])
        text = "".join(f" {'-' if c < 0 else '+'} {term}" for c, term in terms)
        return ("-" if terms[0][0] < 0 else "") + text[3:]

    def _reduced(self, text: str) -> str:
        return f"({text}){self.modulus}" if self.modulus else text

    def products(self) -> list[str]:
        lines = []
        for r in range(self.factors[0].shape[1]):
            sums = [
                self._sum(factor[:, r], [f"{letter}[{i}]" for i in range(len(factor))])
                for letter, factor in zip(self.inputs, self.factors, strict=False)
            ] or ["1"]
            value = (
                _balanced("mul", sums)
                if self.extension
                else f"({sums[0]}){self.modulus * (len(sums) == 1)}"
            )
            for each in () if self.extension else sums[1:]:
                value += f" * ({each}){self.modulus}"
            lines.append(f"m{r + 1} = {value}")
        return lines

    def results(self) -> list[str]:
        names = [f"m{r + 1}" for r in range(self.factors[0].shape[1])]
        return [self._reduced(self._sum(row, names)) for row in self.factors[-1]]

    def remarks(self) -> list[str]:
        sizes = [f"{len(factor)} entries" for factor in self.factors]
        if grid := self.cpd.roles.grid:
            sizes = [
                f"a {grid[i]} x {grid[j]} matrix, row by row" for i, j in ((0, 1), (1, 2), (0, 2))
            ]
        listed = zip([*self.inputs, f"The result {self.output}"], sizes, strict=True)
        return [*self.cpd.remarks(), *(f"{name} lists {size}." for name, size in listed)]


def _figures(field: Field) -> dict[str, int]:
    return {"p": field.p, "q": field.q, "units": field.q - 1, "degree": len(CONWAY[field.q])}


def as_python(cpd: Algorithm) -> str:
    function = _Function(cpd, False)
    results = {f"{function.output}{i}": value for i, value in enumerate(function.results())}
    body = [*function.products(), *(f"{name} = {value}" for name, value in results.items())]
    lines = [*(f"# {remark}" for remark in function.remarks()), ""]
    if function.extension:
        powers, figures = function.extension.powers(), _figures(function.extension)
        lines += [f"POWERS = {powers}", "", _PYTHON_FIELD.format(**figures)]
    else:
        lines += ["from fractions import Fraction", ""] * any("Fraction" in s for s in body) + [""]
    lines.append(f"def multiply({', '.join(function.inputs)}):")
    return "\n".join([*lines, *(f"    {s}" for s in [*body, f"return [{', '.join(results)}]"]), ""])


def as_c(cpd: Algorithm) -> str:
    function, finite = _Function(cpd, True), isinstance(cpd.domain, Field)
    lines = [*(f"// {remark}" for remark in function.remarks()), ""]
    lines += [f"typedef {'long long' if finite else 'double'} scalar;", ""]
    if function.extension:
        powers, figures = function.extension.powers(), _figures(function.extension)
        logarithms = [0, *(powers.index(x) for x in range(1, len(powers) + 1))]
        for name, table in (("powers", powers), ("logarithms", logarithms)):
            lines.append(f"static const int {name}[] = {{{', '.join(map(str, table))}}};")
        lines += ["", _C_FIELD.format(**figures).replace("static", "static inline")]
    arguments = [
        *(f"const scalar *{name}" for name in function.inputs),
        f"scalar *{function.output}",
    ]
    body = [f"const scalar {product};" for product in function.products()]
    body += [f"{function.output}[{i}] = {value};" for i, value in enumerate(function.results())]
    lines.append(f"void multiply({', '.join(arguments)}) {{")
    return "\n".join([*lines, *(f"    {step}" for step in body), "}", ""])
