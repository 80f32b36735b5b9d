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
WINDOWS = np.array([[0.5], [3.0], [12.0]])  #: Seconds to average: for a jump, a sway and a drift.
_FEWEST = np.array([[3], [10], [30]])  # Measurements to average, however slow the source.
_CLIP = 3.0  # Deviations from the average. One outlier must not look like a fault.
_TOLERANCE = 2.0  # Times the usual bias's variance, which few sources tell only roughly.
_MARGIN = 1.4  # Times the noise's variance, which is itself an estimate and has heavy tails.
_YOUNG = 10.0  # Measurements. Noise learned from so few may be half the truth, as a t-test allows.


class Monitor:
    """Arrays have the axes window, filter, source and dimension, or some of them in that order."""

    def __init__(self, dimensions: int) -> None:
        self.statistic = np.zeros((1, 0))  #: (B, sources), of the latest test
        self.count = np.zeros(0)  #: of each source's measurements
        self.components = np.zeros(0)  #: how many numbers each source's measurements have
        self._mean = np.zeros((len(WINDOWS), 1, 0, dimensions))
        self._variance = np.zeros((len(WINDOWS), 0))  # Of each mean, from the noise alone.
        self._doubt = np.zeros((1, 0))  # The filter's own share in an omitted source's residual.

    def select(self, parents: Ints, sources: int) -> None:
        """Give each filter its parent's record, with room for that many sources."""
        more = (0, sources - len(self.count))
        self._mean = np.pad(self._mean[:, parents], [(0, 0), (0, 0), more, (0, 0)])
        self._variance = np.pad(self._variance, [(0, 0), more])
        self._doubt = np.pad(self._doubt[parents], [(0, 0), more])
        self.count, self.components = np.pad(self.count, more), np.pad(self.components, more)

    def restart(self) -> None:
        """Forget what the sources said of a position that was given up."""
        self._mean[:] = 0.0

    def observe(self, batch: Batch, fit: Fit, keeps: Mask, period: Floats, bias: float) -> Floats:
        """Average in an update's residuals, and return their sizes in deviations (B, K).

        `period` (K,) is the time between the measurements of each one's stream.
        """
        source = batch.source
        doubt = fit.variance * ~keeps[:, source, None]
        total = batch.noise * (1 + _YOUNG / (self.count[source, None] + 1)) + doubt
        error = ((fit.residual / np.sqrt(total))[:, :, None] @ batch.seen.axes)[:, :, 0]
        deviation = math.sqrt(1 + bias)
        news = error - self._mean[0][:, source]
        news *= (_CLIP / np.maximum(np.sqrt(square(news)) / deviation, _CLIP))[..., None]

        member = source == np.arange(len(self.count))[:, None]
        count = member.sum(axis=1)
        heard, average = count > 0, member / np.maximum(count, 1)[:, None]
        self.count += count
        each = np.minimum(average @ period / WINDOWS, 1 / _FEWEST)
        gain = np.maximum(1 - (1 - each) ** count, count / np.maximum(self.count, 1))
        self._mean += gain[:, None, :, None] * (self._mean[0] + average @ news - self._mean)
        self._variance = (1 - gain) ** 2 * self._variance + gain**2 / np.maximum(count, 1)
        np.copyto(self._doubt, (doubt / total).max(axis=2) @ average.T, where=heard)
        np.copyto(self.components, average @ batch.seen.measured.sum(axis=1), where=heard)
        return np.sqrt(square(error)) / deviation

    def test(self, keeps: Mask, bias: float) -> Floats:
        """Return the statistics (B, sources)."""
        # Against a filter that omits it, a source's residual holds the filter's error too.
        allowed = bias * (_TOLERANCE + ~keeps) + self._doubt / 2 + 1e-12
        statistic = square(self._mean) / (_MARGIN * self._variance[:, None] + allowed)
        self._mean *= np.sqrt(SATURATION / np.maximum(statistic, SATURATION))[..., None]
        self._mean[1:, statistic[0] >= SATURATION] = 0.0  # So plain a fault needs no memory.
        self.statistic = np.minimum(statistic.max(axis=0), SATURATION)
        return self.statistic

    def unexplained(self) -> Floats:
        """Return by how much each squared average exceeds what chance could make of noise."""
        return square(self._mean) - _MARGIN**2 * self.components * self._variance[:, None]
