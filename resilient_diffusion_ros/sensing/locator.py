"""Puts a driver's sighting into the common frame, by the frame and the stamp that it carries."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from types import SimpleNamespace

import numpy as np

from ..core.arrays import LIMIT, Floats
from ..core.measurement import BEARING, DETECTION, RANGE, Measurement
from .drivers import Sighting
from .frames import Transforms, Unlinked
from .pose import IDENTITY, Pose
from .trajectory import PATIENCE, SECOND, Trajectory, Unrecorded

#: REP 105's frames that are fixed in the world, also behind a robot's prefix. No sensor is there.
_WORLD = re.compile(r'(.*[/_])?(odom|map|world|earth|utm)(_combined|_frame|_enu|_ned)?')
_BODY = 'base_link'
#: Meters, or radians of a bearing, by which the pose of another moment may move a measurement.
_STILL = 0.01
_MOST_FRAMES = 1000


class NotYet(ValueError):
    """A sighting cannot be placed, but may be once it has waited for `patience` nanoseconds."""

    def __init__(self, cause: str, patience: float) -> None:
        super().__init__(cause)
        self.patience = patience


class Locator:
    """Knows where one sensor is: from its parameters, its robot's pose topic, and TF."""

    def __init__(
        self,
        config: SimpleNamespace,
        transforms: Transforms,
        robot: Trajectory | None = None,
        anchors: Mapping[str, Sequence[float]] | None = None,
        tf_first: bool = False,
    ) -> None:
        """`robot` holds the pose topic. With `tf_first`, that only serves where TF does not."""
        self._config, self._transforms, self._tf_first = config, transforms, tf_first
        self.robot = robot
        self.anchors = {name: _pose(place, ()) for name, place in (anchors or {}).items()}
        mounted = config.position or config.orientation
        self._mount = _pose(config.position, config.orientation) if mounted else None
        self.told = bool(mounted) or robot is not None  # Whether the user says where it is.
        # An optical frame looks along z (REP 103), so its pose on a robot has a roll.
        self._rolled = len(config.orientation) == 3 and config.orientation[0] != 0
        self._met: dict[str, float] = {}

    def locate(self, sighting: Sighting, now: float, waited: float) -> Measurement:
        """Return the measurement in three dimensions, or raise ValueError with the cause."""
        timeout = self._config.pose_timeout * SECOND
        try:
            return self._measure(sighting, sighting.stamp, now)
        except Unlinked as error:
            raise NotYet(str(error), timeout) from None
        except Unrecorded as error:
            source, nearest, holds = error.source, error.nearest, error.holds
        if nearest is None:
            raise NotYet(f'{source} has brought no pose; check its name and pose_type', timeout)
        gap = sighting.stamp - nearest
        with suppress(Unrecorded, Unlinked):
            if holds and waited >= PATIENCE:
                return self._measure(sighting, nearest, now)
            if abs(gap) <= timeout <= waited and self._still(sighting, nearest, gap, now):
                return self._measure(sighting, nearest, now)
        if gap <= 0:
            cause = 'begins after its stamp; if that outlasts the start, the clocks disagree'
            raise NotYet(f'{source} {cause}', timeout)
        raise NotYet(
            f'{source} ends before its stamp; has it stopped, is it late by more than '
            'pose_timeout, or do the clocks disagree?',
            max(timeout, PATIENCE if gap <= PATIENCE else 0),
        )

    def _still(self, sighting: Sighting, nearest: int, gap: int, now: float) -> bool:
        """Tell whether the sensor stood still for as long on the other side of its nearest pose."""
        then = self._measure(sighting, nearest, now)
        try:
            other = self._measure(sighting, nearest - gap, now)
        except Unrecorded as error:
            if error.nearest is None or error.nearest == nearest:  # One pose shows no motion.
                return False
            other = self._measure(sighting, error.nearest, now)
        return max(math.dist(then.value, other.value), math.dist(then.start, other.start)) <= _STILL

    def _measure(self, sighting: Sighting, stamp: int, now: float) -> Measurement:
        kind, frame, config, robot = sighting.kind, sighting.frame, self._config, self.robot
        if not (frame or self.told or config.sensor_frame):
            frame = config.frame_id
        origin: Floats | None
        if kind == RANGE and (anchor := self.anchors.get(frame) or self.anchors.get('')):
            pose, origin = anchor, anchor.position
        elif self._is_world(frame, stamp):
            pose = IDENTITY if kind == RANGE else self._in_common(frame, stamp)
            origin = self._origin(kind, stamp, now)
        elif robot is not None and frame and frame == robot.child:
            pose, origin = self._robot(robot, stamp), self._as_told(stamp).position
        else:
            pose = self._sensor(frame or config.sensor_frame, kind, stamp, now)
            origin = pose.position
        return _transformed(sighting, pose, origin)

    def _is_world(self, frame: str, stamp: int) -> bool:
        parent = self.robot.parent(stamp) if self.robot else ''
        return bool(frame) and bool(
            frame in (self._config.frame_id, parent) or _WORLD.fullmatch(frame)
        )

    def _origin(self, kind: str, stamp: int, now: float) -> Floats | None:
        """Return where the sensor was. A detection can do without, and waits for no pose."""
        frame = self._config.sensor_frame
        if not (self.told or frame):
            if kind == DETECTION:
                return None
            advice = self._advice(kind)
            raise ValueError(f"the sensor's pose is unknown; {advice}, or sensor_frame for TF")
        if kind != DETECTION:
            return self._sensor(frame, RANGE, stamp, now).position
        with suppress(ValueError):
            try:
                return self._sensor(frame, RANGE, stamp, now).position
            except Unrecorded as error:
                if error.nearest is not None and abs(stamp - error.nearest) <= PATIENCE:
                    return self._sensor(frame, RANGE, error.nearest, now).position
        return None

    def _sensor(self, frame: str, kind: str, stamp: int, now: float) -> Pose:
        """Return the pose of a frame that moves with the sensor; '' is the sensor's own."""
        config = self._config
        # An anchor that the position file lacks is not where the robot is.
        if not self.told or (kind == RANGE and frame and self.anchors and not self._tf_first):
            try:
                return self._in_common(frame, stamp)
            except Unlinked as error:
                raise Unlinked(f'{error}; {self._advice(kind)}') from None
        told = config.sensor_frame  # The frame whose pose the user gave.
        if self.robot is not None and not self._mount:
            told = self.robot.child or told or _BODY
        optical = kind != RANGE and 'optical' in frame.lower() and not self._rolled
        if not (told or optical) or not frame or (frame == told and not self._tf_first):
            return self._as_told(stamp)
        for within in (told, config.frame_id)[:: -1 if self._tf_first else 1]:
            with suppress(Unlinked):
                if within:
                    pose = self._lookup(frame, within, stamp)
                    return pose if within == config.frame_id else self._as_told(stamp).compose(pose)
        if optical:
            raise Unlinked(
                f'frame {frame[:60]!r} is an optical one, which looks along z, and TF does not '
                'place it; publish its transform, or set orientation to [-1.5708, 0, -1.5708]'
            )
        # TF takes a moment to be heard. Until then, a frame that it will place looks unknown.
        met = self._met.setdefault(frame, now) if len(self._met) < _MOST_FRAMES else -math.inf
        if self._transforms.listening and 0 <= now - met < PATIENCE:
            raise NotYet(f'TF has not told of frame {frame[:60]!r} yet', math.inf)
        return self._as_told(stamp)

    def _advice(self, kind: str) -> str:
        if kind == RANGE and self.anchors:
            return f'its frame_id is not among the positions, such as {next(iter(self.anchors))!r}'
        return 'set position or pose_topic' + ' or positions_file' * (kind == RANGE)

    def _as_told(self, stamp: int) -> Pose:
        if self.robot is None:
            return self._mount or IDENTITY
        pose = self._robot(self.robot, stamp)
        return pose.compose(self._mount) if self._mount else pose

    def _robot(self, robot: Trajectory, stamp: int) -> Pose:
        pose, parent = robot.at(stamp), robot.parent(stamp)
        if parent in ('', self._config.frame_id):
            return pose
        try:
            return self._in_common(parent, stamp).compose(pose)
        except Unlinked as error:
            raise Unlinked(f'{robot.source} is not in frame_id, and {error}') from None

    def _in_common(self, frame: str, stamp: int) -> Pose:
        return self._lookup(frame, self._config.frame_id, stamp)

    def _lookup(self, frame: str, within: str, stamp: int) -> Pose:
        return IDENTITY if frame == within else self._transforms.lookup(frame, within, stamp)


