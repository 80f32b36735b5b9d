"""What a set of distances shows to be wrong with their unit."""

import numpy as np

from ..core.arrays import Floats, square

_FARTHEST = 1000.0  # Meters. No radio or depth camera on a robot reaches this far.


def wrong_unit(origins: Floats, ranges: Floats) -> str | None:
    """Return 'mm' or 'cm' if successive ranges to one target cannot be in meters.

    Two ranges differ by no more than their anchors are apart, unless the target moved in between.
    """
    apart = np.sqrt(square(np.diff(origins, axis=0)))
    other = np.flatnonzero(apart > 0.1)
    if len(other) < 10:
        return None
    nearer, change = np.minimum(ranges[other], ranges[other + 1]), np.diff(ranges)[other]
    if np.mean((nearer > 10 * apart[other]) & (np.abs(change) > 2 * apart[other])) < 0.6:
        return None
    return 'mm' if np.median(nearer / apart[other]) > 200 else 'cm'


def beyond_reach(distances: Floats) -> str:
    """Say if a target is so far that even one sensor's distances suggest millimeters; else ''."""
    if len(distances) < 10 or (usual := np.median(distances)) <= _FARTHEST:
        return ''
    return f'distances of about {usual:,.0f} m from the sensor look like mm'
