"""Rules whose weights do not depend on what is said."""

import numpy as np

from ...arrays import Floats, Mask, zeros
from ..lms import Sample
from .base import Rule


class Noncooperative(Rule):
    """Work alone: `w = psi`."""

    def weigh(self, own: Sample, psi: Floats, heard: Mask) -> Floats:
        weights = zeros(*heard.shape)
        weights[:, 0] = 1.0
        return weights


class Average(Rule):
    """The same weight for oneself and every neighbor that was heard."""

    serves_partial = True

    def weigh(self, own: Sample, psi: Floats, heard: Mask) -> Floats:
        return heard.astype(float)


class Metropolis(Rule):
    """`a_lk = 1 / max(n_k, n_l)` for neighborhoods of size `n`; the rest stays with oneself."""

    serves_partial = True

    def weigh(self, own: Sample, psi: Floats, heard: Mask) -> Floats:
        sizes = self.settings.sizes
        weights = heard / np.maximum(sizes, sizes[:, :1])
        weights[:, 0] = 1.0 - weights[:, 1:].sum(axis=1)
        return weights
