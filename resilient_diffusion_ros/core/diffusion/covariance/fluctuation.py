"""What the estimate's own movement says about its error, whichever rule caused it."""

import numpy as np

from ...arrays import TINY, Floats
from .offset import Offset

#: The memory, in time constants of LMS.
_MEMORY = 8
#: The variance is `slow (slow / fast) ** _EXPONENT`, from what two high-pass filters let through.
#: That is exact for white noise, and close for first-order noise up to the time constant of LMS.
_EXPONENT = 0.75
#: LMS gives `slow / fast` of 3.1, or more with late messages. Far more than that is a transient.
_MOST_RATIO = 4.5
#: A squared lag counts above this many times `slow`; noise makes about 0.6 times of it.
_THRESHOLD = 2.0
#: The share of a squared lag that may point elsewhere, because targets turn.
_TURN = 0.06
#: No direction is taken to converge more slowly than this share of the mean rate.
_WEAKEST = 0.02


class Fluctuation:
    """Second-order high-pass filters on the estimate, which a steady drift does not pass.

    The slow one works at the rate of LMS, the fast one at four times that, and the last one gives
    second differences: many independent samples, and so the noise's shape.
    """

    def __init__(self, dimension: int) -> None:
        # By filter: the estimate less its moving average, and the moving average of that.
        self._state = np.zeros((2, 3, dimension))
        self._ahead, self._trend = self._state
        self._shape = np.zeros((dimension, dimension))
        self._count, self._jitter, self._dilution = 0, 0.0, 0.0
        self.restart(np.zeros(dimension))

    def restart(self, lag: Floats) -> None:
        """Forget a transient, and go on as if from a steady drift with that lag."""
        self._state[:, :2] = lag, lag / 4
        self._weight = self._slow = self._fast = self._recent_fast = 0.0

    def add(self, move: Floats, rate: float, dilution: float) -> None:
        """Take in a move. Levels are kept in units of `dilution`, which falls in a running mean."""
        count = self._count = self._count + 1
        self._dilution, fast_rate = dilution, 1 - (1 - rate) ** 4
        gains = np.array([rate, fast_rate, 1.0])[:, None]
        self._ahead += move
        passed = self._ahead - self._trend
        self._trend += gains * passed
        self._ahead -= gains * self._ahead
        slow, fast, jitter = np.einsum('jm,jm->j', passed, passed).tolist()
        slow *= (1 - 0.3 * rate) ** 2 / (dilution + TINY)  # At a high rate these filters amplify.
        fast *= (1 - 0.3 * fast_rate) ** 2 / (dilution + TINY)

        gain = max(2 / (count + 1), 0.01)
        self._jitter += max(gain, 0.1) * (jitter - self._jitter)
        self._shape *= 1 - gain
        scaled = passed[2] * (gain / (self._jitter + TINY)) ** 0.5
        self._shape += scaled[:, None] * scaled

        # Rounds count for little while the estimate travels farther than its jitter can take it.
        travel = rate * float(np.vdot(self._state[:, 0], self._state[:, 0]))
        weight = self._jitter**2 / (self._jitter**2 + travel**2 + TINY)
        self._weight += weight
        gain = weight * max(5 / (self._weight + 4), min(rate / _MEMORY, 0.02))
        self._recent_fast += max(min(4 * rate, 0.15), 1 / count) * (fast - self._recent_fast)
        self._fast = min(self._fast + gain * (fast - self._fast), 4 * self._recent_fast)
        self._slow = min(self._slow + gain * (slow - self._slow), _MOST_RATIO * self._fast)

    def variance(self, prior: float, rate: float) -> float:
        """Return the mean squared error due to noise. It takes time to undercut `prior`."""
        ratio = max(self._slow / (self._fast + TINY), 1.0)
        measured = self._dilution * self._slow * ratio**_EXPONENT
        watched = self._weight * rate  # In time constants. A running mean never spans over one.
        return measured + max(prior - measured, 0.0) / (1 + (watched / 2) ** 2)

    @property
    def isotropy(self) -> float:
        """The share of the noise to spread evenly, for want of samples of its shape."""
        if not self._jitter > TINY:
            return 1.0
        return min((2 * len(self._shape) / (self._count + 1)) ** 2 + 1e-3, 1.0)

    def shape(self, trace: float) -> Floats:
        """Return the shape of the noise, as a new matrix with that trace."""
        return self._shape * (trace / (sum(self._shape.diagonal().tolist()) + TINY))

    @property
    def narrowness(self) -> float:
        """1 if the estimate moves alike in all directions, and up to M if in only one."""
        shape = self.shape(1.0)
        return max(len(shape) * float(np.vdot(shape, shape)), 1.0)

    def stretch(self, lag: Floats) -> Floats:
        """Correct a lag for ranges or bearings that see some directions less than others.

        The team's `u'u` is unknown here, but noise enters the estimate in proportion to it.
        """
        seen = self.shape(len(lag)) + _WEAKEST * np.eye(len(lag))
        return np.asarray(np.linalg.solve(seen, lag), dtype=float)

    def lag(self, noise: float, slowdown: float, partial: bool) -> Offset | None:
        """Return the lag that noise cannot explain, if any.

        LMS trails a steady target as far as a moving average at its rate trails LMS.
        """
        lag = (self._ahead[0] + self._trend[0]) / 2  # Half as noisy as the first alone.
        lag = self.stretch(lag) if partial else lag
        square = float(lag @ lag)
        limit = _THRESHOLD * max(self._slow * self._dilution, 3 / 8 * noise)
        if square <= limit:
            return None
        doubt = noise + _TURN * slowdown**2 * square
        return Offset(slowdown * lag, doubt, 1 - limit / square)
