"""Breaks each shortcut and each way of giving up in turn, and shows a test failing.

    scripts/run python scripts/mutants.py [WORDS ...]

It works in a copy of the checkout, and needs the extra [test]. Arguments pick mutants by name.
With MPICPD_SHARE_SEED, it takes only a few, which that seed picks.
"""

import os
import random
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SHARE = 3  # mutants, each of which costs a compilation


class Mutant(NamedTuple):
    name: str
    file: str  # below mpicpd/, or else below mpicpd/kernel/src/
    right: str
    wrong: str
    tests: str  # an expression for pytest's -k

    def path(self, root: Path) -> Path:
        path = root / "mpicpd" / self.file
        return path if path.exists() else root / "mpicpd/kernel/src" / self.file


def read_mutants() -> list[Mutant]:
    blocks = (ROOT / "scripts/mutants.txt").read_text().split("\n\n")[1:]
    return [Mutant(*(line.strip() for line in block.strip().splitlines())) for block in blocks]


def build(copy: Path) -> None:
    subprocess.run(["cmake", "--build", copy / "build"], check=True, stdout=subprocess.DEVNULL)
    for module in (copy / "build").glob("_c*.so"):
        shutil.copy(module, copy / "mpicpd" / ("kernel" if "_core" in module.name else "verify"))


def failing_test(copy: Path, tests: str) -> str | None:
    # Without `site`, Python does not see the editable install of the checkout.
    paths = os.pathsep.join([str(copy), sysconfig.get_path("purelib")])
    line = [sys.executable, "-SB", "-m", "pytest", "-xq", "--tb=no", "tests", "-k", tests]
    line += ["-m", "not slow or slow(ci=True)"]
    done = subprocess.run(
        line, cwd=copy, env=os.environ | {"PYTHONPATH": paths}, capture_output=True, text=True
    )
    if done.returncode > 1:
        sys.exit(f"pytest could not run:\n{done.stdout}{done.stderr}")
    found = re.search(r"FAILED \S+::(\w+)", done.stdout)
    return found[1] if found else "a crash" if done.returncode else None


def main() -> int:
    import nanobind

    asked = sys.argv[1:] or [""]
    chosen = [mutant for mutant in read_mutants() if any(words in mutant.name for words in asked)]
    if seed := os.environ.get("MPICPD_SHARE_SEED"):
        chosen = random.Random(seed).sample(chosen, min(SHARE, len(chosen)))
    survivors = 0
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "copy"
        shutil.copytree(
            ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__", "build", "runs")
        )
        configure = ["cmake", "-S", "mpicpd/kernel", "-B", "build", "-G", "Ninja"]
        options = ["-DCMAKE_BUILD_TYPE=Release", f"-Dnanobind_DIR={nanobind.cmake_dir()}"]
        subprocess.run(configure + options, cwd=copy, check=True, stdout=subprocess.DEVNULL)
        build(copy)
        if broken := failing_test(copy, " or ".join({mutant.tests for mutant in chosen})):
            sys.exit(f"{broken} fails with no mutant")
        for mutant in chosen:
            source = (path := mutant.path(copy)).read_text()
            path.write_text(source.replace(mutant.right, mutant.wrong))
            build(copy)
            caught = failing_test(copy, mutant.tests)
            path.write_text(source)
            print(f"{mutant.name}: {f'caught by {caught}' if caught else 'SURVIVED'}", flush=True)
            survivors += not caught
    return 1 if survivors else 0


if __name__ == "__main__":
    sys.exit(main())
