"""A recorded tree of coordinate frames, which tells where one was in another at any time."""

from array import array
from collections.abc import Iterator, Sequence
from functools import cached_property, reduce

import numpy as np

from ..core.arrays import Floats, usable
from .pose import IDENTITY, Pose, interpolate

#: A moving frame's first and last poses still count for this many seconds outside its record.
GRACE = 0.1


class _Link:
    """The poses of one frame in its parent, as rows of time, position and orientation."""

    def __init__(self, parent: str) -> None:
        self.parent = parent
        self.rival: str | None = None  # a second parent
        self.samples = array('d')

    @cached_property
    def _record(self) -> tuple[Floats, Floats]:
        rows = np.array(self.samples).reshape(-1, 8)[::-1]  # Of equal times, the last counts.
        rows = rows[usable(rows[:, 1:]) & rows[:, 4:].any(axis=1)]
        times, first = np.unique(rows[:, 0], return_index=True)
        return times, rows[first, 1:]

    def at(self, time: float) -> Pose:
        if self.rival is not None:
            raise ValueError(f'a frame has two parents, {self.parent!r} and {self.rival!r}')
        times, poses = self._record
        if not len(times) or (len(times) > 1 and not times[0] - GRACE <= time <= times[-1] + GRACE):
            raise ValueError("the sensor's pose was not recorded at that time")
        after = int(times.searchsorted(time))
        i, j = max(after - 1, 0), min(after, len(times) - 1)
        a, b = (Pose(poses[k, :3], poses[k, 3:]) for k in (i, j))
        return a if i == j else interpolate(a, b, (time - times[i]) / (times[j] - times[i]))


class Frames:
    """Takes every pose first, and then answers. A frame with a single pose stands still."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, parent: str, child: str, time: float, pose: Sequence[float]) -> None:
        """Note where `child` was in `parent`: three of position, then four of orientation."""
        if child not in self._links:
            self._links[child] = _Link(parent)
        link = self._links[child]
        if link.parent != parent:
            link.rival = parent  # Only a fault if a sensor's pose depends on this frame.
        link.samples.extend((time, *pose))

    def connected(self, frame: str, other: str) -> bool:
        """Tell whether the two frames are in one tree."""
        return not set(self._ancestry(frame)).isdisjoint(self._ancestry(other))

    def pose(self, frame: str, within: str, time: float) -> Pose:
        """Return where `frame` was `within` a connected one, or raise ValueError."""
        up, down = list(self._ancestry(frame)), list(self._ancestry(within))
        # Links above the nearest shared frame cancel, and need not be known at this time.
        shared = next(name for name in up if name in down)
        back = [self._links[name].at(time).inverse() for name in down[: down.index(shared)]]
        forth = [self._links[name].at(time) for name in up[: up.index(shared)]]
        return reduce(Pose.compose, back + forth[::-1] or [IDENTITY])

    def _ancestry(self, frame: str) -> Iterator[str]:
        seen = set()
        while frame not in seen:  # A faulty tree can hold a loop.
            yield frame
            seen.add(frame)
            if frame in self._links:
                frame = self._links[frame].parent
