"""Plays a log through the live nodes, on a simulated clock that runs as fast as they do."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, ClassVar

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PointStamped, PoseStamped, Vector3Stamped
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Range
from std_msgs.msg import Float64MultiArray

from ...core.measurement import DETECTION, KINDS, RANGE
from ...errors import InputError, RunError
from ...recordings.log import Log
from ...recordings.replay import IDLE_RATE, START, Setup, schedule
from ...recordings.tracks import Tracks
from ...report.view import in_space
from ...scenario import names
from ...scenario.plan import TIMEOUT, NodeSpec
from ..messages import wire
from ..nodes.shell import Shell
from . import fast_dds
from .hosting import Host
from .isolation import own_prefix, quiet_stdout, stay_on_localhost

MAX_AGENTS = 1000
TYPES = dict(zip(KINDS, (PointStamped, Range, Vector3Stamped)))
_FRAME, _POSE = 'map', 'pose'
_EMPTY = wire.pack_rows((), np.empty((1, 0)))[0]


def replay_on_nodes(
    log: Log, setup: Setup, progress: Callable[[], object] = lambda: None
) -> Tracks:
    """Like `recordings.replay.replay`, but with every agent and attacker as nodes."""
    if len(log.sensors) * len(log.targets) > MAX_AGENTS:
        raise InputError(f'--ros takes at most {MAX_AGENTS} pairs of a sensor and a target')
    stay_on_localhost()
    with own_prefix() as prefix, fast_dds.profile(), quiet_stdout(), Host() as host:
        player = host.add(_Player(log, setup, prefix, context=host.context))
        host.start(player.plan())
        deadline = time.monotonic() + TIMEOUT
        host.spin(lambda: player.connected or time.monotonic() > deadline, period=0.01)
        if not player.connected:
            raise RunError(f'the nodes did not find each other in {TIMEOUT:g} s')
        pacer = host.add(_Pacer(player.steps(progress), host, prefix))
        host.spin(lambda: pacer.done)
        return player.tracks


class _Pacer(Shell):
    """Takes each step once the nodes have finished with the last.

    Within a process, DDS delivers before `publish` returns. So a message to ourselves queues behind
    all others, and if it goes around a few times with nothing else handled, nothing is left.
    """

    NAME = 'replay_pacer'
    PARAMETERS: ClassVar[dict[str, Any]] = {}

    def __init__(self, steps: Iterator[int], host: Host, prefix: str) -> None:
        """Each of `steps` does something, and yields how many quiet turns show that it is done."""
        super().__init__(context=host.context, namespace=prefix or '/')
        self._steps, self._others = steps, list(host.nodes)
        self._count = self._quiet = 0
        self._needed: int | None = 1
        self._ping = self.create_publisher(Float64MultiArray, '~/_turn', wire.LATCHED)
        self.listen(Float64MultiArray, '~/_turn', self._on_turn, wire.LATCHED, raw=True)
        self._ping.publish(_EMPTY)

    @property
    def done(self) -> bool:
        return self._needed is None

    def _on_turn(self, _: bytes) -> None:
        before, self._count = self._count, sum(node.handled for node in self._others)
        self._quiet = self._quiet + 1 if self._count == before else 0
        if self._quiet == self._needed:
            self._quiet, self._needed = 0, next(self._steps, None)
        if not self.done:
            self._ping.publish(_EMPTY)


class _Player(Shell):
    """Stands in for the drivers and the clock, and records the honest agents' estimates."""

    NAME = 'replay'
    PARAMETERS: ClassVar[dict[str, Any]] = {}

    def __init__(self, log: Log, setup: Setup, prefix: str, **options: Any) -> None:
        super().__init__(namespace=prefix or '/', start_parameter_services=False, **options)
        self.tracks, self.time = Tracks(log, START / 1e9), 0
        self._log, self._setup, self._prefix = log, setup, prefix
        self._spaces = {s: f'{prefix}/{t}' for s, t in zip(log.sensors, names.tokens(log.sensors))}
        self._targets = names.tokens(log.targets)
        self._kinds = [KINDS[kind] for kind in sorted(set(log.kind.tolist()))]
        self._posed = self._kinds != [DETECTION]
        # Not the global /clock, which other nodes on this machine may be following.
        self._clock_topic = f'{prefix}/replay/clock'
        self._outputs = [self._publisher(Clock, self._clock_topic)]
        self._poses, self._inputs = [], {}
        for s, (sensor, space) in enumerate(self._spaces.items()):
            if self._posed:
                self._poses.append(self._publisher(PoseStamped, names.join(space, _POSE)))
            for t, (target, token) in enumerate(zip(log.targets, self._targets)):
                for kind in self._kinds:
                    topic = names.join(space, token, kind)
                    self._inputs[s, t, kind] = self._publisher(TYPES[kind], topic)
                if sensor not in setup.attackers:
                    record = partial(self._record, sensor, target)
                    topic = names.join(space, token, names.COMBINED)
                    self.listen(Float64MultiArray, topic, record, wire.INPUT, raw=True)

    def plan(self) -> list[NodeSpec]:
        """Return the nodes: attackers first, so that at each tick they speak before a round."""
        log, setup, spaces = self._log, self._setup, self._spaces
        common = {
            'use_sim_time': True,
            'targets': self._targets,
            'dimensions': self.tracks.dimension,
        }
        shared = {'/clock': self._clock_topic, names.DIAGNOSTICS: self._prefix + names.DIAGNOSTICS}
        specs = []
        for index, name in enumerate(setup.attackers):
            if victims := [spaces[victim] for victim in setup.victims(log, name)]:
                attack = {
                    'victims': victims,
                    'attack': setup.attack,
                    'goal': list(setup.tactic.goal.position),
                    'strength': [] if setup.tactic.strength is None else setup.tactic.strength,
                    'allies': len(setup.attackers),
                    'seed': setup.seed + index,
                    'rate': IDLE_RATE,
                }
                specs.append(NodeSpec('attacker', spaces[name], common | attack, shared))
        for name, space in spaces.items():
            neighbors = setup.neighbors(log, name)
            sensor = {'step_size': setup.step_size, 'rate': 0, 'warm_up': 1, 'inputs': self._kinds}
            if self._posed:
                sensor |= {'pose_topic': _POSE, 'pose_type': 'pose'}
            combiner = {
                'neighbors': [spaces[other] for other in neighbors],
                'degrees': [len(setup.neighbors(log, other)) for other in neighbors],
                'rule': setup.rule,
                'f': setup.f,
                'max_age': setup.max_age,
                'systematic_error': setup.systematic_error,
                'rate': IDLE_RATE,
            }
            lies = {
                names.join(spaces[other], t, names.PSI): names.lie_topic(spaces[other], space, t)
                for other in neighbors
                for t in self._targets
                if other in setup.attackers and name not in setup.attackers
            }
            specs.append(NodeSpec('sensor', space, common | sensor, shared))
            specs.append(NodeSpec('combiner', space, common | combiner, shared | lies))
        return specs

    @property
    def connected(self) -> bool:
        outputs = (*self._outputs, *self._poses, *self._inputs.values())
        return all(publisher.get_subscription_count() for publisher in outputs)

    def steps(self, progress: Callable[[], object]) -> Iterator[int]:
        for now, row in schedule(self._log):
            if now != self.time:
                self._set_clock(now)
                yield 2 if row is not None else 5  # Clock and timer callbacks go uncounted.
            if row is not None:
                self._play(row)
                yield 2
                progress()

    def _set_clock(self, now: int) -> None:
        self.time, self._stamp = now, Time(sec=now // wire.BILLION, nanosec=now % wire.BILLION)
        self._outputs[0].publish(Clock(clock=self._stamp))

    def _play(self, row: int) -> None:
        """Publish a row as a driver would, after the sensor's pose if it needs one."""
        (kind, origin, value, *_), sensor = self._log.measurement(row), self._log.sensor[row]
        if kind != DETECTION:
            pose = PoseStamped()
            self._send(self._poses[sensor], pose, pose.pose.position, origin)
        message, publisher = TYPES[kind](), self._inputs[sensor, self._log.target[row], kind]
        if kind == RANGE:
            message.range = float(value[0])
            self._send(publisher, message)
        else:
            self._send(publisher, message, getattr(message, 'point', None) or message.vector, value)

    def _send(self, publisher: Any, message: Any, vector: Any = None, value: Any = None) -> None:
        message.header.stamp, message.header.frame_id = self._stamp, _FRAME
        if vector is not None:
            vector.x, vector.y, vector.z = in_space(value).tolist()
        publisher.publish(message)

    def _publisher(self, type_: type, topic: str) -> Any:
        return self.create_publisher(type_, topic, wire.OUTPUT)

    def _record(self, sensor: str, target: str, raw: bytes) -> None:
        (estimate,) = wire.unpack_combined([raw], self.tracks.dimension)[2]
        self.tracks.add(self.time / 1e9, sensor, target, estimate, None)
