"""What the estimate's own movement says about its error, whichever rule caused it."""

import math

import numpy as np

from ...arrays import TINY, Floats, square
from .mean_square import MANY, MeanSquare, recent, threshold

#: The least share of the data that must bear on a direction for it to count as observed.
OBSERVABLE = 0.02
#: The least share of the noise in any direction, so that rounding leaves the matrix invertible.
_THINNEST = 1e-6
#: The fast filter's rate, in units of the slow one's, which is that of LMS.
_FASTER = 4.0
#: The memory, in time constants of LMS. Each gives about one independent sample.
_MEMORY = 8.0


def _passed(k: float) -> float:
    """Return the share of the variance of LMS that passes a filter with `k` times its rate."""
    return (k + 2) / (2 * (k + 1) ** 2)


#: Makes `slow (slow / fast) ** _EXPONENT` the variance, both of white noise and of that of LMS.
_EXPONENT = math.log(_passed(1)) / math.log(_passed(_FASTER) / _passed(1))
#: Noise alone gives the squared lag 7/32 of the variance. Late messages may double a lag, which
#: makes a false alarm cost four times as much. This is in units of what the slow filter passes.
_LAG_THRESHOLD = threshold(7 / 32, 1 / 4) / _passed(1)


class Fluctuation:
    """Three second-order high-pass filters on the estimate, which a steady drift does not pass.

    The slow and the fast one give the noise's size. The last one gives second differences: many
    independent samples, and so the noise's shape.
    """

    def __init__(self, dimension: int) -> None:
        self._identity = np.eye(dimension)
        # By filter: the estimate less its moving average, and the moving average of that.
        self._state = np.zeros((2, 3, dimension))
        self._ahead, self._trend = self._state
        self._shape = self._identity / dimension
        self._count, self._noise_gain = 0, 0.0
        self.restart(np.zeros(dimension), 0.0)

    def restart(self, drift: Floats, left: float) -> None:
        """Forget a transient, and go on as if from that drift in each time constant.

        The estimate may have the distance `left` still to go, which only LMS takes off.
        """
        self._state[:, :2] = drift, drift / _FASTER
        self._left = left
        self.lag = left  #: how far the estimate trails its target, beyond what noise explains
        self._slow, self._fast = 0.0, MeanSquare()

    def add(self, move: Floats, rate: float, noise_gain: float, partial: bool) -> None:
        """Take in a move. Levels are in units of `noise_gain`, which falls in a running mean."""
        gains = np.array([rate, 1 - (1 - rate) ** _FASTER, 1.0])
        self._ahead += move
        passed = self._ahead - self._trend
        self._trend += gains[:, None] * passed
        self._ahead -= gains[:, None] * self._ahead
        white = 2 * (4 - gains) / (2 - gains) ** 3  # What each filter makes of white noise.
        slow, fast, _ = (square(passed) / white).tolist()

        self._noise_gain, forgetting = noise_gain + TINY, min(rate / _MEMORY, 1 / MANY)
        self._fast.add(fast / self._noise_gain, forgetting, _FASTER * rate)
        self._slow += recent(self._fast.count, forgetting) * (slow / self._noise_gain - self._slow)
        # A random walk reaches this ratio, and only a transient exceeds it.
        self._slow = min(self._slow, _FASTER * self._fast.value)

        self._measure_shape(passed[2])
        self._measure_lag(rate, partial)

    def variance(self, prior: float, rate: float) -> float:
        """Return the mean squared error due to noise. It takes time to undercut `prior`."""
        ratio = max(self._slow / (self._fast.value + TINY), 1.0)
        measured = self._noise_gain * self._slow * ratio**_EXPONENT
        # A second-order filter fills in two time constants. A running mean never spans over one.
        filled = self._fast.count * rate / 2
        return measured + max(prior - measured, 0.0) / (1 + filled**2)

    def shape(self) -> Floats:
        """Return the noise's covariance, scaled to a trace of 1: round, for want of samples."""
        m = len(self._shape)
        round_ = min((2 * m / (self._count + 1)) ** 2 + _THINNEST, 1.0)
        return (1 - round_) * self._shape + round_ * self._identity / m

    def stretch(self, lag: Floats) -> tuple[Floats, float]:
        """Correct a lag for ranges or bearings that see some directions less than others.

        The team's `u'u` is unknown here, but noise enters the estimate in proportion to it. Also
        return the rate of the direction that is seen least, in units of the mean rate.
        """
        rates, directions = np.linalg.eigh(len(lag) * self.shape())
        rates = np.maximum(rates, OBSERVABLE)
        return directions @ (lag @ directions / rates), float(rates[0])

    def _measure_shape(self, difference: Floats) -> None:
        """Tyler's estimator, which takes only a sample's direction: a jolt counts as one sample."""
        if size := float(difference @ np.linalg.solve(self.shape(), difference)):
            self._count += 1
            sample = len(difference) * np.outer(difference, difference) / size
            self._shape += recent(self._fast.count + len(sample), 0.5 / MANY) * (
                sample - self._shape
            )
            self._shape /= self._shape.trace()

    def _measure_lag(self, rate: float, partial: bool) -> None:
        """LMS trails a steady target as far as a moving average at its rate trails LMS."""
        lag = (self._ahead[0] + self._trend[0]) / 2  # Half as noisy as the first alone.
        if partial:
            lag, slowest = self.stretch(lag)
            # The way to the target blurs the shape, so it counts only as its samples grow.
            self._left *= 1 - rate * slowest * min(self._fast.count / MANY, 1.0) ** 2
        squared, limit = float(lag @ lag), _LAG_THRESHOLD * self._slow * self._noise_gain
        unexplained = squared - limit**2 / (squared + TINY)  # 0 at the limit, and all far above.
        self.lag = max(unexplained, partial * self._left**2) ** 0.5
