"""Fault detection and exclusion: which sources each filter leaves out, and which filter is right.

A hypothesis is a set of sources that may be faulty. It is judged by the sources that it keeps:
if they are honest, each one's residuals average out to no more than noise and bias explain.
"""

import math
from itertools import combinations

import numpy as np

from ..arrays import Floats, Ints, Mask, square
from .filters import Fit

WINDOWS = np.array([0.5, 3.0, 12.0])  #: Seconds to average over: for a jump, a sway and a drift.
_FEWEST = np.array([3, 10, 30])  # Measurements to average over, however slow the source.
THRESHOLD = 20.0  #: Of a chi-squared statistic. A source must explain this much to be left out.
_RELEASE = 0.5  # The share of the threshold below which it is taken back.
_SATURATION = 3 * THRESHOLD  # No fault leaves more behind, so that a mended source soon returns.
_CLIP = 3.5  # Deviations. One outlier must not look like a fault.
_BIAS_MEMORY = 20.0  # Seconds.
_MOST = 40  # Hypotheses. With more than this, only those next to the best one are kept.


class Hypotheses:
    """Row b of each array belongs to filter b of the bank."""

    def __init__(self, dimensions: int, f: int) -> None:
        self.omits: Mask = np.zeros((1, 0), bool)  #: (B, sources)
        self.best = 0
        self.barred: Mask = np.zeros(0, bool)  #: the neighbors that contradict own detections
        self.bias = 1.0  #: the variance of a typical source's bias, over that of its noise
        self.cost = np.zeros(1)  #: (B,), -2 ln of each one's probability, up to a constant
        self.standing: Mask = np.ones(1, bool)  #: (B,), whether the sources that it keeps agree
        self.exhaustive = True  #: whether every set of f sources has its hypothesis
        self._f, self._age, self._excess = f, 0.0, self.bias
        self._plan: object = None
        self._present = self.barred
        self._trusted: int | None = None
        self._mean = np.zeros((len(WINDOWS), 1, 0, dimensions))
        self._variance = np.zeros((len(WINDOWS), 0))  # Of each mean, from the noise alone.
        self._count, self._components = np.zeros(0), np.zeros(0)
        self._doubt = np.zeros((1, 0))  # The filter's own share in an omitted source's residual.

    @property
    def keeps(self) -> Mask:
        """(B, sources): whom each filter listens to. One that omits us does not bar anyone."""
        if self._trusted is None:
            return ~self.omits
        return ~self.omits & ~(self.barred & ~self.omits[:, self._trusted, None])

    def arrange(self, present: Mask, trusted: int | None) -> Ints | None:
        """Fit the hypotheses to the live sources. If they change, return the parent of each."""
        if more := len(present) - self.omits.shape[1]:
            self._mean = np.pad(self._mean, [(0, 0), (0, 0), (0, more), (0, 0)])
            for name in ('omits', 'barred', '_variance', '_count', '_components', '_doubt'):
                array = getattr(self, name)
                setattr(self, name, np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, more)]))
        live = np.flatnonzero(present).tolist()
        sizes = range(min(self._f, len(live) - 1) + 1)
        self.exhaustive = self._f <= 1 or sum(math.comb(len(live), k) for k in sizes) <= _MOST
        suspects = (
            [] if self.exhaustive else np.flatnonzero(self.omits[self.best] & present).tolist()
        )
        if (plan := (len(present), live, trusted, suspects)) == self._plan:
            return None
        self._plan, self._present, self._trusted = plan, present, trusted

        if self.exhaustive:
            sets = [some for size in sizes for some in combinations(live, size)]
        else:
            suspects = suspects[: sizes[-1]]
            fewer = list(combinations(suspects, max(len(suspects) - 1, 0)))
            bases = fewer if len(suspects) == sizes[-1] else [tuple(suspects)]
            sets = [*fewer, tuple(suspects), *((*base, k) for base in bases for k in live)]
        if trusted is not None:  # The neighbors without us; and, last, we without them.
            sets += [(trusted,)] * (len(live) > 1) + [tuple(k for k in live if k != trusted)]
        unique = list(dict.fromkeys(map(frozenset, reversed(sets))))[::-1]
        omits = np.array([[k in some for k in range(len(present))] for some in unique])
        # Best is a filter that heard no source that the new one omits, and nearly all the others.
        heard_more = (omits[:, None] & ~self.omits).sum(axis=2)
        heard_less = (~omits[:, None] & self.omits & present).sum(axis=2)
        rank = self.cost.argsort().argsort() / len(self.cost)
        parents = (heard_more + heard_less + rank).argmin(axis=1)
        self.best = int(((omits ^ self.omits[self.best]) & present).sum(axis=1).argmin())
        self.omits, self.cost, self.standing = omits, self.cost[parents], self.standing[parents]
        self._mean, self._doubt = self._mean[:, parents], self._doubt[parents]
        self.barred &= present & (trusted is not None)
        return parents

    def reset(self, which: Mask) -> None:
        """Forget what the sources said of filters that start afresh."""
        self._mean[:, which] = 0.0

    def observe(self, fit: Fit, noise: Floats, source: Ints, period: Floats, dt: float) -> Mask:
        """Average in an update's residuals, and choose. Return the gross misses (B, K).

        `period` (K,) is the time between the measurements of each one's stream.
        """
        doubt = fit.variance * ~self.keeps[:, source, None]
        error = fit.residual / np.sqrt(noise + doubt)
        size = np.sqrt(square(error))
        clip = _CLIP + math.sqrt(_SATURATION * self.bias)
        error *= (clip / np.maximum(size, clip))[..., None]
        length = np.sqrt(square(fit.direction))
        pull = np.einsum('bki,bkij->bkj', error / np.maximum(length, 1e-9), fit.direction)

        member = source == np.arange(len(self._count))[:, None]
        count = member.sum(axis=1)
        heard, average = count > 0, member / np.maximum(count, 1)[:, None]
        self._count += count
        each = np.minimum(average @ period / WINDOWS[:, None], 1 / _FEWEST[:, None])
        gain = np.maximum(1 - (1 - each) ** count, count / np.maximum(self._count, 1))
        self._mean += gain[:, None, :, None] * (average @ pull - self._mean)
        self._variance = (1 - gain) ** 2 * self._variance + gain**2 / np.maximum(count, 1)
        self._doubt[:, heard] = ((doubt / (noise + doubt)).max(axis=2) @ average.T)[:, heard]
        self._components[heard] = (average @ (length[self.best] > 0).sum(axis=1))[heard]

        kept, squared = self.keeps & self._present, square(self._mean)
        self._learn_bias(squared, kept, dt)
        statistic = squared / (self._variance[:, None] + self.bias + self._doubt / 2 + 1e-12)
        self._mean *= np.sqrt(_SATURATION / np.maximum(statistic, _SATURATION))[..., None]
        self._choose(np.minimum(statistic.max(axis=0), _SATURATION))
        return size > clip

    def _learn_bias(self, squared: Floats, kept: Mask, dt: float) -> None:
        """Go by the hypothesis that fits best, so that f liars cannot widen their own tolerance."""
        components = kept @ self._components
        spare = np.maximum(components - self._mean.shape[3], 1.0)
        excess = (squared[0] * kept).sum(axis=1) / spare - kept @ (
            self._components * self._variance[0]
        ) / np.maximum(components, 1.0)
        candidates = self.omits.sum(axis=1) <= self._f
        self._age += dt
        gain = min(dt / min(self._age / 3 + 0.3, _BIAS_MEMORY), 0.2)
        self._excess += gain * (excess[candidates].min() - self._excess)
        self.bias = min(max(self._excess, 0.0), 1e4)

    def _choose(self, statistic: Floats) -> None:
        if self._trusted is not None:
            self.barred = statistic[-1] > THRESHOLD * np.where(self.barred, _RELEASE, 1.0)
            self.barred &= self._present & self.omits[-1]
        keeps = self.keeps
        kept = statistic * (keeps & self._present)
        price = THRESHOLD * np.where(self.omits[self.best], _RELEASE, 1.0)
        self.cost = kept.sum(axis=1) + (~keeps & self._present) @ price
        self.standing = kept.max(axis=1) < 1.5 * THRESHOLD
        self.cost += 1e-6 * self.omits.sum(axis=1)
        if self._trusted is not None:
            self.cost[self.omits[:, self._trusted]] = math.inf
            self.cost[self.omits.sum(axis=1) > self._f] = math.inf
        self.best = int(self.cost.argmin())
