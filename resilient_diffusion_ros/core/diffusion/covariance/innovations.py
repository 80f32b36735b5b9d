"""What a sensor's own data say about their noise, and about the estimate's bias."""

import numpy as np

from ...arrays import Floats
from ..lms import Sample
from .offset import Offset

#: For the short, middle and long memory: a squared bias counts above this many times its noise.
#: The short memory is tested afresh most often, and a false alarm there costs the most.
_THRESHOLDS = 8.0, 4.0, 3.0
#: The scalar measurements per dimension that it takes to see every direction a few times.
_ENOUGH = 4


class Innovations:
    """Moving averages of `u'(d - u w)`: a short one for a jump, a long one for a small bias."""

    def __init__(self, dimension: int) -> None:
        self.count = 0
        self.enough = False  #: whether the data say anything about their noise yet
        self.rate = 1.0  #: the share of its error that LMS takes off in a round
        self.dilution = 0.0  #: the estimate's variance when alone, in units of one measurement's
        self._guess = 1.0  # What is left of the initial estimate.
        self._power = 0.0  # The mean eigenvalue of u'u.
        self._reach = 1.0  # The innovation that a unit of error causes.
        self._least_step = np.inf
        self._noise = self._recent_noise = 0.0
        # By memory: the mean innovation, and how far the estimate has moved since.
        self._means = np.zeros((2, 3, dimension))
        self._innovation, self._moved = self._means
        self._dilutions = [0.0] * 3

    def add(self, own: Sample, estimate: Floats) -> bool:
        """Compare data with the estimate that came before them. Tell whether they held anything."""
        u, step = own.u[0], float(own.step[0])
        rows, dimension = u.shape
        power = float(np.vdot(u, u)) / dimension
        if not power * step > 0:
            return False
        count = self.count = self.count + 1
        self._power += (power - self._power) / min(count, 100)
        self._reach = 1.0 if own.partial else self._power
        rate = self.rate = min(step * self._power, 1.0)
        self._least_step = min(self._least_step, step)
        noisiness = self._least_step / step  # A larger step carries a mean of more measurements.
        self.dilution = _diluted(self.dilution, rate, noisiness)
        self._guess *= 0.0 if own.partial else 1 - rate  # `Fix` waits that one out.

        innovation = (own.d[0] - u @ estimate) @ u
        surprise = innovation - self._innovation[0]
        noise = float(surprise @ surprise) / (noisiness + self._dilutions[0])
        self._noise += max(2 / (count + 1), min(rate / 2, 0.02)) * (noise - self._noise)
        self._recent_noise += max(1 / count, 0.15) * (noise - self._recent_noise)
        self._noise = min(self._noise, 8 * self._recent_noise)  # Or a jump would echo for ages.
        self.enough = count > 1 or noise > 0  # A first measurement agrees with itself.
        self.enough &= rows >= dimension or count >= _ENOUGH * dimension

        gains = [max(g, 1 / count) for g in (max(0.25, 1 - (1 - rate) ** 3), rate, rate / 10)]
        self._dilutions = [_diluted(x, g, noisiness) for x, g in zip(self._dilutions, gains)]
        column = np.array(gains)[:, None]
        self._means -= column * self._means
        self._innovation += column * innovation
        return True

    def follow(self, move: Floats) -> None:
        """Take note that the estimate moved."""
        self._moved += move

    def forget(self) -> None:
        """Drop the evidence of bias so far."""
        self._means[:] = 0.0

    @property
    def alone(self) -> float:
        """The mean squared error that noise would cause with no neighbors."""
        return self._cautious_noise * self.dilution / self._power**2

    def bias(self) -> Offset | None:
        """Return the offset that noise cannot explain, if any."""
        past = self._innovation / self._reach
        present = past - self._moved
        # The mean past error outlasts a jump, and the mean of the data trails a moving target.
        # They then point opposite ways. Only a real bias shows in both.
        agreements = np.einsum('jm,jm->j', past, present).tolist()
        squares = np.einsum('jm,jm->j', present, present).tolist()
        noise = self._cautious_noise / self._reach**2
        # No cooperation dilutes an initial guess, and no threshold should hide what is left of it.
        beliefs = [0.0, self._guess**2, 0.0]
        doubts = [noise * dilution for dilution in self._dilutions]
        for j, evidence in enumerate(map(min, agreements, squares)):
            if evidence > (limit := _THRESHOLDS[j] * doubts[j]):
                beliefs[j] = max(beliefs[j], 1 - limit / evidence)
        j = max(range(3), key=lambda j: beliefs[j] * (squares[j] + doubts[j]))
        return Offset(present[j], doubts[j], beliefs[j]) if beliefs[j] else None

    @property
    def _cautious_noise(self) -> float:
        return self._noise * (1 + 2 / self.count)  # NEES divides by it, so too low hurts more.


def _diluted(variance: float, gain: float, noise: float) -> float:
    """Return the variance of a moving average after one more independent value."""
    return (1 - gain) ** 2 * variance + gain**2 * noise
