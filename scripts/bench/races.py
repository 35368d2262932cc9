"""Against the programs of the thesis, and against tensor-rank-toolkit."""

import sys
from collections.abc import Iterator

import numpy as np
from timing import Peers, Row, batch_seconds, ours, peer, shown, timed, uniform

from mpicpd.algebra import families, linear
from mpicpd.algebra.field import Array, gf
from mpicpd.algebra.layout import Layout
from mpicpd.api.recheck import scramble
from mpicpd.maxrank.listing import Listing
from mpicpd.runtime.job import Context, Pace


def versus(work: str, seconds: float, megabytes: float, other: float | None, name: str) -> Row:
    against = f"{other / seconds:,.0f}× {name} ({shown(other)})" if other else ""
    return work, f"{shown(seconds)}, {megabytes:.0f} MB", against


def java(
    template: str, tensors: Array, q: int, rank: int, expected: list[int] | None = None
) -> Array:
    """The seconds for each tensor."""
    answers, seconds = np.loadtxt(peer(template, tensors, q, rank).lines, ndmin=2).T
    if expected and answers.tolist() != expected[: len(tensors)]:
        sys.exit("the peer's ranks differ from ours")
    return np.asarray(seconds)


def paired(own: Array, other: Array) -> str:
    """Costs are heavy-tailed, so the median comes with a 95% interval from resampling."""
    ratios = other / own
    medians = np.median(np.random.default_rng(0).choice(ratios, (2000, len(ratios))), axis=1)
    low, high = np.percentile(medians, [2.5, 97.5])
    return (
        f"median {np.median(ratios):,.0f}× Java ({low:,.0f} to {high:,.0f}); "
        f"totals {other.sum() / own.sum():,.0f}× ({shown(other.sum())} against {shown(own.sum())})"
    )


def small(peers: Peers) -> Iterator[Row]:
    run = ours("search w:2 --rank 7", repeats=9)
    other = java(peers.java, families.w_power(2)[None], 2, 7)[0] if peers.java else None
    yield versus("`w:2 --rank 7`", run.work, run.megabytes, other, "Java")
    for q, shape, count, sample in [
        (2, (3, 4, 4), 10000, 500),
        (2, (4, 4, 4), 1000, 30),
        (3, (3, 3, 3), 10000, 200),
        (5, (3, 3, 3), 10000, 40),
    ]:
        tensors, against = uniform(q, count, *shape), ""
        seconds, megabytes, ranks = batch_seconds(tensors, q)
        if template := peers.java if q == 2 else peers.java_prime:
            theirs = java(template, tensors[:sample], q, -1, ranks)
            against = f"on the first {sample}: {paired(seconds[:sample], theirs)}"
        work = f"ranks of {count:,} uniform {'×'.join(map(str, shape))} over F{q}, each"
        yield work, f"{shown(seconds.mean())}, {megabytes:.0f} MB", against
    lines = [
        [sys.executable, "-m", "mpicpd", "search", "w"],
        [sys.executable, "-c", "import numpy, h5py"],
    ]
    whole, bare = np.median([[timed(line).wall for line in lines] for _ in range(11)], axis=0)
    yield (
        "`search w`, whole process",
        shown(whole),
        f"{whole / bare:.2f}× importing NumPy and h5py",
    )


def structured(peers: Peers) -> Iterator[Row]:
    tensor = families.matmul(2, 2, 3)
    np.save("scrambled.npy", scramble(gf(2), tensor[None], 3, 1)[0])
    # The toolkit's symmetry expects the slices to be the entries of C, in row-major order.
    theirs = tensor.reshape(4, 6, 3, 2).transpose(3, 2, 0, 1).reshape(1, 6, 4, 6)
    other = peer(peers.toolkit, theirs, 2, 9).wall if peers.toolkit else None
    for name, source in (
        ("`matmul:2,2,3", "matmul:2,2,3"),
        ("scrambled `matmul:2,2,3", "scrambled.npy"),
    ):
        run = ours(f"search {source} --rank 9", repeats=5)
        yield versus(f"{name} --rank 9`", run.work, run.megabytes, other, "toolkit")
        run, plain = (
            ours(f"search {source} --rank 10 {extra}", repeats=5) for extra in ("", "--no-symmetry")
        )
        yield versus(f"{name} --rank 10`", run.work, run.megabytes, plain.work, "`--no-symmetry`")
    for name in ("matmul:2,2,3", "cyclic:5", "truncated:5", "polymul:5,5"):
        run = ours(f"search {name}", 2)
        yield (
            f"rank of `{name}`, 2 processes, whole process",
            shown(run.wall),
            f"rank {run.answer['upper']}",
        )
    run = ours("search matmul:3,3,3 --time-limit 60")
    yield (
        "`matmul:3,3,3 --time-limit 60`",
        f"{run.megabytes:.0f} MB",
        f"upper {run.answer['upper']}",
    )


