"""What a sensor saw: a detection, a range or a bearing."""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Floats, square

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
