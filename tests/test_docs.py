"""The commands and the Python in the manual run as printed, and its references are fresh."""

import re
import runpy
import shlex
import subprocess
from dataclasses import fields
from fnmatch import fnmatch

import pytest
from helpers import ROOT, blocks, follow
from proof_helpers import read, theorem

import mpicpd
from mpicpd.results import classes

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("results/*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
REFERENCES = runpy.run_path(str(ROOT / "scripts/references.py"))


@pytest.mark.parametrize("name", ["questions", "checking", "planning", "schemes", "python"])
def test_the_commands_and_then_the_python_of_a_page_run(cli, name):
    page, names = ROOT / f"docs/guide/{name}.md", {}
    lines = "".join(blocks(page, "sh")).splitlines()
    assert [cli(*shlex.split(line, comments=True)[1:]).status for line in lines] == [0] * len(lines)
    for code in blocks(page, "python"):
        exec(code, names)
    assert lines or names


def test_the_checker_prints_the_theorem_that_the_manual_shows():
    mpicpd.certify(mpicpd.search("truncated:6"), "t6.cert")
    shown = blocks(ROOT / "docs/guide/checking.md", "console")[0].splitlines(True)[-1]
    assert theorem(read("t6.cert"))[9] == shown


def test_the_tutorial_gives_what_it_shows():
    page = ROOT / "docs/guide/tutorial.md"
    said = follow(page).splitlines()
    shown = [line for block in blocks(page, "text") for line in block.splitlines()]
    # Which of the shortest CPDs is found may differ.
    assert [line for line in shown if line not in said and " = " not in line] == []
    subprocess.run(["cc", "-c", "complex.c"], check=True)


def test_the_readme_prints_what_it_shows_and_leaves_nothing_to_commit(tmp_path):
    search, tests = blocks(ROOT / "README.md", "sh")[0].splitlines()
    said = follow(None, search.removeprefix("scripts/run "))
    assert blocks(ROOT / "README.md", "text")[1] in said and (ROOT / tests).exists()
    ignored = [line.lstrip("/") for line in (ROOT / ".gitignore").read_text().split()]
    assert all(any(fnmatch(made.name, each) for each in ignored) for made in tmp_path.iterdir())


def test_the_run_file_opens_as_its_page_shows():
    mpicpd.search("matmul:2,2,2", out="strassen.h5")
    exec(blocks(ROOT / "docs/reference/run-file.md", "python")[0], names := {})
    assert names["factors"][0].shape == (4, 7)


def test_the_generated_pages_are_up_to_date():
    """scripts/manual rewrites them."""
    pages = REFERENCES["pages"]()
    assert [page.name for page, text in pages.items() if text != page.read_text()] == []
    assert "| None |" not in "".join(pages.values())


@pytest.mark.parametrize("name", [name for name in mpicpd.__all__ if name.endswith("Result")])
def test_every_key_of_a_result_is_documented(name):
    kind = getattr(mpicpd, name)
    told = re.findall(r"(?m)^ +(\w+): ", kind.__doc__ + classes.Answer.__doc__)
    assert {each.name for each in fields(kind) if each.name[0] != "_"} - {"tensor"} <= {*told}


def test_every_link_has_a_target():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            titles = re.findall("(?m)^#+ (.*)", target.read_text()) if anchor else [""]
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in anchors, (page, name, anchor)
