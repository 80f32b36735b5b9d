"""A bank of Kalman filters, each an interacting mixture (IMM) of constant-velocity models.

The state is the position (M), the offset by which all ranges read long (1), and the velocity (M).
Arrays lead with the B filters, then their Q models. The filters differ only in the weight that
each gives to each measurement.
"""

import math
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints, Mask
from .model import Observations

#: Spectral densities of the acceleration in m²/s³: from a target that stands to one that swerves.
PROCESS_NOISES = (0.0, 1e-4, 5e-3, 0.1, 1.0, 10.0, 200.0)
SWITCH_RATE = 0.05  #: How often a second a target is expected to change its model.
RANGE_OFFSET = 0.3  #: Meters, before any range has told it. UWB kits are off by about this much.
_OFFSET_DRIFT = 1e-7  # m²/s
_SPEED = 10.0  # m/s on each axis, before any measurement has told it.
_INLIER = 2.5  # Deviations. Farther off, a measurement's pull fades.
_PASSES = 6


class Fit(NamedTuple):
    """How each filter, once updated, explains each component of each measurement."""

    residual: Floats  #: (B, K, M)
    direction: Floats  #: (B, K, M, M), of the position's part in it
    variance: Floats  #: (B, K, M), of the filter's own prediction
    leverage: Floats  #: (B, K, M), how much of the prediction is the measurement itself


