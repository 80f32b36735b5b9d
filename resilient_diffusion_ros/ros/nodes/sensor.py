"""The live sensor node: a driver's messages in, intermediate estimates out."""

import math
from collections import deque
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple

from geometry_msgs.msg import PointStamped, Vector3Stamped
from sensor_msgs.msg import Range
from std_msgs.msg import Float64MultiArray

from ...core.diffusion import gate
from ...core.diffusion.live_sensor import LiveSensor, Report
from ...core.live.stamps import plausible
from ...core.measurement import BEARING, DETECTION, RANGE, Measurement
from ...errors import InputError
from ...parameters.sensor import SENSOR
from ...scenario import names
from ...sensing import fields
from ...sensing.pose import IDENTITY, corrected_range, to_measurement
from ..messages import wire
from .poses import NotYet, PoseSource
from .shell import Shell

TYPES = {DETECTION: PointStamped, RANGE: Range, BEARING: Vector3Stamped}


class _Input(NamedTuple):
    track: '_Track'
    kind: str
    frame: str
    stamp: int
    value: tuple[float, float, float]  #: x, y and z; or a range and its limits
    arrived: int


class SensorNode(Shell):
    """Puts each measurement into the common frame, and hands it to its target's track."""

    NAME, PARAMETERS = 'sensor_node', SENSOR

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._poses = PoseSource(self, self._drain)
        self._waiting: deque[_Input] = deque(maxlen=wire.INPUT.depth)
        self._clock_was = 0
        self._tracks = [_Track(self, target) for target in self.config.targets or ['']]
        if self.config.input_topic and len(self.config.inputs) * len(self._tracks) != 1:
            raise InputError('the parameter input_topic needs one entry in inputs, and one target')
        for track in self._tracks:
            for kind in self.config.inputs or TYPES:
                topic = self.config.input_topic or names.join(track.target, kind)
                self.listen(TYPES[kind], topic, partial(self._on_input, track, kind), wire.INPUT)
        self.create_timer(1 / max(self.config.rate, 10.0), self._on_timer)

    def reconfigure(self, config: SimpleNamespace) -> None:
        for track in self._tracks:
            track.sensor.step_size = config.step_size

    def _on_input(self, track: '_Track', kind: str, message: Any) -> None:
        if not (now := self.now()):
            raise wire.Malformed('use_sim_time is set, and there has been no /clock yet')
        frame, value = fields.frame(message), fields.measured(kind, message)
        stamp = max(fields.nanoseconds(message), 0)
        self._waiting.append(_Input(track, kind, frame, stamp, value, now))
        self._drain(now)

    def _on_timer(self) -> None:
        now = self.now()
        self._drain(now)
        for track in self._tracks:
            track.publish(track.sensor.flush(now / 1e9))

    def _drain(self, now: int | None = None) -> None:
        """Pass on the measurements whose poses are known, and give up on those too old."""
        now = now or self.now()
        if now < self._clock_was - wire.BILLION:
            self._poses.forget()
        self._clock_was = now
        for _ in range(len(self._waiting)):
            item = self._waiting.popleft()
            overdue = not 0 <= now - item.arrived < self.config.pose_timeout * wire.BILLION
            try:
                measurement, position = self._measurement(item, overdue)
            except ValueError as error:
                if isinstance(error, NotYet) and not overdue:
                    self._waiting.append(item)
                else:
                    self.complain(item.kind, f'dropped a {item.kind}: {error}')
            else:
                item.track.measure(measurement, plausible(item.stamp, now), position, now)

    def _measurement(self, item: _Input, overdue: bool) -> tuple[Measurement, Any]:
        config = self.config
        placed = bool(config.position or config.pose_topic or config.sensor_frame)
        common = item.frame == config.frame_id or not (item.frame or placed)
        try:
            needed = item.kind != DETECTION or not common
            pose = self._poses.at(item.frame, item.stamp, overdue or not needed)
        except wire.Malformed:
            if needed:
                raise
            pose = IDENTITY  # It would only have shown in the picture.
        seen = (
            corrected_range(*item.value, config.range_offset) if item.kind == RANGE else item.value
        )
        kind, origin = item.kind, pose.position
        value = to_measurement(kind, seen, pose, not common).value
        position = None if pose is IDENTITY else origin.tolist()
        m = config.dimensions
        if m < 3 and kind == RANGE:
            value[0] = math.sqrt(max(value[0] ** 2 - (origin[2] - config.target_height) ** 2, 0.0))
        if m < 3 and kind == BEARING:
            if (level := math.hypot(*value[:m])) < 1e-6:
                raise wire.Malformed('it points straight up or down, and dimensions is 2')
            value = value / level
        return Measurement(kind, origin[:m], value[:m]), position


class _Track:
    """The sensor of one target, and its topics."""

    def __init__(self, node: Shell, target: str) -> None:
        config = node.config
        self.target = target
        self.sensor = LiveSensor(config.step_size, config.rate, config.warm_up)
        self._node, self._points = node, wire.Points(config.frame_id)
        self._measured, self._stamp, self._position = 0, 0, None
        self._psi = node.create_publisher(PointStamped, names.join(target, names.PSI), wire.OUTPUT)
        self._report = node.create_publisher(
            Float64MultiArray, names.join(target, names.SAMPLE), wire.OUTPUT
        )
        combined = names.join(target, names.COMBINED)
        node.listen(Float64MultiArray, combined, self._on_combined, wire.LATEST, raw=True)

    def measure(self, measurement: Measurement, stamp: int, position: Any, now: int) -> None:
        self._measured += 1
        if self.sensor.measure(measurement):
            self._stamp, self._position = stamp, position
        elif self._measured > 2 * gate.WINDOW:  # Before, the gate errs on the side of caution.
            kind = measurement.kind
            self._node.complain('outlier', f'dropped a {kind}: it is far from the last few')
        self.publish(self.sensor.round(now / 1e9))

    def publish(self, report: Report | None) -> None:
        if report:
            self._psi.publish(self._points.pack(self._stamp, report.sample.psi[0].tolist()))
            self._report.publish(
                wire.pack_reports(
                    wire.Stamped(report, self._stamp, self._position), self._node.config.frame_id
                )[0]
            )

    def _on_combined(self, raw: bytes) -> None:
        number, (w,), _, _ = wire.unpack_combined([raw], self._node.config.dimensions)
        self.sensor.accept(number, w)
