"""Where the sensor was when it measured: from parameters, from a topic, or from TF."""

from collections.abc import Callable
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time

from ...core.arrays import usable
from ...parameters.sensor import POSE_TYPES
from ...sensing import fields
from ...sensing.pose import Pose
from ...sensing.trajectory import Trajectory
from ..messages.wire import BILLION, INPUT, Malformed
from .shell import Shell

_TYPES = dict(zip(POSE_TYPES, (Odometry, PoseStamped, PoseWithCovarianceStamped)))


class NotYet(Malformed):
    """The pose is not known, but may be soon."""


def _pose(message: Any) -> Pose:
    numbers = np.array(fields.pose(message))
    return Pose(numbers[:3], numbers[3:])


class PoseSource:
    """Answers for the sensor node. `on_news` is called when a pose has come in on the topic."""

    def __init__(self, node: Shell, on_news: Callable[[], None]) -> None:
        self._node, self._config, self._on_news = node, node.config, on_news
        position, orientation = node.config.position, node.config.orientation
        self._mount = None
        if position or orientation:
            self._mount = Pose.from_rpy([*position, 0, 0, 0][:3], *[0, 0, 0, *orientation][-3:])
        self._trajectory = Trajectory()
        self._tf: Any = None
        if topic := node.config.pose_topic:
            node.listen(_TYPES[node.config.pose_type], topic, self._on_pose, INPUT)

    def at(self, frame: str, stamp: int, overdue: bool) -> Pose:
        """Return the pose of a sensor whose message has that frame and stamp, or raise why not.

        Once the measurement is `overdue`, a pose from a little before or after will do.
        """
        slack = int(self._config.pose_timeout * BILLION) if overdue else 0
        if self._config.pose_topic:
            if pose := self._trajectory.at(stamp, slack):
                return pose.compose(self._mount) if self._mount else pose
            raise NotYet(
                f'{self._config.pose_topic!r} has no pose for its stamp; is the topic right, and '
                f'pose_type {self._config.pose_type!r}?'
            )
        return self._mount or self._look_up(frame, stamp, slack)

    def _on_pose(self, message: Any) -> None:
        if (frame := fields.frame(message)) not in ('', self._config.frame_id):
            raise Malformed(f'its frame is {frame!r:.60}, not {self._config.frame_id!r}')
        pose = _pose(message)
        if not (usable(pose.position) and usable(pose.orientation)):
            raise Malformed('the pose is NaN, infinite or absurdly far')
        stamp = fields.nanoseconds(message)
        self._trajectory.add(stamp if stamp > 0 else self._node.now(), pose)
        self._on_news()

    def _look_up(self, frame: str, stamp: int, slack: int) -> Pose:
        common = self._config.frame_id
        frame = self._config.sensor_frame if frame in ('', common) else frame
        advice = 'set position or pose_topic'
        if not frame:
            raise Malformed(f"the sensor's pose is unknown; {advice}, or sensor_frame for TF")
        try:
            import tf2_ros
        except ImportError:
            raise Malformed(
                f'frame {frame!r:.60} needs tf2_ros, which is missing; {advice}'
            ) from None
        if self._tf is None:
            self._tf = tf2_ros.Buffer()
            self._listener = tf2_ros.TransformListener(self._tf, self._node)
        try:
            if slack:
                newest = fields.nanoseconds(self._tf.lookup_transform(common, frame, Time()))
                stamp = 0 if 0 < stamp - newest <= slack else stamp
            return _pose(self._tf.lookup_transform(common, frame, Time(nanoseconds=stamp)))
        except tf2_ros.TransformException as error:
            self._node.catch_up()  # On /tf_static.
            raise NotYet(f'TF has no pose for it ({error}); or {advice}') from error

    def forget(self) -> None:
        """Drop all poses, because the clock went back. TF would refuse the older ones."""
        self._trajectory = Trajectory()
        if self._tf:
            self._tf.clear()
