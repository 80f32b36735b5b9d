"""The live combiner node: intermediate estimates in, the estimate out."""

from functools import partial
from types import SimpleNamespace
from typing import Any

from geometry_msgs.msg import PointStamped
from rclpy.subscription import Subscription
from std_msgs.msg import Float64MultiArray

from ...core.diffusion.live_combiner import LiveCombiner, Outcome
from ...core.diffusion.rules import unfit
from ...core.measurement import DETECTION
from ...errors import InputError
from ...parameters.combiner import COMBINER, policy_of
from ...scenario import names
from ..messages import status, wire
from .outputs import EstimateOutput
from .shell import Shell

_REMEMBERED = 5.0  # Seconds that a malformed message stays in the diagnostics.


class CombinerNode(Shell):
    """Runs a combiner for each target, and reports on them all."""

    NAME, PARAMETERS = 'combiner_node', COMBINER

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._tracks = [_Track(self, target) for target in self.config.targets or ['']]
        self.reconfigure(self.config)
        self._status = status.StatusOutput(self)
        self.create_timer(1 / self.config.rate, self._on_timer)
        self.housekeep(1 / self.config.diagnostics_rate, self._diagnose)

    def reconfigure(self, config: SimpleNamespace) -> None:
        if ':' in config.rule and config.rule != self.config.rule:
            # Anyone on the network can set a parameter, and must not get to run code by it.
            raise InputError('a rule of your own can be chosen only at start-up')
        wanted = policy_of(config)
        if config.inputs and DETECTION not in config.inputs and (complaint := unfit(config.rule)):
            self.complain(config.rule, complaint)
        for track in self._tracks:
            if wanted != track.combiner.policy:
                track.combiner.configure(wanted)
            track.combiner.mailbox.max_age = config.max_age
            track.listen_to(config.neighbors)

    def _on_timer(self) -> None:
        now = self.now() / 1e9
        for track in self._tracks:
            if outcome := track.combiner.tick(now):
                track.finish(outcome, 0)

    def _diagnose(self) -> None:
        self._status.publish([track.diagnose(self.now() / 1e9) for track in self._tracks])


class _Track:
    """The combiner of one target, and its topics."""

    def __init__(self, node: Shell, target: str) -> None:
        self.combiner = LiveCombiner(policy_of(node.config), node.config.max_age)
        self._node, self._target = node, target
        self._points = wire.Points(node.config.frame_id, node.config.dimensions)
        self._subscriptions: dict[str, Subscription] = {}
        self._malformed: dict[str, tuple[float, str]] = {}
        self._position: Any = None
        self._last: Outcome | None = None
        self._output = EstimateOutput(node, target)
        self._combined = node.create_publisher(
            Float64MultiArray, names.join(target, names.COMBINED), wire.OUTPUT
        )
        sample = names.join(target, names.SAMPLE)
        node.listen(Float64MultiArray, sample, self._on_report, wire.INPUT, raw=True)

    def listen_to(self, neighbors: list[str]) -> None:
        """Subscribe to these and no others. One list may serve all robots: skip ourselves."""
        for name in set(self._subscriptions) - set(neighbors):
            self._node.destroy_subscription(self._subscriptions.pop(name))
            self._malformed.pop(name, None)
        for name in set(neighbors) - set(self._subscriptions) - {self._node.get_namespace()}:
            topic, callback = names.join(name, self._target, names.PSI), partial(self._on_psi, name)
            self._subscriptions[name] = self._node.listen(
                PointStamped, topic, callback, wire.LATEST, raw=True
            )

    def _on_psi(self, neighbor: str, raw: bytes) -> None:
        psi, now = self._points.unpack(raw)[1], self._node.now() / 1e9
        if isinstance(psi, str):
            self._malformed[neighbor] = now, psi
            raise wire.Malformed(psi)
        self.combiner.hear(neighbor, psi, now)

    def _on_report(self, raw: bytes) -> None:
        config = self._node.config
        report, stamp, self._position = wire.unpack_reports(
            [raw], config.dimensions, config.frame_id
        )
        if not self._last and report.sample.partial and (complaint := unfit(config.rule)):
            self._node.complain(config.rule, complaint)
        self.finish(self.combiner.combine(report, self._node.now() / 1e9), stamp)

    def finish(self, outcome: Outcome, stamp: int) -> None:
        self._last = outcome
        if outcome.fresh:
            self._output.publish(outcome.estimate, self.combiner.uncertainty, stamp)
        (answer,) = wire.pack_combined(outcome.number, outcome.w[None], outcome.estimate[None])
        self._combined.publish(answer)

    def diagnose(self, now: float) -> status.Status:
        combiner, rule = self.combiner, self._node.config.rule
        fresh, verdicts = combiner.mailbox.fresh(now), status.verdicts(combiner.combiner)
        neighbors, combined = {}, combiner.combiner.heard()
        for name in sorted(self._subscriptions):
            when, cause = self._malformed.get(name, (-_REMEMBERED, ''))
            if 0 <= now - when < _REMEMBERED:
                neighbors[name] = f'{status.MALFORMED}: {cause}'
            elif name not in fresh:
                neighbors[name] = status.SILENT
            else:
                neighbors[name] = verdicts[name] if name in combined else status.HEARD
        checks = {
            'use_sim_time is set, and there has been no /clock yet': not now,
            'no own measurements yet': not combiner.report,
            'own measurements have stopped': combiner.report and not combiner.measuring(now),
            'the estimate is not trustworthy, and is withheld': (
                combiner.report and combiner.uncertainty.covariance() is None
            ),
            unfit(rule): combiner.report and combiner.report.sample.partial,
        }
        return status.Status(
            self._node.get_namespace(),
            self._target,
            rule,
            self._last.number + 1 if self._last else 0,
            neighbors,
            self._last.estimate.tolist() if self._last else None,
            self._position,
            [problem for problem, present in checks.items() if problem and present],
        )
