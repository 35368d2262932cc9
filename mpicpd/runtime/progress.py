"""Progress on standard error: a live bar on a terminal, a plain line now and then in a log."""

import contextlib
import math
import shutil
import sys
import time

from mpicpd.runtime.job import Status
from mpicpd.runtime.ledger import Ledger
from mpicpd.state.records import TimeLeft

_UNITS = [(365.25 * 86400, "years"), (86400, "days"), (3600, "h"), (60, "min")]
SILENCE = 3.0  # seconds, after which a command says that it is still at work


def duration(seconds: float) -> str:
    """
    >>> duration(0.0123), duration(5400), duration(1e12)
    ('0.0123 s', '90 min', '3.17e+04 years')
    """
    for size, unit in _UNITS:
        if seconds >= 2 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def amount(size: float) -> str:
    """
    >>> amount(512), amount(1.26e7)
    ('512 bytes', '13 MB')
    """
    for unit, name in ((1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")):
        if size >= unit:
            return f"{float(f'{size / unit:.2g}'):g} {name}"
    return f"{size:.0f} bytes"


def time_left(left: TimeLeft) -> str:
    """
    >>> [time_left(TimeLeft(60, least, most)) for least, most in ((50, 70), (20, 180), (0, 1e9))]
    ['60 s', '20 s to 3 min', 'unknown']
    """
    if not left.most < math.inf or left.most > 1000 * left.least:
        return "unknown"
    if left.most <= 3 * left.least:
        return duration(left.likely)
    return f"{duration(left.least)} to {duration(left.most)}"


def interval(lower: int, upper: int | None) -> str:
    if upper is None:
        return f"at least {lower}"
    return str(lower) if lower == upper else f"{lower} to {upper}"


def percent(fraction: float) -> str:
    """Rounds down. The start of a long job gets more digits, so that it is seen to move.

    >>> percent(0), percent(0.000228), percent(0.99999)
    ('0.0%', '0.0228%', '99.9%')
    """
    digits = 4 if 0 < fraction < 0.001 else 1
    return f"{math.floor(fraction * 10 ** (digits + 2)) / 10**digits:.{digits}f}%"


class Progress:
    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._due = 0.3 if self._live else 5.0
        self._bounds: tuple[int, int | None] = (0, None)
        self._drawn = False
        self.doing = "still working"  # outside a job's loop
        self._start = time.monotonic()
        self._quiet_until = self._start + SILENCE

    def remind(self) -> None:
        """For the times when `update` is not called."""
        if (now := time.monotonic()) > self._quiet_until and self.doing:
            self._quiet_until = now + min(max((now - self._start) / 4, SILENCE), 600)
            self.clear()
            self._write(f"[{duration(now - self._start)}] {self.doing}\n")

    def _write(self, text: str) -> None:
        with contextlib.suppress(OSError):
            print(text, end="", file=sys.stderr, flush=True)

    def update(self, status: Status, ledger: Ledger) -> None:
        bounds, elapsed = (status.lower, status.upper), ledger.elapsed
        self._quiet_until = time.monotonic() + SILENCE
        if elapsed < self._due and (self._live or bounds == self._bounds):
            return
        self._bounds = bounds
        self._due = elapsed + (0.1 if self._live else min(max(elapsed / 4, 5), 600))
        measured = status.fraction is not None
        parts = [f"{status.phase}: {percent(status.done)}" if measured else status.phase]
        if bounds != (0, None):
            parts.insert(0, f"{status.name} {interval(*bounds)}")
        if rate := ledger.rate(status):
            parts.append(f"{rate:.2g} nodes/s")
        if measured:
            left = time_left(ledger.time_left(status))
            parts.append("time left unknown" if left == "unknown" else f"{left} left")
        if self._live:
            bar = f"[{'#' * int(12 * status.done):.<12}] " * measured
            line = f"{bar}{', '.join(parts)}"[: shutil.get_terminal_size().columns - 1]
            self._write(f"\r\x1b[K{line}")
            self._drawn = True
        else:
            self._write(f"[{duration(elapsed)}] {', '.join(parts)}\n")

    def clear(self) -> None:
        if self._drawn:
            self._write("\r\x1b[K")
            self._drawn = False
