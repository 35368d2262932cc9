"""The quick commands and the Python in the manual run as they are printed."""

import os
import re
import shlex
import subprocess
from fnmatch import fnmatch
from pathlib import Path

import pytest
from helpers import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("results/*.md")), *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def test_the_commands_and_then_the_python_examples_run(cli):
    names = ("commands", "subspaces", "certificates", "time", "schemes", "circuits", "sweep-proofs")
    pages = [ROOT / f"docs/{name}.md" for name in names]
    lines = [line for page in pages for line in blocks(page, "sh")[0].splitlines()]
    assert [cli(*shlex.split(line, comments=True)[1:]).status for line in lines] == [0] * len(lines)
    examples = [code for page in PAGES for code in blocks(page, "python")]
    assert len(examples) >= 2
    for code in examples:
        exec(code, {})


@pytest.mark.slow(ci=True)
def test_the_readme_leads_to_a_checked_certificate(cli):
    search, certify, build, check = blocks(ROOT / "README.md", "sh")[0].splitlines()
    for line in (search, certify):
        assert cli(*line.partition("mpicpd ")[2].split()).status == 0
    Path("mpicpd").symlink_to(ROOT / "mpicpd")
    subprocess.run(build.replace("-O2", "-O0").split(), check=True)
    shown = blocks(ROOT / "README.md", "text")[0]
    assert subprocess.check_output(check.split(), text=True) == shown
    made = set(os.listdir()) - {"mpicpd"}
    ignored = [line.lstrip("/") for line in (ROOT / ".gitignore").read_text().split()]
    assert [name for name in made if not any(fnmatch(name, each) for each in ignored)] == []


def test_every_link_has_a_target():
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            titles = re.findall("(?m)^#+ (.*)", target.read_text()) if anchor else [""]
            anchors = [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]
            assert anchor in anchors, (page, name, anchor)
