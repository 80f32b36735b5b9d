"""The residual monitor: a chi-squared test of each source by each filter.

Residuals are averaged in the common frame, in deviations of their source's noise. Noise averages
out, and a bias does not; so the test allows for as much bias as the sources usually show.
"""

import math

import numpy as np

from ..arrays import Floats, Ints, Mask, square
from .filters import Batch, Fit

THRESHOLD = 20.0  #: Of the statistic. Noise alone exceeds it once in 20,000 tests in the plane.
SATURATION = 3 * THRESHOLD  #: No fault leaves more behind, so that a mended source soon returns.
_WINDOWS = np.array([[0.5], [3.0], [12.0]])  # Seconds to average: for a jump, a sway and a drift.
_FEWEST = np.array([[3], [10], [30]])  # Measurements to average, however slow the source.
_CLIP = 3.0  # Deviations from the average. One outlier must not look like a fault.
_BIAS_MEMORY = 20.0  # Seconds.
_SLIGHT, _MOST_BIAS = 0.2, 1e4
_TOLERANCE = 2.0  # Times the usual bias's variance, which few sources tell only roughly.
_CHANCE = 5.0  # How many times smaller than a usual bias the least difference of two may be.
_GROWTH = 5.0  # No moment counts as more than this many times the usual bias.
_MARGIN = 1.4  # Times the noise's variance, which is itself an estimate and has heavy tails.


class Monitor:
    """Arrays have the axes window, filter, source and dimension, or some of them in that order."""

    def __init__(self, dimensions: int, f: int, still: bool) -> None:
        self._f, self._still = f, still
        self.statistic = np.zeros((1, 0))  #: (B, sources), of the latest test
        #: (B,), the variance of a typical source's bias over that of its noise, by each filter
        self.biases = np.ones(1)
        self.bias = 1.0  #: the least of them, so that f liars cannot widen their own tolerance
        self._excess, self._age = np.ones((len(_WINDOWS), 1)), 0.0
        self._mean = np.zeros((len(_WINDOWS), 1, 0, dimensions))
        self._variance = np.zeros((len(_WINDOWS), 0))  # Of each mean, from the noise alone.
        self._count, self._components = np.zeros(0), np.zeros(0)
        self._apart = np.zeros(0)  # How far each source is from the lone filter, as a bias.
        self._doubt = np.zeros((1, 0))  # The filter's own share in an omitted source's residual.

    def select(self, parents: Ints, sources: int) -> None:
        """Give each filter its parent's record, with room for that many sources."""
        more = (0, sources - len(self._count))
        self._mean = np.pad(self._mean[:, parents], [(0, 0), (0, 0), more, (0, 0)])
        self._variance = np.pad(self._variance, [(0, 0), more])
        self._doubt = np.pad(self._doubt[parents], [(0, 0), more])
        self._count, self._components = np.pad(self._count, more), np.pad(self._components, more)
        self._apart = np.pad(self._apart, more, constant_values=self.bias)
        self._excess, self.biases = self._excess[:, parents], self.biases[parents]

    def restart(self) -> None:
        """Forget what the sources said of a position that was given up."""
        self._mean[:] = 0.0

    def observe(self, batch: Batch, fit: Fit, keeps: Mask, period: Floats) -> Floats:
        """Average in an update's residuals, and return their sizes in deviations (B, K).

        `period` (K,) is the time between the measurements of each one's stream.
        """
        source = batch.source
        doubt = fit.variance * ~keeps[:, source, None]
        total = batch.noise + doubt
        error = ((fit.residual / np.sqrt(total))[:, :, None] @ batch.seen.axes)[:, :, 0]
        deviation = math.sqrt(1 + self.bias)
        news = error - self._mean[0][:, source]
        news *= (_CLIP / np.maximum(np.sqrt(square(news)) / deviation, _CLIP))[..., None]

        member = source == np.arange(len(self._count))[:, None]
        count = member.sum(axis=1)
        heard, average = count > 0, member / np.maximum(count, 1)[:, None]
        self._count += count
        each = np.minimum(average @ period / _WINDOWS, 1 / _FEWEST)
        gain = np.maximum(1 - (1 - each) ** count, count / np.maximum(self._count, 1))
        self._mean += gain[:, None, :, None] * (self._mean[0] + average @ news - self._mean)
        self._variance = (1 - gain) ** 2 * self._variance + gain**2 / np.maximum(count, 1)
        np.copyto(self._doubt, (doubt / total).max(axis=2) @ average.T, where=heard)
        np.copyto(self._components, average @ batch.seen.measured.sum(axis=1), where=heard)
        return np.sqrt(square(error)) / deviation

    def test(self, keeps: Mask) -> Floats:
        """Return the statistics (B, sources)."""
        # Against a filter that omits it, a source's residual holds the filter's error too.
        allowed = self.bias * (_TOLERANCE + ~keeps) + self._doubt / 2 + 1e-12
        statistic = square(self._mean) / (_MARGIN * self._variance[:, None] + allowed)
        self._mean *= np.sqrt(SATURATION / np.maximum(statistic, SATURATION))[..., None]
        self._mean[1:, statistic[0] >= SATURATION] = 0.0  # So plain a fault needs no memory.
        self.statistic = np.minimum(statistic.max(axis=0), SATURATION)
        return self.statistic

    def learn_bias(
        self, keeps: Mask, teacher: Ints, judges: Mask, neighbors: Mask | None, dt: float
    ) -> None:
        """Let each filter learn from the residuals of its `teacher` (B,), and the `judges` rule.

        With own detections, there are `neighbors`, and the last filter omits them.
        """
        spare = np.maximum(keeps @ self._components - self._mean.shape[3], 1.0)
        noise = _MARGIN**2 * self._components * self._variance[:, None]
        unexplained = square(self._mean) - noise
        excess = ((unexplained * keeps).sum(axis=2) / spare)[:, teacher]
        self._age += (dt := min(dt, _WINDOWS[0, 0]))  # A pause teaches nothing.
        gain = min(dt / min(self._age / 3 + 0.3, math.inf if self._still else _BIAS_MEMORY), 0.2)
        self._excess += gain * (
            np.minimum(excess, _GROWTH * (self.biases + _SLIGHT)) - self._excess
        )
        # Only the longer windows can show a slight bias, but they also remember faults.
        slight = np.minimum(self._excess.max(axis=0, initial=0.0), _SLIGHT)
        self.biases = np.minimum(np.maximum(self._excess[0], slight), _MOST_BIAS)
        self.bias = float(self.biases[judges].min())
        if neighbors is not None:
            # If even one neighbor agrees with us, those who do not are not merely biased.
            self._apart += gain * (np.minimum(unexplained[0, -1], _MOST_BIAS) - self._apart)
            nearest = self._apart[neighbors].min(initial=math.inf)
            self.bias = float(max(min(self.bias, _CHANCE * nearest), self.biases[-1]))
        if self._still:  # A bias is then all of the error. Assume one until a majority can tell.
            counts = np.sort(self._count)[: -2 * self._f or None]
            self.bias = max(self.bias, math.exp(-counts.max(initial=0.0) / _FEWEST[1, 0]))
