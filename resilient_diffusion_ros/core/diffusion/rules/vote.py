"""A robust mean, for sensors whose own data cannot judge a neighbor."""

import numpy as np

from ...arrays import TINY, Floats, Ints, Mask, square


def vote(psi: Floats, voters: Mask, f: Ints) -> tuple[Floats, Floats]:
    """Return each slot's weight, (B, 1 + N), and its pull, (B, 1 + N, M), of length at most one.

    The weights are Huber's: a value pulls on the coordinate-wise median as if it were no farther
    from it than the median voter is. Fewer than `2 f + 1` voters cannot outvote `f` liars, so the
    agent then keeps all the weight. Slot 0 must be a voter.
    """
    count = voters.sum(axis=1)
    away = psi - median(psi, voters[..., None], count)[:, None]
    distance = np.sqrt(square(away))
    typical = median(distance, voters, count)[:, None] + TINY
    quorum = voters & (count > 2 * f)[:, None]
    scale = np.maximum(distance, typical)
    weights = quorum * typical / scale
    weights[:, 0] += ~quorum[:, 0]
    return weights, away * (quorum / scale)[..., None]


def median(values: Floats, among: Mask, count: Ints) -> Floats:
    """Return the median along axis 1 of the `count` values that `among` marks in each row."""
    ordered = np.sort(np.where(among, values, np.inf), axis=1)
    rows = np.arange(len(ordered))
    return 0.5 * (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2])
