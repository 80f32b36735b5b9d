import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from resilient_diffusion_ros.core.arrays import usable
from resilient_diffusion_ros.core.measurement import BEARING, DETECTION, KINDS, RANGE
from resilient_diffusion_ros.sensing.pose import IDENTITY, Pose, interpolate, to_measurement

LEFT = Pose.from_rpy([1, 2, 3], 0, 0, math.pi / 2)


@pytest.fixture(params=range(5))
def rng(request):
    return np.random.default_rng(request.param)


def random_pose(rng):
    return Pose(rng.normal(size=3), rng.normal(size=4))


def test_angles_are_about_the_fixed_axes(rng):
    angles, v = rng.uniform(-3, 3, size=(2, 3))
    expected = Rotation.from_euler('xyz', angles).apply(v)
    assert_allclose(Pose.from_rpy([0, 0, 0], *angles).rotate(v), expected)


def test_apply_compose_and_inverse(rng):
    a, b, point = random_pose(rng), random_pose(rng), rng.normal(size=3)
    assert_allclose(a.apply(point), a.position + Rotation.from_quat(a.orientation).apply(point))
    assert_allclose(a.compose(b).apply(point), a.apply(b.apply(point)))
    assert_allclose(a.inverse().apply(a.apply(point)), point)


def test_interpolation_is_slerp(rng):
    a, b = random_pose(rng), random_pose(rng)
    turn = Slerp([0, 1], Rotation.from_quat([a.orientation, b.orientation]))(0.3)
    expected = 0.7 * a.position + 0.3 * b.position + turn.apply([1, 2, 3])
    assert_allclose(interpolate(a, b, 0.3).apply([1, 2, 3]), expected)


@pytest.mark.parametrize('sign', [1, -1])
def test_interpolation_between_equal_orientations(sign):
    same = Pose(LEFT.position, sign * LEFT.orientation)
    assert_allclose(interpolate(LEFT, same, 0.5).orientation, LEFT.orientation)


@pytest.mark.parametrize(
    ('kind', 'rotate', 'expected'),
    [
        (DETECTION, True, [1, 4, 3]),
        (DETECTION, False, [2, 0, 0]),
        (BEARING, True, [0, 1, 0]),
        (BEARING, False, [1, 0, 0]),
        (RANGE, True, [2, 0, 0]),
    ],
)
def test_messages_become_measurements(kind, rotate, expected):
    measurement = to_measurement(kind, [2, 0, 0], LEFT, rotate)
    assert measurement.kind == kind
    assert_allclose(measurement.origin, [1, 2, 3])
    assert_allclose(measurement.value, expected, atol=1e-12)


def test_a_range_needs_no_orientation():
    unturned = Pose(np.ones(3), np.zeros(4))
    assert to_measurement(RANGE, [2], unturned, True).value.tolist() == [2, 0, 0]


@pytest.mark.parametrize(
    ('kind', 'value', 'pose', 'cause'),
    [
        (RANGE, [0], LEFT, 'zero or negative'),
        (RANGE, [math.inf], LEFT, 'the range is NaN, infinite'),
        (DETECTION, [1e308, 0, 0], LEFT, 'the detection is NaN, infinite or beyond'),
        (BEARING, [0, 0, 0], LEFT, 'zero vector'),
        (RANGE, [1], IDENTITY._replace(position=np.full(3, np.nan)), 'position is NaN'),
        (BEARING, [1, 0, 0], IDENTITY._replace(orientation=np.zeros(4)), 'zero quaternion'),
    ],
)
def test_a_bad_message_names_its_cause(kind, value, pose, cause):
    with pytest.raises(ValueError, match=cause):
        to_measurement(kind, value, pose, True)


@given(
    st.sampled_from(KINDS),
    st.lists(st.floats(-9, 9) | st.floats(), min_size=10, max_size=10).map(np.array),
    st.booleans(),
)
def test_any_floats_give_a_usable_measurement_or_a_cause(kind, numbers, rotate):
    try:
        _, origin, value, *_ = to_measurement(
            kind, numbers[:3], Pose(numbers[3:6], numbers[6:]), rotate
        )
    except ValueError as error:
        assert str(error).startswith('the ')
    else:
        assert usable(origin) and usable(value)
        assert kind != BEARING or math.hypot(*value) == pytest.approx(1)
