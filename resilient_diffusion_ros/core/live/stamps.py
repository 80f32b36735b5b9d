"""Time stamps that consumers can rely on, whatever drivers and clocks do. All in nanoseconds."""

_SECOND = 10**9
_OLDEST, _NEWEST = 5 * _SECOND, _SECOND // 10
_STEP = 1000  # Consumers that hold time as a float cannot tell less apart.


def plausible(stamp: int, now: int) -> int:
    """Return `stamp`, or `now` if it is unset or far from now."""
    return stamp if stamp > 0 and now - _OLDEST <= stamp <= now + _NEWEST else now


class Increasing:
    """Makes stamps strictly increase, and starts over only when the clock itself goes back."""

    def __init__(self) -> None:
        self._last = self._now = 0

    def next(self, stamp: int, now: int) -> int:
        """Return the stamp to use for `stamp`, which is plausible or else unset."""
        if now < self._now - _NEWEST:
            self._last = 0
        self._last, self._now = max(stamp if stamp > 0 else now, self._last + _STEP), now
        return self._last
