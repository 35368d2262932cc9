"""Runs mpicpd and its peers as processes, and times them."""

import argparse
import json
import os
import shlex
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.algebra.shapes import shape_name

Row = tuple[str, ...]
Peers = argparse.Namespace

# Linux hands a parent's peak memory down to its children, so a small parent does the measuring.
_MEASURE = (
    "import resource, subprocess, sys, time; start = time.perf_counter();"
    "status = subprocess.call(sys.argv[1:]);"
    "used = resource.getrusage(resource.RUSAGE_CHILDREN);"
    "print(time.perf_counter() - start, used.ru_maxrss, used.ru_utime + used.ru_stime);"
    "sys.exit(status)"
)


@dataclass
class Timed:
    wall: float  # of the whole process
    megabytes: float  # of the largest process
    lines: list[str]
    cpu: float = 0  # of all its processes

    @property
    def answer(self) -> Any:
        return json.loads(self.lines[-1])

    @property
    def work(self) -> float:
        """With table building and checks, and without the interpreter's start."""
        return float(self.answer["stats"]["seconds"])


def uniform(q: int, *shape: int) -> Array:
    return np.random.default_rng(2025).integers(q, size=shape, dtype=np.uint8)


def shown(seconds: float) -> str:
    scale, unit = next((s, u) for s, u in ((1, "s"), (1e-3, "ms"), (0, "µs")) if seconds >= s)
    value = seconds / (scale or 1e-6)
    return f"{value:,.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def timed(line: list[str]) -> Timed:
    done = subprocess.run(
        [sys.executable, "-S", "-c", _MEASURE, *line], capture_output=True, text=True
    )
    if done.returncode not in (0, 75):
        sys.exit(f"{shlex.join(line)} failed:\n{done.stderr}")
    *lines, figures = done.stdout.splitlines()
    wall, peak, cpu = map(float, figures.split())
    return Timed(wall, peak / (1 << 20 if sys.platform == "darwin" else 1 << 10), lines, cpu)


def launcher(processes: int) -> list[str]:
    return ["mpirun", "-n", str(processes), sys.executable] if processes > 1 else [sys.executable]


def ours(arguments: str, processes: int = 1, repeats: int = 1, program: str | None = None) -> Timed:
    """The run with the median time of work. No run sees the files of another."""
    command = shlex.split(program) if program else [*launcher(processes), "-m", "mpicpd"]
    runs = []
    for _ in range(repeats):
        runs.append(timed([*command, *shlex.split(arguments), "--json", "--quiet"]))
        for name in os.listdir():
            if name.startswith("mpicpd-") and os.path.isfile(name):
                os.unlink(name)
    return sorted(runs, key=lambda run: run.work)[(repeats - 1) // 2] if repeats > 1 else runs[0]


def listed(by_field: dict[int, str]) -> list[tuple[int, str, int]]:
    """From words such as "cyclic:4=8"."""
    pairs = ((q, word.split("=")) for q, words in by_field.items() for word in words.split())
    return [(q, name, int(bound)) for q, (name, bound) in pairs]


def batch_seconds(tensors: Array, q: int) -> tuple[Array, float, list[int]]:
    """Each tensor's seconds, the megabytes, and the ranks.

    A tensor pays for its own search, and for an equal share of reading, checking and printing.
    """
    np.save("batch.npy", tensors)
    code = (
        "import time; from mpicpd.cli import main; start = time.perf_counter();"
        f"main(['search', 'batch.npy', '--batch', '--field', '{q}', '--json', '--quiet']);"
        "print(time.perf_counter() - start)"
    )
    run = sorted(
        (timed([sys.executable, "-c", code]) for _ in range(3)), key=lambda r: float(r.lines[-1])
    )[1]
    answers = [json.loads(line) for line in run.lines[:-1]]
    own = np.array([answer["stats"]["seconds"] for answer in answers])
    shared = (float(run.lines[-1]) - own.sum()) / len(own)
    return own + shared, run.megabytes, [answer["upper"] for answer in answers]


def peer(template: str, tensors: Array, q: int, rank: int, limit: float | None = None) -> Timed:
    """Fills in a peer's command line. A peer that is stopped at the limit has no output."""
    shape = tensors.shape[1:]
    with (
        tempfile.NamedTemporaryFile("w") as rows,
        tempfile.NamedTemporaryFile("w", suffix=".tensor") as one,
    ):
        np.savetxt(rows, tensors.reshape(len(tensors), -1), "%d")
        one.write(f"field {q}\nshape {' '.join(map(str, shape))}\n")
        for matrix in tensors[0]:
            one.write("\n")
            np.savetxt(one, matrix, "%d")
        rows.flush()
        one.flush()
        values = {
            "field": q,
            "shape": shape_name(shape),
            "rank": rank,
            "rows": rows.name,
            "tensor": one.name,
            "entries": ",".join(map(str, tensors[0].flat)),
        }
        start = time.perf_counter()
        try:
            done = subprocess.run(
                [word.format(**values) for word in shlex.split(template)],
                capture_output=True,
                text=True,
                timeout=limit,
            )
        except subprocess.TimeoutExpired:
            return Timed(time.perf_counter() - start, 0, [])
    if not done.stdout:
        sys.exit(f"{template} printed nothing:\n{done.stderr}")
    return Timed(time.perf_counter() - start, 0, done.stdout.splitlines())
