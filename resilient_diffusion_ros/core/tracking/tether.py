"""The tether: however many neighbors lie, the estimate stays near what own detections show.

Honest neighbors take the noise out of the lone filter's estimate, and noise is small and averages
out. As the difference between the two grows larger or lasts, the lone filter takes over.
"""

import math

from ..arrays import Floats, square
from .monitor import THRESHOLD

#: The most bias, in variances of their noise, that neighbors may make own detections out to have.
MOST_BIAS = 4.0
_MEMORY = 2.0  # Seconds.
# Where the tether begins to pull, as shares of the lone filter's mean squared error. That filter
# forgets its errors only while the target moves.
_LASTING, _SWAYING, _STANDING = 0.6, 1.8, 5.0


class Tether:
    """Follows the difference between the best filter's position and the lone filter's."""

    def __init__(self) -> None:
        self.release()

    def release(self) -> None:
        """Start afresh."""
        self.tension = 0.0  #: the lone filter's share in the estimate
        self._mean: Floats | float = 0.0
        self._square = self._spread = 0.0

    def follow(
        self, difference: Floats, spread: float, standing: float, misfit: float, dt: float
    ) -> None:
        """`spread` is the lone filter's mean squared error, and `standing` its belief in no motion.

        `misfit` is the best filter's statistic of own detections.
        """
        gain = min(-math.expm1(-dt / _MEMORY), 0.1)
        self._mean = mean = self._mean + gain * (difference - self._mean)
        self._square += gain * (float(square(difference)) - self._square)
        self._spread += gain * (spread - self._spread)
        strains = (
            float(size) / max(self._spread, spread) / (share + standing * (_STANDING - share))
            for size, share in ((square(mean), _LASTING), (self._square, _SWAYING))
        )
        self.tension = min(max(*strains, 2 * misfit / THRESHOLD, 1.0) - 1, 1.0)
