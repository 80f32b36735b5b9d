"""A measurement as it travels between agents."""

from typing import NamedTuple

from .measurement import Measurement


class Reading(NamedTuple):
    """A measurement, and what its sender says of when and by what it was taken."""

    stamp: int  #: nanoseconds by the sender's clock
    measurement: Measurement
    device: str = ''  #: tells apart the anchors or cameras behind one sender
