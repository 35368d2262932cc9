"""The certificate of a sweep's upper bound. The sweep is repeated at its bar, and written down."""

import math
from dataclasses import dataclass

from mpicpd import kernel
from mpicpd.algebra.layout import Layout
from mpicpd.certificates import text
from mpicpd.certificates.routes import Route
from mpicpd.certificates.tasks import Goal
from mpicpd.certificates.writing import transcribe, writing
from mpicpd.runtime.job import Context
from mpicpd.runtime.run import Run
from mpicpd.solve.settings import Settings

BYTES_PER_NODE, SHRINKING = 60, 6  # fitted to the benchmark's certificates
SAMPLING_PART, LONGEST_SAMPLING = 0.05, 5.0  # of the sweep's own time, and in seconds


@dataclass(frozen=True)
class FromSweep:
    layout: Layout
    bar: int
    descends: bool
    settings: Settings

    def open(self, goal: Goal, breadth: int, context: Context) -> kernel.core.Transcriber:
        def make() -> kernel.core.Transcriber:
            shape = (self.layout.top, *self.layout.slice_shape)
            tree = (kernel.field_of(self.layout.field), shape, self.bar, self.descends)
            return kernel.core.transcribe_sweep(*tree, self.settings.options("cover"))

        return context.cache.get("large", self, make)

    def definitions(self, context: Context) -> list[str]:
        return []


def write_upper(
    layout: Layout, bar: int, descended: bool, spent: float, path: str, settings: Settings, run: Run
) -> int | None:
    """Its size, or None if it is stopped. `spent` is the sweep's core time."""
    # Complements are listed wherever they make the shorter chains.
    descends = descended or layout.entries - layout.top + 1 < layout.top - 1
    layout.require_reach(0, True, 0, settings.memory)
    others = sorted((d for d in range(3) if d != layout.axis), key=lambda d: layout.shape[d] == 1)
    order, source = [layout.axis, *others], FromSweep(layout, bar, descends, settings)
    lines = [
        f"{text.SWEEP_WORD.decode()} 1",
        f"field {layout.field.q}",
        f"shape {' '.join(map(str, layout.shape))}",
        f"upper {bar}",
        f"{'descent' if descends else 'cover'} {' '.join(map(str, order))}",
    ]
    with writing(path, run):
        context, seconds = Context(0), min(SAMPLING_PART * spent, LONGEST_SAMPLING)
        cost = source.open((0, bar), 0, context).sample(0, seconds, context.flag)
        length = BYTES_PER_NODE * (cost[0] if cost else math.inf)
        context.cache.drop("large")
        route = Route(source, None, order, " ".join(lines), length, SHRINKING)
        return transcribe(route, text.joined(lines), bar, path, run)
