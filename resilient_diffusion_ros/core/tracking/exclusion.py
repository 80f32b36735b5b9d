"""Fault detection and exclusion: which sources each filter leaves out, and which filter is right.

A hypothesis is a set of sources that may be faulty. It is judged by the sources that it keeps:
if they are honest, each one's residuals average out to no more than noise and bias explain.
"""

import math
from itertools import combinations

import numpy as np

from ..arrays import Floats, Ints, Mask
from .monitor import SATURATION, THRESHOLD

LONE = -1  #: With own detections, the last filter hears nothing else.
_RELEASE = 0.5  # The share of the threshold below which a source is taken back.
_MOST = 40  # Hypotheses. With more than this, only those next to the best one are kept.


class Hypotheses:
    """Row b of each array belongs to filter b of the bank."""

    def __init__(self, f: int) -> None:
        self.omits: Mask = np.zeros((1, 0), bool)  #: (B, sources)
        #: (B, sources), whom each hears: not those that it omits or that contradict own detections
        self.keeps: Mask = self.omits
        self.eligible: Mask = np.ones(1, bool)  #: (B,), whether it may be the best
        self.best = 0
        self.cost = np.zeros(1)  #: (B,), -2 ln of each one's probability, up to a constant
        self.worst = np.zeros(1)  #: (B,), the largest statistic among the sources that it keeps
        self.exhaustive = True  #: whether every set of f sources has its hypothesis
        self.against_us: int | None = None  #: the neighbors' filter, if it contradicts our own
        self._f = f
        self._plan: object = None
        self._present = self._barred = np.zeros(0, bool)
        self._trusted: int | None = None

    @property
    def standing(self) -> Mask:
        """(B,): whether the sources that it keeps agree."""
        return self.worst < 1.5 * THRESHOLD

    @property
    def refuted(self) -> Mask:
        """(B,): whether it is beyond doubt that they do not."""
        return self.worst >= SATURATION

    @property
    def neighbors(self) -> Mask | None:
        """The live sources that the lone filter omits, if there is one."""
        return None if self._trusted is None else self.omits[LONE] & self._present

    def arrange(self, present: Mask, trusted: int | None) -> Ints | None:
        """Fit the hypotheses to the live sources. If they change, return the parent of each."""
        live = np.flatnonzero(present).tolist()
        most = min(self._f, len(live) - 1)
        self.exhaustive = most <= 1 or sum(math.comb(len(live), k + 1) for k in range(most)) < _MOST
        left_out = () if self.exhaustive else np.flatnonzero(self.omits[self.best])
        suspects = tuple(k for k in live if k in left_out)[:most]
        if (plan := (len(present), live, trusted, suspects)) == self._plan:
            return None
        self._plan, self._present, self._trusted = plan, present, trusted

        if self.exhaustive:
            sets = [some for size in range(most + 1) for some in combinations(live, size)]
        else:
            fewer = list(combinations(suspects, max(len(suspects) - 1, 0)))
            bases = fewer if len(suspects) == most else [suspects]
            sets = [*fewer, suspects, *((*base, k) for base in bases for k in live)]
        if trusted is not None:  # The neighbors without us, and we without them.
            sets += [(trusted,)] * (len(live) > 1) + [tuple(k for k in live if k != trusted)]
        unique = list(dict.fromkeys(map(frozenset, reversed(sets))))[::-1]
        omits = np.array([[k in some for k in range(len(present))] for some in unique])

        more = len(present) - len(self._barred)
        before = np.pad(self.omits, [(0, 0), (0, more)])
        # The best parent heard no source that its child omits, and nearly all the others.
        differences = (omits[:, None] & ~before) | (~omits[:, None] & before & present)
        rank = self.cost.argsort().argsort() / len(self.cost)
        parents = (differences.sum(axis=2) + rank).argmin(axis=1)
        self.eligible = omits.sum(axis=1) <= self._f
        if trusted is not None:
            self.eligible &= ~omits[:, trusted]
        change = ((omits ^ before[self.best]) & present).sum(axis=1)
        self.best = int(np.where(self.eligible, change, math.inf).argmin())
        self.omits, self.cost, self.worst = omits, self.cost[parents], self.worst[parents]
        self.against_us = None
        self._bar(np.pad(self._barred, (0, more)))
        return parents

    def choose(self, statistic: Floats) -> None:
        """Find the best, given each filter's chi-squared statistic of each source (B, sources)."""
        own = self._trusted
        if own is not None:
            self._bar(statistic[LONE] > THRESHOLD * np.where(self._barred, _RELEASE, 1.0))
        kept = statistic * self.keeps
        price = THRESHOLD * np.where(self.omits[self.best], _RELEASE, 1.0) * self._present
        self.worst = kept.max(axis=1)
        self.cost = kept.sum(axis=1) + ~self.keeps @ price + 1e-6 * self.omits.sum(axis=1)
        self.cost[~self.eligible] = math.inf
        self.best = int(self.cost.argmin())
        if own is not None:
            others = int(np.where(self.omits[:, own], self.worst, math.inf).argmin())
            self.against_us = others if statistic[others, own] > THRESHOLD else None

    def _bar(self, barred: Mask) -> None:
        self.keeps = ~self.omits & self._present
        self._barred = barred & self._present & self.omits[LONE] & (self._trusted is not None)
        if self._trusted is not None:
            self.keeps &= ~self._barred | self.omits[:, self._trusted, None]
