"""How well any point explains a sensor's recent data, in time independent of the window."""

import numpy as np

from ...arrays import Floats, zeros
from ..lms import Sample


class WindowedCost:
    """`J(x) = |D - U x|^2` over the last `window` rounds, up to a constant factor.

    J is the quadratic form of `G = sum [u, e]' [u, e]` at `[origin - x, 1]`, where
    `e = d - u origin`. Each round adds one term to G and removes one. Once per lap of the window G
    is summed afresh around the present estimate, which costs one more term a round on average:
    rounding errors do not pile up, and coordinates far from zero lose no digits.
    """

    def __init__(self, agents: int, dimension: int, window: int) -> None:
        self._data = zeros(agents, 1, dimension + 1, window)  # Rows [u, d], by round.
        self._gram = zeros(agents, dimension + 1, dimension + 1)
        self._origin = zeros(agents, dimension)
        self._next = 0

    def add(self, own: Sample) -> None:
        """Take in a round's data, and forget the oldest."""
        if own.idle:
            return
        rows = own.d.shape[1]
        if rows > self._data.shape[1]:
            more = ((0, 0), (0, rows - self._data.shape[1]), (0, 0), (0, 0))
            self._data = np.pad(self._data, more)
        slot = self._data[..., self._next : self._next + 1]
        self._gram -= self._sum(slot)
        slot[:, :rows, :-1, 0], slot[:, :rows, -1, 0], slot[:, rows:] = own.u, own.d, 0.0
        if self._next == 0:
            self._origin = own.psi
            self._gram = self._sum(self._data)
        else:
            self._gram += self._sum(slot)
        self._next = (self._next + 1) % self._data.shape[-1]

    def at(self, points: Floats) -> Floats:
        """Return J at `points`, (B, N, M), as (B, N)."""
        back = self._origin[:, None] - points
        slope = np.einsum('bij,bnj->bni', self._gram[:, :-1, :-1], back)
        slope += 2.0 * self._gram[:, None, -1, :-1]
        cost = np.einsum('bni,bni->bn', back, slope) + self._gram[:, -1:, -1]
        return np.maximum(cost, 0.0)

    def _sum(self, data: Floats) -> Floats:
        rows = data.copy(order='F')
        rows[:, :, -1] -= np.einsum('bkmt,bm->bkt', data[:, :, :-1], self._origin)
        return np.einsum('bkit,bkjt->bij', rows, rows)
