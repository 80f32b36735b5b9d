"""The monitor node: the picture, and a scenario's score. Agents run the same without it."""

import time
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from visualization_msgs.msg import MarkerArray

from ...parameters.deployment import MONITOR
from ...report.view import world_bounds
from ...scenario import names
from ..lockstep.scoreboard import Scoreboard
from ..messages import wire
from ..messages.markers import Painter, Scene
from ..messages.scenes import live_scene, scenario_scene
from ..messages.status import READ_ALL, Status
from .shell import Shell

_PERIOD = 0.2
_FORGET = 5.0  # Seconds after which a live agent that says nothing leaves the picture.
_MOST_AGENTS = 5000


class MonitorNode(Shell):
    """Finds agents by their diagnostics. Given a scenario, it also collects their scores."""

    NAME, PARAMETERS = 'monitor_node', MONITOR

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self.board = Scoreboard(self) if self.config.scenario else None
        self._statuses: dict[tuple[str, str], tuple[float, Status]] = {}
        self._painter = Painter(self.config.frame_id)
        self._bounds = world_bounds(self.board.deployment.world) if self.board else None
        self._paint_due = 0.0
        if self.config.markers:
            self._markers = self.create_publisher(MarkerArray, names.MARKERS, wire.LATCHED)
            self.listen(DiagnosticArray, names.DIAGNOSTICS, self._on_diagnostics, READ_ALL)
            self.housekeep(_PERIOD, self._paint)

    @property
    def done(self) -> bool:
        return bool(self.board and self.board.outcome and not self.config.hold)

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in filter(None, map(Status.from_message, message.status)):
            key = status.sensor, status.target
            if key in self._statuses or len(self._statuses) < _MOST_AGENTS:
                self._statuses[key] = time.monotonic(), status

    def _paint(self) -> None:
        start = time.monotonic()
        self._statuses = {k: v for k, v in self._statuses.items() if start - v[0] < _FORGET}
        if start >= self._paint_due and self._markers.get_subscription_count():
            statuses = [status for _, status in self._statuses.values()]
            self._markers.publish(self._painter.paint(self._scene(statuses)))
            # However large the picture, leave most of the time to the agents.
            self._paint_due = start + 5 * (time.monotonic() - start)

    def _scene(self, statuses: list[Status]) -> Scene:
        if (board := self.board) and self._bounds:
            return scenario_scene(board.deployment, self._bounds, statuses, board.round, board.msd)
        return live_scene(statuses)
