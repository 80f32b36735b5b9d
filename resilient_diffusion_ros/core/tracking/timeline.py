"""Puts measurements on our own clock and in order, whatever their stamps say."""

import math
from collections import deque
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

from ..measurement import Measurement

LATEST = 0.6  #: Seconds that a measurement may take to arrive. More than that is a wrong clock.
EPOCH = 0.1  #: Seconds of measurements that go into one update.
_PROMPT = 0.03  # Seconds of delay that are not worth waiting for, or telling.
_MEMORY = 10.0  # Seconds over which delays are remembered.
_QUEUED, _PER_EPOCH = 4096, 64  # For each source: what a flood can take of memory, and of time.


class Arrival(NamedTuple):
    """A measurement that waits for its update."""

    time: float  #: by our clock
    source: str
    device: str
    measurement: Measurement


class Clock:
    """One source's clock. Its quickest message took `lag` by the stamps: offset plus latency.

    Time of arrival cannot split that sum. A lag that could be a latency is taken for one, and any
    other is taken to hold the latency that is usual. The residuals then correct the split.
    """

    def __init__(self) -> None:
        self.offset = 0.0  #: seconds to add to its stamps
        self.delay = 0.0  #: about the longest that its measurements have lately taken
        self.heard = -math.inf
        self.queue: deque[Arrival] = deque(maxlen=_QUEUED)
        self._lags, self._since, self._strays = [math.inf, math.inf], -math.inf, 0
        self._prior = self._evidence = self._information = 0.0

    @property
    def lag(self) -> float:
        return min(self._lags)

    @property
    def plausible(self) -> bool:
        return 0.0 <= self.lag <= LATEST

    def convert(self, stamp: float, received: float, usual: float) -> float | None:
        """Return the time of a stamp by our clock; None if it is too old to use."""
        lag = received - stamp
        self._strays = self._strays + 1 if lag > self.lag + LATEST else 0
        if self._strays > 2 or lag < self.lag - LATEST:  # The clock was set.
            self._lags, self._evidence, self._information = [lag, lag], 0.0, 0.0
        elif self._strays:
            return None
        if received - self._since > _MEMORY:
            self._lags, self._since = [self._lags[1], lag], received
        self._lags[1] = min(self._lags[1], lag)

        self._prior, least = (0.0, 0.0) if self.plausible else (self.lag - usual, self.lag - LATEST)
        shift = self._evidence / (self._information + _PROMPT**-2)
        self.offset = min(max(self._prior + shift, least), self.lag)
        time = stamp + self.offset
        self.delay = max(received - time, self.delay * math.exp((self.heard - received) / _MEMORY))
        self.heard = received
        return time

    def correct(self, pull: float, information: float) -> None:
        """Take in a least-squares step: the offset seems `pull / information` too small."""
        keep = 0.99
        self._evidence = keep * self._evidence + pull + information * (self.offset - self._prior)
        self._information = keep * self._information + information


class Timeline:
    """Holds measurements back for as long as the (f + 1)-th slowest source takes."""

    def __init__(self, f: int) -> None:
        self.clocks: dict[str, Clock] = {}
        self._f, self._usual = f, 0.0

    @property
    def offsets(self) -> dict[str, float]:
        """How far ahead of ours each clock is that is noticeably off."""
        clocks = self.clocks.items()
        return {name: -clock.offset for name, clock in clocks if abs(clock.offset) > 3 * _PROMPT}

    def add(
        self, source: str, device: str, stamp: float, received: float, measurement: Measurement
    ) -> None:
        clock = self.clocks.get(source) or self.clocks.setdefault(source, Clock())
        if (time := clock.convert(stamp, max(received, clock.heard), self._usual)) is not None:
            clock.queue.append(Arrival(time, source, device, measurement))

    def release(self, now: float) -> Iterator[list[Arrival]]:
        """Yield the measurements that have waited long enough, an epoch at a time."""
        heard = [clock for clock in self.clocks.values() if now - clock.heard < 3 * _MEMORY]
        self._usual = median([clock.lag for clock in heard if clock.plausible] or [0.0])
        wait = min(sorted((clock.delay for clock in heard), reverse=True)[: self._f + 1] or [0.0])
        until = now - min(wait, LATEST) if wait > _PROMPT else now
        due: list[Arrival] = []
        for clock in self.clocks.values():
            for _ in range(len(clock.queue)):
                arrival = clock.queue.popleft()
                (due if arrival.time <= until + 1e-6 else clock.queue).append(arrival)
        epoch: list[Arrival] = []
        for arrival in sorted(due, key=lambda arrival: arrival.time):
            if epoch and arrival.time - epoch[0].time > 1.25 * EPOCH:
                yield _thinned(epoch)
                epoch = []
            epoch.append(arrival)
        if epoch:
            yield _thinned(epoch)


def _thinned(epoch: list[Arrival]) -> list[Arrival]:
    if len(epoch) <= _PER_EPOCH:
        return epoch
    latest: dict[str, deque[Arrival]] = {}
    for arrival in epoch:
        latest.setdefault(arrival.source, deque(maxlen=_PER_EPOCH)).append(arrival)
    return sorted((one for some in latest.values() for one in some), key=lambda one: one.time)
