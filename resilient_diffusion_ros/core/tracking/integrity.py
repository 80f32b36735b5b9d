"""What may be claimed of the best filter's estimate: its covariance, and the error bound.

The bound is aviation's protection level, by solution separation. If at most f sources lie, some
filter has heard none of them and still stands. The target is near that filter's position.
"""

import numpy as np

from ..arrays import Floats, square
from .exclusion import Hypotheses

SURE = 3.5  #: The bound allows for this many times a filter's RMS error.
#: Residuals show only the part of the biases that moves no estimate. The covariance allows for
#: this many times their variance.
OVERBOUND = 3.5
_PAUSE = 12.0  # Seconds within which a target that stopped is likely to move off again.


def mixture(hypotheses: Hypotheses, apart: Floats, covariance: Floats) -> Floats:
    """Widen the best filter's covariance by the likely others, which lie `apart` (B, n) from it."""
    odds = np.exp((hypotheses.cost.min() - hypotheses.cost) / 2)
    return covariance + (apart.T * (odds / odds.sum())) @ apart


def protection_level(hypotheses: Hypotheses, f: int, apart: Floats, spread: Floats) -> float:
    """Return the bound, for filters that lie `apart` (B, M) with mean squared errors (B,)."""
    standing = hypotheses.standing
    counted = hypotheses.eligible & (standing | ~standing[hypotheses.best])
    if (others := hypotheses.against_us) is not None:
        counted[others] = standing[others]
    separation = np.sqrt(square(apart))
    if not hypotheses.exhaustive:  # Each liar that no filter omits may add as much again.
        separation *= np.maximum(f + 1 - hypotheses.omits.sum(axis=1), 1)
    return float((separation + SURE * np.sqrt(spread))[counted].max())


class Reserve:
    """Keeps the bound at its recent average. No filter sees the moment that a target moves off."""

    def __init__(self) -> None:
        self._average, self._time, self._count = 0.0, 0.0, 0

    def keep(self, level: float, time: float) -> float:
        """Return the bound for a protection level."""
        self._count += 1
        gain = min(max(min(time - self._time, 1.0) / _PAUSE, 4 / self._count), 1.0)
        self._average += gain * (min(level, 1.5 * self._average or level) - self._average)
        self._time = time
        return max(level, self._average)
