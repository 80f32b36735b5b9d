"""How far an agent's estimate is likely to be from its target. See docs/covariance.md."""

import numpy as np

from ...arrays import Floats
from ..lms import Sample
from ..rules import Combined
from .fix import Fix
from .fluctuation import Fluctuation
from .innovations import Innovations
from .offset import Offset

#: Noise is taken to shrink by at most this power of the count of sensors that share the weight.
#: One hop gives 1 and many hops give more; a neighbor that never moves seems to give any amount.
_MOST_GAIN = 2.5
#: Neither zero, nor less than what rounding leaves of the position and of the other variances.
_FLOOR, _POSITION_ROUNDING, _MATRIX_ROUNDING = 1e-18, 1e-26, 1e-9


class Uncertainty:
    """The error covariance of one agent's estimate, from what the agent itself can see.

    It is noise plus an offset: the lag behind a moving target, or the bias that own data show.
    """

    def __init__(self, dimension: int) -> None:
        self._identity = np.eye(dimension)
        self._estimate = np.zeros(dimension)
        self._innovations = Innovations(dimension)
        self._fluctuation = Fluctuation(dimension)
        self._fix: Fix | None = None
        self._share = 1.0  # The sum of squared weights: 1 alone, 1/n among n equals.

    def update(self, own: Sample, combined: Combined) -> None:
        """Take in a round of a batch of one."""
        innovations, fluctuation = self._innovations, self._fluctuation
        first = not innovations.count
        before = own.w[0] if first else self._estimate
        self._estimate = combined.estimate[0]
        move = self._estimate - before
        measured = not own.idle and innovations.add(own, before)
        if not (measured or (innovations.count and move.any())):
            return
        innovations.follow(move)
        rate = innovations.rate if measured else innovations.rate / 2  # Neighbors do the work.
        weights = combined.weights[0]
        self._share += max(rate, 1 / innovations.count) * (float(weights @ weights) - self._share)
        if not first:  # The first move comes from a guess.
            fluctuation.add(move, rate, innovations.dilution)
        if not own.partial:
            self._fix = None
            return
        self._fix = self._fix or Fix(before)
        if self._fix.add(own, combined, rate, fluctuation):
            innovations.forget()

    def covariance(self, systematic_error: float = 0.0) -> Floats | None:
        """Return a positive-definite (M, M) matrix, or None while the estimate is not to be used.

        `systematic_error` is the standard deviation, on each axis, of a bias that no data show.
        """
        innovations, fluctuation, partial = self._innovations, self._fluctuation, bool(self._fix)
        if not (self._fix.found if self._fix else innovations.enough):
            return None
        alone, share = innovations.alone, self._share
        slowdown = 2 - share  # At worst, because a neighbor's value can be a round old.
        noise = fluctuation.variance(alone * share * slowdown, innovations.rate)
        noise, isotropy = max(noise, alone * share**_MOST_GAIN), fluctuation.isotropy
        if partial:  # A direction that is seldom seen moves little, but is just as far off.
            noise, isotropy = noise * fluctuation.narrowness, 1.0
        matrix, spread = fluctuation.shape(noise * (1 - isotropy)), noise * isotropy
        signs = filter(None, (fluctuation.lag(noise, slowdown, partial), innovations.bias()))
        if offset := max(signs, key=Offset.size, default=None):  # Both measure the same thing.
            matrix += offset.belief * (offset.vector[:, None] * offset.vector)
            spread += offset.belief * offset.doubt
        diagonal = spread / len(matrix) + systematic_error**2
        diagonal += _FLOOR + _POSITION_ROUNDING * float(self._estimate @ self._estimate)
        return matrix + (diagonal + _MATRIX_ROUNDING * noise) * self._identity
