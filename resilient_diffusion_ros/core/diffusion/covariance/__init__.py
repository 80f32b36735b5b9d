"""How far an agent's estimate is likely to be from its target. See docs/theory/diffusion.md."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats, square, usable
from ..lms import Sample
from ..rules import Combined
from .fix import Fix
from .fluctuation import Fluctuation
from .innovations import SHORT, Innovations

Said = Mapping[str, ArrayLike]

#: Noise is taken to shrink by at most this power of the count of sensors that share the weight.
#: One hop gives 1 and the paper's network up to 2.5; a constant neighbor seems to give more.
_MOST_GAIN = 2.5
#: A variance is neither zero, nor less than what floating point leaves of the squared position.
_FLOOR, _PRECISION = 1e-18, 1e-26


class Uncertainty:
    """The error covariance of one agent's estimate, from what the agent itself can see.

    It is noise plus an offset: the lag behind a moving target, or the bias that own data show.
    """

    def __init__(self, dimension: int) -> None:
        self._dimension = dimension
        self._said: Said = {}
        self._restart(2 if dimension == 3 else dimension)

    def _restart(self, axes: int) -> None:
        #: How many coordinates are estimated. Nodes have three dimensions by default and planar
        #: drivers leave z at 0, so a height counts from the first estimate that has one.
        self.axes = axes
        self._estimate = np.zeros(axes)
        self._innovations, self._fluctuation = Innovations(axes), Fluctuation(axes)
        self._fix: Fix | None = None
        self._share = 1.0  # The sum of squared weights: 1 alone, 1/n among n equals.
        self._behind = 0.0  # The distance from what the neighbors see, while there are no own data.

    def update(self, own: Sample, combined: Combined, said: Said | None = None) -> None:
        """Take in a round of a batch of one, and the neighbors' values in it."""
        if combined.estimate[0, self.axes :].any():
            self._restart(self._dimension)
        last, self._said = self._said, said or {}
        innovations, fluctuation = self._innovations, self._fluctuation
        estimate, first = combined.estimate[0, : self.axes], not innovations.count
        before = own.w[0, : self.axes] if first else self._estimate
        if not own.idle and innovations.add(own, before):
            rate = innovations.rate
            self._behind *= 1 - SHORT / 2  # Own data take over.
        elif not first and self._follows(estimate, self._said, last):
            rate = innovations.rate / 2  # At worst one of two sensors does the work.
        else:
            return
        self._estimate, weights = estimate, combined.weights[0]
        self._share += max(rate, 1 / innovations.count) * (float(weights @ weights) - self._share)
        innovations.follow(estimate - before)
        if not first:  # The first move comes from a guess.
            fluctuation.add(estimate - before, rate, innovations.noise_gain, own.partial)
        self._fix = (self._fix or Fix(before)) if own.partial else None
        if self._fix and self._fix.add(own, estimate, 1 - float(weights[0]), rate, fluctuation):
            innovations.forget()

    def _follows(self, estimate: Floats, said: Said, last: Said) -> bool:
        """With no own data, measure how far off the neighbors are. Tell if they have any news.

        A rule that trusts who stays near, or own data alone, lets them leave with the target.
        They trail it too: LMS moves by its rate times its error.
        """
        now, before = (
            {k: np.asarray(x)[: self.axes] for k, x in values.items() if usable(np.asarray(x))}
            for values in (said, last)
        )
        if not now:
            return False
        moves = [x - before[k] for k, x in now.items() if k in before]
        moved = math.hypot(*np.median(moves, axis=0)) if moves else 0.0
        away = math.dist(np.median(list(now.values()), axis=0), estimate)
        self._behind = away + moved / self._innovations.rate if moved else max(self._behind, away)
        return bool((moved or not moves) and (estimate != self._estimate).any())

    @property
    def withheld(self) -> str:
        """Why the estimate is not to be used, then a colon and what to do; '' if it may be."""
        if not self._fix:
            return '' if self._innovations.enough else 'too few measurements: wait for more'
        if not self._fix.observable:
            return (
                'ranges or bearings from one place do not locate the target: '
                'it takes neighbors that are heard within max_age, at least 2 f of them'
            )
        if not self._fix.found:
            return 'it is still on its way from the sensor: wait, or raise step_size'
        return ''

    def covariance(self, systematic_error: float = 0.0) -> Floats | None:
        """Return a positive-definite (M, M) matrix, or None while the estimate is withheld.

        `systematic_error` is the standard deviation, on each axis, of a bias that no data show.
        """
        if self.withheld:
            return None
        innovations, fluctuation = self._innovations, self._fluctuation
        alone, share = innovations.alone, self._share
        slowdown = 2 - share  # At worst, because a neighbor's value can be a round old.
        noise = fluctuation.variance(alone * share * slowdown, innovations.rate)
        noise, shape = max(noise, alone * share**_MOST_GAIN), fluctuation.shape()
        lag = slowdown * fluctuation.lag + self._behind
        offset = max(lag**2, innovations.bias(noise))  # Both measure the same thing.
        even = offset / self.axes + systematic_error**2
        even += _FLOOR + _PRECISION * float(square(self._estimate))
        matrix = even * np.eye(self._dimension)
        if self._fix:  # A direction that is seldom seen moves little, but is just as far off.
            shape = np.vdot(shape, shape) * np.eye(self.axes)
        matrix[: self.axes, : self.axes] += noise * shape
        return matrix
