"""The parameters of `sensor_node`."""

from ..core.diffusion import lms
from .values import (
    AGENT,
    COUNT,
    GAIN,
    INPUTS,
    NOT_NEGATIVE,
    RATE_OR_0,
    REAL,
    Parameter,
    as_text,
    choice,
    list_of,
)

POSE_TYPES = ('odometry', 'pose', 'pose_with_covariance')
SENSOR = {
    **AGENT,
    **INPUTS,
    'rate': Parameter(100.0, RATE_OR_0, 'The most rounds a second; 0 for no limit.'),
    'input_topic': Parameter('', as_text, "The driver's topic, for one input and one target."),
    'step_size': Parameter(lms.STEP_SIZE, GAIN, 'The LMS gain for each measurement.', True),
    'warm_up': Parameter(3, COUNT, 'Measurements to wait for, so that a first outlier shows.'),
    'position': Parameter(
        None, list_of(REAL, (2, 3)), 'Where the sensor is: in frame_id, or from pose_topic.'
    ),
    'orientation': Parameter(
        None, list_of(REAL, (1, 3)), 'Its [yaw], or [roll, pitch, yaw], in radians; likewise.'
    ),
    'pose_topic': Parameter('', as_text, "The robot's pose in frame_id. With no pose, TF is used."),
    'pose_type': Parameter('odometry', choice(POSE_TYPES), f'One of {", ".join(POSE_TYPES)}.'),
    'sensor_frame': Parameter('', as_text, "The sensor's TF frame, for messages in frame_id."),
    'pose_timeout': Parameter(0.3, NOT_NEGATIVE, 'Seconds that a measurement waits for its pose.'),
    'range_offset': Parameter(0.0, REAL, 'Meters by which every range reads long.', True),
    'target_height': Parameter(0.0, REAL, "The target's z, to level ranges in 2 dimensions.", True),
}
