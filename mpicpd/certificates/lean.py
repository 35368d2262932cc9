"""Builds and runs the checker that is proved correct in Lean."""

import contextlib
import hashlib
import os
import shutil
import subprocess
import tempfile
import threading
import time
from pathlib import Path
from subprocess import PIPE
from typing import IO, cast

from mpicpd.errors import InputError, log, printable
from mpicpd.kernel import core

SOURCES = Path(__file__).parents[1] / "verify/lean"
INSTALL = "micromamba create -n lean -c conda-forge lean4=4.33"


def sources() -> list[Path]:
    found = (path.relative_to(SOURCES) for path in SOURCES.rglob("*") if path.is_file())
    return sorted(path for path in found if ".lake" not in path.parts)


def _build(lake: str, program: Path) -> None:
    """In a scratch folder, so that the program appears only once its whole proof has passed."""
    program.parent.mkdir(parents=True, exist_ok=True)
    report = program.with_name("build.log")
    log.info(f"building the Lean checker and its proof, once, in {program.parent}; allow 5 minutes")
    with tempfile.TemporaryDirectory(dir=program.parent) as scratch, report.open("w") as said:
        copy = shutil.copytree(SOURCES, f"{scratch}/lean", ignore=shutil.ignore_patterns(".lake"))
        if subprocess.run([lake, "build"], cwd=copy, stdout=said, stderr=said).returncode:
            raise InputError(f"the Lean checker needs Lean 4.33, and did not build; see {report}")
        os.replace(f"{copy}/.lake/build/bin/check", program)


def built() -> str:
    """The program's path. It is kept in the user's cache, for these sources and this Lean."""
    if not (lake := shutil.which("lake")):
        raise InputError(f"--lean needs Lean's `lake` on the PATH; run `{INSTALL}` and activate it")
    digest = hashlib.sha256(os.fsencode(os.path.realpath(lake)))
    for path in sources():
        digest.update(os.fsencode(path) + (SOURCES / path).read_bytes())
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute()
    program = cache / f"mpicpd/lean-{digest.hexdigest()[:16]}/check"
    try:
        if not program.exists():
            _build(lake, program)
    except OSError as error:
        place = printable(str(program.parent))
        raise InputError(
            f"{place}: {error.strerror}; set XDG_CACHE_HOME to build elsewhere"
        ) from None
    return str(program)


class Checker:
    """The program at work on one share of a text, which it is fed in blocks."""

    def __init__(self, program: str, share: int, shares: int, memory: int, stop: core.Flag) -> None:
        line = [program, "-", *map(str, (max(memory // 10**6, 1), share, shares))]
        self._process = subprocess.Popen(
            line, stdin=PIPE, stdout=PIPE, stderr=PIPE, start_new_session=True
        )
        threading.Thread(target=self._watch, args=[stop], daemon=True).start()

    def _watch(self, stop: core.Flag) -> None:
        """One part may keep the program busy for minutes, and a stop must not wait for that."""
        while self._process.poll() is None and not stop.is_set():
            time.sleep(0.1)
        self._process.kill()

    def feed(self, block: bytes) -> bool:
        """False once the program has ended."""
        with contextlib.suppress(BrokenPipeError):
            cast(IO[bytes], self._process.stdin).write(block)
            return True
        return False

    def verdict(self) -> tuple[int, str]:
        """Its status, with the theorem or with the reason that there is none."""
        theorem, reason = (said.decode(errors="replace") for said in self._process.communicate())
        if status := self._process.returncode:
            return status, printable(reason.strip()) or f"the Lean checker died ({status})"
        return 0, theorem[theorem.find("Over GF") :]

    def close(self) -> None:
        self._process.kill()
        if self._process.stdout and not self._process.stdout.closed:
            self._process.communicate()