def thesis_sample(count: int) -> Array:
    """Uniform among the 657,616 tensors that the thesis searched for 3x4x4."""
    layout, context = Layout(gf(2), (3, 4, 4), 0), Context(1)
    listing = Listing(
        layout,
        3,
        False,
        None,
        lambda rows: np.array([linear.rank(gf(2), r.reshape(4, 4)) >= 3 for r in rows]),
    )
    while not listing.complete and (work := listing.assign(Pace(1, 1))):
        work.carry_out(context)
    return layout.tensors(np.random.default_rng(0).choice(listing.slices(3, slice(None)), count))


def sweeps(peers: Peers) -> Iterator[Row]:
    mean = java(peers.java, thesis_sample(3000), 2, 7).mean() if peers.java else None
    for line in ("sweep 3x4x4", "sweep 3x4x4 --method thesis --at-least 7"):
        run, work = ours(line, 2), f"`{line}`, 2 processes, whole process"
        yield versus(work, run.wall, run.megabytes, mean and mean * 657616, "J")
    run = ours(f"{(line := 'classify 4x4x4 --no-ranks')} --out listed.h5", 2)
    yield versus(f"`{line}`, 2 processes, whole process", run.wall, run.megabytes, None, "")
    code = (
        "import mpicpd.algebra.layout as layout, mpicpd; layout.Layout.favours_descent = False;"
        "print(mpicpd.sweep('13x4x4').stats['seconds'])"
    )
    run, cover = ours("sweep 13x4x4"), timed([sys.executable, "-c", code]).answer
    yield versus("`sweep 13x4x4`, which descends", run.work, run.megabytes, cover, "a cover")


def border(peers: Peers) -> Iterator[Row]:
    run = ours("border truncated:3 --exponent 2 --rank 3", repeats=5)
    other = peer(peers.border, families.truncated(3)[None], 2, 3, 600) if peers.border else None
    name = "Python" if other and other.lines else "Python, which was stopped"
    yield versus(
        "`border truncated:3 --exponent 2 --rank 3`",
        run.work,
        run.megabytes,
        other and other.wall,
        name,
    )
    for q, rank, exponent in ((2, 3, 3), (2, 4, 2), (3, 3, 2)):
        code = (
            f"import mpicpd; tensors = mpicpd.classify('3x3x3', {q}).columns['tensor'];"
            f"print(max(mpicpd.border(t, {q}, {rank}, exponent={exponent}).stats['seconds']"
            " for t in tensors))"
        )
        run = timed([sys.executable, "-c", code])
        yield (
            f"slowest 3×3×3 orbit over F{q}, R = {rank}, H = {exponent}",
            f"{shown(run.answer)}, {run.megabytes:.0f} MB",
            "",
        )
    run = ours("border w:2 --exponent 3 --rank 4")
    yield (
        "`border w:2 --exponent 3 --rank 4`",
        f"{shown(run.work)}, {run.megabytes:.0f} MB",
        f"found: {run.answer['found']}",
    )


def reach(peers: Peers) -> Iterator[Row]:
    """Questions over F2 on either side of what one core answers in 20 s."""
    for name, exponent, rank in [
        ("w:2", 2, 4),
        ("matmul:2,2,2", 3, 4),
        ("matmul:2,2,2", 2, 5),
        ("w:2", 2, 5),
        ("matmul:2,2,2", 2, 6),
        ("truncated:4", 4, 4),
    ]:
        run = ours(f"border {name} --exponent {exponent} --rank {rank} --time-limit 20")
        verdict = {True: "yes, in", False: "no, in", None: "open after"}[run.answer["found"]]
        yield f"`{name}`", str(exponent), str(rank), f"{verdict} {shown(run.work)}"
