"""Writes the pages of docs/reference/ that come from the code: commands, Python and JSON."""

import argparse
import inspect
import re
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path

import mpicpd
from mpicpd import cli
from mpicpd.api.options import Options
from mpicpd.results import classes

FOLDER = Path(__file__).resolve().parents[1] / "docs/reference"
NOTE = "<!-- scripts/references.py writes this page from the code. -->"
HEADS = {"Args": "Argument", "Keys": "Key", "Attributes": "Only in Python", "Raises": "Raises"}


def _table(head: str, rows: Iterable[tuple[str, str]]) -> str:
    lines = [f"`{name}` | {meaning}".replace("|", "/", name.count("|")) for name, meaning in rows]
    return "\n".join(f"| {line} |" for line in [f"{head} | Meaning", "--- | ---", *lines])


def entries(section: str) -> list[tuple[str, str]]:
    """Of a docstring's section, in which each name is followed by a colon."""
    found = re.findall(r"(?m)^(\S+): (.*(?:\n .*)*)", textwrap.dedent(section))
    return [(name, " ".join(meaning.split())) for name, meaning in found]


def _described(thing: object) -> Iterator[str]:
    opening, *sections = re.split(r"(?m)^([A-Z]\w+):\n", inspect.getdoc(thing) or "")
    yield opening.strip()
    for title, body in zip(sections[::2], sections[1::2], strict=True):
        if title == "Example":
            yield f"```pycon\n{body.strip()}\n```"
        elif title == "Returns":
            yield f"**Returns.** {' '.join(body.split())}"
        else:
            yield _table(HEADS[title], entries(body))


def python() -> Iterator[str]:
    yield "# Python reference"
    yield "See also the [guide](../guide/python.md), and the [results](json.md) of these functions."
    for name in filter(str.islower, mpicpd.__all__):
        signature = inspect.signature(function := getattr(mpicpd, name))
        bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
        call = f"mpicpd.{name}{inspect.Signature(bare)}"
        yield f"## {name}\n\n```text\n{textwrap.fill(call, 96, subsequent_indent='    ')}\n```"
        yield from _described(function)
    yield "## Options"
    yield from _described(Options)


def json() -> Iterator[str]:
    yield "# Results and JSON"
    yield (
        "With `--json`, a command prints each answer as one object on a line of its own. In "
        "Python, the result has the same keys as attributes, with arrays for lists and `None` for "
        "null, and `to_dict()` gives that object. `show` prints the keys of the run's command, and "
        "its `format_version`."
    )
    yield "## Every job"
    yield from _described(classes.Answer)
    for name in (name for name in mpicpd.__all__ if name.endswith("Result")):
        yield f"## {name}"
        yield from _described(kind := getattr(mpicpd, name))
        if issubclass(kind, classes.Answer):
            yield "It also has the keys of [every job](#every-job)."
    yield "## Stats"
    yield from _described(classes.Stats)


def _option(action: argparse.Action) -> tuple[str, str]:
    value = "" if action.nargs == 0 else str(action.metavar or action.dest.upper())
    meaning = (
        f"{action.help}; one of {', '.join(action.choices)}" if action.choices else action.help
    )
    name = f"{', '.join(action.option_strings)} {value}".strip()
    return name, re.sub(r"(?<![\w-])(--[a-z][a-z-]*)", r"`\1`", f"{meaning}")


def commands() -> Iterator[str]:
    parsers = cli.parser([])._actions[-1].choices
    assert isinstance(parsers, dict)
    taken = {name: list(map(_option, each._actions[1:])) for name, each in parsers.items()}
    every = [option for options in taken.values() for option in options]
    shared = sorted({each for each in every if each[0][0] == "-" and every.count(each) > 1})
    yield "# Commands and options"
    yield "[The questions](../guide/questions.md) explains the commands and their exit statuses."
    for name, options in taken.items():
        yield f"## {name}\n\n{parsers[name].description}"
        yield _table("Argument", (each for each in options if each not in shared))
        names = (f"`{each[0].split()[0]}`" for each in options if each in shared)
        yield f"It also takes these [shared options](#shared-options): {', '.join(names)}."
    yield "## Shared options"
    yield _table("Option", shared)


def pages() -> dict[Path, str]:
    made = {FOLDER / f"{page.__name__}.md": page() for page in (commands, python, json)}
    return {path: "\n\n".join([next(parts), NOTE, *parts]) + "\n" for path, parts in made.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text)
