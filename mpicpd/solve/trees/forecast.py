"""How much of a tree is left, from samples that are taken as it is walked."""

import collections
import math

from mpicpd.runtime.job import Pace
from mpicpd.solve import tuning
from mpicpd.state.records import UNKNOWN, TimeLeft

FEWEST_SAMPLES, RECENT_SAMPLES, MOST_SAMPLES = 3, 16, 64


def mean_and_error(values: list[float], weights: list[float] | None = None) -> tuple[float, float]:
    """A weighted mean and its standard error, with no overflow however large the values."""
    weights, unit = weights or [1.0] * len(values), max(values) or 1.0
    total = sum(weights)
    shares = [(w / total, value / unit) for w, value in zip(weights, values, strict=True)]
    mean = sum(share * value for share, value in shares)
    variance = sum((share * (value - mean)) ** 2 for share, value in shares)
    return unit * mean, unit * math.sqrt(variance * len(values) / max(len(values) - 1, 1))


class Forecast:
    """All times are the seconds of one process."""

    def __init__(self, walked: float, fraction: float, price: float = 0.0) -> None:
        """`price` is a rough one for what is left, which stands until there are samples."""
        self._price = price and walked + price
        self.walked, self._stored_fraction = walked, fraction
        self._walked_before, self._sampling = walked, 0.0
        # What had been walked when each sample was taken, and what it found to be left.
        self._samples: collections.deque[tuple[float, float]] = collections.deque(
            maxlen=MOST_SAMPLES
        )
        self._total = self._error = math.inf
        self._failed_at, self._in_hand = 0.0, False

    def begin_sample(self, pace: Pace) -> float:
        """The seconds for one, or 0. A small tree gets none, then a fixed share, and later less."""
        walked = self.walked - self._walked_before
        earned = min(tuning.SAMPLING_SHARE * walked, tuning.SAMPLING_ROOT * math.sqrt(walked))
        seconds = min(earned - self._sampling, pace.seconds)
        if self._in_hand or self.walked <= tuning.SAMPLING_AFTER or seconds <= pace.seconds / 2:
            return 0.0
        self._in_hand = True
        return seconds

    def end_sample(self, walked: float, left: float | None, seconds: float) -> bool:
        """One that gave up says None. The work that it may do grows with `walked`."""
        self._in_hand, self._sampling = False, self._sampling + seconds
        if left is None:
            self._failed_at = walked
        else:
            self.add(walked, left)
        return False

    def add(self, walked: float, left: float) -> None:
        """A sample's error is in proportion to what was left, so late ones count for more."""
        self._samples.append((walked, left))
        totals = [then + rest for then, rest in self._samples]
        guess = max(mean_and_error([rest for _, rest in self._samples][-RECENT_SAMPLES:])[0], 1e-3)
        weights = [(guess / (guess + abs(walked - then))) ** 2 for then, _ in self._samples]
        self._total, self._error = mean_and_error(totals, weights)

    @property
    def priced(self) -> bool:
        return bool(self._price or self._samples or self._failed_at)

    def guess(self) -> float:
        """Of the seconds that are left, however few the samples."""
        if self._samples:
            # A tree that outlasts its forecast is not therefore about to end.
            return max(self._total - self.walked, self._error / 2, 1e-3)
        blind = tuning.FAILED_SAMPLE_DOUBT * self._failed_at * max(self._failed_at, 1)
        return max(abs(self._price - self.walked), blind, 1e-3)

    def left(self) -> TimeLeft:
        if len(self._samples) < FEWEST_SAMPLES:
            return UNKNOWN
        likely = self.guess()
        spread = tuning.LEAST_SPREAD + tuning.SPREAD_PER_ERROR * self._error / likely
        return TimeLeft(likely, likely / spread, likely * spread)

    def fraction(self) -> float:
        if len(self._samples) < FEWEST_SAMPLES:
            return self._stored_fraction
        return self.walked / (self.walked + self.left().likely)
