"""One tokenizer and parser for the lists and formulas of every computer algebra system.

In a list without commas a space parts two entries, except around an operator, as in MATLAB.
Elsewhere, things side by side are multiplied.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, NoReturn

from mpicpd.algebra.shapes import MOST_AXES
from mpicpd.errors import InputError, excerpt

LETTER = "[A-Za-z\u0391-\u03c9]"
NAME = rf"{LETTER}[A-Za-z0-9_]*(?:\.[A-Za-z0-9_]+){{0,4}}"
_PLAIN = r"-?[0-9]+(?:\.[0-9]*)?"
_ROW = rf"{_PLAIN}(?:(?:, *{_PLAIN}){{1,999}}|(?: +{_PLAIN}){{0,999}})"  # a short cut for speed
_TOKEN = re.compile(
    rf"(\s*)(?:(?P<row>[\[{{] {{0,9}}{_ROW} *[\]}}])"
    r"|(?P<number>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME})|(?P<mark>:=|<-|->|==|[-+]=|\*\*|//|\.\.\.|;+|\S)|(?P<end>\Z))"
)
_CLOSERS = {"[": "]", "{": "}", "(": ")"}
_ASSIGNS = {"=", ":=", "<-", "->", "==", "+=", "-="}
_NUMBERS_ONLY = re.compile(r"\( *-?[0-9.]+(?: +-?[0-9.]+){1,999} *\)")
SAVE = "save the whole array as docs/guide/tensors.md shows"
SPACE, NEWLINE = 1, 2
DEEPEST = 64


class Token(NamedTuple):
    kind: str  # row, number, name, end, or else the text
    text: str
    line: int
    gap: int  # before it: 0, SPACE or NEWLINE
    start: int


@dataclass
class Group:
    line: int
    opener: str
    items: list["Node"] = field(default_factory=list)
    commas: bool = False
    # After how many items come a comma that follows a list; and semicolons, or 0 for a newline.
    after_lists: set[int] = field(default_factory=set)
    breaks: dict[int, int] = field(default_factory=dict)


class Call(NamedTuple):
    line: int
    name: str
    groups: list[Group]


class Chain(NamedTuple):
    """A sum, a product or a power. Each part has its operator, which for the first is + or *."""

    line: int
    parts: list[tuple[str, "Node"]]


class Assignment(NamedTuple):
    line: int
    target: "Node"
    operator: str
    value: "Node"


Node = str | Token | Group | Call | Chain | Assignment  # a str is a plain number


def is_list(node: Node) -> bool:
    return isinstance(node, Group) and (node.opener != "(" or node.commas or len(node.items) != 1)


def names_in(node: Node) -> Iterator[str]:
    match node:
        case Token("name", text):
            yield text
        case Group(items=items):
            yield from (name for item in items for name in names_in(item))
        case Chain(_, parts):
            yield from (name for _, part in parts for name in names_in(part))
        case Call(_, name, groups):
            indexed = all(isinstance(item, str) for group in groups for item in group.items)
            yield from [f"{name}_0"] if indexed else (n for each in groups for n in names_in(each))
        case Assignment(value=value):
            yield from names_in(value)


def _with_commas(text: str) -> set[int]:
    """Where the brackets open that hold a comma directly."""
    found, stack = set(), [-1]
    for mark in re.finditer(r"[\[{(](?:[^\[\]{}()]*[\]})])?|[\]})]|,[^\[\]{}()]*", text):
        if (piece := mark[0])[0] == ",":
            found.add(stack[-1])
        elif piece[0] not in _CLOSERS:
            del stack[max(len(stack) - 1, 1) :]
        elif len(piece) == 1:
            stack.append(mark.start())
        elif "," in piece:
            found.add(mark.start())
    return found


def _tokens(text: str, line: int) -> Iterator[Token]:
    for found in _TOKEN.finditer(text):
        space, kind = found[1], found.lastgroup or ""
        line += (ends := space.count("\n"))
        gap, word = NEWLINE if ends else int(bool(space)), found[kind]
        yield Token(word if kind == "mark" else kind, word, line, gap, found.end(1))


class Parser:
    def __init__(self, text: str, line: int, takes_lists: Callable[[str], bool]) -> None:
        """The names that `takes_lists` picks may stand apart from their brackets."""
        self._text, self._commas, self._takes_lists = text, _with_commas(text), takes_lists
        self._tokens, self._depth = _tokens(text, line), 0
        self._next = next(self._tokens)
        self._spaced, self._assigning = False, False

    def _take(self) -> Token:
        token, self._next = self._next, next(self._tokens, self._next)
        return token

    def _refuse(self, token: Token) -> NoReturn:
        causes = {
            **dict.fromkeys(("...", "…", "⋮"), f"'{token.text}' stands for lost entries; {SAVE}"),
            ",": "an entry is missing before a comma",
            "end": "it ends in the middle of a formula",
            **{closer: f"'{closer}' closes nothing that is open" for closer in "]})"},
        }
        other = f"{excerpt(token.text)} is not understood here; put # before a remark, or {SAVE}"
        raise InputError(f"line {token.line}: {causes.get(token.kind, other)}")

    def statements(self) -> Iterator[Node]:
        while self._next.kind != "end":
            if self._next.kind[0] in ";:," and self._next.kind != ":=":
                self._take()
            else:
                yield self._item()

    def _item(self) -> Node:
        node, line = self._sum(), self._next.line
        if self._next.kind not in _ASSIGNS:
            return node
        operator, self._assigning = self._take().kind, True
        node, self._assigning = Assignment(line, node, operator, self._sum()), False
        return node

    def _is_binary(self, left: Node) -> bool:
        """Of the sign that comes next."""
        sign = self._next
        following = self._text[sign.start + 1 : sign.start + 2]
        if not sign.gap or following.isspace():
            return True
        if not self._depth:
            return sign.gap == SPACE or sign.kind == "+" or self._assigning
        return not self._spaced and not (isinstance(left, str) and following.isdigit())

    def _sum(self) -> Node:
        line, parts = self._next.line, [("+", self._product())]
        while self._next.kind in ("+", "-") and self._is_binary(parts[-1][1]):
            parts.append((self._take().kind, self._product()))
        return Chain(line, parts) if parts[1:] else parts[0][1]

    def _is_a_factor(self, left: Node) -> bool:
        token = self._next
        if token.kind not in ("name", "(") or token.start in self._commas or is_list(left):
            return False
        apart = self._spaced or (token.gap == NEWLINE and not self._depth)
        return not (token.gap and apart) and not self._takes_lists(token.text)

    def _product(self) -> Node:
        line, parts = self._next.line, [("*", self._power())]
        while True:
            if self._next.kind in ("*", "/", "//", "%"):
                parts.append((self._take().kind[0], self._power()))
            elif self._is_a_factor(parts[-1][1]):
                parts.append(("*", self._power()))
            else:
                return Chain(line, parts) if parts[1:] else parts[0][1]

    def _power(self, exponent: bool = False) -> Node:
        line, minus = self._next.line, False
        while self._next.kind in ("+", "-"):
            minus ^= self._take().kind == "-"
        node = self._atom()
        if not exponent and self._next.kind in ("^", "**"):
            self._take()
            node = Chain(line, [("*", node), ("^", self._power(True))])
        if minus and isinstance(node, str):
            return f"-{node}"
        return Chain(line, [("-", node)]) if minus else node

    def _atom(self) -> Node:
        token = self._take()
        if token.kind == "number":
            return token.text
        if token.kind == "row" or token.kind in _CLOSERS:
            return self._group(token)
        if token.kind != "name":
            self._refuse(token)
        groups: list[Group] = []
        while (kind := self._next.kind) == "row" or kind in _CLOSERS:
            apart = self._next.gap == SPACE and not groups and self._takes_lists(token.text)
            if not apart and (self._next.gap or (groups and kind == "(")):
                break
            groups.append(self._group(self._take()))
        return Call(token.line, token.text, groups) if groups else token

    def _group(self, opener: Token) -> Group:
        group = Group(opener.line, opener.text[0], commas=opener.start in self._commas)
        if opener.kind == "row" and opener.text[-1] == _CLOSERS[group.opener]:
            group.items += opener.text[1:-1].replace(",", " ").split()
            return group
        if opener.kind == "row":
            self._refuse(opener._replace(kind=opener.text[-1]))
        if self._depth == DEEPEST:
            raise InputError(f"line {opener.line}: brackets nest deeper than {MOST_AXES} axes")
        outer, self._depth = self._spaced, self._depth + 1
        listed = opener.kind != "(" or _NUMBERS_ONLY.match(self._text, opener.start)
        self._spaced = bool(listed) and not group.commas
        self._fill(group)
        self._spaced, self._depth = outer, self._depth - 1
        return group

    def _fill(self, group: Group) -> None:
        items = group.items
        while (token := self._next).kind != _CLOSERS[group.opener]:
            if token.kind == "end":
                raise InputError(f"line {group.line}: a bracket is never closed")
            if token.gap == NEWLINE and items:
                group.breaks.setdefault(len(items), 0)
            items.append(self._item())
            if self._next.kind == "," and self._take() and is_list(items[-1]):
                group.after_lists.add(len(items))
            if self._next.kind[0] == ";":
                group.breaks[len(items)] = len(self._take().text)
        self._take()
