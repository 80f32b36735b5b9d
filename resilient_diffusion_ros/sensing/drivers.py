"""The messages that drivers publish, and what each says, still in the frame that it names."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..core.arrays import Floats
from ..core.measurement import BEARING, DETECTION, RANGE
from . import fields

POINT, DETECTIONS, TF = 'point', 'detections', 'tf'
#: The values of `pose_type`.
POSE_TYPES = {
    'odometry': 'nav_msgs/msg/Odometry',
    'pose': 'geometry_msgs/msg/PoseStamped',
    'pose_with_covariance': 'geometry_msgs/msg/PoseWithCovarianceStamped',
}
#: The values of `input_type`.
DETECTION_TYPES = {
    POINT: 'geometry_msgs/msg/PointStamped',
    **POSE_TYPES,
    DETECTIONS: 'vision_msgs/msg/Detection3DArray',
    TF: 'tf2_msgs/msg/TFMessage',
}
TYPES = {
    **DETECTION_TYPES,
    RANGE: 'sensor_msgs/msg/Range',
    BEARING: 'geometry_msgs/msg/Vector3Stamped',
}

#: Drivers write a variance outside these limits to say that they do not know it.
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-12, 1e5


class Input(NamedTuple):
    """A topic that a sensor takes measurements from."""

    topic: str
    type: str  #: a key of `TYPES`
    target: str = ''  #: unless its messages name their own

    @property
    def kind(self) -> str:
        return self.type if self.type in (RANGE, BEARING) else DETECTION


class Sighting(NamedTuple):
    """One measurement as a driver gave it."""

    kind: str
    frame: str
    stamp: int  #: in nanoseconds; 0 if the driver set none
    value: tuple[float, float, float]  #: x, y and z; or a range and its limits
    covariance: Floats | None = None
    id: str | None = None  #: the target, if the message names it


def type_key(name: str) -> str | None:
    """Return the key in `TYPES` of a message type, if a sensor takes it."""
    return next((key for key, known in TYPES.items() if known == name), None)


def mismatch(topic: str, expected: str, found: str, pose: bool = False) -> str:
    """Say that an input or `pose` topic carries another type, and which parameter takes that."""
    key = type_key(found) or ''
    kind = Input(topic, key).kind
    if key not in (POSE_TYPES if pose else TYPES):
        advice = f'no {"pose_type" if pose else "input_type"} takes that'
    elif pose:
        advice = f'set pose_type to {key}'
    else:
        steps = [f'input_type to {key}'] * (kind == DETECTION)
        if kind != Input(topic, expected).kind:
            steps.append(f'inputs to [{kind}] and input_topic to this topic')
        advice = f'set {", ".join(steps)}'
    return f'{topic} carries {found}, not {TYPES[expected]}; {advice}'


def sightings(type_: str, message: Any) -> Iterator[Sighting]:
    """Yield what a message of a type in `TYPES` says."""
    if type_ == TF:
        for link in message.transforms:
            yield _sighting(DETECTION, link, link.transform.translation, id=fields.child(link))
    elif type_ == DETECTIONS:
        for detection in message.detections:
            yield _detected(message, detection)
    elif type_ == RANGE:
        variance = getattr(message, 'variance', 0.0)  # Humble's message has none.
        stated = np.array([[variance]]) if _LEAST_VARIANCE < variance < _MOST_VARIANCE else None
        limited = message.range, message.min_range, message.max_range
        yield Sighting(RANGE, fields.frame(message), _stamp(message), limited, stated)
    elif type_ == BEARING:
        yield _sighting(BEARING, message, message.vector)
    elif type_ == POINT:
        yield _sighting(DETECTION, message, message.point)
    elif type_ == 'pose':
        yield _sighting(DETECTION, message, message.pose.position)
    else:
        yield _sighting(DETECTION, message, message.pose.pose.position, _covariance(message.pose))


def checked_range(distance: float, low: float, high: float) -> float:
    """Return a range, unless REP 117 says that it is none. Limits count if the driver set them."""
    if math.isinf(distance):
        raise ValueError(f'the range is infinite: {"no return" if distance > 0 else "too close"}')
    if math.isnan(distance):
        raise ValueError('the range is NaN')
    if distance <= 0:
        raise ValueError('the range is zero or negative')
    if low < high and not low <= distance <= high:
        raise ValueError('the range is outside min_range and max_range')
    return distance


def _sighting(
    kind: str, stamped: Any, vector: Any, covariance: Floats | None = None, id: str | None = None
) -> Sighting:
    return Sighting(
        kind, fields.frame(stamped), _stamp(stamped), fields.xyz(vector), covariance, id
    )


def _stamp(message: Any) -> int:
    return max(fields.nanoseconds(message), 0)


def _detected(array: Any, detection: Any) -> Sighting:
    """Detectors fill in the box, pose estimators the hypothesis; and either header may be empty."""
    place, covariance, name = detection.bbox.center.position, None, getattr(detection, 'id', '')
    if len(detection.results):
        best = max(detection.results, key=lambda result: _hypothesis(result).score)
        if any(fields.xyz(best.pose.pose.position)):
            place = best.pose.pose.position
        covariance = _covariance(best.pose)
        name = name or getattr(_hypothesis(best), 'class_id', getattr(best, 'id', ''))
    frame, stamp = (
        fields.frame(detection) or fields.frame(array),
        _stamp(detection) or _stamp(array),
    )
    return Sighting(DETECTION, frame, stamp, fields.xyz(place), covariance, str(name))


def _hypothesis(result: Any) -> Any:
    return getattr(result, 'hypothesis', result)  # ROS 1's has the id and the score in itself.


def _covariance(pose: Any) -> Floats | None:
    """Return the covariance of a pose's position, if it is stated."""
    stated = np.array(pose.covariance, dtype=float).reshape(6, 6)[:3, :3]
    level = stated[0, 0], stated[1, 1]
    if not (
        np.isfinite(stated).all() and _LEAST_VARIANCE < min(level) <= max(level) < _MOST_VARIANCE
    ):
        return None
    if not _LEAST_VARIANCE < stated[2, 2] < _MOST_VARIANCE:  # A planar driver's.
        stated[2], stated[:, 2] = 0.0, 0.0
        stated[2, 2] = max(level)
    stated = stated / 2 + stated.T / 2
    return stated if np.linalg.eigvalsh(stated)[0] > _LEAST_VARIANCE else None
