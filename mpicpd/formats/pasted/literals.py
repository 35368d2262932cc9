"""Nested lists, and the calls that build arrays from them, whose entries are numbers or forms."""

import itertools
import math
import re
from typing import NamedTuple

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.algebra.shapes import MOST_AXES, MOST_BATCH_ENTRIES, check_size, shape_name
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.elements import Numbers
from mpicpd.formats.pasted.dialects import Code
from mpicpd.formats.pasted.expressions import Evaluator, Form, axis_of, split, variable_name, whole
from mpicpd.formats.pasted.syntax import (
    Assignment,
    Call,
    Chain,
    Group,
    Node,
    Token,
    is_list,
    names_in,
)

MOST_NAMES = 256  # that FILE:NAME follows


class Ragged(NamedTuple):
    parts: "list[Array | Ragged]"
    cause: str


Nested = Array | Ragged  # the arrays hold the numbers of entries


def regular(value: Nested) -> Array:
    if isinstance(value, Ragged):
        raise InputError(value.cause)
    return value


def stacked(parts: list[Nested], lines: list[int]) -> Nested:
    for part, line in zip(parts, lines, strict=True):
        if isinstance(part, Ragged):
            return Ragged(parts, part.cause)
        if part.ndim != (first := regular(parts[0])).ndim:
            return Ragged(parts, f"line {line}: the entries are not all nested equally deep")
        if part.shape != first.shape:
            found, due = next(
                (a, b) for a, b in zip(part.shape, first.shape, strict=True) if a != b
            )
            cause = f"a list has {found} items, but the first one at its depth has {due}"
            return Ragged(parts, f"line {line}: {cause}")
    if first.ndim > MOST_AXES + 1:
        raise InputError(f"line {lines[0]}: brackets nest deeper than {MOST_AXES} axes")
    return np.array(parts)


def _rows(group: Group) -> list[Group]:
    """The items, if they are all rows with no commas inside, as Sage and Magma print a matrix."""
    rows = [
        item
        for item in group.items
        if isinstance(item, Group) and item.items and not item.commas and not is_list(item.items[0])
    ]
    plain = len(rows) == len(group.items) and not any(any(row.breaks.values()) for row in rows)
    return rows if plain and all(map(is_list, rows)) else []


def regroup(group: Group, empty: set[int]) -> None:
    """Sage gives a matrix no brackets of its own, and prints a list of them side by side."""
    rows, commas = _rows(group), group.after_lists
    if len(rows) < 2 or (group.opener and len(commas - {len(rows)}) in (0, len(rows) - 1)):
        return
    lines = [list(same) for _, same in itertools.groupby(rows, lambda row: row.line)]
    matrices: list[list[Group]] = []
    if commas and len(lines[0]) == 1:
        ends = sorted({0, *commas, len(rows)})
        matrices = [rows[lo:hi] for lo, hi in itertools.pairwise(ends)]
        lines.clear()
    for line in lines:
        if not matrices or line[0].line - 1 in empty:
            matrices += [[] for _ in line]
            beside = len(line)
        if len(line) != beside:
            raise InputError(f"line {line[0].line}: matrices side by side differ in height")
        for matrix, row in zip(matrices[-beside:], line, strict=True):
            matrix.append(row)
    if any(len(matrix) > 1 for matrix in matrices):
        grouped: list[Node] = [Group(matrix[0].line, "[", [*matrix]) for matrix in matrices]
        alone = group.opener or len(grouped) == 1
        group.items = grouped if alone else [Group(group.line, "[", grouped, True)]
        group.breaks = {}


