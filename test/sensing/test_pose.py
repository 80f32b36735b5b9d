import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation, Slerp

from resilient_diffusion_ros.sensing.pose import Pose, interpolate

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