def _pose(position: Sequence[float], orientation: Sequence[float]) -> Pose:
    return Pose.from_rpy([*position, 0, 0, 0][:3], *[0, 0, 0, *orientation][-3:])


def _transformed(sighting: Sighting, pose: Pose, origin: Floats | None) -> Measurement:
    """Return a sighting whose frame is at `pose`."""
    kind, covariance = sighting.kind, sighting.covariance
    value = np.array((sighting.value[0], 0.0, 0.0) if kind == RANGE else sighting.value)
    _require_usable(value, f'the {kind}')
    if origin is not None:
        _require_usable(origin, "the sensor's position")
    if kind != RANGE and pose is not IDENTITY:
        _require_usable(pose.orientation, "the sensor's orientation")
        if math.hypot(*pose.orientation) < 1e-6:
            raise ValueError("the sensor's orientation is a zero quaternion")
        value = pose.apply(value) if kind == DETECTION else pose.rotate(value)
        _require_usable(value, f'the {kind}')
        if covariance is not None:
            turn = pose.matrix()
            covariance = turn @ covariance @ turn.T
    if kind == BEARING:
        if (length := math.hypot(*value)) < 1e-12:
            raise ValueError('the bearing is a zero vector')
        value = value / length
    return Measurement(kind, origin, value, covariance)


def _require_usable(x: Floats, what: str) -> None:
    if not math.hypot(*x.tolist()) <= LIMIT:
        raise ValueError(f'{what} is NaN, infinite or beyond {LIMIT:g}')
