"""Cooperation on a tether: neighbors move the estimate only as far as own data allow.

docs/tethered.md has the reasoning, the bound and its proof.
"""

import numpy as np

from ...arrays import Floats, Mask, largest, square, zeros
from ..lms import Sample
from .base import Combined, Rule, Settings
from .opinion import GATE, Opinion, shrink
from .vote import vote

#: In standard errors, the room that neighbors have around a long-run estimate that is proven.
SLACK = 0.5
#: In standard errors, the farthest that any messages move a sensor with independent errors.
TETHER = GATE + SLACK
#: The gate and the tether of a sensor with biased errors, in errors of one measurement. The gate
#: is wide because the part of a bias that never changes leaves no trace in the residuals.
BIASED_GATE, BIASED_TETHER = 2 * GATE, SLACK
#: Trust is this multiple of the best share. One would follow every dip of a noisy fit; two would
#: only break even with working alone.
LENIENCE = 1.5
#: Rounds for which a sensor of ranges or bearings remembers who pulled which way.
GRUDGE = 1000
#: The mean pull, out of one, that makes a suspect. Chance gives about a fifth of it.
LEAN = 0.1


class Tethered(Rule):
    """Nearly all the gain from honest neighbors, and a bounded loss from any others."""

    serves_partial = True

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self.opinion: Opinion | None = None
        self._said = zeros(*settings.shape, settings.dimension) + np.nan
        self._pulls = zeros(*settings.shape, settings.dimension)

    def combine(self, own: Sample, psi: Floats, heard: Mask) -> Combined:
        if own.partial:
            self.opinion = None
            return self._outvote(psi, heard)
        opinion = self.opinion = self.opinion or Opinion(own.w)
        opinion.update(own)
        np.copyto(self._said, psi, where=heard[..., None])
        biased = opinion.biased
        if not biased.any():
            return self._diffuse(opinion, psi, heard)
        pooled = self._pool(opinion)
        if biased.all():
            return pooled
        diffused = self._diffuse(opinion, psi, heard)
        return Combined(*(np.where(biased[:, None], a, b) for a, b in zip(pooled, diffused)))

    def _diffuse(self, opinion: Opinion, psi: Floats, heard: Mask) -> Combined:
        """Independent errors: average those near, within the ball that own data vouch for."""
        center, radius = opinion.z + opinion.hint, opinion.error
        away = psi - center[:, None]
        near = heard & (square(away) <= (GATE * radius[:, None]) ** 2)
        near[:, 0] = True
        count = near.sum(axis=1, keepdims=True)
        weights = near / count
        offset = np.einsum('bn,bnm->bm', weights, psi - opinion.z[:, None])

        # With no neighbor near, the sensor is plain LMS: only the tether itself holds it.
        doubt = np.maximum(1.0 - opinion.merit[:, 1], 0.0)
        radius = radius * np.where(count[:, 0] > 1, np.sqrt(SLACK**2 + doubt), TETHER)
        hint = opinion.hint * (count > 1)
        kept = shrink(offset - hint, radius)
        offset = hint + kept * (offset - hint)

        trust = np.minimum(LENIENCE * opinion.merit[:, :1], 1.0)
        estimate = opinion.z + trust * offset
        return Combined(opinion.z + offset, estimate, _cede(weights, trust * kept))

    def _pool(self, opinion: Opinion) -> Combined:
        """Biased errors: vote among the last values heard, and keep one's own opinion private.

        Feeding the result back would make the neighbors' next values echoes of our own bias.
        """
        self._said[:, 0] = opinion.z
        away = self._said - opinion.z[:, None]
        near = square(away) <= (BIASED_GATE * opinion.scatter[:, None]) ** 2  # Never heard is NaN.
        away = np.where(near[..., None], away, 0.0)
        weights, _ = vote(away, near, self.settings.f)
        weights /= weights.sum(axis=1, keepdims=True)
        offset = np.einsum('bn,bnm->bm', weights, away)
        kept = shrink(offset, BIASED_TETHER * opinion.scatter)
        return Combined(opinion.z, opinion.z + kept * offset, _cede(weights, kept))

    def _outvote(self, psi: Floats, heard: Mask) -> Combined:
        """Ranges or bearings: vote, less the `f` who have pulled one way most, even oneself.

        Dropping the farthest instead lets a liar hide just inside an honest sensor, and expel it.
        """
        weights, pulls = vote(psi, heard, self.settings.f)
        self._pulls += pulls - self._pulls / GRUDGE
        lean = square(self._pulls)
        # Two ranges agree on a mirror image too, and would keep it against a third that is dropped.
        spare = np.minimum(self.settings.f, heard.sum(axis=1) // 2 - 1)
        suspect = heard & (lean > (LEAN * GRUDGE) ** 2) & weights[:, 1:].any(axis=1, keepdims=True)
        weights *= ~largest(lean, suspect, spare)
        weights /= weights.sum(axis=1, keepdims=True)
        w = np.einsum('bn,bnm->bm', weights, psi)
        return Combined(w, w, weights)


def _cede(weights: Floats, share: Floats) -> Floats:
    """Leave the neighbors that share, (B, 1), of their weights, and the rest to oneself."""
    weights = weights * share
    weights[:, :1] += 1.0 - share
    return weights
