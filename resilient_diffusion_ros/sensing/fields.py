"""Reads the fields of ROS messages, which rclpy and rosbags spell alike. Imports neither."""

from typing import Any

from ..core.measurement import DETECTION, RANGE


def nanoseconds(message: Any) -> int:
    """Return the stamp in a message's header."""
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def frame(message: Any) -> str:
    """Return the frame in a message's header, without the slash that ROS 1 put in front."""
    return message.header.frame_id.lstrip('/')


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def measured(kind: str, message: Any) -> tuple[float, float, float]:
    """Return a detection's or a bearing's x, y and z; or a range and its limits."""
    if kind == RANGE:
        return message.range, message.min_range, message.max_range
    return xyz(message.point if kind == DETECTION else message.vector)


def pose(message: Any) -> tuple[float, ...]:
    """Return the position and then the quaternion of a stamped transform, pose or odometry."""
    if hasattr(message, 'transform'):
        position, orientation = message.transform.translation, message.transform.rotation
    else:
        inner = getattr(message.pose, 'pose', message.pose)
        position, orientation = inner.position, inner.orientation
    return *xyz(position), *xyz(orientation), orientation.w
