"""The estimates that a replay produced, and how far they are from the truth."""

from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..core.arrays import Floats, square
from ..errors import InputError
from .log import Log
from .truth import Truth

#: Seconds that agents get to find a moving target before they are scored.
SETTLE = 5.0


class Tracks:
    """Each agent's estimates over the log's time."""

    def __init__(self, log: Log, start: float) -> None:
        """`start` is the replay's clock at the log's first row."""
        self.dimension = log.value.shape[1]
        self._log, self._start = log, start
        self._rows: dict[tuple[str, str], array[float]] = {}

    def add(
        self, now: float, sensor: str, target: str, estimate: Floats, covariance: Floats | None
    ) -> None:
        """Record an estimate."""
        unknown = [np.nan] * self.dimension**2
        self._rows.setdefault((sensor, target), array('d')).extend(
            [
                self._log.time[0] + (now - self._start),
                *estimate.tolist(),
                *(unknown if covariance is None else covariance.ravel().tolist()),
            ]
        )

    def __iter__(self) -> Iterator[tuple[str, str, Floats, Floats, Floats]]:
        """Yield each agent's sensor, target, times, estimates and covariances."""
        m = self.dimension
        order = {name: k for k, name in enumerate(self._log.sensors)}
        for sensor, target in sorted(self._rows, key=lambda key: (order[key[0]], key[1])):
            rows = np.array(self._rows[sensor, target]).reshape(-1, 1 + m + m * m)
            yield sensor, target, rows[:, 0], rows[:, 1 : 1 + m], rows[:, 1 + m :].reshape(-1, m, m)

    def last(self) -> dict[str, dict[str, list[float]]]:
        """Return the final estimates, by sensor and target."""
        last: dict[str, dict[str, list[float]]] = {}
        for sensor, target, _, estimates, _ in self:
            last.setdefault(sensor, {})[target] = estimates[-1].tolist()
        return last

    def withheld(self) -> int:
        """Count the agents whose final estimate has no covariance."""
        return sum(bool(np.isnan(rows[-1])) for rows in self._rows.values())

    def rows(self) -> Iterator[tuple[Any, ...]]:
        """Yield time, sensor, target and coordinates, in order of time."""
        agents = list(self)
        times = np.concatenate([np.empty(0), *(agent[2] for agent in agents)])
        which = np.repeat(np.arange(len(agents)), [len(agent[2]) for agent in agents])
        taken = [0] * len(agents)
        for index in which[np.argsort(times, kind='stable')].tolist():
            sensor, target, time, estimates, _ = agents[index]
            row, taken[index] = taken[index], taken[index] + 1
            yield round(float(time[row]), 6), sensor, target, *estimates[row].tolist()

    def score(self, truth: Truth) -> dict[str, float | None]:
        """Return the RMS error and the mean NEES, with every agent counting the same.

        A fixed target is scored by the final estimates; a moving one by all after `SETTLE`, or in
        a short log by those of its second half.
        """
        start = self._log.time[0] + min(SETTLE, np.ptp(self._log.time) / 2)
        squares, nees = [], []
        for _, target, times, estimates, covariances in self:
            if target not in truth.targets:
                continue
            errors = truth.errors(target, times, estimates)
            m = errors.shape[1]
            scored = (
                times >= start if truth.moves(target) else np.arange(len(times)) == len(times) - 1
            )
            scored &= np.isfinite(errors[:, 0])
            errors, covariances = errors[scored], covariances[scored, :m, :m]
            known = np.isfinite(covariances[:, 0, 0])
            if scored.any():
                squares.append(square(errors).mean())
            if known.any():
                whitened = np.linalg.solve(covariances[known], errors[known, :, None])[..., 0]
                nees.append((errors[known] * whitened).sum(axis=1).mean())
        if not squares:
            raise InputError("it covers none of the log's targets at the log's times")
        return {
            'rmse': float(np.sqrt(np.mean(squares))),
            'nees': float(np.mean(nees)) if nees else None,
        }
