import pytest
from recorder import pose

from resilient_diffusion_ros.sensing.trajectory import SECOND, Trajectory, Unrecorded


def test_a_trajectory_interpolates_and_starts_over_when_time_loops():
    trajectory = Trajectory('/pose')
    for time, x in (10, 0), (12, 4):
        trajectory.add(pose(time, 'map', x, 0), now=0)
    assert trajectory.at(11 * SECOND).position[0] == 2
    trajectory.add(pose(1, 'map', 7, 0), now=0)
    assert trajectory.at(SECOND).position[0] == 7
    with pytest.raises(Unrecorded) as raised:
        trajectory.at(11 * SECOND)
    assert raised.value.nearest == SECOND
