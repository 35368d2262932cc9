"""Any damage to any format gives a result or one message."""

import contextlib
import random
import re
from pathlib import Path

import pytest
from scheme_helpers import TENSOR, files, write
from spellings import OVER_F3, SPELLINGS

from mpicpd import InputError
from mpicpd.api.schemes import WrongCpd, load_scheme
from mpicpd.formats.readers import SCHEMES, TENSORS
from mpicpd.formats.request import Reading
from mpicpd.formats.tensors import read_tensors

TEXTS = SPELLINGS | {f"{name} 3": text for name, text in OVER_F3.items()}
SEEDS = {f"{name}.txt": {f"{name}.txt": text} for name, text in TEXTS.items()} | {
    name: contents for name, contents in files().items() if ".mat" not in name
}
PIECES = [
    *"[]{}(),;:=+-*/^%|&#\"'\n\t .\\",
    *[
        "0",
        "1",
        "-1",
        "9999999999",
        "1e400",
        "0.5",
        "x",
        "a0",
        "c99999",
        "Z(4)",
        "GF(9)",
        "F.1",
        "matrix",
        "cat(",
        "reshape(",
        ";;;",
        "+=",
        "()",
        "[]",
        "^999",
    ],
    *['"u":', '"shape":', "null", "{}", "\n\n", "\n#\n", "# 3 products over F3, modulo x^2\n"],
]


def damaged(content, chance):
    """Words are dropped, repeated, swapped, and put in from other files."""
    if isinstance(content, bytes):
        at = chance.randrange(min(len(content), chance.choice([200, 400, 9999])))
        return (
            content[:at]
            + chance.randbytes(chance.randrange(3))
            + content[at + chance.randrange(3) :]
        )
    words = re.findall(r"\w+|\W", content)
    for _ in range(chance.choice([1, 1, 2, 5])):
        at, other = chance.randrange(len(words) + 1), chance.randrange(len(words) + 1)
        foreign = chance.choice(list(SPELLINGS.values()))[chance.randrange(30) :][
            : chance.randrange(60)
        ]
        new = chance.choice(
            [[], [chance.choice(PIECES)], [foreign], words[other : other + chance.randrange(9)]]
        )
        words[at : at + chance.choice([0, 0, 1, 1, 3, 9999])] = new
    return "".join(words)


@pytest.mark.parametrize("rounds", [15, pytest.param(600, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", SEEDS)
def test_damage_gives_a_result_or_a_message(name, rounds):
    chance, path = random.Random(f"{name} {rounds}"), name.partition(":")[0]
    write(SEEDS[name])
    for _ in range(rounds):
        write({path: damaged(SEEDS[name][path], chance)})
        field, shape = chance.choice([None, None, 3, 4]), chance.choice([None, None, None, "2x2x3"])
        formats = [chance.choice([*TENSORS, *SCHEMES]).name] * (chance.random() < 0.2)
        with contextlib.suppress(InputError):
            found = read_tensors(name, field, shape, False, formats)
            assert found.tensors.max() < found.field.q
        reading = Reading(chance.choice([field, "Q"]), None, formats, None, True)
        with contextlib.suppress(InputError, WrongCpd):
            load_scheme(name, chance.choice([TENSOR, TENSOR, "w", None]), reading)


@pytest.mark.parametrize(
    "text",
    [
        "t0 = [1, 0]\n"
        + "".join(f"t{i + 1} = [t{i}, t{i}, t{i}, t{i}, t{i}]\n" for i in range(99)),
        "t0 = 3*a1\n" + "".join(f"t{i + 1} = t{i}*t{i}\n" for i in range(99)) + "c1 = t99*b1",
        "t0 = 3\n" + "".join(f"t{i + 1} = t{i}*t{i}\n" for i in range(99)) + "c1 = t99*a1*b1 + a1",
        "*".join(f"({'+'.join(f'{x}{i}' for i in range(30))})" for x in "abcdefgh"),
        "c1 = " + "(" * 9999 + "a1*b1" + ")" * 9999,
        "[[a99999, b1], [b99999, 0]] * 9^999999999 + 1",
        "a1*b1*c1 + a99999*b99999*c99999",
    ],
    ids=range(7),
)
def test_a_short_file_can_not_ask_for_much(text, refused):
    Path("t.txt").write_text(text)
    refused("search", "t.txt", "--field", 5)
    with pytest.raises((InputError, WrongCpd)):
        load_scheme("t.txt", TENSOR, Reading("Q"))
