"""The coordinate-wise trimmed mean."""

import numpy as np

from ...arrays import Floats, Mask, largest, zeros
from ..lms import Sample
from .base import Combined, Rule


class TrimmedMean(Rule):
    """On each axis, drop the F largest and the F smallest values, and average the rest.

    An agent that hears fewer than 2 F neighbors works alone. The weights that it reports are the
    mean over the axes.
    """

    serves_partial = True

    def combine(self, own: Sample, psi: Floats, heard: Mask) -> Combined:
        enough = heard.sum(axis=1) > 2 * self.settings.f
        f, among = self.settings.f * enough, heard & enough[:, None]
        among[:, 0] = True
        shares = zeros(*psi.shape)
        for axis in range(psi.shape[2]):
            kept = among & ~largest(psi[..., axis], among, f)
            kept &= ~largest(-psi[..., axis], kept, f)
            shares[..., axis] = kept / kept.sum(axis=1, keepdims=True)
        w = np.einsum('bnm,bnm->bm', shares, psi)
        return Combined(w, w, shares.mean(axis=2))