class Bank:
    """Starts as one filter that knows nothing; `restart` gives it a position."""

    def __init__(self, dimensions: int, max_speed: float | None) -> None:
        self.m = m = dimensions
        self.position, self.velocity = slice(m), slice(m + 1, 2 * m + 1)
        self._speed = _SPEED if max_speed is None else max_speed
        # No model turns the full speed around in much less than a second.
        limit = math.inf if max_speed is None else 10 * max_speed**2
        self._noises = np.unique(np.minimum(PROCESS_NOISES, limit))
        q, n = len(self._noises), 2 * m + 1
        self._x, self._p = np.zeros((1, q, n)), np.zeros((1, q, n, n))
        self._mode = np.full((1, q), 1 / q)
        #: (B, n, sources * M), how far a bias of each source has moved the state
        self._sensitivity = np.zeros((1, n, 0))
        self._collapse()

    def restart(self, which: Mask, position: Floats, variance: float) -> None:
        """Put those filters at a position, known to that variance on each axis."""
        m = self.m
        self._x[which] = np.append(position, np.zeros(m + 1))
        self._p[which] = np.diag([variance] * m + [RANGE_OFFSET**2] + [self._speed**2] * m)
        self._mode[which] = 1 / len(self._noises)
        self._sensitivity[which] = 0.0
        self._collapse()

    def select(self, parents: Ints, sources: int) -> None:
        """Make each filter a copy of its parent, with room for that many sources."""
        self._x, self._p, self._mode = self._x[parents], self._p[parents], self._mode[parents]
        more = sources * self.m - self._sensitivity.shape[2]
        self._sensitivity = np.pad(self._sensitivity[parents], [(0, 0), (0, 0), (0, more)])
        self._collapse()

    def predict(self, dt: float) -> None:
        """Mix the models, and move each on: `x = F x`, `P = F P F' + Q`."""
        count, q, n = self._x.shape
        switched = -math.expm1(-SWITCH_RATE * dt)
        joint = self._mode[:, None] * ((1 - switched) * np.eye(q) + switched / q) + 1e-300
        self._mode = joint.sum(axis=2)
        share = joint / self._mode[..., None]
        apart = self._x[:, None] - (x := share @ self._x)[:, :, None]
        p = (share @ self._p.reshape(count, q, -1)).reshape(count, q, n, n)
        p += (apart * share[..., None]).swapaxes(2, 3) @ apart

        shift = np.eye(n, k=self.m + 1)  # Takes the velocity to the position's place.
        motion = np.eye(n) + dt * shift
        noise = dt**3 / 3 * shift @ shift.T + dt**2 / 2 * (shift + shift.T) + dt * shift.T @ shift
        standing = np.eye(n) - shift.T @ shift
        transition = np.where(self._noises[:, None, None] > 0, motion, standing)
        self._x = (transition @ x[..., None])[..., 0]
        self._p = transition @ p @ transition.swapaxes(1, 2) + self._noises[:, None, None] * noise
        self._p[..., self.m, self.m] += _OFFSET_DRIFT * dt
        self._sensitivity = motion @ self._sensitivity
        self._collapse()

    def update(
        self, seen: Observations, age: Floats, noise: Floats, weight: Floats, biases: Floats
    ) -> Fit:
        """Take in K measurements at once, by an iterated update in information form.

        `age` (K,) is how long ago each was made, `noise` (K, M) its variance, and `weight` (B, K)
        how much each filter heeds it. `biases` (K, sources) is its deviation in its source's place.
        """
        x, p, mode = self._x, self._p, self._mode
        count, _, n = x.shape
        # What the target may have done since a measurement is noise to the present state.
        noise = noise + ((mode @ self._noises)[:, None] * age**3 / 3)[..., None]
        for _ in range(_PASSES):
            around = self.mean
            residual, h = self._linearize(seen, age)
            total = noise + seen.curvature(self.spread())
            predicted = self._variance(h)
            surprise = (residual**2 / (total + predicted)).sum(axis=2)
            heed = weight / np.maximum(surprise / _INLIER**2, 1.0)
            precision = heed[..., None] / total

            rows = h.reshape(count, -1, n)
            weighted = (precision[..., None] * h).reshape(count, -1, n).swapaxes(1, 2)
            information = weighted @ rows
            innovation = residual.reshape(count, -1, 1) + rows @ (around[:, None] - x).swapaxes(
                1, 2
            )
            pull = (weighted @ innovation).swapaxes(1, 2)
            system = np.eye(n) + p @ information[:, None]
            self._p = np.linalg.solve(system, p)
            step = (self._p @ pull[..., None])[..., 0]
            self._x = x + step

            # The innovations' likelihood, by the determinant lemma and Woodbury's identity.
            misfit = (precision.reshape(count, 1, -1) @ innovation**2)[:, 0] - (pull * step).sum(2)
            cost = misfit + np.linalg.slogdet(system)[1]
            self._mode = mode * np.exp((cost.min(axis=1, keepdims=True) - cost) / 2) + 1e-300
            self._mode /= self._mode.sum(axis=1, keepdims=True)
            self._collapse()
            moved = (rows @ (self.mean - around)[..., None]).reshape(residual.shape)
            if (precision * moved**2).max() < _INLIER**2:  # Weights and Jacobians still hold.
                break
        self._p = (self._p + self._p.swapaxes(2, 3)) / 2

        direction = h[..., self.position]
        direct = (
            biases
            * (direction / (np.linalg.norm(direction, axis=3, keepdims=True) + 1e-12))[
                :, :, :, None
            ]
        )
        gain = np.einsum('bq,bqij->bij', self._mode, self._p) @ weighted
        self._sensitivity += gain @ (
            direct.reshape(count, rows.shape[1], -1) - rows @ self._sensitivity
        )
        variance = self._variance(h)
        return Fit(residual - moved, direction, variance, np.minimum(variance * precision, 1.0))

    def spread(self) -> Floats:
        """Return each filter's mean squared position error (B,), if no source is biased."""
        return np.einsum('bii->b', self.covariance[:, self.position, self.position])

    def considering(self, bias: float) -> Floats:
        """Return the covariances (B, n, n) if sources have biases of that variance ratio."""
        return self.covariance + bias * self._sensitivity @ self._sensitivity.swapaxes(1, 2)

    def _linearize(self, seen: Observations, age: Floats) -> tuple[Floats, Floats]:
        mean, back = self.mean[:, None], age[:, None]
        then = mean[..., self.position] - back * mean[..., self.velocity]
        residual, h = seen.linearize(then, self.mean[:, self.m])
        return residual, np.concatenate([h, -back[..., None] * h[..., self.position]], axis=3)

    def _variance(self, h: Floats) -> Floats:
        rows = h.reshape(len(h), -1, h.shape[3])
        return np.maximum((rows @ self.covariance * rows).sum(axis=2), 0.0).reshape(h.shape[:3])

    def _collapse(self) -> None:
        """Sum each mixture up in a `mean` (B, n) and a `covariance` (B, n, n)."""
        self.mean: Floats = (self._mode[:, None] @ self._x)[:, 0]
        apart = self._x - self.mean[:, None]
        within = np.einsum('bq,bqij->bij', self._mode, self._p)
        self.covariance: Floats = within + (apart * self._mode[..., None]).swapaxes(1, 2) @ apart
