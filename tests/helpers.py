"""Seeded tensors, brute force, and ways to run the program."""

import contextlib
import functools
import hashlib
import itertools
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np

import mpicpd
from mpicpd import kernel
from mpicpd.algebra import linear
from mpicpd.algebra.field import gf
from mpicpd.algebra.shapes import longest_first
from mpicpd.solve.methods.table.tasks import new_table
from mpicpd.solve.settings import Settings
from mpicpd.solve.trees.frame import Frame
from mpicpd.state.ranges import TREE
from mpicpd.store.runfile import RunFile
from mpicpd.verify.cpd import multiply_out

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"
KNOWN = {
    row["name"]: row for row in map(json.loads, (DATA / "known_f2.jsonl").read_text().splitlines())
}
# Half a second and a few seconds of work, whose counts of nodes do not depend on timing.
REFUTATION = ["search", "truncated:5", "--rank", 9, "--no-symmetry", "--pruners", "none"]
LONG_REFUTATION = ["search", "matmul:2,3,3", "--rank", 13, *REFUTATION[4:]]
# Hours, on any machine.
ENDLESS = ["search", "random:6x6x6,1", "--rank", 12, "--pruners", "none"]
OFTEN = ["--out", "r.h5", "--checkpoint-every", 0.02]
MPIRUN = shutil.which(
    "mpirun", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
)


def known(name):
    return np.array(KNOWN[name]["tensor"], np.uint8)


def uniform(q, shape, seed):
    return np.random.default_rng(seed).integers(q, size=shape, dtype=np.uint8)


def planted(q, shape, terms, seed, exponent=None):
    extra = (exponent,) if exponent else ()
    return multiply_out(q, [uniform(q, (n, terms, *extra), [seed, d]) for d, n in enumerate(shape)])


def scrambled(q, tensor, seed):
    random = np.random.default_rng(seed)
    for axis, n in enumerate(tensor.shape):
        tensor = linear.along(gf(q), linear.random_invertible(gf(q), n, random), tensor, axis)
    return np.ascontiguousarray(tensor.transpose(random.permutation(tensor.ndim)))


def core_of(q, tensor):
    core = linear.concise(gf(q), tensor)[0]
    return np.ascontiguousarray(core.transpose(longest_first(core.shape)))


def encode(q, tensors):
    flat = tensors.reshape(len(tensors), -1)
    return flat @ q ** np.arange(flat.shape[1])


def chain_of(q, base):
    """One base, as a cover takes it."""
    return encode(q, base)[None].astype(np.uint32)


def all_tensors(q, shape):
    return gf(q).vectors(int(np.prod(shape))).reshape(-1, *shape)


@functools.cache
def brute_force_ranks(q, shape):
    """The rank of every tensor, by adding rank-one tensors until all are reached."""
    field, tensors = gf(q), all_tensors(q, shape)
    vectors = [field.vectors(shape[0])[1:], *map(field.lines, shape[1:])]
    steps = [linear.outer(field, each) for each in itertools.product(*vectors)]
    ranks = np.full(len(tensors), -1)
    ranks[0] = 0
    while (ranks < 0).any():
        level = ranks.max()
        last = tensors[ranks == level]
        for step in steps:
            codes = encode(q, field.add(last, step))
            ranks[codes[ranks[codes] < 0]] = level + 1
    return ranks


def tree(q, core, rank, rule="cover", pruners=(), generators=(), memory=1 << 30, adaptive=False):
    options = kernel.core.Options(rule, list(pruners), adaptive, memory)
    return kernel.core.rank_search(kernel.field_of(gf(q)), core, rank, options, list(generators))


def has_cpd(q, core, rank, **choices):
    """Walks a whole tree, and checks any CPD that it finds."""
    reached, _, terms = tree(q, core, rank, **choices).walk(*TREE, 1, 1e9, kernel.core.Flag())
    if terms is None:
        assert tuple(reached) == TREE[1]
        return False
    assert len(terms) <= rank
    assert np.array_equal(multiply_out(q, kernel.factors_of(terms, core.shape)), core)
    return True


def command(*arguments, processes=1):
    launcher = [MPIRUN, "-n", str(processes)] if processes > 1 else []
    return [*launcher, sys.executable, "-m", "mpicpd", *map(str, arguments)]


def run(*arguments, processes=1, **options):
    return subprocess.run(
        command(*arguments, processes=processes),
        capture_output=True,
        text=True,
        timeout=600,
        **options,
    )


