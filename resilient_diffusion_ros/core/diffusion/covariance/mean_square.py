"""Mean squares: how to average them, and when one is more than noise."""

import math

from ...arrays import TINY

#: A mean of this many squares is within a factor of `_MARGIN` of their expectation nearly always.
_FEW, _MARGIN = 10, 4.0
#: A mean of this many knows a variance to 20%.
MANY = 50
#: False alarms of an offset may widen the covariance by this share, on average.
_FALSE_ALARMS = 0.05


def threshold(noise: float, variance: float) -> float:
    """Return what a squared offset must exceed, if noise alone gives it that mean.

    In a plane its distribution is exponential, so noise exceeds `T noise` by `noise exp(-T)` on
    average. That is to be a small share of the estimate's `variance`.
    """
    return noise * math.log(max(noise / (_FALSE_ALARMS * variance + TINY), math.e))


def recent(count: int, least: float) -> float:
    """Return the gain of a mean over about the last half of `count` samples, and at least `least`.

    The first half is the likeliest to hold a transient.
    """
    return max(4 / (count + 3), least)


class MeanSquare:
    """A long mean of squares, held to a few times a short one.

    A jump of a thousand standard deviations would otherwise take 14 memories to fade.
    """

    def __init__(self) -> None:
        self.value = self.short = 0.0
        self.count = 0

    def add(self, square: float, gain: float = 1.0, short_gain: float = 1.0) -> None:
        """Take in a sample. The gains are the most that the two means may have."""
        self.count += 1
        self.short += max(min(short_gain, 1 / _FEW), 1 / self.count) * (square - self.short)
        self.value += recent(self.count, min(gain, 1 / MANY)) * (square - self.value)
        self.value = min(self.value, _MARGIN * self.short)
