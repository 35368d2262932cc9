"""Which field a file is over. Its readers only gather clues, and `field_of` weighs them all."""

import enum
import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from mpicpd.algebra import families
from mpicpd.algebra.field import CONWAY, characteristic, field_name, field_order, gf
from mpicpd.algebra.polynomials import modulus_of
from mpicpd.errors import InputError, excerpt
from mpicpd.formats.domains import FieldName, Named, exact_named
from mpicpd.formats.elements import MISSING

_ORDER = r"(?P<base>[2-9]|[1-9][0-9]{1,18})(?:\.0+|(?: ?(?:\^|\*\*) ?\{?|,)(?P<power>[1-9])\}?)?"
_FIELD = (
    r"(?i:(?:galois\.)?GF|(?:finite|galois)[ _]?field|field|ring|char(?:acteristic)?|prime"
    r"|[pq] ?[:=])|\\math\w+ ?\{?F\}?|F"
)
_RESIDUES = r"(?i:p?mod(?:ulo|ulus)?)|Zmod|Integers|IntegerModRing|(?:\\math\w+ ?\{Z\}|ZZ?) ?/|Z"
_SPELLED = (
    rf"(?:{_FIELD}|(?P<residues>{_RESIDUES}))"
    r"(?: in \w+)?(?:[ _](?:of )?(?:size|order|with|is))?[ _({:=]{0,4}(?:-> ?)?"
)
_NAME = re.compile(rf"(?:{_SPELLED})?{_ORDER}[)}}]?Z?")
_MENTION = re.compile(
    rf"(?P<over>\b[oO]ver (?:\w+ ){{0,3}}\$?)?(?<!\w){_SPELLED}{_ORDER}(?![0-9+])"
)

_OWN_KEY = r"(?:base|ground|finite|galois|coefficient)?[_ ]?(?:field|ring)(?:[_ ]?(?:size|order))?"
_PRIME_KEY = "p|prime|mod|modulo|modulus|char|characteristic"
_MODULUS_KEY = r"modulus|(?:irreducible|primitive|prim)[_ ]?poly(?:nomial)?"
_DEGREE_KEY = "k|deg|degree|extension_degree"
KEY = re.compile(f"{_OWN_KEY}|q|gf|over|domain|{_PRIME_KEY}|{_MODULUS_KEY}", re.I)
_ANY_KEY = re.compile(f"{KEY.pattern}|{_DEGREE_KEY}|order", re.I)


class Kind(enum.Enum):
    STATED = "a declaration, such as `field 9` or F := GF(9)"
    PRIME = "the characteristic, which is the field unless more is said"
    ELEMENT = "GAP's Z(9), which lies in that field and in any larger one"
    REMARK = "words such as 'over GF(9)', which count if nothing firmer is said"
    HINT = "anything else that may mean a field, so that F2 can't be taken for granted"
    MODULUS = "the polynomial that an extension field is built on"
    DEGREE = "a number that may be the field's degree"

    @property
    def is_firm(self) -> bool:
        return self in (Kind.STATED, Kind.PRIME)


class Clue(NamedTuple):
    kind: Kind
    text: str
    place: str


def is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text) or exact_named(text))


def _read(clue: Clue) -> int | str:
    """The order of its field, or Z or Q."""
    if exact := exact_named(clue.text):
        return str(exact)
    found = _NAME.fullmatch(clue.text)
    try:
        q = field_order(f"{found['base']}^{found['power'] or 1}" if found else clue.text)
    except InputError as error:
        raise InputError(f"{clue.place}: {error}") from None
    if found and found["residues"] and characteristic(q) != q:
        raise InputError(f"{clue.place}: the integers modulo {q} are not a field")
    return q


def in_words(text: str, place: str) -> Iterator[Clue]:
    """
    >>> [(each.kind.name, each.text) for each in in_words("GF(8) over 𝔽₂", "")]
    [('HINT', 'GF(8'), ('REMARK', 'F2')]
    """
    for found in _MENTION.finditer(unicodedata.normalize("NFKC", text[:4096])):
        firm = found["over"] or (found["residues"] or "").lower() in ("mod", "modulo", "pmod")
        spelled = found[0].removeprefix(found["over"] or "")
        yield Clue(Kind.REMARK if firm else Kind.HINT, spelled, place)


