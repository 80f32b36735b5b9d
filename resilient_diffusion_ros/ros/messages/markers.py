"""Draws a scene as RViz markers, sized to whatever the scene spans."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ...core.arrays import Floats, unit
from ...report.style import ATTACKER, LINK_THRESHOLD
from ...report.view import Bounds, in_space

INK, LINK, CUT = '#202020', '#707880', '#B00020'
#: The least weight for each width of line, in units of a sensor's size.
_WIDTHS = ((0.3, 0.22), (0.1, 0.11), (LINK_THRESHOLD, 0.05))
_CROSS = np.array([[-1.0, -1.0, 0.0], [1.0, 1.0, 0.0], [-1.0, 1.0, 0.0], [1.0, -1.0, 0.0]])
_SQUARE = np.array([[-0.6, 0.0, 0.0], [0.6, 0.0, 0.0]])  # One thick line: a cube would be shaded.
_TURNS = np.linspace(0, 2 * np.pi, 33).repeat(2)[1:-1]
_RING = 1.1 * np.column_stack([np.cos(_TURNS), np.sin(_TURNS), 0 * _TURNS])
_UP = np.array([0.0, 0.0, 1.0])


class Spot(NamedTuple):
    """Something at a place."""

    place: Sequence[float] | Floats
    color: str
    label: str = ''


class Link(NamedTuple):
    """What one sensor makes of another."""

    listener: Sequence[float] | Floats
    speaker: Sequence[float] | Floats
    weight: float
    filtered: bool
    lying: bool = False


@dataclass
class Scene:
    """Everything in the picture."""

    headline: str
    bounds: Bounds
    legend: list[tuple[str, str]] = field(default_factory=list)  #: text and color
    sensors: list[Spot] = field(default_factory=list)
    attackers: list[Spot] = field(default_factory=list)
    estimates: list[Spot] = field(default_factory=list)
    targets: list[Spot] = field(default_factory=list)
    links: list[Link] = field(default_factory=list)


class Painter:
    """Turns scenes into marker arrays, deleting what the last one had and this one lacks."""

    def __init__(self, frame: str) -> None:
        self._frame = frame
        self._markers: dict[tuple[str, int], Marker] = {}

    def paint(self, scene: Scene) -> MarkerArray:
        before, self._markers = self._markers, {}
        self._text_height = scene.bounds.span / 34
        self._size = size = scene.bounds.span / (12 + 2.2 * max(len(scene.sensors), 16) ** 0.5)
        self._links(scene.links)
        self._spots('sensors', Marker.SPHERE_LIST, scene.sensors, size)
        self._outlines('attackers', scene.attackers, _SQUARE, 1.2)
        self._spots('estimates', Marker.SPHERE_LIST, scene.estimates, 0.3 * size, lift=size)
        self._outlines('targets', scene.targets, _RING, 0.2)
        for spots, below in ((scene.targets, 1.2), (scene.attackers, 0.7), (scene.sensors, 0.6)):
            for place, color, label in (spot for spot in spots if spot.label):
                drop = below * size + 0.7 * self._text_height
                self._text('labels', label, in_space(place) - [0, drop, 0], color)
        self._captions(scene)
        gone = [self._marker(*key, action=Marker.DELETE) for key in before.keys() - self._markers]
        return MarkerArray(markers=[*self._markers.values(), *gone])

    def _links(self, links: Sequence[Link]) -> None:
        """A line is as thick as the larger of the two weights on it."""
        lines: dict[float, list[Spot]] = {width: [] for _, width in _WIDTHS}
        drawn, crosses = set(), []
        for link in sorted(links, key=lambda link: -link.weight):
            start, end = in_space(link.listener), in_space(link.speaker)
            ends = frozenset([start.tobytes(), end.tobytes()])
            width = next((w for least, w in _WIDTHS if link.weight >= least), 0.0)
            if link.filtered:
                at = start + 0.85 * self._size * unit(end - start)
                crosses += [Spot(p, CUT) for p in at + 0.13 * self._size * _CROSS]
            elif width and ends not in drawn:
                drawn.add(ends)
                lines[width] += [Spot(p, ATTACKER if link.lying else LINK) for p in (start, end)]
        for width, spots in lines.items():
            self._spots('links', Marker.LINE_LIST, spots, width * self._size)
        self._spots('filtered', Marker.LINE_LIST, crosses, 0.07 * self._size, lift=self._size)

    def _outlines(self, ns: str, spots: Sequence[Spot], shape: Floats, width: float) -> None:
        """Draw a shape of line segments around each spot; both are in units of a sensor's size."""
        ends = [Spot(p, s.color) for s in spots for p in in_space(s.place) + self._size * shape]
        self._spots(ns, Marker.LINE_LIST, ends, width * self._size, lift=self._size / 2)

    def _captions(self, scene: Scene) -> None:
        (left, low, _), (right, high, z), span = *scene.bounds, scene.bounds.span
        self._text('text', scene.headline, [(left + right) / 2, high + 0.13 * span, z], INK, 1.4)
        for row, (text, color) in enumerate(scene.legend):
            y = (low + high) / 2 + 1.8 * self._text_height * ((len(scene.legend) - 1) / 2 - row)
            self._text('legend', text, [right + 0.32 * span, y, z], color)

    def _spots(
        self, ns: str, type_: int, spots: Sequence[Spot], size: float, lift: float = 0.0
    ) -> None:
        if spots:  # RViz takes a list with no points for an error.
            marker = self._add(ns, type_, spots[0].color)
            marker.scale.x = float(size)
            if type_ != Marker.LINE_LIST:
                marker.scale.y = marker.scale.z = float(size)
            marker.points = [_point(in_space(spot.place) + lift * _UP) for spot in spots]
            colors = {color: _color(color) for color in {spot.color for spot in spots}}
            marker.colors = [colors[spot.color] for spot in spots]

    def _text(
        self, ns: str, text: str, place: Sequence[float] | Floats, color: str, scale: float = 1.0
    ) -> None:
        marker = self._add(ns, Marker.TEXT_VIEW_FACING, color)
        marker.text = text
        marker.pose.position = _point(in_space(place) + 2 * self._size * _UP)
        marker.scale.z = float(scale * self._text_height)
        marker.scale.x = 0.5 * marker.scale.z  # The width of a space, which is otherwise a meter.

    def _add(self, ns: str, type_: int, color: str) -> Marker:
        key = ns, sum(name == ns for name, _ in self._markers)
        self._markers[key] = self._marker(*key, type=type_, color=_color(color))
        return self._markers[key]

    def _marker(self, ns: str, id_: int, **fields: object) -> Marker:
        marker = Marker(ns=ns, id=id_, **fields)
        marker.header.frame_id = self._frame
        return marker


def _point(place: Floats) -> Point:
    x, y, z = place.tolist()
    return Point(x=x, y=y, z=z)


def _color(code: str) -> ColorRGBA:
    r, g, b = (channel / 255 for channel in bytes.fromhex(code[1:]))
    return ColorRGBA(r=r, g=g, b=b, a=1.0)
