"""How biased the sources usually are: the variance of a bias, over that of the source's noise.

Each filter estimates it from the averaged residuals that noise does not explain. The least estimate
counts, since one filter hears no liar. So f liars cannot widen their own tolerance.
"""

import math

import numpy as np

from ..arrays import Ints
from .exclusion import LONE, Hypotheses
from .monitor import WINDOWS, Monitor

_MEMORY = 20.0  # Seconds, unless the target stands still.
_SLIGHT, _MOST = 0.2, 1e4  # The shortest window cannot show less than the first.
_GROWTH = 5.0  # No moment counts as more than this many times the usual bias.
_CHANCE = 5.0  # How many times smaller than a usual bias the least difference of two may be.
_TELLING = 10.0  # Measurements of a source that it takes to show its bias.


class Bias:
    """Starts at 1, and learns quickly at first."""

    def __init__(self, dimensions: int, f: int, still: bool) -> None:
        self.usual = 1.0
        self.each = np.ones(1)  #: (B,), by each filter's own residuals
        self._m, self._f, self._still, self._age = dimensions, f, still, 0.0
        self._excess = np.ones((len(WINDOWS), 1))
        self._apart = np.zeros(0)  # Of each source from the lone filter.

    def select(self, parents: Ints, sources: int) -> None:
        """Give each filter its parent's estimate, with room for that many sources."""
        self._excess, self.each = self._excess[:, parents], self.each[parents]
        self._apart = np.append(self._apart, [self.usual] * (sources - len(self._apart)))

    def learn(self, monitor: Monitor, hypotheses: Hypotheses, dt: float) -> None:
        """Take in the monitor's latest averages."""
        dt = min(dt, WINDOWS[0, 0])  # A pause teaches nothing.
        self._age += dt
        gain = min(dt / min(self._age / 3 + 0.3, math.inf if self._still else _MEMORY), 0.2)

        unexplained, keeps = monitor.unexplained(), hypotheses.keeps
        freedom = np.maximum(keeps @ monitor.components - self._m, 1.0)
        excess = (unexplained * keeps).sum(axis=2) / freedom
        # A filter that keeps a faulty source would take the fault for a bias.
        excess = np.where(hypotheses.standing, excess, excess[:, hypotheses.best, None])
        self._excess += gain * (np.minimum(excess, _GROWTH * (self.each + _SLIGHT)) - self._excess)
        # The longer windows also remember faults, so they may tell only of a slight bias.
        slight = np.minimum(self._excess.max(axis=0, initial=0.0), _SLIGHT)
        self.each = np.minimum(np.maximum(self._excess[0], slight), _MOST)
        self.usual = float(self.each[hypotheses.omits.sum(axis=1) <= self._f].min())

        if (neighbors := hypotheses.neighbors) is not None:
            # If even one neighbor agrees with own detections, the others are not merely biased.
            self._apart += gain * (np.minimum(unexplained[0, LONE], _MOST) - self._apart)
            nearest = self._apart[neighbors].min(initial=math.inf)
            least = self.each[LONE] / self._m  # The lone filter's estimate sums over the axes.
            if self._still and neighbors.any():
                # Neighbors that are left out teach no bias, which would keep them out for good.
                least = max(least, min(np.median(self._apart[neighbors]) / 2, 1.0))
            self.usual = float(max(min(self.usual, _CHANCE * nearest), least))
        if self._still:  # A bias is then all of the error. Assume one until a majority can tell.
            told = np.sort(monitor.count)[: -2 * self._f or None].max(initial=0.0)
            self.usual = max(self.usual, math.exp(-told / _TELLING))
