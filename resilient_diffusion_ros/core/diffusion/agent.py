"""A sensor and its combiner in one object, for programs that bring their own transport."""

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, unknown
from .. import checks
from ..arrays import Floats, usable
from . import lms
from .combiner import Combiner, Policy
from .rules import FORGETTING, RULE, WINDOW, F


class Agent:
    """Adapt-then-combine diffusion. The defaults make it the paper's Algorithm 1.

    Args:
        initial: The first estimate; its length is the dimension M.
        neighbors: The neighbors' names.
        rule: A built-in rule, or `module:Class`, or `file.py:Class`.
        f: How many neighbors may lie.
        step_size: The LMS step size, mu.
        forgetting: The gain of the rule's moving averages, nu.
        window: How many rounds of own data judge a neighbor.
        degrees: For `metropolis`, how many neighbors each neighbor has; by default as many as we.

    Raises:
        ValueError: Here and in every method, for an argument that makes no sense.
    """

    def __init__(
        self,
        initial: ArrayLike,
        neighbors: Iterable[str] = (),
        rule: str = RULE,
        f: int = F,
        step_size: float = lms.STEP_SIZE,
        forgetting: float = FORGETTING,
        window: int = WINDOW,
        *,
        degrees: Mapping[str, int] | None = None,
    ) -> None:
        w = np.array(initial, dtype=float)
        if w.ndim != 1 or w.size == 0 or not usable(w):
            raise InputError(f'initial must be a vector of finite numbers, not {initial!r}')
        if isinstance(neighbors, str):
            raise InputError(f'neighbors must be a list of names, such as [{neighbors!r}]')
        names = tuple(neighbors)
        counts = [(degrees or {}).get(name, len(names)) for name in names]
        self._names = frozenset(names)
        self._combiner = Combiner([Policy(names, rule, f, forgetting, window, counts)], w.size)
        self._step = np.array([checks.POSITIVE(step_size, 'step_size')])
        self._sample = lms.idle(w[None])

    def adapt(self, d: ArrayLike, u: ArrayLike) -> Floats:
        """Take in a scalar `d` with `u` (M,), or `d` (K,) with `u` (K, M); return `psi`."""
        d, u = np.array(d, dtype=float, ndmin=1), np.array(u, dtype=float, ndmin=2)
        dimension = self._sample.w.shape[1]
        if d.ndim != 1 or u.shape != (d.size, dimension):
            raise InputError(
                f'd of shape {d.shape} needs u of shape {(d.size, dimension)}, not {u.shape}'
            )
        if not (usable(d) and usable(u.ravel())):
            raise InputError(f'd and u must be finite and at most 1e15, not {d} and {u}')
        if not self._sample.idle:
            self.combine({})  # The last round ended with no word from anyone.
        self._sample = lms.adapt(self._sample.w, d[None], u[None], self._step)
        return self._sample.psi[0].copy()

    def combine(self, heard: Mapping[str, ArrayLike]) -> Floats:
        """Merge in the neighbors' `psi` and return the estimate.

        A neighbor that is missing, or whose `psi` is not finite, is absent from this round.
        """
        shape = self._sample.w.shape[1:]
        for name, psi in heard.items():
            if name not in self._names:
                raise InputError(unknown('neighbor', str(name), sorted(map(str, self._names))))
            if np.shape(psi) != shape:
                raise InputError(f'psi of {name!r} must have shape {shape}, not {np.shape(psi)}')
        combined = self._combiner.combine(self._sample, [heard])
        self._sample = lms.idle(combined.w)
        return combined.estimate[0].copy()

    @property
    def weights(self) -> dict[str, float]:
        """Each neighbor's weight in the last round; the agent keeps the rest for itself."""
        return self._combiner.weights()