class Literals:
    def __init__(self, code: Code) -> None:
        self._code, self._numbers = code, dict[str, int]()
        self._entries: list[tuple[Node, int]] = []
        self.named: dict[str, Nested] = {}
        self.used: set[str] = set()
        self._room = min(1e6 + 20 * len(code.text), MOST_BATCH_ENTRIES)

    def _entry(self, node: Node, line: int) -> int:
        key = node if isinstance(node, str) else node.text if isinstance(node, Token) else None
        if key in self._numbers:
            return self._numbers[key]
        if key is not None:
            self._numbers[key] = len(self._entries)
        self._entries.append((node, line))
        return len(self._entries) - 1

    def holds_a_list(self, node: Node) -> bool:
        match node:
            case Token(text=name):
                return name in self.named
            case Call(_, name, groups):
                if self._code.takes_lists(name) and name not in self._code.rings:
                    return True
                inner = groups[0].items[:1] if groups[0].opener == "(" else []
                return not variable_name(node) and any(map(self.holds_a_list, inner or groups))
            case Chain(_, parts):
                return any(self.holds_a_list(part) for _, part in parts)
            case Group(items=items):
                return is_list(node) or self.holds_a_list(items[0])
        return False

    def _cut(self, flat: Nested, group: Group, wraps: bool) -> Nested:
        """Into rows at semicolons or line ends, and into Julia's pages at three semicolons."""
        ends = sorted(end for end in group.breaks if end < len(group.items))
        explicit = any(group.breaks.values())
        if not explicit and (wraps or group.commas or not ends or regular_depth(flat) != 1):
            return flat
        lengths = set(np.diff([0, *ends, len(group.items)]).tolist())
        if not explicit and len(lengths) > 1:
            return flat
        if regular_depth(flat) != 1 or not set(group.breaks.values()) <= {0, 1, 3}:
            raise InputError(f"line {group.line}: only rows of entries may be joined by ';'")
        pages = [0, *(end for end in ends if group.breaks[end] == 3), len(group.items)]
        if len(lengths) > 1 or len(set(np.diff(pages).tolist())) > 1:
            raise InputError(f"line {group.line}: the rows between the ';' differ in length")
        cut = regular(flat).reshape(len(pages) - 1, -1, min(lengths))
        return np.moveaxis(cut, 0, 2) if len(cut) > 1 else cut[0]

    def _list(self, group: Group, wraps: bool) -> Nested:
        if not (items := group.items):
            raise InputError(f"line {group.line}: a list is empty")
        if all(isinstance(item, str) for item in items) or not any(map(self.holds_a_list, items)):
            starts, line, numbers = group.breaks, group.line, []
            for i, item in enumerate(items):
                line += i in starts
                numbers.append(self._entry(item, line))
            return self._cut(np.array(numbers, np.int32), group, wraps)
        regroup(group, set())
        parts = [self.value(item, group.line, not group.commas) for item in group.items]
        lines = [group.line if isinstance(item, str) else item.line for item in group.items]
        return self._cut(stacked(parts, lines), group, True)

    def _reshaped(self, flat: Array, lengths: list[int], by_columns: bool, line: int) -> Array:
        if min(lengths) < 1 or math.prod(lengths) != flat.size or len(lengths) > MOST_AXES:
            raise InputError(f"line {line}: {flat.size} entries don't fill {shape_name(lengths)}")
        return flat.reshape(lengths, order="F" if by_columns else "C")

    def _by_columns(self, node: Call) -> Nested | None:
        """MATLAB's, Julia's and R's ways of building an array."""
        line, (first, *rest) = node.line, node.groups[0].items
        if node.name == "cat" and rest:
            listed = [first, *rest]
            axis = listed.pop().value if isinstance(rest[-1], Assignment) else listed.pop(0)  # type: ignore[union-attr]
            pages = stacked([self.value(item, line) for item in listed], [line] * len(listed))
            if whole(axis, line) == regular(pages).ndim:
                return np.moveaxis(regular(pages), 0, -1)
        of_r = isinstance(first, Call) and first.name == "c" and node.name in ("array", "structure")
        if rest and (of_r or node.name == "reshape"):
            given = rest[0].value if isinstance(rest[0], Assignment) else rest[0]
            given = given.groups[0] if isinstance(given, Call) else given
            listed = given.items if isinstance(given, Group) and not rest[1:] else rest
            flat = regular(
                self.value(first.groups[0] if isinstance(first, Call) and of_r else first, line)
            )
            return self._reshaped(flat, [whole(n, line) for n in listed], True, line)
        return None

    def _call(self, node: Call) -> Nested:
        group, line = node.groups[0], node.line
        refusal = InputError(f"line {line}: this use of {excerpt(node.name)} is not understood")
        if node.groups[1:] or not group.items:
            raise refusal
        if group.opener != "(" and (self._code.takes_lists(node.name) or len(node.name) == 1):
            return self.value(group, line)
        if (built := self._by_columns(node)) is not None:
            return built
        if not self._code.takes_lists(node.name) or node.name.endswith(("cat", "reshape", "ure")):
            raise refusal
        given = group.items[variable_name(group.items[0]) in self._code.rings :]
        if not given or not all(isinstance(n, str) for n in given[:-1]) or given[3:]:
            raise refusal
        value, lengths = self.value(given[-1], line), [whole(n, line) for n in given[:-1]]
        if not self.holds_a_list(given[-1]):
            raise refusal
        if not lengths or list(regular(value).shape[: len(lengths)]) == lengths:
            return value
        if regular(value).ndim != 1:
            raise InputError(f"line {line}: the matrix is not {shape_name(lengths)}, as it says")
        return self._reshaped(regular(value), (lengths * 2)[:2], False, line)

    def _scaled(self, node: Chain) -> Nested:
        """As in GAP's [[1, 0], [0, 1]] * Z(2)^0."""
        lists = [i for i, (_, part) in enumerate(node.parts) if self.holds_a_list(part)]
        if len(lists) > 1 or node.parts[0][0] != "*" or {op for op, _ in node.parts} - {"*", "/"}:
            raise InputError(f"line {node.line}: arithmetic on lists is not understood")
        operator, inner = node.parts[at := lists[0]]
        old, back = np.unique(array := regular(self.value(inner, node.line)), return_inverse=True)
        new = []
        for number in old.tolist():
            parts = [*node.parts[:at], (operator, self._entries[number][0]), *node.parts[at + 1 :]]
            new.append(self._entry(Chain(node.line, parts), node.line))
        self._room -= 20 * len(old) * len(node.parts)
        return np.array(new, np.int32)[back].reshape(array.shape)

    def value(self, node: Node, line: int, wraps: bool = False) -> Nested:
        """With `wraps`, a line end does not end a row."""
        if isinstance(node, Assignment):
            raise InputError(f"line {node.line}: an '=' inside brackets is not understood")
        if isinstance(node, str) or not self.holds_a_list(node):
            return np.array(self._entry(node, line), np.int32)
        if isinstance(node, Group):
            return self._list(node, wraps) if is_list(node) else self.value(node.items[0], line)
        if not isinstance(node, Token):
            return self._call(node) if isinstance(node, Call) else self._scaled(node)
        self.used.add(node.text)
        self._room -= (named := regular(self.named[node.text])).size
        if self._room < 0:
            raise InputError(f"line {node.line}: written out, it is far longer than the file")
        return named

    def _forms(self, numbers: Numbers) -> list[Form]:
        names = (name for node, _ in self._entries for name in names_in(node))
        evaluator = Evaluator(numbers, self._code, names)
        forms = []
        for node, line in self._entries:
            forms.append(evaluator.value(node, line))
            if evaluator.products:
                raise InputError(f"line {line}: an entry is not linear; try --format formulas")
        return forms

    def numbers(self, numbers: Numbers) -> Array:
        """The value of each entry, which may not hold a variable."""
        forms = self._forms(numbers)
        for form, (_, line) in zip(forms, self._entries, strict=True):
            if name := next((key for key in form if key is not None), None):
                raise InputError(f"line {line}: {excerpt(str(name))} is not a number")
        return np.array([form[None] for form in forms], numbers.dtype)

    def tensor(self, array: Array, numbers: Numbers) -> tuple[Array, bool]:
        """Also says whether it was of linear forms. Then a new first axis has their variables."""
        forms = self._forms(numbers)
        names = {key for form in forms for key in form if isinstance(key, str)}
        if not names:
            return np.array([form[None] for form in forms], numbers.dtype)[array], False
        for part in sorted(name for name in names if split(name)[0] in self.named):
            raise InputError(f"{excerpt(part)} is a part of a list; write out its value")
        if constants := [i for i, form in enumerate(forms) if form.get(None)]:
            raise self._mixed(array, forms, constants)
        if all(re.fullmatch("v_?[0-9]{1,9}", name) for name in names):
            rows = {name: int(name.lstrip("v_")) for name in names}
        else:
            rows = {name: i for i, name in enumerate(axis_of(names))}
        check_size((max(rows.values()) + 1, *array.shape))
        check_size((max(rows.values()) + 1, len(forms)))
        table: Array = np.zeros((max(rows.values()) + 1, len(forms)), numbers.dtype)
        for column, form in enumerate(forms):
            for name in form.keys() & names:
                table[rows[str(name)], column] = numbers.add(
                    table[rows[str(name)], column], form[name]
                )
        return table[:, array], True

    def _mixed(self, array: Array, forms: list[Form], constants: list[int]) -> InputError:
        """Blames whichever is rarer, the numbers or the variables."""
        symbolic = [i for i, form in enumerate(forms) if form.keys() - {None}]
        cure = "; for elements of an extension field, give --field"
        if np.isin(array, symbolic).sum() <= np.isin(array, constants).sum():
            name = next(str(key) for key in forms[symbolic[0]] if key is not None)
            line = self._entries[symbolic[0]][1]
            return InputError(f"line {line}: {excerpt(name)} is not a number{cure}")
        constant, line = forms[constants[0]][None], self._entries[constants[0]][1]
        return InputError(f"line {line}: '{constant}' is not a linear form like x+2y{cure}")


