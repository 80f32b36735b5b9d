"""Reads the fields of ROS messages, which rclpy and rosbags spell alike. Imports neither."""

from typing import Any


def nanoseconds(message: Any) -> int:
    """Return the stamp in a message's header."""
    return message.header.stamp.sec * 10**9 + message.header.stamp.nanosec


def frame(message: Any) -> str:
    """Return the frame in a message's header, without the slash that ROS 1 put in front."""
    return message.header.frame_id.lstrip('/')


def child(message: Any) -> str:
    """Return the frame whose pose a message gives; '' for a type that does not say."""
    return getattr(message, 'child_frame_id', '').lstrip('/')


def xyz(vector: Any) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def pose(message: Any) -> tuple[float, ...]:
    """Return the position and then the quaternion of a stamped transform, pose or odometry."""
    if hasattr(message, 'transform'):
        position, orientation = message.transform.translation, message.transform.rotation
    else:
        inner = getattr(message.pose, 'pose', message.pose)
        position, orientation = inner.position, inner.orientation
    return *xyz(position), *xyz(orientation), orientation.w
