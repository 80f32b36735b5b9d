"""Whether ranges or bearings have located the target yet."""

import numpy as np

from ...arrays import Floats, square
from ..lms import Sample
from .fluctuation import OBSERVABLE, Fluctuation

#: The estimate has arrived when the way left is this share of the way that it came.
_ARRIVED = 0.03
#: After this many time constants a millionth of the way is left: what still moves is the target.
_PATIENCE = 14.0
#: A check needs this many rounds and time constants, to tell drift from noise.
_ROUNDS, _SPAN = 8, 0.2


class Fix:
    """Watches an estimate that starts at the sensor, and has to travel to the target."""

    def __init__(self, start: Floats) -> None:
        self.found = False
        self.observable = True  #: whether every direction is seen, as far as is known
        self._start = self._checked = start
        self._identity = np.eye(len(start))
        self._seen = np.zeros_like(self._identity)
        self._rounds, self._span, self._observed = 0, 0.0, 0.0

    def add(
        self, own: Sample, estimate: Floats, lent: float, rate: float, fluctuation: Fluctuation
    ) -> bool:
        """Take in a round, and tell whether it found the target. `lent` is others' weight."""
        # What a neighbor sees is unknown, so its weight counts in every direction.
        u = own.u[0, :, : len(estimate)]
        self._seen += rate * (u.T @ u + lent * self._identity - self._seen)
        self._rounds += 1
        self._span += rate
        if self._rounds < _ROUNDS or self._span < _SPAN:
            return False
        drift, span = (estimate - self._checked) / self._span, self._span
        self._checked, self._rounds, self._span = estimate, 0, 0.0
        self.observable = bool(np.linalg.eigvalsh(self._seen)[0] >= OBSERVABLE)
        if not self.observable:
            self.found, self._observed = False, 0.0
            return False
        # Standing still for lack of data during part of the span is no sign of having arrived.
        judged, self._observed = self._observed > 0, self._observed + span
        if self.found or not judged:
            return False
        allowed = _ARRIVED * float(square(estimate - self._start)) ** 0.5
        left = float(square(fluctuation.stretch(drift)[0])) ** 0.5
        self.found = left <= allowed or self._observed > _PATIENCE
        if self.found:
            fluctuation.restart(drift, allowed)
        return self.found