def regular_depth(value: Nested) -> int:
    return -1 if isinstance(value, Ragged) else value.ndim


def _leading_to(code: Code, name: str) -> list[Node]:
    """The assignment to a name, after those whose values it uses."""
    if name not in (starts := code.assigned()):
        known = ", ".join(map(excerpt, sorted(starts, key=starts.__getitem__)[:12]))
        raise InputError(
            f"nothing in it is called {excerpt(name)}{'; it has ' * bool(known)}{known}"
        )
    nodes, waiting = dict[int, Node](), [name]
    for each in waiting:
        if starts[each] not in nodes:
            if len(nodes) == MOST_NAMES:
                raise InputError(f"{excerpt(name)} is made of over {MOST_NAMES} other names")
            code.check_unchanged(each)
            node = nodes[starts[each]] = next(code.statements(starts[each]))
            waiting += {used.removesuffix("_0") for used in names_in(node)} & starts.keys()
            waiting += set(names_in(node)) & starts.keys()
    if max(nodes) != starts[name]:
        raise InputError(f"{excerpt(name)} uses a name that is given its value only later")
    return [nodes[start] for start in sorted(nodes)]


def evaluated(code: Code, name: str | None, wraps: bool = False) -> tuple[Literals, list[Nested]]:
    """The lists that no later one uses, or the one with this name."""
    literals = Literals(code)
    root = Group(code.line, "", _leading_to(code, name) if name else list(code.statements()))
    rows = enumerate(code.text.split("\n"), code.line) if _rows(root) else ()
    regroup(root, {number for number, row in rows if not row.strip()})
    found: list[tuple[str | None, Nested]] = []
    for node in root.items:
        target = variable_name(node.target) if isinstance(node, Assignment) else None
        if isinstance(node, Assignment) and (not target or node.operator[0] in "+-"):
            raise InputError(f"line {node.line}: only a name may be given a value")
        node = node.value if isinstance(node, Assignment) else node
        line = code.line if isinstance(node, str) else node.line
        if not literals.holds_a_list(node):
            raise InputError(f"line {line}: something stands outside the brackets; put # before it")
        found.append((target, literals.value(node, line, wraps)))
        literals.named.update({target: found[-1][1]} if target else {})
    if not found:
        raise InputError("it holds no entries")
    return literals, [value for target, value in found[:-1] if target not in literals.used] + [
        found[-1][1]
    ]
