"""Pictures of a run: its progress, its processes' load, its tables, and its CPD or its ranks."""

import io
from typing import TYPE_CHECKING

import numpy as np

from mpicpd.algebra.field import Array
from mpicpd.api import output
from mpicpd.errors import InputError, printable
from mpicpd.formats.paths import suffix_of
from mpicpd.results import classes as results
from mpicpd.results import report
from mpicpd.results.making import result_of
from mpicpd.state.records import BatchRecord, Record, own_board
from mpicpd.state.tables import TableState

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import SubFigure

BLUE, ORANGE, GREY = "#2a6fb0", "#d9771e", "#999999"


def _progress(axes: "Axes", record: Record) -> None:
    seconds, fraction, lower, upper = record.costs.history.T
    fraction = np.append(fraction[:-1], record.costs.fraction_done)
    axes.plot(seconds, 100 * fraction, color=GREY, linewidth=1)
    axes.set(title="Progress", xlabel="seconds", ylabel="% of the phase (grey)", ylim=(0, 103))
    if lower.any():
        bounds = axes.twinx()
        for values, colour, name in ((upper, ORANGE, "upper"), (lower, BLUE, "lower")):
            bounds.step(
                seconds,
                np.where(values > 0, values, np.nan),
                ".-",
                where="post",
                color=colour,
                label=name,
                markevery=[-1],
            )
        bounds.margins(y=0.25)
        bounds.locator_params(axis="y", integer=True, min_n_ticks=1)
        bounds.set_ylabel("bounds on the rank")
        bounds.legend(loc="upper center", ncols=2, frameon=False)


def _load(axes: "Axes", record: Record) -> None:
    last = record.costs.resumptions[-1]
    axes.bar(range(last.processes), 100 * last.busy_seconds / last.seconds, color=BLUE)
    axes.set(title="Load", xlabel="MPI process", ylabel="% busy", ylim=(0, 103))
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)


def _factors(figure: "SubFigure", factors: list[Array], q: int) -> None:
    for d, (axes, factor) in enumerate(
        zip(figure.subplots(1, len(factors), squeeze=False)[0], factors, strict=True)
    ):
        matrix = factor.swapaxes(1, -1).reshape(len(factor), -1)
        picture = axes.pcolormesh(
            matrix,
            cmap="Blues",
            vmin=0,
            vmax=q - 1,
            edgecolors="#dddddd",
            linewidth=0.3 * (matrix.size < 4000),
        )
        axes.set(
            title=f"Factor {d}",
            xlabel="terms" + ", by power of x" * (factor.ndim > 2),
            xticks=[],
            yticks=[],
            aspect="equal",
        )
        axes.invert_yaxis()
    if q > 2:
        figure.colorbar(
            picture, ax=axes, shrink=0.6, ticks=np.unique(np.linspace(0, q - 1, 5, dtype=int))
        )


def _counts(axes: "Axes", counts: list[int], name: str) -> None:
    axes.bar(range(len(counts)), np.array(counts, float), color=BLUE, log=True)
    axes.set(title=f"{name} by rank", xlabel="rank", xticks=range(len(counts)))
    axes.set_ylim(bottom=0.5)


def _table(axes: "Axes", table: TableState) -> None:
    """A disc for the orbits of each dimension and bound, with the exact ones at its centre."""
    entries, n = table.entries, len(table.rounds) - 1
    points = np.stack([table.dimensions, entries.lower])[:, :-1]
    exact = (entries.lower == entries.upper)[:-1]
    for chosen, colour, name in ((points, ORANGE, "open"), (points[:, exact], BLUE, "exact")):
        places, counts = np.unique(chosen, axis=1, return_counts=True)
        axes.scatter(
            places[0], places[1], 14 + 22 * np.log10(counts), color=colour, linewidths=0, label=name
        )
    axes.set(
        title=f"Table on axis {table.axis}: {table.starts[-1]:,} orbits of subspaces",
        xlabel="dimension",
        ylabel="lower bound",
        xticks=range(1, n + 1),
    )
    axes.locator_params(axis="y", integer=True)
    axes.legend(loc="lower right", frameon=False)


def plot(record: Record, path: str) -> None:
    try:
        from matplotlib.figure import Figure
    except ImportError:
        raise InputError(
            "--plot needs matplotlib; pip install matplotlib, or the extra [plot]"
        ) from None
    result = result_of(record)
    factors, counts = getattr(result, "factors", None), {}
    if (
        isinstance(result, results.ClassifyResult)
        and result.orbits_by_rank
        and result.tensors_by_rank
    ):
        counts = {"Orbits": result.orbits_by_rank, "Tensors": result.tensors_by_rank}
    elif isinstance(record, BatchRecord) and (rows := record.state.answers.rows()):
        counts = {"Shortest CPDs": np.bincount(rows.upper).tolist()}
    tables = board.tables if (board := own_board(record)) else ()
    drawn = bool(counts or (factors and factors[0].size))
    height = 1 + drawn + bool(tables)
    figure = Figure(figsize=(9, 2.8 * height), layout="constrained")
    figure.suptitle(
        f"{report.subject(record.question)}: {report.headline(record)}", parse_math=False
    )
    parts = figure.subfigures(height, 1, squeeze=False)[:, 0]
    left, right = parts[0].subplots(1, 2, width_ratios=[5, 2])
    _progress(left, record)
    _load(right, record)
    if counts:
        for axes, name in zip(
            parts[1].subplots(1, len(counts), squeeze=False)[0], counts, strict=True
        ):
            _counts(axes, counts[name], name)
    elif factors and drawn:
        _factors(parts[-1], factors, record.question.q)
    for number, table in enumerate(tables, 1):
        _table(parts[1].add_subplot(1, len(tables), number), table)
    try:
        figure.savefig(picture := io.BytesIO(), dpi=100, format=suffix_of(path)[1:] or "png")
    except ValueError as error:
        raise InputError(f"{printable(path)}: {error}") from None
    output.write({path if suffix_of(path) else f"{path}.png": picture.getvalue()})
