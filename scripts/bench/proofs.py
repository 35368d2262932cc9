"""What it costs to write and to check certificates, against the searches that they follow."""

import gzip
import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path

from tables import RECORDS
from timing import Peers, Row, listed, ours, shown, timed

import mpicpd
from mpicpd.certificates import lean
from mpicpd.runtime.progress import amount

CHECKER = Path(mpicpd.__file__).parent / "verify/check_certificate.cpp"
RESULTS = Path(__file__).resolve().parents[2] / "results"
WITNESS = RESULTS / "max-5x4x4.json"
SEARCHES = {
    **{f"`{name}` ≥ {lower}": f"{name} --rank {lower - 1}" for _, name, lower in listed(RECORDS)},
    "`w:2` over GF(8) ≥ 8": "w:2 --field 8 --rank 7",
    "the 5×4×4 witness ≥ 10": f"'{WITNESS}' --rank 9",
    "`polymul:6,6` ≥ 17 by the tree": "polymul:6,6 --rank 16 --strategy tree",
}
SWEEPS = [
    "4x4x4",
    "5x3x5",
    "5x4x4",
    "4x3x4 --field 3",
    "4x3x4 --field 4",
    "10x4x4",
    "14x4x5",
    "9x3x5 --field 3",
]
STORED = """polymul6-6-f2 polymul6-7-f2 polymul5-6-f2 cyclic8-f2 truncated8-f2 extension8-f2
extension10-f2 matmul2-3-4-f2 matmul3-3-4-f2 polymul6-6-f3 polymul6-7-f3 matmul2-3-3-f3
matmul2-3-3-f4 w2-f8"""


def certificates(peers: Peers) -> Iterator[Row]:
    """All on one core, with the checker as a referee builds it."""
    subprocess.run(["g++", "-O2", "-std=c++17", CHECKER, "-o", "check"], check=True)
    for number, (work, line) in enumerate(SEARCHES.items()):
        search = ours(f"search {line} --out proved{number}.h5").work
        writing = ours(f"certify proved{number}.h5 -o x.cert.gz").work
        check = timed(["sh", "-c", "gzip -dc x.cert.gz | ./check -"])
        ratios = (f"{seconds / search:.2f}×" for seconds in (writing, check.cpu))
        size = amount(os.path.getsize("x.cert.gz"))
        yield work, shown(search), *ratios, f"{check.megabytes:.0f} MB", size


def lean_checker(peers: Peers) -> Iterator[Row]:
    """Both checkers on the text of stored certificates. Without Lean there are no rows."""
    subprocess.run(["g++", "-O2", "-std=c++17", CHECKER, "-o", "check"], check=True)
    for name in STORED.split() if shutil.which("lake") else []:
        packed = RESULTS / f"certificates/{name}.cert.gz"
        Path("x.cert").write_bytes(gzip.decompress(packed.read_bytes()))
        plain, proved = (timed([program, "x.cert"]) for program in ("./check", lean.built()))
        ratio = f"{proved.cpu / plain.cpu:.1f}×"
        yield f"`{name}`", shown(plain.cpu), ratio, f"{proved.megabytes:.0f} MB"


def upper_bounds(peers: Peers) -> Iterator[Row]:
    """Of sweeps, likewise. Writing includes the witness's certificate."""
    source = CHECKER.with_name("check_sweep.cpp")
    subprocess.run(["g++", "-O2", "-std=c++17", source, "-o", "check"], check=True)
    for number, line in enumerate(SWEEPS):
        sweep = ours(f"sweep {line} --out swept{number}.h5").work
        writing = ours(f"certify swept{number}.h5 -o x.cert.gz --upper u.cert.gz").work
        check = timed(["sh", "-c", "gzip -dc u.cert.gz | ./check -"])
        ratios = (f"{seconds / sweep:.2f}×" for seconds in (writing, check.cpu))
        size = amount(os.path.getsize("u.cert.gz"))
        yield f"`{line}`", shown(sweep), *ratios, f"{check.megabytes:.0f} MB", size
