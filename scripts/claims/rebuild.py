"""Proves rows of results/results.jsonl again, and records their costs and certificates there.

    scripts/results truncated6-f2 max-4x4x4-f2 census open-problem tables picture

Run files and all certificates go to runs/, and a stopped row resumes. It takes 2 processes, or as
many as RANKS says. With `lake` on the PATH, the checker in Lean checks the ranks too.
"""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

from picture import draw
from rows import FOLDER, Certificate, Row, read_rows, write_rows
from tables import write_tables

from mpicpd.runtime.progress import amount, duration
from mpicpd.store.runfile import RunFile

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


def _search(row: Row, run: Path, lower: int) -> None:
    """A CPD that the row links to is the start, since finding it takes luck."""
    asked = ("search", row.subject, "--field", row.field, *row.options)
    asked += ("--symmetric",) * (row.kind == "symmetric")
    start = FOLDER / row.cpd if row.cpd else run.with_suffix(".json")
    if not start.exists():
        mpicpd_says(*asked, "--rank", row.upper, "--out", found := run.with_suffix(".upper.h5"))
        _export(found, start)
    mpicpd_says(*asked, "--rank", lower - 1, "--start", start, "--out", run)


def _checked(row: Row, path: Path, lower: int | None) -> Certificate:
    """Keeps the file if it is small. Without `lower`, it is a sweep's upper bound."""
    about = [] if row.kind == "maximum" else ["--tensor", row.subject]
    start = os.times().children_user
    theorem = json.loads(mpicpd_says("verify", path, *about, *row.options, "--json"))
    proof = Certificate.of(path, ["C++"], os.times().children_user - start)
    if (theorem["lower"], theorem["upper"]) != (lower, row.upper):
        sys.exit(f"{path.name} proves {theorem['lower']} to {theorem['upper']}, unlike its row")
    if lower and lower != row.lower:
        proof.lower, proof.upper = lower, row.upper
    if lower and row.kind != "symmetric" and shutil.which("lake"):
        mpicpd_says("verify", path, *row.options, "--lean")
        proof.checkers.append("Lean")
    (kept := row.path(not lower)).unlink(missing_ok=True)
    if proof.is_kept:
        shutil.copy(path, kept)
    return proof


def rebuild(row: Row) -> None:
    run, proof = RUNS / f"{row.name}.h5", RUNS / row.path().name
    upper = RUNS / row.path(upper=True).name if row.kind == "maximum" else None
    lower = (row.certificate and row.certificate.lower) or row.lower or 0
    if upper:
        mpicpd_says("sweep", row.subject, "--field", row.field, *row.options, "--out", run)
    else:
        _search(row, run, lower)
    mpicpd_says("certify", run, "-o", proof, *row.options, *["--upper", upper] * bool(upper))
    row.certificate = _checked(row, proof, lower)
    row.cost = duration(RunFile(run).read().costs.core_seconds)
    row.upper_certificate = upper and _checked(row, upper, None)
    write_rows([row if each.name == row.name else each for each in read_rows()])
    write_tables()
    print(f"{row.name}: proved in {row.cost}, with {amount(row.certificate.size)}", flush=True)


def census() -> None:
    print(mpicpd_says("classify", "4x4x4", "--out", CENSUS))
    _recheck(CENSUS)
    _export(CENSUS, FOLDER / "census-4x4x4.json")


def open_problem() -> None:
    mpicpd_says("classify", "4x4x4", "--out", CENSUS)
    line = [sys.executable, FOLDER.parent / "scripts/open_problem.py", CENSUS]
    (FOLDER / "open-problem.jsonl").write_bytes(subprocess.check_output(line))


def main(names: list[str]) -> None:
    rows = {row.name: row for row in read_rows() if row.lower and not row.counts}
    others = {"census": census, "open-problem": open_problem, "picture": draw}
    others["tables"] = write_tables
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
