"""Times mpicpd and its peers, and prints the Markdown tables of docs/performance.md.

A peer is a command line in which {field}, {shape} and {rank} are filled in, with {rows} (a file
with one flat tensor a line), {tensor} (a .tensor file) or {entries} (joined by commas). A rank of
-1 asks for the rank. The thesis's Java prints a line for each tensor, with its answer and its
seconds; the other peers are timed as whole processes. Without a peer, its rows give our time alone.
"""

import argparse
import os
import tempfile
from collections.abc import Callable, Iterator

from circuits import circuits
from clusters import ceilings, prices, rehearsal, sleepers
from proofs import certificates, lean_checker, upper_bounds
from prover import prover
from races import border, reach, small, structured, sweeps
from strategies import building, published
from tables import table_scaling
from timing import Peers, Row
from trees import descents, forecasts, last_level, scaling
from uppers import walks

GROUPS: dict[str, Callable[[Peers], Iterator[Row]]] = {
    group.__name__.replace("_", "-"): group
    for group in (
        *(small, structured, published, building, table_scaling, certificates, upper_bounds),
        *(lean_checker, prover, walks, last_level, circuits),
        *(sweeps, border, reach, scaling, forecasts, descents, sleepers, ceilings, prices),
        rehearsal,
    )
}
HEADS = {
    "published": "Bound | Default | Scrambled | Target | The release",
    "prover": "Bound | Ours | The prover | Its step limit | Ratio",
    "certificates": "Bound | Search | Writing | Checking | Checker's memory | Gzipped",
    "upper-bounds": "Sweep | Its time | Writing | Checking | Checker's memory | Gzipped",
    "lean-checker": "Certificate | C++ | Lean | Lean's memory",
    "reach": "Tensor | H | R | Answer",
    "forecasts": "Tree | Shown | True | Ratio",
    "descents": "Shape | Took | At 10% | 20% | 50% | 70% | 85%",
    "ceilings": "Job | A task | Process 0's time for it | Processes",
    "prices": "Job | Time | Memory | Checkpoints | Priced time | Priced memory | Priced disk",
}


def main() -> None:
    parser = argparse.ArgumentParser(
        "scripts/benchmark",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "groups", nargs="*", metavar="GROUP", help=f"some of {', '.join(GROUPS)} (default: all)"
    )
    parser.add_argument(
        "--java", metavar="COMMAND", help="the thesis's Java for F2, with its pruners"
    )
    parser.add_argument(
        "--java-prime", metavar="COMMAND", help="the thesis's Java for prime fields"
    )
    parser.add_argument(
        "--toolkit", metavar="COMMAND", help="tensor-rank-toolkit, with its symmetry on"
    )
    parser.add_argument("--border", metavar="COMMAND", help="the thesis's border search, at H = 2")
    parser.add_argument("--flips", metavar="COMMAND", help="flip-cpd, which stops at {rank}")
    parser.add_argument(
        "--prover",
        metavar="COMMAND",
        help="Wang's, which prints its bound on {family} with {steps}",
    )
    parser.add_argument("--release", metavar="COMMAND", help="the `mpicpd` of another release")
    parser.add_argument("--only", metavar="PATTERN", default="", help="picks published bounds")
    parser.add_argument("--limit", metavar="S", type=float, default=60, help="for each of its runs")
    peers = parser.parse_args()
    if unknown := set(peers.groups) - set(GROUPS):
        parser.error(f"there is no group {min(unknown)}")
    os.environ["OMP_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for name in peers.groups or GROUPS:
            heads = HEADS.get(name, "Work | Measured | Against")
            print(f"\n## {name}\n\n| {heads} |\n{'|---' * (heads.count('|') + 1)}|")
            for row in GROUPS[name](peers):
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
