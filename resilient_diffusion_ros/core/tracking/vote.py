"""The F-local vote among neighbors' estimates, for an agent that hears too few measurements."""

from collections.abc import Mapping

import numpy as np

from ..arrays import square
from ..estimate import Estimate

LIFETIME = 1.0  #: Seconds that a neighbor's estimate counts.


def vote(offers: Mapping[str, Estimate], f: int) -> Estimate | None:
    """Return what the offers show although any f of them may be false; None if they are too few.

    Each figure is the (f + 1)-th best, so an honest neighbor vouches for it. The result is never
    newer or surer than an offer, so nothing is gained by estimates that go around in a circle.
    """
    if len(offers) <= f:
        return None
    time = sorted(offer.time for offer in offers.values())[-1 - f]
    age = time - np.array([offer.time for offer in offers.values()])
    velocities = np.array([offer.velocity for offer in offers.values()])
    positions = np.array([offer.position for offer in offers.values()]) + age[:, None] * velocities
    position, velocity = np.median(positions, axis=0), np.median(velocities, axis=0)

    m = len(position)
    covariances = np.array([offer.covariance for offer in offers.values()])
    unsure = np.sqrt(np.einsum('nii->n', covariances[:, m:, m:]).clip(0))
    bounds = np.array([offer.bound for offer in offers.values()]) + 3 * np.abs(age) * unsure
    distance = np.sqrt(square(positions - position))
    witness = np.argsort(distance + bounds)[f]
    apart = np.append(positions[witness] - position, velocities[witness] - velocity)
    surest = np.argsort(np.einsum('nii->n', covariances[:, :m, :m]))[f]
    bound = float(distance[witness] + bounds[witness])
    excluded = tuple(name for name, far in zip(offers, distance > 2 * bound) if far)
    return Estimate(
        time, position, velocity, covariances[surest] + np.outer(apart, apart), bound, excluded
    )
