"""An agent's state on `/diagnostics`: written for an operator, and read back by the monitor."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.qos import QoSProfile

from ...core.arrays import usable
from ...core.diffusion.combiner import Combiner
from ...scenario import names
from ..nodes.shell import Shell

FILTERED, SILENT, MALFORMED, HEARD = 'filtered', 'silent', 'malformed', 'heard'
_WEIGHT, _PREFIX = 'weight ', 'resilient_diffusion: '
#: Every combiner publishes on the one topic, so its readers need room for all of them.
READ_ALL = QoSProfile(depth=2000)
OK, WARN = DiagnosticStatus.OK, DiagnosticStatus.WARN
ERROR, STALE = DiagnosticStatus.ERROR, DiagnosticStatus.STALE
REMEMBERED = 5.0  #: Seconds that a passing problem stays in the diagnostics.


def verdicts(combiner: Combiner, agent: int = 0) -> dict[str, str]:
    """Say what became of each neighbor's word in the last round."""
    heard = combiner.heard(agent)
    return {
        name: f'{_WEIGHT}{weight:.3g}' if weight else FILTERED if name in heard else SILENT
        for name, weight in combiner.weights(agent).items()
    }


@dataclass
class Status:
    """One agent."""

    sensor: str  #: its namespace
    target: str
    rule: str
    round: int
    neighbors: Mapping[str, str]  #: a verdict for each
    estimate: Sequence[float] | None = None
    position: Sequence[float] | None = None
    problems: list[str] = field(default_factory=list)  #: its own

    def weight(self, neighbor: str) -> float:
        """Return a neighbor's weight; 0 for one that had none."""
        numbers = _numbers(self.neighbors.get(neighbor, '').removeprefix(_WEIGHT))
        return min(max(numbers[0], 0.0), 1.0) if numbers else 0.0

    def to_message(self) -> DiagnosticStatus:
        """Filtering is a rule's daily work, so it is told, but raises no warning."""
        groups = {
            word: [name for name, verdict in self.neighbors.items() if verdict.startswith(word)]
            for word in (MALFORMED, SILENT, FILTERED)
        }
        told = [f'{word}: {", ".join(group)}' for word, group in groups.items() if group]
        amiss = self.problems or groups[MALFORMED] or groups[SILENT]
        values = {'target': self.target, 'rule': self.rule, 'round': str(self.round)}
        for key, point in (('estimate', self.estimate), ('position', self.position)):
            if point is not None:
                values[key] = ' '.join(f'{x:.12g}' for x in point)
        return DiagnosticStatus(
            level=DiagnosticStatus.WARN if amiss else DiagnosticStatus.OK,
            name=_PREFIX + names.join(self.sensor, self.target),
            message='; '.join([*self.problems, *told]) or f'neighbors heard: {len(self.neighbors)}',
            hardware_id=self.sensor,
            values=[KeyValue(key=k, value=v) for k, v in {**values, **self.neighbors}.items()],
        )

    @staticmethod
    def from_message(message: DiagnosticStatus) -> 'Status | None':
        """Return the status, or None if it is some other node's."""
        if not message.name.startswith(_PREFIX):
            return None
        values = {pair.key[:255]: pair.value[:255] for pair in message.values[:1000]}
        return Status(
            message.hardware_id[:255],
            values.get('target', ''),
            values.get('rule', ''),
            int((_numbers(values.get('round', '')) or [0])[0]),
            {key: verdict for key, verdict in values.items() if key.startswith('/')},
            _numbers(values.get('estimate', '')),
            _numbers(values.get('position', '')),
        )


def _numbers(text: str) -> list[float] | None:
    try:
        numbers = [float(word) for word in text.split()[:3]]
    except ValueError:
        return None
    return numbers if numbers and usable(np.array(numbers)) else None


class StatusOutput:
    """Publishes a combiner's statuses."""

    def __init__(self, node: Shell) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, names.DIAGNOSTICS, 10)

    def publish(self, statuses: Sequence[Status]) -> None:
        message = DiagnosticArray(status=[status.to_message() for status in statuses])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)


class SensorHealth:
    """A sensor node's own status, named `resilient_diffusion sensor: <ns>`."""

    def __init__(self, node: Shell) -> None:
        self._node = node
        self._problems: dict[str, tuple[float, bytes, str]] = {}
        self._publisher = node.create_publisher(DiagnosticArray, names.DIAGNOSTICS, 10)

    def report(self, subject: str, text: str, level: bytes = WARN) -> None:
        """Log a problem, and show it for a few seconds. Each subject keeps its latest."""
        self._problems[subject] = time.monotonic() + REMEMBERED, level, text
        self._node.complain(subject, text)

    def clear(self, subject: str) -> None:
        """Take back a problem that is over."""
        self._problems.pop(subject, None)

    def publish(self, values: Mapping[str, object]) -> None:
        """Publish the problems at the level of the worst, with `values` as details."""
        now, namespace = time.monotonic(), self._node.get_namespace()
        self._problems = {key: kept for key, kept in self._problems.items() if kept[0] > now}
        levels = {level for _, level, _ in self._problems.values()}
        status = DiagnosticStatus(
            level=next((level for level in (ERROR, STALE, WARN) if level in levels), OK),
            name=f'resilient_diffusion sensor: {namespace}',
            message='; '.join(text for _, _, text in self._problems.values()) or 'measuring',
            hardware_id=namespace,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self._node.get_clock().now().to_msg()
        self._publisher.publish(message)
