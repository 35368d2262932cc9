"""Works out a formula as a linear form, in variables and in products of such forms."""

import re
from collections.abc import Iterable

from mpicpd.algebra.field import field_order
from mpicpd.algebra.polynomials import modulus_of
from mpicpd.algebra.shapes import MOST_AXES
from mpicpd.errors import InputError, excerpt, log
from mpicpd.formats.elements import MISSING, TRUTH, Number, Numbers
from mpicpd.formats.pasted.dialects import Code
from mpicpd.formats.pasted.syntax import SAVE, Call, Chain, Group, Node, Token, is_list

# By a variable's name, a product's number, or None for the constant. Zeros are kept, so that a
# scheme has the same terms in every field.
Form = dict[str | int | None, Number]

_SURELY_A_GENERATOR = re.compile(r"\w+\.1|alpha|omega|[αω]")
_PERHAPS_A_GENERATOR = re.compile("[agotwxz]|z[2-8]")
_RUN_TOGETHER = re.compile(r"[A-Za-z]_?[0-9]+")


def _is_generator(name: str, names: set[str], code: Code) -> bool:
    """A letter is one if it is the only name, or the only one that has no index."""
    if name in code.generators or _SURELY_A_GENERATOR.fullmatch(name):
        return True
    if not _PERHAPS_A_GENERATOR.fullmatch(name):
        return False
    if name[1:]:
        return not any(re.fullmatch("z_?[0-9]+", other) for other in names - {name})
    return all(other[-1].isdigit() and other[0] != name for other in names - {name})


def _generators(names: Iterable[str], code: Code) -> set[str]:
    """The names that stand for an element of an extension field."""
    distinct = {name for name in names if name.lower() not in TRUTH} - code.rings - {"Z_0"}
    return {
        name for name in distinct if len(distinct) < 999 and _is_generator(name, distinct, code)
    }


