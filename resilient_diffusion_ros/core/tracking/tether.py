"""The tether: however many neighbors lie, the estimate stays near what own detections show.

Honest neighbors take the noise out of the lone filter's estimate, and noise is small and averages
out. As the difference between the two grows larger or lasts, the lone filter takes over.
"""

import math

import numpy as np

from ..arrays import Floats, square
from .monitor import THRESHOLD

#: The most bias, in variances of their noise, that neighbors may make own detections out to have.
MOST_BIAS = 4.0
_MEMORY = 2.0  # Seconds.
# The difference's squared mean and its mean square, where the tether begins to pull, as shares of
# the lone filter's mean squared error. It forgets its errors only while the target moves.
_MOVING, _STANDING = np.array([0.6, 1.8]), np.array([5.0, 5.0])


class Tether:
    """Follows the difference between the best filter's position and the lone filter's."""

    def __init__(self) -> None:
        self.release()

    def release(self) -> None:
        """Start afresh."""
        self.tension = 0.0  #: the lone filter's share in the estimate
        self._mean: Floats | float = 0.0
        self._square = self._slack = np.zeros(2)

    def follow(
        self, difference: Floats, spread: float, standing: float, misfit: float, dt: float
    ) -> None:
        """`spread` is the lone filter's mean squared error, and `standing` its belief in no motion.

        `misfit` is the best filter's statistic of own detections.
        """
        gain = min(-math.expm1(-dt / _MEMORY), 0.1)
        self._mean = mean = self._mean + gain * (difference - self._mean)
        self._square = self._square + gain * (square(difference) - self._square)
        self._square[0] = square(mean)
        slack = spread * (_MOVING + standing * (_STANDING - _MOVING))
        self._slack = self._slack + gain * (slack - self._slack)
        strain = max(*self._square / np.maximum(self._slack, slack), 2 * misfit / THRESHOLD)
        self.tension = min(max(strain - 1, 0.0), 1.0)
