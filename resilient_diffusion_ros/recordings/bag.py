"""Reading a ROS 2 bag of the topics that live sensors take, with no need of ROS."""

import logging
from array import array
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Ints
from ..core.measurement import BEARING, DETECTION, KINDS, RANGE, Measurement
from ..errors import InputError
from ..files.cells import Names
from ..files.table import MAX_LINES
from ..sensing import fields
from ..sensing.frames import Frames
from ..sensing.pose import IDENTITY, Pose, corrected_range, to_measurement
from .log import Log, sorted_log

logger = logging.getLogger(__name__)

_STORAGE = ('.mcap', '.db3')
_MEASUREMENTS = {
    DETECTION: 'geometry_msgs/msg/PointStamped',
    RANGE: 'sensor_msgs/msg/Range',
    BEARING: 'geometry_msgs/msg/Vector3Stamped',
}
_POSES = {
    'pose': ('geometry_msgs/msg/PoseStamped', 'geometry_msgs/msg/PoseWithCovarianceStamped'),
    'odom': ('nav_msgs/msg/Odometry',),
}
_TF = ('/tf', '/tf_static')


class _Source(NamedTuple):
    """A topic of measurements, and the frame that they are given in."""

    topic: str
    sensor: str
    target: str
    kind: str
    frame: str


def is_bag(path: Path) -> bool:
    """Tell whether `path` is meant as a bag: a directory, or one of the files in it."""
    return path.suffix in _STORAGE or path.name == 'metadata.yaml' or path.is_dir()


def read_bag(
    path: Path, range_offset: float = 0.0, frame_id: str = 'map', input_topic: str = ''
) -> Log:
    """Read a bag's measurements into `frame_id`, taking `range_offset` off every range.

    Measurements are also taken from `/<sensor>/<input_topic>`, of whichever kind their type says.
    """
    recording = _Recording(frame_id.lstrip('/'), range_offset)
    for topic, received, message in _messages(path, input_topic.strip('/')):
        recording.add(topic, received, message)

    sources = list(recording.seen)
    rows = array('d')
    skipped: Counter[tuple[str, str]] = Counter()
    for code, source in enumerate(sources):
        for time, *value in np.array(recording.seen[source]).reshape(-1, 4):
            try:
                measurement = recording.measure(source, time, value)
                origin = measurement.start if measurement.origin is None else measurement.origin
                rows.extend((time, code, *origin, *measurement.value))
            except ValueError as error:
                skipped[source.topic, str(error)] += 1
    reports = [f'{count:,} on {topic}: {cause}' for (topic, cause), count in skipped.items()]
    if not rows:
        cause = '; '.join(reports[:5]) or (
            f'it has none on /<sensor>/{"|".join(KINDS)}; name another with --input-topic'
        )
        raise InputError(f'{path}: no usable message: {cause}')
    for report in reports:
        logger.warning(f'{path}: skipped {report}')

    table = np.array(rows).reshape(-1, 8)
    codes = table[:, 1].astype(np.int64)
    # Turning an optical frame leaves rounding error in z, which must not add a dimension.
    size = 3 if np.abs(table[:, [4, 7]]).max() > 1e-9 else 2
    return sorted_log(
        path,
        table[:, 0],
        _names([source.sensor for source in sources], codes),
        _names([source.target for source in sources], codes),
        np.array([KINDS.index(source.kind) for source in sources])[codes],
        table[:, 2 : 2 + size],
        table[:, 5 : 5 + size],
    )