def under_key(key: str, value: object, place: str) -> list[Clue]:
    """Of a key, an attribute or a variable, whose value may be of any type."""
    while isinstance(value, list) and len(value) == 1:
        value = value[0]
    if not isinstance(value, str | bytes) and not _ANY_KEY.fullmatch(key):
        return []
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    text, key = unicodedata.normalize("NFKC", text).strip(), key.lower()
    if re.fullmatch(_DEGREE_KEY, key):
        return [] if text.removesuffix(".0") == "1" else [Clue(Kind.DEGREE, text, place)]
    if key == "order" and is_name(text):
        return [Clue(Kind.HINT, text, place)]
    if not KEY.fullmatch(key):
        return list(in_words(text, place))
    if is_name(text):
        text = f"Z/{text}" if key.startswith("mod") and text[0].isdigit() else text
        return [Clue(Kind.PRIME if re.fullmatch(_PRIME_KEY, key) else Kind.STATED, text, place)]
    if re.fullmatch(_MODULUS_KEY, key) and text.lower() not in MISSING:
        return [Clue(Kind.MODULUS, text, place), Clue(Kind.HINT, text, place)]
    if key == "field" and text.lower() not in MISSING:
        return [Clue(Kind.STATED, text, place)]  # which will be refused
    is_matrix = isinstance(value, list) and len(key) == 1
    return [] if is_matrix else [Clue(Kind.HINT, text, place)]


def _shown(name: int | str) -> str:
    return field_name(name) if isinstance(name, int) else name


def _agreed(clues: Sequence[Clue]) -> Named:
    first = _read(clues[0])
    for clue in clues:
        if (other := _read(clue)) != first:
            raise InputError(
                f"{clues[0].place} names {_shown(first)}, and {clue.place} names {_shown(other)}; "
                "a tensor has one field, so remove one of them"
            )
    return Named(first, clues[0].place)


def _holding(clues: Sequence[Clue], asked: int | None) -> Named:
    """The least field that holds GAP's elements, or the one asked for if that holds them."""
    orders = {int(_read(clue)) for clue in clues}
    if len(primes := set(map(characteristic, orders))) > 1:
        raise InputError("its elements are of different characteristics")
    degrees = (round(math.log(order, min(primes))) for order in orders)
    least = field_order(f"{min(primes)}^{math.lcm(*degrees)}")
    larger = asked and asked in (least**k for k in range(2, 9))
    return Named() if larger else Named(least, clues[0].place)


def _perhaps(clue: Clue) -> int | str | None:
    try:
        return _read(clue)
    except InputError:
        return None


def _check_modulus(clue: Clue, q: int) -> None:
    try:
        given = families.read_modulus(gf(characteristic(q)), clue.text.replace(" ", "")).tolist()
    except InputError:
        given = None
    if given != list(CONWAY[q]):
        raise InputError(
            f"{clue.place} gives its own modulus, {excerpt(clue.text)}; write the elements modulo "
            f"Conway's polynomial {modulus_of(gf(q), 'x')}, and remove it"
        )


def field_of(clues: Sequence[Clue], asked: FieldName, doubting: bool = True) -> Named:
    """The field that the file names, if any. The caller compares it with the one asked for.

    With `doubting`, a file that only hints at a field other than F2 needs that one to be asked.
    """
    of = {kind: [clue for clue in clues if clue.kind is kind] for kind in Kind}
    wanted = None if asked is None or exact_named(asked) else field_order(asked)
    remarked, named = {_perhaps(clue): clue for clue in of[Kind.REMARK]}, Named()
    if of[Kind.PRIME] and of[Kind.DEGREE] and not of[Kind.STATED]:
        raise InputError(
            f"{of[Kind.DEGREE][0].place} may be the degree of a field; give its order under 'field'"
        )
    if firm := of[Kind.STATED] or of[Kind.PRIME]:
        named = _agreed(firm)
    elif of[Kind.ELEMENT]:
        named = _holding(of[Kind.ELEMENT], wanted)
    elif len(remarked) == 1 and None not in remarked:
        named = _agreed(of[Kind.REMARK])
    elif doubting and asked is None:
        for clue in of[Kind.REMARK] + of[Kind.HINT]:
            if _perhaps(clue) != 2:
                shown = excerpt(clue.text + ")" * (clue.text.count("(") > clue.text.count(")")))
                raise InputError(
                    f"{clue.place}: {shown} leaves the field in doubt; give it with --field"
                )
    q = named.name if isinstance(named.name, int) else wanted
    for clue in of[Kind.PRIME] if of[Kind.STATED] else ():
        if not isinstance(named.name, int) or _read(clue) not in (q, characteristic(named.name)):
            _agreed([firm[0], clue])
    if q and q in CONWAY:
        for clue in of[Kind.MODULUS]:
            _check_modulus(clue, q)
    return named


def whence(named: Named, asked: Named) -> str:
    """Where the field of a reading came from, in words."""
    first = asked if exact_named(named.name) and asked.name is not None else named
    place = next((each.place for each in (first, asked) if each.name is not None), None)
    return f"the field is from {place}" if place else "no field is named, and F2 is the default"
