"""Whether ranges or bearings have located the target yet."""

import numpy as np

from ...arrays import Floats, square
from ..lms import Sample
from ..rules import Combined
from .fluctuation import Fluctuation

#: The least share of recent data or weight that must bear on the worst direction.
_OBSERVABLE = 0.02
#: The estimate has arrived when the way left is this share of the way that it came.
_ARRIVED = 0.03
#: The time constants after which an estimate that still moves is following a moving target.
_PATIENCE = 14.0
#: A check needs this many rounds and time constants, to tell drift from noise.
_ROUNDS, _SPAN = 8, 0.2


class Fix:
    """Watches an estimate that starts at the sensor, and has to travel to the target."""

    def __init__(self, start: Floats) -> None:
        self.found = False
        self._start = self._checked = start
        self._identity = np.eye(len(start))
        self._seen = np.zeros_like(self._identity)
        self._rounds, self._span, self._observed = 0, 0.0, 0.0

    def add(self, own: Sample, combined: Combined, rate: float, fluctuation: Fluctuation) -> bool:
        """Take in a round, and tell whether it found the target."""
        # What a neighbor sees is unknown, so its weight counts in every direction.
        lent = 1 - float(combined.weights[0, 0])
        self._seen += rate * (own.u[0].T @ own.u[0] + lent * self._identity - self._seen)
        self._rounds += 1
        self._span += rate
        if self._rounds < _ROUNDS or self._span < _SPAN:
            return False
        estimate, span = combined.estimate[0], self._span
        lag = (estimate - self._checked) / span
        self._checked, self._rounds, self._span = estimate, 0, 0.0
        axes = 2 if len(estimate) == 3 and not estimate[2] else len(estimate)  # Planar data.
        if np.linalg.eigvalsh(self._seen[:axes, :axes])[0] < _OBSERVABLE:
            self.found, self._observed = False, 0.0
            return False
        # Standing still for lack of data during part of the span is no sign of having arrived.
        judged, self._observed = self._observed > 0, self._observed + span
        if self.found or not judged:
            return False
        left, come = square(fluctuation.stretch(lag)), square(estimate - self._start)
        self.found = bool(left <= _ARRIVED**2 * come) or self._observed > _PATIENCE
        if self.found:
            fluctuation.restart(lag)
        return self.found
