"""The messages of every round, as bytes, and the QoS of every topic.

rclpy's conversion of a message costs more than the mathematics of a round. These two standard
types have so simple a CDR layout that the nodes pack them directly; anything unusual, such as a
big-endian sender, goes through rclpy.
"""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple
from zlib import crc32

import numpy as np
from geometry_msgs.msg import PointStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message

from ...core.arrays import LIMIT, Floats
from ...core.diffusion.live_sensor import Report
from ...core.diffusion.lms import Sample
from ...core.diffusion.lockstep import LEAD
from ...sensing import fields
from .cdr import BILLION, Malformed

#: Reliable, so that both reliable and best-effort consumers connect.
OUTPUT = QoSProfile(depth=10)
#: Best effort, so that both reliable and best-effort drivers connect; deep, for bursts.
INPUT = QoSProfile(depth=200, reliability=ReliabilityPolicy.BEST_EFFORT)
#: Only a neighbor's latest word counts, so a flood or a lossy link builds no queue.
LATEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
#: Kept for late subscribers, and deeper than anyone can lead: no round is ever lost.
LOCKSTEP = QoSProfile(depth=LEAD + 3, durability=DurabilityPolicy.TRANSIENT_LOCAL)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
#: For a topic on which many publish, each latched.
ALL_LATCHED = QoSProfile(depth=2000, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_LITTLE_ENDIAN = b'\0\1\0\0'
_ARRAY = struct.Struct('<4s8xI4x')  # Float64MultiArray: an empty layout, then the data's length.
_FIRST = struct.Struct(f'<{_ARRAY.size}xd')


class Points:
    """Packs and unpacks the `PointStamped` messages of one frame."""

    def __init__(self, frame: str, dimension: int = 3) -> None:
        self._frame, self._dimension = frame, dimension
        self._name = frame.encode() + b'\0'
        self._layout = struct.Struct(f'<4siII{len(self._name)}s{-(12 + len(self._name)) % 8}x3d')

    def pack(self, stamp: int, point: Sequence[float]) -> bytes:
        """Return the message for a point of up to three coordinates; `stamp` is in nanoseconds."""
        xyz = (*point, 0.0, 0.0)[:3]
        time = divmod(stamp, BILLION)
        return self._layout.pack(_LITTLE_ENDIAN, *time, len(self._name), self._name, *xyz)

    def unpack(self, raw: bytes) -> tuple[int, Sequence[float] | str]:
        """Return the stamp, and the point or what is wrong with it."""
        usual = len(raw) >= self._layout.size and raw[:2] == _LITTLE_ENDIAN[:2]
        if usual:
            _, sec, nanosec, length, name, x, y, z = self._layout.unpack_from(raw)
            stamp = sec * BILLION + nanosec
        if not usual or length != len(name) or name != self._name:
            try:
                message = deserialize_message(raw, PointStamped)
            except (RuntimeError, MemoryError, ValueError):
                return 0, 'it is no PointStamped'
            stamp, (x, y, z) = fields.nanoseconds(message), fields.xyz(message.point)
            if (frame := fields.frame(message)) != self._frame:
                return stamp, f'its frame is {frame!r:.60}, not {self._frame!r}'
        sound = x * x + y * y + z * z <= LIMIT**2
        point = (x, y, z)[: self._dimension] if sound else 'it is NaN, infinite or absurdly far'
        return stamp, point


def pack_rows(head: Sequence[float], *arrays: Floats) -> list[bytes]:
    """Return a `Float64MultiArray` for each row of a batch: `head`, then the row of each array."""
    rows = np.concatenate([a.reshape(len(a), a[0].size) for a in arrays], axis=1)
    start = _ARRAY.pack(_LITTLE_ENDIAN, len(head) + rows.shape[1])
    start += struct.pack(f'<{len(head)}d', *head)
    return [start + row.tobytes() for row in rows]


def unpack_rows(raws: Sequence[bytes], least: int, limit: float = 1e3 * LIMIT) -> Floats:
    """Undo `pack_rows`, with the head in every row."""
    count = _ARRAY.unpack_from(raws[0])[1] if len(raws[0]) >= _ARRAY.size else 0
    data = b''.join([raw[_ARRAY.size : _ARRAY.size + 8 * count] for raw in raws])
    if count < least or len(data) != 8 * count * len(raws):
        raise Malformed(f'it has not {least} numbers; do all nodes have the same dimensions?')
    rows = np.array(np.frombuffer(data).reshape(len(raws), count), order='F')
    if not np.abs(rows).max() <= limit:
        raise Malformed('it is NaN, infinite or absurdly far')
    return rows


def first_number(raw: bytes) -> float:
    """Return the first number of a `Float64MultiArray`; NaN if it has none."""
    return _FIRST.unpack_from(raw)[0] if len(raw) >= _FIRST.size else math.nan


class Stamped(NamedTuple):
    """A sensor's report, and when and from where it measured."""

    report: Report
    stamp: int = 0
    position: Sequence[float] | None = None


def pack_reports(stamped: Stamped, frame: str) -> list[bytes]:
    """Return each sensor's message to its combiner."""
    (number, first, own), stamp, position = stamped
    place = (0.0,) * 4 if position is None else (1.0, *position, 0.0)[:4]
    head = (number, first, own.partial, *own.u.shape[1:], *divmod(stamp, BILLION), *place)
    return pack_rows((*head, crc32(frame.encode())), own.step, own.w, own.psi, own.d, own.u)


def unpack_reports(raws: Sequence[bytes], m: int, frame: str) -> Stamped:
    """Undo `pack_reports`, in `m` dimensions."""
    rows = unpack_rows(raws, 13)
    if rows[0, 11] != crc32(frame.encode()):
        raise Malformed(f"the sensor's frame_id is not {frame!r}, as this node's is")
    number, first, partial, count, dimension, sec, nanosec, placed, *place = rows[0, :11].tolist()
    k, data = int(count), rows[:, 13:]
    if dimension != m or k < 1 or data.shape[1] != 2 * m + k + k * m:
        raise Malformed(f'the sensor has dimensions {dimension:g}, and this node {m}')
    d, u = data[:, 2 * m : 2 * m + k], data[:, 2 * m + k :].reshape(-1, k, m)
    own = Sample(data[:, :m], d, u, rows[:, 12], data[:, m : 2 * m], bool(partial))
    stamp = int(sec) * BILLION + int(nanosec)
    return Stamped(Report(int(number), int(first), own), stamp, place if placed else None)


def pack_combined(number: int, w: Floats, estimate: Floats, *more: Floats) -> list[bytes]:
    """Return each combiner's answer to its sensor."""
    return pack_rows((number,), w, estimate, *more)


def unpack_combined(raws: Sequence[bytes], m: int) -> tuple[int, Floats, Floats, Floats]:
    """Undo `pack_combined`, in `m` dimensions."""
    rows = unpack_rows(raws, 1 + 2 * m)
    return int(rows[0, 0]), rows[:, 1 : 1 + m], rows[:, 1 + m : 1 + 2 * m], rows[:, 1 + 2 * m :]
