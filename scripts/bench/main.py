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

from clusters import ceilings, prices, sleepers
from proofs import certificates
from races import border, reach, small, structured, sweeps
from tables import published, records, table_scaling
from timing import Peers, Row
from trees import forecasts, last_level, scaling
from uppers import uppers, walks

GROUPS: dict[str, Callable[[Peers], Iterator[Row]]] = {
    group.__name__.replace("_", "-"): group
    for group in (
        *(small, structured, records, published, table_scaling, certificates),
        *(uppers, walks, last_level),
        *(sweeps, border, reach, scaling, forecasts, sleepers, ceilings, prices),
    )
}
HEADS = {
    **dict.fromkeys(("records", "published", "uppers"), "Bound | Named | Scrambled | Memory"),
    "certificates": "Bound | Search | Writing | Checking | Checker's memory | Gzipped",
    "reach": "Tensor | H | R | Answer",
    "forecasts": "Tree | Shown | True | Ratio",
    "ceilings": "Job | A task | Rank 0's time for it | Ranks",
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
