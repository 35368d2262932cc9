"""Proves rows of the tables in results/ again, and checks them.

    scripts/results truncated6-f2 max-4x4x4-f2 census open-problem picture

Run files and all certificates go to runs/, and a stopped row resumes. It takes 2 processes,
or as many as RANKS says.
A file that a row links to is written only if it is missing.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from picture import draw
from rows import FOLDER, Row, read_rows

import mpicpd
from mpicpd.runtime.progress import amount, duration, interval

RUNS = FOLDER.parent / "runs"
CENSUS = RUNS / "census-4x4x4.h5"


def mpicpd_says(*arguments: object) -> str:
    count = os.environ.get("RANKS", "2")
    line = [*["mpirun", "-n", count] * (count != "1"), sys.executable, "-m", "mpicpd"]
    done = subprocess.run(
        [*line, *map(str, arguments)], stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
    )
    if done.returncode:
        sys.exit(done.returncode)
    return done.stdout


def _export(run: Path, path: Path) -> Path:
    mpicpd_says("export", run, "--to", "json", "-o", path, "--quiet")
    return path


def _recheck(run: Path) -> None:
    mpicpd_says("verify", run, "--recheck", "--out", run.with_suffix(".recheck.h5"))


def _search(row: Row, run: Path) -> float:
    """Gives the seconds. A CPD that the row links to is the start, since finding it takes luck."""
    (lower, upper), asked = row.ours, ("search", row.subject, "--field", row.q, *row.options)
    asked += ("--symmetric",) * row.symmetric
    start, seconds = row.file(".json"), 0.0
    if not start or not start.exists():
        mpicpd_says(*asked, "--rank", upper, "--out", found := run.with_suffix(".upper.h5"))
        start = _export(found, start or run.with_suffix(".json"))
        seconds = mpicpd.load(found).stats["seconds"]
    mpicpd_says(*asked, "--rank", lower - 1, "--start", start, "--out", run)
    return float(seconds + mpicpd.load(run).stats["seconds"])


def _sweep(row: Row, run: Path) -> float:
    answer = json.loads(mpicpd_says("sweep", row.subject, "--field", row.q, "--out", run, "--json"))
    if (answer["lower"], answer["upper"]) != row.ours:
        sys.exit(f"{row.name}: the sweep gives {answer['upper']}")
    if (path := row.file(".json")) and not path.exists():
        _export(run, path)
    return float(answer["stats"]["seconds"])


def rebuild(row: Row) -> None:
    run, proof = RUNS / f"{row.name}.h5", RUNS / f"{row.name}.cert.gz"
    seconds = (_sweep if row.is_shape else _search)(row, run)
    upper = RUNS / f"{row.name}.upper.cert.gz"
    mpicpd_says("certify", run, "-o", proof, *row.options, *["--upper", upper] * row.is_shape)
    if row.is_shape:
        mpicpd_says("verify", upper)
        if (path := row.file(upper.name)) and not path.exists():
            shutil.copy(upper, path)
    about = [] if row.is_shape else ["--tensor", row.subject]
    theorem = json.loads(mpicpd_says("verify", proof, *about, "--json"))
    if theorem["lower"] < row.ours[0] or theorem["upper"] > row.ours[1]:
        sys.exit(f"{row.name}: the certificate proves less than the row")
    if (path := row.file(".cert.gz")) and not path.exists():
        shutil.copy(proof, path)
    rank, size = interval(theorem["lower"], theorem["upper"]), amount(proof.stat().st_size)
    print(f"{row.name}: rank {rank} in {duration(seconds)}; {proof.name} has {size}", flush=True)


def census() -> None:
    print(mpicpd_says("classify", "4x4x4", "--out", CENSUS))
    _recheck(CENSUS)
    _export(CENSUS, FOLDER / "census-4x4x4.json")


def open_problem() -> None:
    mpicpd_says("classify", "4x4x4", "--out", CENSUS)
    line = [sys.executable, FOLDER.parent / "scripts/open_problem.py", CENSUS]
    (FOLDER / "open-problem.jsonl").write_bytes(subprocess.check_output(line))


def main(names: list[str]) -> None:
    rows = {row.name: row for row in read_rows()}
    others = {"census": census, "open-problem": open_problem, "picture": draw}
    if not names:
        print(*rows, *others, sep="\n")
    if unknown := set(names) - {*rows, *others}:
        sys.exit(f"scripts/results: there is no row {min(unknown)}; with no name it lists them")
    RUNS.mkdir(exist_ok=True)
    for name in names:
        if name in rows:
            rebuild(rows[name])
        else:
            others[name]()


if __name__ == "__main__":
    main(sys.argv[1:])
