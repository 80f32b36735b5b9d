"""Holds a user's own rule to the contract, so that its bugs are named and publish nothing."""

import numpy as np

from ....errors import InputError
from ...arrays import Floats, Mask, usable
from ..lms import Sample
from .base import Combined, Rule


def checked(rule: type[Rule]) -> type[Rule]:
    """Return the rule with a check on all that it returns."""

    class Checked(rule):  # type: ignore[valid-type, misc]
        def weigh(self, own: Sample, psi: Floats, heard: Mask) -> Floats:
            weights = super().weigh(own, psi, heard)
            if np.shape(weights) != heard.shape:
                raise InputError(
                    f'{rule.__name__}.weigh must return an array of shape {heard.shape}'
                )
            used = np.where(heard, weights, 0.0)
            if not (np.isfinite(used).all() and used.min() >= 0 and used.any(axis=1).all()):
                raise InputError(
                    f'{rule.__name__}.weigh must return weights that are finite, not negative, '
                    'and for no agent all zero'
                )
            return used

        def combine(self, own: Sample, psi: Floats, heard: Mask) -> Combined:
            result = super().combine(own, psi, heard)
            shapes = [own.psi.shape, own.psi.shape, heard.shape]
            if not isinstance(result, Combined) or list(map(np.shape, result)) != shapes:
                raise InputError(
                    f'{rule.__name__}.combine must return Combined, of shapes {shapes}'
                )
            if not all(usable(part).all() for part in result):
                raise InputError(f'{rule.__name__}.combine returned a NaN, or a number over 1e15')
            return result

    return Checked
