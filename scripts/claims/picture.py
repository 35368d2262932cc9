"""Draws our bounds against the published ones, for the tensors on which one of ours is new."""

from typing import TYPE_CHECKING

from rows import FOLDER, Row, read_rows

from mpicpd.algebra.field import field_name
from mpicpd.cli.plot import BLUE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PALE = "#d5d5d5"


def _panel(axes: "Axes", rows: list[Row]) -> None:
    for y, row in enumerate(rows):
        for each, colour, height in ((row.published[0], PALE, 0.8), (row, BLUE, 0.4)):
            lower, upper = each.lower or 0, each.upper or 0
            axes.barh(y, upper - lower + 0.8, height, lower - 0.4, color=colour)
    names, title = [row.subject for row in rows], f"Over {field_name(rows[0].field)}"
    axes.set_yticks(range(len(rows)), names, family="monospace", size=9)
    axes.set(title=title, xlabel="possible ranks", ylim=(len(rows) - 0.4, -0.6))
    axes.use_sticky_edges = False
    axes.locator_params(axis="x", integer=True)
    axes.grid(axis="x", color="#eeeeee")
    axes.set_axisbelow(True)
    axes.tick_params(length=0)
    axes.spines[:].set_visible(False)


def draw() -> None:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    rows = [row for row in read_rows() if row.kind == "rank" and row.new]
    rows = [row for row in rows if row.published[0].upper]
    fields = sorted({row.field for row in rows})
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    for q, axes in zip(fields, figure.subplots(1, len(fields), squeeze=False)[0], strict=True):
        _panel(axes, [row for row in rows if row.field == q])
    keys = [Patch(color=PALE, label="published"), Patch(color=BLUE, label="mpicpd")]
    figure.legend(handles=keys, frameon=False, loc="outside lower center", ncols=2)
    figure.savefig(FOLDER / "bounds.png", dpi=100)
