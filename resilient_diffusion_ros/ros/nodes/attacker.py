"""The live attacker node, for testing a deployment. It runs beside the sensor it compromises."""

from functools import partial
from typing import Any

from geometry_msgs.msg import PointStamped
from std_msgs.msg import Float64MultiArray

from ...core.arrays import Floats
from ...core.attacks import Tactic
from ...core.attacks.live import LiveAttacker
from ...core.motion import Motion
from ...errors import InputError
from ...parameters.combiner import ATTACKER
from ...scenario import names
from ..messages import wire
from .shell import Shell


class AttackerNode(Shell):
    """Eavesdrops on its victims, and tells each something else on a topic of its own."""

    NAME, PARAMETERS = 'attacker_node', ATTACKER

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        if not self.config.victims:
            raise InputError('the parameter victims must name at least one namespace')
        self._tracks = [_Track(self, *target) for target in enumerate(self.config.targets or [''])]
        self.create_timer(1 / self.config.rate, self._on_timer)

    def _on_timer(self) -> None:
        for track in self._tracks:
            track.repeat()


class _Track:
    """The attack on one target's agents."""

    def __init__(self, node: Shell, index: int, target: str) -> None:
        config = node.config
        goal = Motion((*config.goal, 0.0, 0.0, 0.0)[: config.dimensions])
        tactic = Tactic(goal, next(iter(config.strength), None), config.start)
        self._attacker = LiveAttacker(
            config.attack, tactic, config.victims, (config.seed, index), config.allies
        )
        self._node, self._points = node, wire.Points(config.frame_id, config.dimensions)
        self._publishers = {}
        own = node.get_namespace()
        for sender in (own, *config.victims):
            topic, callback = names.join(sender, target, names.PSI), partial(self._on_psi, sender)
            node.listen(PointStamped, topic, callback, wire.LATEST, raw=True)
        for victim in config.victims:
            topic = names.lie_topic(own, victim, target)
            self._publishers[victim] = node.create_publisher(PointStamped, topic, wire.OUTPUT)
            topic, callback = (
                names.join(victim, target, names.COMBINED),
                partial(self._on_w, victim),
            )
            node.listen(Float64MultiArray, topic, callback, wire.LATEST, raw=True)

    def repeat(self) -> None:
        for victim, lie in self._attacker.lies.items():
            self._tell(victim, lie)

    def _on_psi(self, sender: str, raw: bytes) -> None:
        if isinstance(psi := self._points.unpack(raw)[1], str):
            raise wire.Malformed(psi)
        if sender in self._publishers:
            self._attacker.mailbox.put(sender, psi, self._node.now() / 1e9)
        else:
            self._attacker.own = psi

    def _on_w(self, victim: str, raw: bytes) -> None:
        (w,) = wire.unpack_combined([raw], self._node.config.dimensions)[1]
        if (lie := self._attacker.answer(victim, w, self._node.now() / 1e9)) is not None:
            self._tell(victim, lie)

    def _tell(self, victim: str, lie: Floats) -> None:
        self._publishers[victim].publish(self._points.pack(self._node.now(), lie.tolist()))
