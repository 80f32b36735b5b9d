"""The measurement model: what a target at some position would have made each sensor see.

K measurements in M dimensions are a table of K by M scalar components, all in meters. Component 0
lies along the line of sight and the others across it, so a range has only the first, a bearing only
the others, and a detection all.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, square
from ..measurement import BEARING, DETECTION, RANGE, Measurement

_NEAR = 1e-6  # Meters. Closer to a sensor than this, a target has no direction.


class Observations:
    """Measurements as arrays. `guess` (M,) is about the target's place, to scale angles."""

    def __init__(self, measurements: Sequence[Measurement], guess: Floats) -> None:
        kinds = np.array([one.kind for one in measurements])
        self.ranges, self.bearings = kinds == RANGE, kinds == BEARING
        self.value = np.array([one.value for one in measurements])
        self.origin = np.array(
            [one.value if one.origin is None else one.origin for one in measurements]
        )
        self.height = np.array([one.height for one in measurements])
        along = np.arange(self.value.shape[1]) == 0
        #: (K, M), which components were measured
        self.measured = np.where(along, ~self.bearings[:, None], ~self.ranges[:, None])

        detections = (kinds == DETECTION)[:, None]
        sight = np.where(detections, self.value, guess) - self.origin
        #: (K,), the distance to the target; 0 for a detection with no origin
        self.distance = np.sqrt(square(sight))
        #: (K, M, M), the direction of each component
        self.axes = _axes(np.where(detections, sight, self.value))
        #: (K, M), what the noise variance is proportional to: an angle's grows with distance
        self.profile = np.where(
            along | (self.distance == 0)[:, None], 1.0, self.distance[:, None] ** 2
        )
        for k, one in enumerate(measurements):
            if one.covariance is not None and one.kind == DETECTION:
                variances, vectors = np.linalg.eigh(one.covariance)
                self.profile[k], self.axes[k] = variances[::-1], vectors.T[::-1]
            elif one.covariance is not None:
                self.profile[k] *= one.covariance[0, 0]

    def linearize(self, position: Floats, offset: Floats) -> tuple[Floats, Floats]:
        """Return the residuals (B, K, M), and their Jacobians (B, K, M, M + 1).

        For each of B guesses, `position` (B, K, M) is the target's at each measurement's time, and
        `offset` (B,) is how long all ranges read. The Jacobians are by these two.
        """
        m = position.shape[-1]
        residual = np.einsum('kij,bkj->bki', self.axes, self.value - position)
        jacobian = np.zeros((*residual.shape, m + 1))
        jacobian[..., :m] = self.axes
        if (k := self.ranges).any():
            sight = position[:, k] - self.origin[k]
            distance = np.sqrt(square(sight) + self.height[k] ** 2) + _NEAR
            residual[:, k, 0] = self.value[k, 0] - distance - offset[:, None]
            jacobian[:, k, 0, :m] = sight / distance[..., None]
            jacobian[:, k, 0, m] = 1.0
        if (k := self.bearings).any():
            axes, distance = self.axes[k], self.distance[k, None]
            sight = np.einsum('kij,bkj->bki', axes, position[:, k] - self.origin[k])
            ahead, aside = sight[..., :1], sight[..., 1:]
            residual[:, k, 1:] = -distance * np.arctan2(aside, ahead)
            turn = ahead[..., None] * axes[:, 1:] - aside[..., None] * axes[:, :1]
            jacobian[:, k, 1:, :m] = turn * (distance / (ahead**2 + aside**2 + _NEAR**2))[..., None]
        return residual * self.measured, jacobian * self.measured[..., None]

    def curvature(self, spread: Floats) -> Floats:
        """Return the variance (B, K, 1) that linearizing adds at a position variance of (B,)."""
        bend = (self.ranges | self.bearings) / (self.distance**2 + self.height**2 + _NEAR**2)
        return (spread[:, None] ** 2 / 2 * bend)[..., None]


def _axes(direction: Floats) -> Floats:
    """Return unit vectors: along each direction, level to its left, and in 3-D upward."""
    count, m = direction.shape
    x, y, z = np.pad(direction, [(0, 0), (0, 3 - m)]).T
    yaw, pitch = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))
    cos, sin, level, rise = np.cos(yaw), np.sin(yaw), np.cos(pitch), np.sin(pitch)
    rows = [
        [cos * level, sin * level, rise],
        [-sin, cos, np.zeros(count)],
        [-cos * rise, -sin * rise, level],
    ]
    return np.array(rows)[:m, :m].transpose(2, 0, 1)