def answer(*arguments, processes=1, **options):
    done = run(*arguments, "--json", "--quiet", processes=processes, **options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def descendants(pid):
    listing = subprocess.run(
        ["ps", "-e", "-o", "pid=,ppid="], capture_output=True, text=True
    ).stdout
    pairs, found = [tuple(map(int, line.split())) for line in listing.splitlines()], [pid]
    for parent in found:
        found += [child for child, above in pairs if above == parent]
    return found


def kill(pids):
    for pid in pids:
        with contextlib.suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


@contextlib.contextmanager
def started(line, **options):
    process = subprocess.Popen(
        line,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        **options,
    )
    try:
        yield process
    finally:
        if process.poll() is None:
            kill(descendants(process.pid))
            process.communicate()


def wait_for(condition, seconds=300):
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "timed out"
        time.sleep(0.02)
    return value


def nodes_in(path):
    return RunFile(path).read().costs.nodes if os.path.exists(path) else 0


def customised(code):
    """An environment in which every Python process runs this code first."""
    folder = Path(f"site-{hashlib.sha256(code.encode()).hexdigest()[:8]}").absolute()
    folder.mkdir(exist_ok=True)
    (folder / "sitecustomize.py").write_text(code)
    return os.environ | {"PYTHONPATH": str(folder)}


def throttled():
    """An environment in which a job crawls, however fast the machine, until `gate` is deleted."""
    Path("gate").touch()
    return customised(
        "import os, time\n"
        "from mpicpd.runtime import job, worker\n"
        "def context(seconds, *rest):\n"
        f"    if os.path.exists({os.path.abspath('gate')!r}):\n"
        "        time.sleep(0.01)\n"
        "        seconds = 0\n"
        "    return job.Context(seconds, *rest)\n"
        "worker.Context = context\n"
    )


def question_digest(file):
    """As docs/reference/run-file.md defines it."""
    names = [
        "all",
        "at_least",
        "batch",
        "command",
        "exponent",
        "field",
        "method",
        "rank",
        "ranked",
        "shape",
        "symmetric",
        "using",
    ]
    asked = {name: np.asarray(file.attrs[name]).tolist() for name in names if name in file.attrs}
    for name in ("thresholds", "input")[: 1 + (asked.get("command") != "sweep")]:
        if name in file:
            asked[name] = file[name][()]
    total = hashlib.sha256()
    for name, value in sorted(asked.items()):
        if isinstance(value, np.ndarray):
            total.update(f"{name}{value.shape}=".encode() + value.tobytes())
        else:
            total.update(f"{name}={value};".encode())
    return total.hexdigest()


@contextlib.contextmanager
def forging(path, question=True):
    """Opens a run file for editing, and then gives it fresh digests."""
    with h5py.File(path, "r+") as file:
        yield file
        if question:
            file.attrs["question"] = question_digest(file)
    body = Path(path).read_bytes()[512:]
    header = f"mpicpd run file, sha256 {hashlib.sha256(body).hexdigest()}\n".encode()
    Path(path).write_bytes(header.ljust(512, b"\0") + body)


def put(file, path, value):
    """Sets a dataset, or with `group@name` an attribute."""
    group, _, name = path.partition("@")
    if name:
        file[group or "/"].attrs[name] = value
    else:
        file.pop(path, None)
        file[path] = value


def group_of(q, tensor, seconds=60):
    frame = Frame.longest_first(gf(q), tensor)
    return frame, frame.find_group(None, seconds, 0, kernel.core.Flag())


def generators_of(q, core, seconds=60):
    """Those that keep the first axis of a core whose longest axis is first."""
    frame, group = group_of(q, core, seconds)
    return frame.along(0, group).generators


def table_of(q, tensor, axis, symmetric=True):
    """A listed table on an axis of the tensor's longest-first core, and that table's core."""
    frame, group = group_of(q, tensor)
    frame = frame.along(axis, group if symmetric else None)
    table = new_table(frame, Settings())
    assert table.grow(1e9, kernel.core.Flag())
    return table, frame.squeezed


def slices_of(q, core, spaces):
    """The tensors of a table's entries, padded with zero slices."""
    bases = gf(q).digits(spaces.astype(np.int64), len(core)).swapaxes(1, 2)
    return gf(q).matmul(bases, core.reshape(len(core), -1)).reshape(-1, *core.shape)


def ranks_by_tree(q, tensors):
    results = mpicpd.search(tensors, q, batch=True, strategy="tree")
    return np.array([each.upper for each in results], np.uint8)


def with_group(q, n, orbits, seed):
    """Terms that are whole orbits of a cyclic shift; with an odd seed they are also symmetric."""
    columns = []
    for i, length in enumerate(orbits):
        length = length if n % length == 0 else 1
        a, b, c = uniform(q, (3, n), [seed, i])
        columns += [
            [np.roll(v, s * n // length) for v in (a, b, b if seed % 2 else c)]
            for s in range(length)
        ]
    tensor = multiply_out(q, list(np.array(columns).transpose(1, 2, 0)))
    return core_of(q, scrambled(q, tensor, seed)), len(columns)


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.S)


def follow(page, script=None, env=os.environ):
    """Runs a page's commands in one shell, and then its Python. Gives what the commands print."""
    path = os.pathsep.join([os.path.dirname(sys.executable), env["PATH"]])
    line = ["bash", "-ec", script or "".join(blocks(page, "sh"))]
    done = subprocess.run(
        line, env={**env, "PATH": path}, stdin=subprocess.DEVNULL, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    for code in blocks(page, "python") if page else ():
        exec(code, {})
    return done.stdout
