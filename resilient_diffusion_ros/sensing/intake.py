"""The one way in: a sensor's messages become measurements here, on a robot and from a bag."""

import math
from collections import Counter, deque
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.measurement import BEARING, DETECTION, RANGE, Measurement
from .drivers import Input, Sighting, checked_range, sightings
from .locator import Locator, NotYet
from .targets import Targets


class Measured(NamedTuple):
    """A measurement, and all else that is known of it. Times are in nanoseconds."""

    measurement: Measurement
    target: str  #: as in its topics; '' for a sensor's only one
    id: str | None  #: the target as the driver spells it, if it does
    device: str  #: the anchor, for a sensor that brings several; else ''
    stamp: int  #: the driver's, or else the time of arrival
    arrived: int
    position: Floats | None  #: the sensor's, in three dimensions


class _Waiting(NamedTuple):
    sighting: Sighting
    source: Input
    target: str
    arrived: int


class Intake:
    """Takes one sensor's messages, and holds each back until its pose is known."""

    def __init__(
        self,
        config: SimpleNamespace,
        locator: Locator,
        targets: Targets,
        deliver: Callable[[Measured], None],
        refuse: Callable[[Input, str], None],
        room: float = math.inf,
    ) -> None:
        """Each sighting goes to `deliver`, or its cause to `refuse`. At most `room` may wait."""
        self.config, self.targets = config, targets
        self._locator, self._deliver, self._refuse, self._room = locator, deliver, refuse, room
        # A queue for each frame, so that one that is unknown holds up no other.
        self._queues: dict[tuple[str, str], deque[_Waiting]] = {}
        self.waiting = 0  #: how many sightings
        self._first_anchor: str | None = None
        self._several_anchors = False

    def put(self, source: Input, message: Any, now: int) -> None:
        """Take a message that has arrived on `source`."""
        batch = list(sightings(source.type, message))
        ids = Counter(sighting.id for sighting in batch)
        for sighting in batch:
            try:
                target = source.target if sighting.id is None else self.targets.name(sighting, now)
                if target is None:
                    continue
                if ids[sighting.id] > 1:
                    raise ValueError('several detections of one message have the same id or class')
                if self.waiting >= self._room:
                    raise ValueError('too many are waiting for their poses')
            except ValueError as error:
                self._refuse(source, str(error))
                continue
            key, stamped = (
                (sighting.kind, sighting.frame),
                sighting._replace(stamp=sighting.stamp or now),
            )
            self._queues.setdefault(key, deque()).append(_Waiting(stamped, source, target, now))
            self.waiting += 1
            self._serve(key, now)

    def retry(self, now: float) -> None:
        """Pass on the sightings whose poses have come, and give up on those that waited enough."""
        for key in list(self._queues):
            self._serve(key, now)

    def _serve(self, key: tuple[str, str], now: float) -> None:
        queue = self._queues[key]
        while queue:
            item = queue[0]
            waited = now - item.arrived if now >= item.arrived else math.inf  # The clock went back.
            try:
                outcome: Measured | str = self._measure(item, now, waited)
            except ValueError as error:
                if isinstance(error, NotYet) and waited < error.patience:
                    return
                outcome = str(error)
            queue.popleft()
            self.waiting -= 1
            if isinstance(outcome, str):
                self._refuse(item.source, outcome)
            else:
                self._deliver(outcome)
        del self._queues[key]

    def _measure(self, item: _Waiting, now: float, waited: float) -> Measured:
        sighting, config = item.sighting, self.config
        if sighting.kind == RANGE:
            if (distance := checked_range(*sighting.value) - config.range_offset) <= 0:
                raise ValueError('the range is within range_offset')
            sighting = sighting._replace(value=(distance, 0.0, 0.0))
        spatial = self._locator.locate(sighting, now, waited)
        measurement = _reduced(spatial, config.dimensions, config.target_height)
        if config.noise:
            size = config.dimensions if sighting.kind == DETECTION else 1
            measurement = measurement._replace(covariance=config.noise**2 * np.eye(size))
        device = self._device(sighting.frame) if sighting.kind == RANGE else ''
        return Measured(
            measurement,
            item.target,
            sighting.id,
            device,
            sighting.stamp,
            item.arrived,
            spatial.origin,
        )

    def _device(self, frame: str) -> str:
        """Ranges from several frames are from several anchors, unless one pose is given for all."""
        if self._first_anchor is None:
            self._first_anchor = frame
        self._several_anchors |= frame != self._first_anchor and not self._locator.told
        return frame if self._several_anchors or frame in self._locator.anchors else ''


def _reduced(measurement: Measurement, m: int, target_height: float) -> Measurement:
    """Return a measurement in its first `m` dimensions."""
    if m == 3:
        return measurement
    kind, origin, value, covariance, height = measurement
    if kind == RANGE and origin is not None:
        height = float(origin[2] - target_height)
    if kind == BEARING:
        if (level := math.hypot(*value[:m])) < 1e-6:
            raise ValueError('it points straight up or down, and dimensions is 2')
        value = value / level
    return Measurement(
        kind,
        None if origin is None else origin[:m],
        value[:m],
        None if covariance is None else covariance[:m, :m],
        height,
    )
