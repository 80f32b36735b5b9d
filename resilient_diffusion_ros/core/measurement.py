"""What a sensor saw: a detection, a range or a bearing."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..errors import unknown
from .arrays import LIMIT, Floats, square, unit

DETECTION, RANGE, BEARING = KINDS = ('detection', 'range', 'bearing')


class Measurement(NamedTuple):
    """What a sensor saw, in the common frame and in M dimensions."""

    kind: str  #: one of `KINDS`
    origin: Floats | None  #: (M,), where the sensor was; only a detection may lack it
    value: Floats  #: (M,), the point or the unit direction; for a range, the distance in [0]
    #: As stated by the driver or the user: (M, M) in m² for a detection, and (1, 1) in m² for a
    #: range or in rad² for a bearing.
    covariance: Floats | None = None
    #: For a range in two dimensions: how far the sensor is above the target's plane. The distance
    #: stays the slant one.
    height: float = 0.0

    @classmethod
    def detection(
        cls, point: ArrayLike, origin: ArrayLike | None = None, covariance: ArrayLike | None = None
    ) -> 'Measurement':
        """The target is at `point`. Given the sensor's `origin`, noise may grow with distance."""
        return cls(DETECTION, _optional(origin), np.array(point, float), _optional(covariance))

    @classmethod
    def range(
        cls, origin: ArrayLike, distance: float, variance: float | None = None, height: float = 0.0
    ) -> 'Measurement':
        """The target is `distance` from `origin`."""
        place = np.array(origin, float, ndmin=1)
        return cls(RANGE, place, distance * np.eye(len(place))[0], _optional(variance), height)

    @classmethod
    def bearing(
        cls, origin: ArrayLike, direction: ArrayLike, variance: float | None = None
    ) -> 'Measurement':
        """The target lies in a `direction` from `origin`: a vector, or an angle from the x axis."""
        way = np.array(direction, float)
        way = unit(way) if way.ndim else np.array([np.cos(way), np.sin(way)])
        return cls(BEARING, np.array(origin, float), way, _optional(variance))

    def problem(self, dimensions: int) -> str:
        """Say why it cannot be used in that many dimensions; '' if it can."""
        kind, origin, value, covariance, height = self
        if kind not in KINDS:
            return unknown('kind of measurement', str(kind), KINDS)
        if origin is None and kind != DETECTION:
            return f'a {kind} needs an origin'
        for point in (value,) if origin is None else (value, origin):
            if getattr(point, 'shape', None) != (dimensions,):
                return f'a {kind} must hold arrays of {dimensions} numbers, not {point!r:.60}'
            if not math.hypot(*point.tolist(), height) <= LIMIT:
                return f'a {kind} holds a NaN, an infinity or an absurdly large number'
        if kind == RANGE and value[0] < 0:
            return 'a range is negative'
        if kind == BEARING and abs(math.hypot(*value.tolist()) - 1) > 1e-3:
            return 'a bearing has no direction, or one that is not of length 1'
        n = dimensions if kind == DETECTION else 1
        if covariance is not None and not (
            getattr(covariance, 'shape', None) == (n, n)
            and math.hypot(*covariance.flat) <= LIMIT**2
            and min(covariance.diagonal()) >= 0
        ):
            return f'the covariance of a {kind} must be {n} by {n}, finite, and not negative'
        return ''

    def linearize(self, w: Floats) -> tuple[Floats, Floats]:
        """Return LMS's data: `d` (M,) and `u` (M, M), the projector on the measured directions.

        `d - u w` is the shortest step from `w` to the point, sphere or line of sight.
        """
        identity = np.eye(len(w))
        if self.kind == DETECTION or self.origin is None:
            return self.value, identity
        if self.kind == BEARING:
            across = identity - np.outer(self.value, self.value)
            return across @ self.origin, across
        offset = w - self.origin
        distance = np.sqrt(square(offset))
        toward = offset / distance if distance > 0 else identity[0]
        level = math.sqrt(max(self.value[0] ** 2 - self.height**2, 0.0))
        return toward * (toward @ self.origin + level), np.outer(toward, toward)

    @property
    def start(self) -> Floats:
        """A first guess of the target's position: the detected point, or else the sensor's."""
        return self.value if self.kind == DETECTION or self.origin is None else self.origin


def _optional(numbers: ArrayLike | None) -> Floats | None:
    """Return an array if there is one, and a single number as a matrix."""
    if numbers is None:
        return None
    array = np.array(numbers, float)
    return array if array.ndim else array.reshape(1, 1)
