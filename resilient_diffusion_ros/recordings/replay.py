"""A measurement log through live agents, one for each sensor and target, with no ROS."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..core.attacks import NO_ATTACK, Tactic
from ..core.attacks.live import LiveAttacker
from ..core.diffusion.combiner import Policy
from ..core.diffusion.live_combiner import MAX_AGE, LiveCombiner, Outcome
from ..core.diffusion.live_sensor import LiveSensor
from ..core.diffusion.lms import STEP_SIZE
from ..core.diffusion.rules import RULE, F
from ..core.motion import Motion
from .log import Log
from .tracks import Tracks

#: Rounds a second that a combiner makes while its own sensor sees nothing.
IDLE_RATE = 2.0
#: Log time, in nanoseconds, at which a replay starts. ROS takes time zero for "no clock yet".
START = 10**9


@dataclass(frozen=True)
class Setup:
    """How a log's sensors cooperate, and who lies."""

    rule: str = RULE
    f: int = F
    step_size: float = STEP_SIZE
    max_age: float = MAX_AGE
    systematic_error: float = 0.0
    links: frozenset[frozenset[str]] | None = None  #: None links all sensors
    attack: str = NO_ATTACK
    attackers: tuple[str, ...] = ()
    tactic: Tactic = field(default_factory=lambda: Tactic(Motion((0.5, 0.5))))
    seed: int = 0

    @property
    def title(self) -> str:
        attack = f'{", ".join(self.attackers)} running {self.attack}'
        attack = attack if self.attackers else 'no attacker'
        return f'{self.rule}, step size {self.step_size:g}, {attack}'

    def neighbors(self, log: Log, sensor: str) -> list[str]:
        return [
            other
            for other in log.sensors
            if other != sensor and (self.links is None or {sensor, other} in self.links)
        ]

    def victims(self, log: Log, attacker: str) -> list[str]:
        return [other for other in self.neighbors(log, attacker) if other not in self.attackers]


def schedule(log: Log) -> Iterator[tuple[int, int | None]]:
    """Yield each row with its time in nanoseconds, and None for each tick of the idle timers."""
    period = round(1e9 / IDLE_RATE)
    tick = START + period
    # To the microsecond, which is as much as a float holds of a Unix time.
    times = START + 1000 * np.round((log.time - log.time[0]) * 1e6).astype(np.int64)
    last = START
    for row, time in enumerate(times.tolist()):
        while tick <= time:
            if tick - last > 60 * 10**9:  # Nobody measures: skip the rest of a long pause.
                tick += (time - tick) // period * period
            yield tick, None
            tick += period
        yield (last := time), row


def replay(log: Log, setup: Setup, progress: Callable[[], object] = lambda: None) -> Tracks:
    """Return the honest agents' estimates over time. `progress` is called for each row."""
    tracks = Tracks(log, START / 1e9)
    teams = [_Team(log, setup, target, tracks) for target in range(len(log.targets))]
    for time, row in schedule(log):
        if row is None:
            for team in teams:
                team.tick(time / 1e9)
        else:
            teams[log.target[row]].measure(row, time / 1e9)
            progress()
    return tracks


class _Team:
    """The agents and attackers of one target, with messages that arrive at once."""

    def __init__(self, log: Log, setup: Setup, target: int, tracks: Tracks) -> None:
        self._log, self._target, self._tracks = log, log.targets[target], tracks
        self._systematic_error = setup.systematic_error
        self._neighbors = {name: setup.neighbors(log, name) for name in log.sensors}
        self._sensors = {name: LiveSensor(setup.step_size) for name in log.sensors}
        self._combiners = {}
        for name, neighbors in self._neighbors.items():
            degrees = [len(self._neighbors[other]) for other in neighbors]
            policy = Policy(neighbors, setup.rule, setup.f, degrees=degrees)
            self._combiners[name] = LiveCombiner(policy, setup.max_age)
        self._attackers = {
            name: LiveAttacker(
                setup.attack,
                setup.tactic,
                setup.victims(log, name),
                (setup.seed + index, target),
                len(setup.attackers),
            )
            for index, name in enumerate(setup.attackers)
        }

    def measure(self, row: int, now: float) -> None:
        name = self._log.sensors[self._log.sensor[row]]
        self._sensors[name].measure(self._log.measurement(row))
        if not (report := self._sensors[name].round(now)):
            return
        psi = report.sample.psi[0]
        if name in self._attackers:
            self._attackers[name].own = psi
        for neighbor in self._neighbors[name]:
            if name not in self._attackers or neighbor in self._attackers:
                self._combiners[neighbor].hear(name, psi, now)
            if name not in self._attackers and neighbor in self._attackers:
                self._attackers[neighbor].mailbox.put(name, psi, now)
        self._finish(name, self._combiners[name].combine(report, now), now)

    def tick(self, now: float) -> None:
        for name, attacker in self._attackers.items():
            for victim, lie in attacker.lies.items():
                self._combiners[victim].hear(name, lie, now)
        for name, combiner in self._combiners.items():
            if outcome := combiner.tick(now):
                self._finish(name, outcome, now)

    def _finish(self, name: str, outcome: Outcome, now: float) -> None:
        self._sensors[name].accept(outcome.number, outcome.w)
        if name in self._attackers:
            return
        combiner = self._combiners[name]
        covariance = combiner.uncertainty.covariance(self._systematic_error)
        self._tracks.add(now, name, self._target, outcome.estimate, covariance)
        for neighbor in self._neighbors[name]:
            if neighbor in self._attackers:
                lie = self._attackers[neighbor].answer(name, outcome.w, now)
                if lie is not None:
                    combiner.hear(neighbor, lie, now)
