"""A robot's recent poses, to find where it was when it measured."""

from bisect import bisect_left
from collections import deque

from .pose import Pose, interpolate

_KEPT = 2000
_JUMP = 10**9  # A stamp this many nanoseconds back is a new timeline, not a late message.


class Trajectory:
    """Poses by stamp, in nanoseconds."""

    def __init__(self) -> None:
        self._stamps: deque[int] = deque(maxlen=_KEPT)
        self._poses: deque[Pose] = deque(maxlen=_KEPT)

    def add(self, stamp: int, pose: Pose) -> None:
        if self._stamps and stamp < self._stamps[-1] - _JUMP:
            self._stamps.clear()
            self._poses.clear()
        if not self._stamps or stamp >= self._stamps[-1]:
            self._stamps.append(stamp)
            self._poses.append(pose)

    def at(self, stamp: int, slack: int = 0) -> Pose | None:
        """Return the pose then, or one at most `slack` away in time. Stamp 0 means the latest."""
        stamps, poses = self._stamps, self._poses
        if not stamps or (stamp and not stamps[0] - slack <= stamp <= stamps[-1] + slack):
            return None
        if not stamp or stamp >= stamps[-1]:
            return poses[-1]
        if (k := bisect_left(stamps, stamp)) == 0:
            return poses[0]
        fraction = (stamp - stamps[k - 1]) / (stamps[k] - stamps[k - 1])
        return interpolate(poses[k - 1], poses[k], fraction)