class _Recording:
    """A bag's contents. Poses may follow the measurements that need them, so all come first."""

    def __init__(self, frame_id: str, range_offset: float) -> None:
        self.seen: dict[_Source, array] = {}  # rows of a time and a message's three numbers
        self._frame_id = frame_id
        self._range_offset = range_offset
        self._frames = Frames()
        self._bodies: dict[str, str] = {}  # the frame whose pose each odometry topic gives

    def add(self, topic: str, received: float, message: Any) -> None:
        if topic in _TF:
            for link in message.transforms:
                time = 0.0 if topic == '/tf_static' else _stamp(link, received)
                child = link.child_frame_id.lstrip('/')
                self._frames.add(fields.frame(link), child, time, fields.pose(link))
            return
        sensor, *target, kind = topic[1:].split('/')
        time, frame = _stamp(message, received), fields.frame(message)
        if kind in _POSES:
            # The topic's name serves as a frame's. No real frame starts with a slash.
            self._frames.add(frame or self._frame_id, topic, time, fields.pose(message))
            self._bodies[topic] = getattr(message, 'child_frame_id', '').lstrip('/')
            return
        source = _Source(topic, sensor, target[0] if target else 'target', kind, frame)
        self.seen.setdefault(source, array('d')).extend((time, *fields.measured(kind, message)))

    def measure(self, source: _Source, time: float, value: list[float]) -> Measurement:
        posed = any(f'/{source.sensor}/{kind}' in self._bodies for kind in _POSES)
        common = source.frame == self._frame_id or not (source.frame or posed)
        if source.kind == RANGE:
            distance, low, high = value
            value = [corrected_range(distance, low, high, self._range_offset)]
        pose = IDENTITY if common and source.kind == DETECTION else self._pose(source, time)
        return to_measurement(source.kind, value, pose, rotate=not common)

    def _pose(self, source: _Source, time: float) -> Pose:
        frames, frame, common = self._frames, source.frame, self._frame_id
        if frame != common and frames.connected(frame, common):
            return frames.pose(frame, common, time)
        topics = [f'/{source.sensor}/{kind}' for kind in _POSES]
        for topic in topics:
            if frames.connected(topic, common):
                pose, body = frames.pose(topic, common, time), self._bodies[topic]
                if frame not in (common, body) and frames.connected(frame, body):
                    return pose.compose(frames.pose(frame, body, time))
                return pose
        raise ValueError(
            f'neither TF for frame {frame!r} nor {" or ".join(topics)} '
            f"gives the sensor's pose in {common!r}"
        )


def _messages(path: Path, input_topic: str) -> Iterator[tuple[str, float, Any]]:
    """Yield the topic, time of receipt and content of each message that matters."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_typestore
    except ImportError:
        raise InputError(f'{path}: reading a bag needs rosbags: pip install rosbags') from None
    files = _storage(path)
    try:
        # Only Humble and older record no message definitions.
        with AnyReader(files, default_typestore=get_typestore(Stores.ROS2_HUMBLE)) as reader:
            topics = {c.topic: _usual(c.topic, c.msgtype, input_topic) for c in reader.connections}
            wanted = [c for c in reader.connections if _matters(path, topics[c.topic], c.msgtype)]
            if sum(connection.msgcount for connection in wanted) > MAX_LINES:
                raise InputError(f'{path}: over the limit of {MAX_LINES:,} messages')
            # An empty filter would let every topic through.
            for connection, received, data in reader.messages(wanted) if wanted else ():
                message = reader.deserialize(data, connection.msgtype)
                yield topics[connection.topic], received / 1e9, message
    except InputError:
        raise
    except Exception as error:  # Damage surfaces as the errors of SQLite, zstd, struct and more.
        cause = ' '.join(str(error).split())[:200] or type(error).__name__
        raise InputError(f'{path}: cannot read the bag: {cause}') from None


def _storage(path: Path) -> list[Path]:
    if not path.exists():
        raise InputError(f'{path}: cannot read: No such file or directory')
    if path.name == 'metadata.yaml':
        return [path.parent]
    if not path.is_dir() or (path / 'metadata.yaml').exists():
        return [path]
    # A recorder that was killed leaves no metadata.
    if files := sorted(file for suffix in _STORAGE for file in path.glob(f'*{suffix}')):
        return files
    raise InputError(f'{path}: a directory, but not a bag: it has no .mcap or .db3 file')


def _usual(topic: str, message_type: str, input_topic: str) -> str:
    """Return the topic's absolute name; for a driver's own, the one that we would have given it."""
    sensor, _, rest = topic.lstrip('/').partition('/')
    kinds = (
        k for k, type_ in _MEASUREMENTS.items() if (rest, message_type) == (input_topic, type_)
    )
    return f'/{sensor}/{next(kinds, rest)}'.rstrip('/')


def _matters(path: Path, topic: str, message_type: str) -> bool:
    if topic in _TF:
        return message_type == 'tf2_msgs/msg/TFMessage'
    *namespace, kind = topic.lstrip('/').split('/')
    if kind in _POSES:
        return len(namespace) == 1 and message_type in _POSES[kind]
    if kind not in _MEASUREMENTS:
        return False
    if message_type != _MEASUREMENTS[kind]:
        logger.warning(f'{path}: ignored {topic}: it is {message_type}, not {_MEASUREMENTS[kind]}')
        return False
    if len(namespace) not in (1, 2):
        logger.warning(f'{path}: ignored {topic}: expected /<sensor>[/<target>]/{kind}')
        return False
    return True


def _stamp(message: Any, received: float) -> float:
    """Return when a message was taken, or else received: some drivers leave the stamp zero."""
    stamp = fields.nanoseconds(message)
    return stamp / 10**9 if stamp > 0 else received


def _names(per_source: list[str], codes: Ints) -> Names:
    labels, inverse = np.unique(per_source, return_inverse=True)
    return Names(tuple(labels.tolist()), inverse[codes])
