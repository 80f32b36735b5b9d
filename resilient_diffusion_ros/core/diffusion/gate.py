"""Tells a gross outlier from a target that moved."""

import numpy as np

from ..arrays import Floats, square
from .lms import residual

WINDOW = 9  #: A change that lasts for over half of this many measurements is believed.
THRESHOLD = 10.0  #: In units of the usual deviation.
_MEMORY = 100


class OutlierGate:
    """A Hampel filter: compares a measurement with the median of the last few.

    It does not compare with the estimate, which an attacker may have moved: the honest data would
    then look like the outliers.
    """

    def __init__(self, dimension: int) -> None:
        self.seen = 0
        self._d = np.zeros((WINDOW, dimension))
        self._u = np.zeros((WINDOW, dimension, dimension))
        self._inliers = np.zeros(0, dtype=bool)
        self._usual = 0.0

    def admit(self, d: Floats, u: Floats, w: Floats) -> bool:
        """Take in a linearized measurement, and tell whether to use it."""
        slot = self.seen % WINDOW
        self._d[slot], self._u[slot] = d, u
        self.seen += 1
        count = min(self.seen, WINDOW)
        errors = residual(w[None], self._d[:count], self._u[:count])
        deviation = np.sqrt(square(errors - _median(errors)))
        rounding = 1e-13 * float(np.sqrt(square(d)))
        limit = THRESHOLD * max(float(_median(deviation)), self._usual, rounding)
        self._inliers = deviation <= limit
        if self.seen > WINDOW:  # Bursts are tight within and far apart: remember beyond the window.
            gain = 1 / min(self.seen - WINDOW, _MEMORY)
            self._usual += gain * (min(deviation[slot], limit) - self._usual)
        return bool(self._inliers[slot])

    def inliers(self) -> dict[int, tuple[Floats, Floats]]:
        """Return the window's measurements that look sound now, by slot."""
        return {int(slot): (self._d[slot], self._u[slot]) for slot in np.flatnonzero(self._inliers)}


def _median(values: Floats) -> Floats:
    ordered = np.sort(values, axis=0)  # Several times faster than np.median on so few.
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
