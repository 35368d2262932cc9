"""How much of a tree is left, from samples that are taken as it is walked."""

import collections
import math

from mpicpd.state.records import UNKNOWN, TimeLeft

FEWEST_SAMPLES = 3


def mean_and_error(values: list[float], weights: list[float] | None = None) -> tuple[float, float]:
    """A weighted mean and its standard error, with no overflow however large the values."""
    weights, unit = weights or [1.0] * len(values), max(values) or 1.0
    total = sum(weights)
    shares = [(w / total, value / unit) for w, value in zip(weights, values, strict=True)]
    mean = sum(share * value for share, value in shares)
    variance = sum((share * (value - mean)) ** 2 for share, value in shares)
    return unit * mean, unit * math.sqrt(variance * len(values) / max(len(values) - 1, 1))


class Forecast:
    """All times are the seconds of one rank."""

    def __init__(self, walked: float, fraction: float) -> None:
        self.walked, self._stored_fraction = walked, fraction
        self._walked_before, self._sampling = walked, 0.0
        # What had been walked when each sample was taken, and what it found to be left.
        self._samples: collections.deque[tuple[float, float]] = collections.deque(maxlen=64)
        self._total = self._error = math.inf
        self._failed_at = 0.0

    def allowance(self) -> float:
        """For sampling: nothing on a small tree, then 4% of the time, and later less."""
        walked = self.walked - self._walked_before
        return min(0.04 * walked, 0.4 * math.sqrt(walked)) * (self.walked > 0.3) - self._sampling

    def charge(self, seconds: float) -> None:
        self._sampling += seconds

    def add(self, walked: float, left: float) -> None:
        """A sample's error is in proportion to what was left, so late ones count for more."""
        self._samples.append((walked, left))
        totals = [then + rest for then, rest in self._samples]
        guess = max(mean_and_error([rest for _, rest in self._samples][-16:])[0], 1e-3)
        weights = [(guess / (guess + abs(walked - then))) ** 2 for then, _ in self._samples]
        self._total, self._error = mean_and_error(totals, weights)

    def fail(self, walked: float) -> None:
        """A sample gave up. The work that it may do grows with `walked`."""
        self._failed_at = walked

    def guess(self) -> float:
        """Stands in for `left` when the time is shared out, until there are enough samples.

        A tree that only awaits them, as after a resumption, must get its turn. One whose samples
        fail may take any time. An early failure proves little, so its effect has a limit.
        """
        if self._samples:
            return max(self._total - self.walked, 0.0)
        blind = min(self.walked, 10 * self._failed_at)
        return 3 * blind * max(blind, 1) ** 4

    def left(self) -> TimeLeft:
        if len(self._samples) < FEWEST_SAMPLES:
            return UNKNOWN
        # A tree that outlasts its forecast is not therefore about to end.
        likely = max(self._total - self.walked, self._error / 2, 1e-3)
        spread = 1.1 + 2 * self._error / likely
        return TimeLeft(likely, likely / spread, likely * spread)

    def fraction(self) -> float:
        if len(self._samples) < FEWEST_SAMPLES:
            return self._stored_fraction
        return self.walked / (self.walked + self.left().likely)