class Evaluator:
    def __init__(self, numbers: Numbers, code: Code, names: Iterable[str] = ()) -> None:
        """`names` are all that it will meet."""
        self.numbers, self._code = numbers, code
        self.values: dict[str, Form] = {}
        self.products: list[tuple[Form, ...]] = []
        self.unread: set[str] = set()  # of the names in `values`
        self._work = 1e6 + 30 * len(code.text)
        self._unsure_from = 0  # if set, the least integer that has two meanings
        if not (field := numbers.field) or field.p == field.q:
            return
        generators = _generators(names := set(names), code)
        if numbers.plain > field.p and (code.sums_of_ones or generators or "Z_0" in names):
            self._unsure_from = field.p
        for name in generators:
            order = field.p ** int(name[1]) if re.fullmatch("z[2-8]", name) else field.q
            self.values[name] = {None: self._root(order, excerpt(name))}
            if order == field.q and name not in code.generators:
                log.info(f"reading {excerpt(name)} as a root of {modulus_of(field, 't')}")

    def _root(self, order: int, place: str) -> Number:
        """Of Conway's polynomial for a subfield. It generates that field's nonzero elements."""
        field = self.numbers.field
        if (
            not field
            or order not in (field.p**k for k in range(1, 9))
            or (field.q - 1) % (order - 1)
        ):
            raise InputError(f"{place} is in a field with {order} elements; give that as --field")
        root = field.p
        if field.p == field.q:
            powers = [{pow(g, k, root) for k in range(root)} for g in range(root)]
            root = next(g for g in range(1, root) if len(powers[g]) == root - 1)
        return self._raised(root, (field.q - 1) // (order - 1), place)

    def _raised(self, base: Number, exponent: int, place: str) -> Number:
        power: Number = 1
        base = self.numbers.inverse(base, place) if exponent < 0 else base
        for bit in f"{abs(exponent):b}":
            power = self.numbers.multiply(power, power)
            power = self.numbers.multiply(power, base) if bit == "1" else power
        return power

    def spend(self, work: int) -> None:
        self._work -= work
        if self._work < 0:
            raise InputError("multiplied out, it is far longer than the file; save it as an array")

    def add_to(self, total: Form, part: Form, times: Number = 1) -> Form:
        self.spend(len(part))
        for key, value in part.items():
            value = value if times == 1 else self.numbers.multiply(value, times)
            total[key] = self.numbers.add(total[key], value) if key in total else value
        return total

    def _terms(self, form: Form) -> list[tuple[Number, tuple[Form, ...]]]:
        terms = [(c, self.products[key]) for key, c in form.items() if isinstance(key, int)]
        if linear := {key: c for key, c in form.items() if isinstance(key, str)}:
            terms.append((1, (dict(linear.items()),)))
        return [*terms, (form[None], ())] if form.get(None) else terms

    def _times(self, left: Form, right: Form, place: str) -> Form:
        for scalar, other in ((left, right), (right, left)):
            if len(scalar) == 1 and None in scalar:
                return self.add_to({}, other, scalar[None])
        product: Form = {}
        seconds = self._terms(right)
        for a, xs in self._terms(left):
            for b, ys in seconds:
                if not xs or not ys or len(xs + ys) > MOST_AXES:
                    raise InputError(f"{place}: the factors of a product must be linear forms")
                self.spend(5 + len(left) // len(seconds) + len(right) // len(left))
                product[len(self.products)] = self.numbers.multiply(a, b)
                self.products.append(xs + ys)
        return product or {None: 0}

    def constant(self, node: Node, line: int) -> Number:
        if (form := self.value(node, line)).keys() != {None}:
            raise InputError(f"line {line}: a variable stands where a number is due")
        return form[None]

    def _chain(self, node: Chain) -> Form:
        place, line = f"line {node.line}", node.line
        if node.parts[0][0] != "*":
            total: Form = {}
            for sign, part in node.parts:
                self.add_to(
                    total, self.value(part, line), 1 if sign == "+" else self.numbers.negative(1)
                )
            return total
        form = self.value(node.parts[0][1], line)
        for operator, part in node.parts[1:]:
            if operator == "^":
                base = self.constant(node.parts[0][1], line)
                form = {None: self._raised(base, whole(part, line), place)}
            elif operator == "%":
                if not self.numbers.field or whole(part, line) != self.numbers.field.p:
                    raise InputError(f"{place}: it works modulo another number; correct --field")
            elif operator == "/":
                form = self.add_to({}, form, self.numbers.inverse(self.constant(part, line), place))
            else:
                form = self._times(form, self.value(part, line), place)
        return form

    def _name(self, name: str, line: int) -> Form:
        if name in self.values:
            self.unread.discard(name)
            return self.values[name]
        if name.lower() in TRUTH or name.lower() in MISSING:
            return {None: self.numbers.word(name, f"line {line}")}
        if (
            len(name) > 3
            and len(parts := _RUN_TOGETHER.findall(name)) > 1
            and "".join(parts) == name
        ):
            return self._chain(Chain(line, [("*", Token("name", p, line, 0, 0)) for p in parts]))
        return {name: 1}

    def _call(self, node: Call) -> Form:
        line, name, items = node.line, node.name, node.groups[0].items
        round_ = len(node.groups) == 1 and node.groups[0].opener == "("
        operators = {"add": "++", "mul": "**", "Fraction": "*/", "Rational": "*/"}
        if round_ and name in operators and len(items) == 2:
            return self._chain(Chain(line, list(zip(operators[name], items, strict=True))))
        if round_ and name == "Z" and len(items) == 1:
            return {None: self._root(field_order(whole(items[0], line)), f"line {line}: Z(...)")}
        of_a_ring = len(items) == 1 and variable_name(items[0]) in self._code.rings
        if round_ and name in ("One", "one", "Zero", "zero") and of_a_ring:
            return {None: int(name.lower() == "one")}
        if round_ and name in self._code.rings and len(items) == 1:
            return {None: self.constant(items[0], line)}
        if indexed := variable_name(node):
            return self._name(indexed, line)
        if round_ and len(items) == 1 and (name[-1].isdigit() or name in self.values):
            return self._times(self._name(name, line), self.value(items[0], line), f"line {line}")
        raise InputError(
            f"line {line}: {excerpt(name)} is not understood; write out its value, or {SAVE}"
        )

    def _integer(self, word: str, place: str) -> Number:
        if self._unsure_from and abs(float(word)) >= self._unsure_from:
            raise InputError(
                f"{place}: in {self.numbers.field}, an algebra system takes {excerpt(word)} for a "
                f"sum of ones; reduce it modulo {self._unsure_from}, or write the element that is "
                "meant by its generator"
            )
        return self.numbers.word(word, place)

    def value(self, node: Node, line: int) -> Form:
        """The result may be shared, and must not be changed."""
        match node:
            case str():
                return {None: self._integer(node, f"line {line}")}
            case Token():
                return self._name(node.text, node.line)
            case Chain():
                return self._chain(node)
            case Call():
                return self._call(node)
            case Group() if not is_list(node):
                return self.value(node.items[0], node.line)
        raise InputError(f"line {node.line}: a list or an '=' stands where a number is due")


def whole(node: Node, line: int) -> int:
    """A length, an exponent or a field's order."""
    if isinstance(node, Chain) and node.parts[-1][0] == "^":
        return int(whole(node.parts[0][1], line) ** min(max(whole(node.parts[1][1], line), 0), 9))
    if isinstance(node, Group) and not is_list(node) and isinstance(node.items[0], str):
        node = node.items[0]
    if isinstance(node, str) and re.fullmatch("-?[0-9]{1,9}", node):
        return int(node)
    raise InputError(f"line {line}: a length or an exponent must be a small whole number")


def variable_name(node: Node) -> str | None:
    """With its indices, if they are plain: a[1, 2], a[1][2], a[[1, 2]] and a(1, 2) give a_1_2."""
    if not isinstance(node, Call):
        return node.text if isinstance(node, Token) else None
    if any(group.items[1:] and not group.commas for group in node.groups):
        return None
    items = [item for group in node.groups for item in group.items]
    if len(items) == 1 and isinstance(items[0], Group):
        items = items[0].items
    indices = [item for item in items if isinstance(item, str) and item.isdigit()]
    short = len(node.name) <= 2 or node.groups[0].opener == "["
    return "_".join([node.name, *indices]) if short and 0 < len(indices) == len(items) else None


def natural(name: str) -> list[tuple[str, int, str]]:
    """A key that puts a2 before a10."""
    runs = re.findall("([^0-9]*)([0-9]*)", name)
    return [(letters.strip("_"), len(digits), digits) for letters, digits in runs]


def split(name: str) -> tuple[str, list[str]]:
    """
    >>> split("a_1_12"), split("b21"), split("x")
    (('a', ['1', '12']), ('b', ['21']), ('x', []))
    """
    stem = name.rstrip("0123456789_")
    return stem, re.findall("[0-9]+", name[len(stem) :])


def axis_of(names: Iterable[str]) -> list[str]:
    """In order. One letter with the numbers 0 or 1 to n is taken to have all of them."""
    ordered = sorted(set(names), key=natural)
    stems = {name.rstrip("0123456789") for name in ordered}
    if len(stems) != 1 or not all(re.fullmatch(r"\D+(0|[1-9][0-9]{0,4})", n) for n in ordered):
        return ordered
    first, last = (int(split(name)[1][0]) for name in (ordered[0], ordered[-1]))
    return [f"{min(stems)}{i}" for i in range(min(first, 1), last + 1)] if first < 10 else ordered
