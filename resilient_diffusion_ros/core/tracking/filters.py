"""A bank of Kalman filters, each an interacting mixture (IMM) of constant-velocity models.

The state is the position (M), the offset by which all ranges read long (1), and the velocity (M).
Arrays lead with the B filters, then their Q models. The filters differ only in the weight that
each gives to each measurement.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..arrays import Floats, Ints
from .model import Observations

#: Spectral densities of the acceleration in m²/s³: from a target that stands to one that swerves.
PROCESS_NOISES = (0.0, 1e-4, 3e-3, 0.04, 0.4, 5.0, 100.0)
RANGE_OFFSET = 0.3  #: Meters, before any range has told it. UWB kits are off by about this much.
INLIER = 2.5  #: Deviations. Farther off, a measurement's pull fades.
_DWELL = 8.0  # Seconds for which a target is expected to keep its model.
_PAUSE, _PARKED = 10.0, 300.0  # One that stands for longer than the first keeps it for the second.
_OFFSET_DRIFT = 1e-7  # m²/s
_SPEED = 10.0  # m/s on each axis, before any measurement has told it.
_RUN_UP = 100.0  # Seconds that a model is taken to have run before the start.
_MOST_SWITCHED = 0.02  # In one step, or slow sensors could never rule a model out.
_TAIL = 2.0  # An outlier is this power of its size less likely than one at `INLIER`, as by Cauchy.
_PASSES = 6
_NEVER = 1e-300  # No model's probability is zero, or it could not come back.


class Batch(NamedTuple):
    """K measurements that go into one update."""

    seen: Observations
    source: Ints  #: (K,)
    age: Floats  #: (K,), seconds before the filters' time
    noise: Floats  #: (K, M), variances


class Fit(NamedTuple):
    """How each filter, once updated, explains each component of each measurement."""

    residual: Floats  #: (B, K, M)
    variance: Floats  #: (B, K, M), of the filter's own prediction
    leverage: Floats  #: (B, K, M), how much of the prediction is the measurement itself


class Bank:
    """Starts as one filter that knows nothing; `restart` gives it a position."""

    def __init__(self, dimensions: int, process_noises: Sequence[float], speed: float) -> None:
        self.m = m = dimensions
        self.position, self.velocity = slice(m), slice(m + 1, 2 * m + 1)
        self._noises, self._speed, self._stood = np.array(process_noises), speed, 0.0
        q, n = len(process_noises), 2 * m + 1
        self._x, self._p = np.zeros((1, q, n)), np.zeros((1, q, n, n))
        self._mode = np.full((1, q), 1 / q)
        #: (B, n, 1 + sources * M): how far the state is moved by a range offset of one deviation,
        #: and by a bias of each source of one deviation of its noise
        self._sensitivity = np.zeros((1, n, 1))

        self._identity, self._shift = np.eye(n), np.eye(n, k=m + 1)  # Velocity to position.
        speeds, moves = self._shift.T @ self._shift, (self._noises > 0)[:, None, None]
        drift = np.diag(np.arange(n) == m) * _OFFSET_DRIFT
        # F and Q of each model, as coefficients of the powers of the time step.
        self._f = np.where(moves, self._identity, self._identity - speeds), moves * self._shift
        parts = speeds, (self._shift + self._shift.T) / 2, self._shift @ self._shift.T / 3
        self._q = np.stack([self._noises[:, None, None] * part for part in parts], axis=3)
        self._q[..., 0] += drift
        self._collapse()

    @classmethod
    def limited(cls, dimensions: int, max_speed: float | None) -> 'Bank':
        """Return a bank with no model that turns `max_speed` around in much under a second."""
        if max_speed is None:
            return cls(dimensions, PROCESS_NOISES, _SPEED)
        noises = {min(noise, 10 * max_speed**2) for noise in PROCESS_NOISES}
        return cls(dimensions, sorted(noises), max_speed)

    def restart(self, position: Floats, variance: float) -> None:
        """Put all filters at a position, known to that variance on each axis."""
        m = self.m
        self._x[:] = np.append(position, np.zeros(m + 1))
        for q, speed in enumerate(np.minimum(self._noises * _RUN_UP, self._speed**2)):
            self._p[:, q] = np.diag([variance] * m + [RANGE_OFFSET**2] + [speed] * m)
        self._mode[:], self._sensitivity[:], self._stood = 1 / len(self._noises), 0.0, 0.0
        self._collapse()

    def select(self, parents: Ints, sources: int = 0) -> None:
        """Make each filter a copy of its parent, with room for that many sources."""
        self._x, self._p, self._mode = self._x[parents], self._p[parents], self._mode[parents]
        self._sensitivity = self._sensitivity[parents]
        if (more := 1 + sources * self.m - self._sensitivity.shape[2]) > 0:
            self._sensitivity = np.pad(self._sensitivity, [(0, 0), (0, 0), (0, more)])
        self._collapse()

    def predict(self, dt: float) -> None:
        """Mix the models, and move each on: `x = F x`, `P = F P F' + Q`."""
        count, q, n = self._x.shape
        self._stood = self._stood + dt if self._mode[:, 0].max() > 0.5 else 0.0
        switched = min(dt / (_PARKED if self._stood > _PAUSE else _DWELL), _MOST_SWITCHED)
        joint = self._mode[:, None] * ((1 - switched) * np.eye(q) + switched / q) + _NEVER
        self._mode = joint.sum(axis=2)
        share = joint / self._mode[..., None]
        apart = self._x[:, None] - (x := share @ self._x)[:, :, None]
        p = (share @ self._p.reshape(count, q, -1)).reshape(count, q, n, n)
        p += (apart * share[..., None]).swapaxes(2, 3) @ apart

        transition = self._f[0] + dt * self._f[1]
        self._x = (transition @ x[..., None])[..., 0]
        self._p = transition @ p @ transition.swapaxes(1, 2) + self._q @ (dt, dt**2, dt**3)
        likely = (self._mode @ transition.reshape(q, -1)).reshape(count, n, n)
        self._sensitivity = likely @ self._sensitivity
        self._collapse()

    def update(self, batch: Batch, weight: Floats, bias: Floats) -> Fit:
        """Take in a batch by an iterated update in information form: `P+ = (I + P H' W H)^-1 P`.

        `weight` (B, K) is how much each filter heeds each measurement, and `bias` (B,) the variance
        of a source's bias over that of its noise.
        """
        seen, x, p, mode, m = batch.seen, self._x, self._p, self._mode, self.m
        table, column = (*mode.shape, *batch.noise.shape), (*mode.shape, -1, 1)
        # What the target may have done since a measurement is noise to the present state.
        unforeseen = (self._noises[:, None] * batch.age**3 / 3)[..., None]
        noise = batch.noise * (1 + bias[:, None, None, None]) + unforeseen
        # A bias does not average out. So the offset's prior is heard again with each round of
        # ranges, or biases would decide it where the anchors' geometry hardly does.
        rounds = weight @ seen.ranges / max(len(set(batch.source[seen.ranges].tolist())), 1)
        prior = (rounds * np.maximum(bias / (1 + bias), 0.1) / RANGE_OFFSET**2)[:, None]
        for _ in range(_PASSES):
            around = self.mean[:, None]
            residual, h = self._linearize(batch)
            innovation = residual + h @ (around - x)[..., None]
            total = noise if seen.linear else noise + seen.curvature(_spread(self._p, m))
            error = (innovation - h @ (self._x - x)[..., None]).reshape(table)
            surprise = (error**2 / (total + _variance(h, self._p).reshape(table))).sum(axis=3)
            excess = np.maximum(surprise / INLIER**2, 1.0)  # An outlier's variance is inflated.
            precision = ((weight[:, None] / excess)[..., None] / total).reshape(column)

            weighted = (precision * h).swapaxes(2, 3)
            information, pull = weighted @ h, weighted @ innovation
            information[..., m, m] += prior
            pull[..., m, 0] -= prior * x[..., m]
            system = self._identity + p @ information
            self._p = np.linalg.solve(system, p)
            step = self._p @ pull
            self._x = x + step[..., 0]

            # The innovations' likelihood, by the determinant lemma and Woodbury's identity.
            cost = (precision * innovation**2).sum(axis=(2, 3)) - (pull * step).sum(axis=(2, 3))
            cost += np.linalg.slogdet(system)[1] + prior * x[..., m] ** 2
            widths = _TAIL * np.log(excess) + (np.log(total) * seen.measured).sum(axis=3)
            cost += (widths @ weight[..., None])[..., 0]
            self._mode = mode * np.exp((cost.min(axis=1, keepdims=True) - cost) / 2) + _NEVER
            self._mode /= self._mode.sum(axis=1, keepdims=True)
            self._collapse()
            moved = h @ (self.mean[:, None] - around)[..., None]
            heeded = self._mode[:, None] @ precision[..., 0]
            if (heeded * moved[..., 0] ** 2).max() < INLIER**2:  # Weights and Jacobians still hold.
                break
        self._p = (self._p + self._p.swapaxes(2, 3)) / 2

        self._consider(batch, h[:, 0], weighted, prior)
        variance = _variance(h, self.covariance[:, None])
        fit = (residual - moved), variance, np.minimum(variance * heeded, 1.0)
        return Fit(*(part.reshape(len(x), *batch.noise.shape) for part in fit))

    @property
    def standing(self) -> Floats:
        """Each filter's probability (B,) that the target stands still."""
        return self._mode[:, 0]

    def spread(self) -> Floats:
        """Return each filter's mean squared position error (B,), if no source is biased."""
        return _spread(self.covariance, self.m)

    def considering(self, bias: float) -> Floats:
        """Return the covariances (B, n, n) if sources have biases of that variance ratio."""
        scaled = self._sensitivity * bias
        scaled[..., 0] = self._sensitivity[..., 0]
        return self.covariance + scaled @ self._sensitivity.swapaxes(1, 2)

    def _linearize(self, batch: Batch) -> tuple[Floats, Floats]:
        """Return the residuals (B, 1, K * M, 1) and their Jacobians H (B, 1, K * M, n)."""
        mean, back = self.mean[:, None], batch.age[:, None]
        then = mean[..., self.position] - back * mean[..., self.velocity]
        residual, h = batch.seen.linearize(then, self.mean[:, self.m])
        h = np.concatenate([h, -back[..., None] * h[..., self.position]], axis=3)
        return residual.reshape(len(h), 1, -1, 1), h.reshape(len(h), 1, -1, h.shape[3])

    def _consider(self, batch: Batch, h: Floats, weighted: Floats, prior: Floats) -> None:
        """Update the sensitivity as a state would be by measurements of the biases alone."""
        direct = np.zeros((len(batch.source), self.m, self._sensitivity.shape[2]))
        columns = 1 + batch.source[:, None] * self.m + np.arange(self.m)
        shifts = np.sqrt(batch.noise)[..., None] * batch.seen.axes
        direct[np.arange(len(columns))[:, None], :, columns] = shifts.swapaxes(1, 2)
        innovation = direct.reshape(h.shape[1], -1) - h @ self._sensitivity
        unexplained = -self._sensitivity[:, self.m : self.m + 1] * prior[..., None]
        unexplained[:, 0, :1] += prior * RANGE_OFFSET
        weighed = self._mode[..., None, None] * self._p
        self._sensitivity += (weighed @ weighted).sum(axis=1) @ innovation
        self._sensitivity += weighed[..., self.m : self.m + 1].sum(axis=1) * unexplained

    def _collapse(self) -> None:
        """Sum each mixture up in a `mean` (B, n) and a `covariance` (B, n, n)."""
        (count, q, n), mode = self._x.shape, self._mode[:, None]
        self.mean: Floats = (mode @ self._x)[:, 0]
        apart = self._x - self.mean[:, None]
        within = (mode @ self._p.reshape(count, q, -1)).reshape(count, n, n)
        self.covariance: Floats = within + apart.swapaxes(1, 2) * mode @ apart


def _variance(h: Floats, p: Floats) -> Floats:
    """Return the diagonal of `H P H'`."""
    return np.abs(np.einsum('...ij,...ij->...i', h @ p, h))


def _spread(p: Floats, m: int) -> Floats:
    return p[..., :m, :m].trace(axis1=-2, axis2=-1)
