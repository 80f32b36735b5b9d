"""The adaptation step, least mean squares on `d = u w + noise`, and its inverse."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..arrays import Floats

STEP_SIZE = 0.01


class Sample(NamedTuple):
    """One round of the sensors' own work: `psi` is `w` adapted to the data `d`, `u`."""

    w: Floats  #: (B, M), the estimate before the round
    d: Floats  #: (B, K), the measurements; K is 0 in an idle round
    u: Floats  #: (B, K, M), their regressors
    step: Floats  #: (B,), the step size that was used
    psi: Floats  #: (B, M), the intermediate estimate
    partial: bool = False  #: a range or a bearing, whose data leave a direction unseen

    @property
    def idle(self) -> bool:
        """Whether the round brought no data, so that `psi` is `w`."""
        return self.d.shape[1] == 0


def select(sample: Sample, rows: Callable[[Floats], Floats]) -> Sample:
    """Return the sample of some of the agents; `rows` picks them from each array."""
    w, d, u, step, psi = map(rows, sample[:5])
    return Sample(w, d, u, step, psi, sample.partial)


def residual(w: Floats, d: Floats, u: Floats) -> Floats:
    """Return `d - u w`, of shape (B, K)."""
    return d - np.einsum('bkm,bm->bk', u, w)


def adapt(w: Floats, d: Floats, u: Floats, step: Floats, partial: bool = False) -> Sample:
    """Take one step: `psi = w + mu u' (d - u w)`."""
    psi = w + step[:, None] * np.einsum('bkm,bk->bm', u, residual(w, d, u))
    return Sample(w, d, u, step, psi, partial)


def idle(w: Floats, partial: bool = False) -> Sample:
    """Return the sample of a round with no data."""
    agents, dimension = w.shape
    d, u = np.empty((agents, 0)), np.empty((agents, 0, dimension))
    return Sample(w, d, u, np.zeros(agents), w, partial)


def recover(psi: Floats, d: Floats, u: Floats, step: Floats) -> Floats:
    """Undo `adapt` (Lemma 3): solve `(I - mu u'u) w = psi - mu u'd` for `w`.

    By the Woodbury identity `w = psi - mu u' e`, where `(I - mu u u') e = d - u psi`. A step that
    lands exactly on its measurement cannot be undone; `w` is then `psi` along that direction.
    """
    system = np.eye(d.shape[1]) - step[:, None, None] * np.einsum('bkm,bjm->bkj', u, u)
    after = residual(psi, d, u)
    if d.shape[1] > 1:
        before = np.einsum('bkj,bj->bk', np.linalg.pinv(system), after)
    else:
        scalar = system.reshape(after.shape)
        before = after / np.where(scalar == 0, np.inf, scalar)
    return psi - step[:, None] * np.einsum('bkm,bk->bm', u, before)
