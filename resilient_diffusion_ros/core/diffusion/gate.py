"""Tells a gross outlier from a target that moved."""

import math
from collections import Counter, deque

import numpy as np

from ..arrays import Floats, square
from ..measurement import RANGE, Measurement
from .lms import residual

WINDOW = 9  #: A change that lasts for over half of this many measurements is believed.
THRESHOLD = 10.0  #: In units of the usual deviation.
_MEMORY = 100
COARSEST = 0.2  #: Meters: the largest step in which a sensor is taken to round its readings.
_LEAP, _SPEED = 2.0, 30.0  # No true range grows by more, in meters plus meters a second.
_LONGEST_SPIKE = 3.0  # Seconds.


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
        self._values: deque[bytes] = deque(maxlen=WINDOW)
        self._spike = _Spike()

    def admit(self, measurement: Measurement, d: Floats, u: Floats, w: Floats, now: float) -> bool:
        """Take in a measurement, linearized at `w`, and tell whether to use it."""
        ranged = measurement.kind == RANGE and self.seen > WINDOW
        if ranged and self._spike.length(measurement, now) > WINDOW // 2:
            return False  # It must not become the median.
        self._values.append(measurement.value.tobytes())
        if admitted := self._compare(d, u, w):
            self._spike.trust(measurement, now)
        return admitted

    def _compare(self, d: Floats, u: Floats, w: Floats) -> bool:
        slot = self.seen % WINDOW
        self._d[slot], self._u[slot] = d, u
        self.seen += 1
        count = min(self.seen, WINDOW)
        errors = residual(w[None], self._d[:count], self._u[:count])
        deviation = np.sqrt(square(errors - _median(errors)))
        rounding = 1e-13 * float(np.sqrt(square(d)))
        limit = THRESHOLD * max(float(_median(deviation)), self._usual, rounding)
        if 2 * max(Counter(self._values).values()) > count:  # Rounded readings show no deviation.
            limit = max(limit, COARSEST)
        self._inliers = deviation <= limit
        if self.seen > WINDOW:  # Bursts are tight within and far apart: remember beyond the window.
            gain = 1 / min(self.seen - WINDOW, _MEMORY)
            self._usual += gain * (min(deviation[slot], limit) - self._usual)
        return bool(self._inliers[slot])

    def inliers(self) -> dict[int, tuple[Floats, Floats]]:
        """Return the window's measurements that look sound now, by slot."""
        return {int(slot): (self._d[slot], self._u[slot]) for slot in np.flatnonzero(self._inliers)}


class _Spike:
    """Follows a range that leaps farther than any target moves, as one does with no line of sight.

    A spike may stay up or decay. It is over once it drops at a stroke, or has lasted too long.
    """

    def __init__(self) -> None:
        self._sound: tuple[Measurement, float] | None = None
        self._length, self._excess = 0, 0.0

    def trust(self, measurement: Measurement, now: float) -> None:
        self._sound, self._length = (measurement, now), 0

    def length(self, measurement: Measurement, now: float) -> int:
        """Return how many ranges the spike has lasted with this one; 0 if there is none."""
        if self._sound is None:
            return 0
        sound, then = self._sound
        moved = math.dist(measurement.start, sound.start)
        excess, elapsed = measurement.value[0] - sound.value[0] - moved, now - then
        least = self._excess / 2 if self._length else _LEAP + _SPEED * elapsed
        spiking = excess > least and 0 <= elapsed < _LONGEST_SPIKE
        self._length, self._excess = self._length + 1 if spiking else 0, excess
        return self._length


def _median(values: Floats) -> Floats:
    ordered = np.sort(values, axis=0)  # Several times faster than np.median on so few.
    return (ordered[(len(values) - 1) // 2] + ordered[len(values) // 2]) / 2
