"""What trackers tell their neighbors: `measurements` and `shared_estimate`, both as clouds.

The fields `x`, `y` and `z` are for RViz, which takes only 32-bit floats. Readers ignore them.
"""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import LIMIT, Floats
from ...core.estimate import Estimate
from ...core.measurement import BEARING, DETECTION, KINDS, RANGE, Measurement
from . import clouds
from .cdr import BILLION, Malformed, xyz
from .clouds import Field, Row

_SHOWN = (Field('x', 'f4'), Field('y', 'f4'), Field('z', 'f4'))
_LONGEST_DEVICE = 128  # Bytes.
_KINDS = {float(code): kind for code, kind in enumerate(KINDS)}


class Measurements:
    """Packs and unpacks the messages of one `measurements` topic."""

    def __init__(self, frame: str, dimension: int | None) -> None:
        """With no `dimension`, it reads any and packs three."""
        self._dimension, m = dimension, dimension or 3
        self._frame = frame
        self._fields = (
            *_SHOWN,
            Field('kind', 'u1'),
            Field('value', 'f8', m),
            Field('origin', 'f8', m),
            Field('covariance', 'f8', m * m),
            Field('height', 'f8'),
        )
        known = {field.name for field in self._fields if field not in _SHOWN}
        self._table = clouds.Table(frame, {*known, 'device'})

    def pack(self, stamp: int, rows: Sequence[tuple[Measurement, str]]) -> bytes:
        """Return the message for measurements of one stamp, each with its device's name or ''."""
        devices = [device.encode()[:_LONGEST_DEVICE] for _, device in rows]
        width = 32 if max(map(len, devices)) <= 32 else _LONGEST_DEVICE
        cells = [
            (*self._cells(measurement), np.frombuffer(device.ljust(width, b'\0'), np.uint8))
            for (measurement, _), device in zip(rows, devices)
        ]
        return clouds.pack(self._frame, stamp, (*self._fields, Field('device', 'u1', width)), cells)

    def _cells(self, measurement: Measurement) -> tuple:
        kind, origin, value, stated, height = measurement
        shown = measurement.start + value if kind == BEARING else measurement.start
        covariance = np.full(len(value) ** 2, math.nan)
        if stated is not None:
            covariance[: stated.size] = stated.ravel()
        place = math.nan if origin is None else origin
        return (*xyz(shown), KINDS.index(kind), value, place, covariance, height)

    def unpack(self, raw: bytes) -> tuple[int, list[tuple[Measurement, str]]]:
        """Undo `pack`. Rows of a kind that a later release may add are left out."""
        stamp, rows = self._table.unpack(raw)
        kinds = [_KINDS.get(_field(row, 'kind', 1)[0]) for row in rows]
        return stamp, [(self._read(k, row), _device(row)) for k, row in zip(kinds, rows) if k]

    def _read(self, kind: str, row: Row) -> Measurement:
        m = self._dimension or min(len(row.get('value', ())), 3)
        value, origin = _field(row, 'value', m), None
        if _stated(row, 'origin'):
            origin = _field(row, 'origin', m)
        elif kind != DETECTION:
            raise Malformed(f'it is a {kind} with no origin')
        if kind == RANGE and value[0] < 0:
            raise Malformed('it is a negative range')
        if kind == BEARING:
            if (length := math.hypot(*value)) < 1e-9:
                raise Malformed('it is a bearing with no direction')
            value = value / length
        covariance = None
        if _stated(row, 'covariance'):
            n = m if kind == DETECTION else 1
            covariance = _covariance({'covariance': row['covariance'][: n * n]}, n)
        height = float(_field(row, 'height', 1)[0]) if _stated(row, 'height') else 0.0
        return Measurement(kind, origin, value, covariance, height)


class Estimates:
    """Packs and unpacks the messages of one `shared_estimate` topic.

    A reader goes by an estimate's age, not by its stamp, so clocks need not agree.
    """

    def __init__(self, frame: str, dimension: int) -> None:
        m = self._dimension = dimension
        self._frame = frame
        self._fields = (
            Field('position', 'f8', m),
            Field('velocity', 'f8', m),
            Field('covariance', 'f8', 4 * m * m),
            Field('bound', 'f8'),
            Field('age', 'f8'),
        )
        self._table = clouds.Table(frame, {field.name for field in self._fields})

    def pack(self, estimate: Estimate, now: float) -> bytes:
        time, position, velocity, covariance, bound, _ = estimate
        row = (*xyz(position), position, velocity, covariance.ravel(), bound, now - time)
        return clouds.pack(self._frame, round(time * BILLION), (*_SHOWN, *self._fields), [row])

    def unpack(self, raw: bytes, now: float) -> Estimate:
        """Return the estimate, with its time by the reader's clock."""
        if not (rows := self._table.unpack(raw)[1]):
            raise Malformed('it has no row')
        m, row = self._dimension, rows[-1]
        position, velocity = _field(row, 'position', m), _field(row, 'velocity', m)
        (bound,), (age,) = _field(row, 'bound', 1).tolist(), _field(row, 'age', 1).tolist()
        if bound < 0:
            raise Malformed('its bound is negative')
        return Estimate(now - max(age, 0.0), position, velocity, _covariance(row, 2 * m), bound)


def _stated(row: Row, name: str) -> bool:
    """An optional field is left out, or begins with NaN."""
    return name in row and not math.isnan(row[name][0])


def _field(row: Row, name: str, length: int) -> Floats:
    if name not in row:
        raise Malformed(f'it has no field {name!r}')
    if len(numbers := row[name]) != length:
        raise Malformed(
            f'its field {name!r} has {len(numbers)} numbers, not {length}; '
            'do all nodes have the same dimensions?'
        )
    if not math.hypot(*numbers.tolist()) <= LIMIT:
        raise Malformed(f'its {name} is NaN, infinite or absurdly large')
    return numbers


def _covariance(row: Row, n: int) -> Floats:
    matrix = _field(row, 'covariance', n * n).reshape(n, n)
    matrix = (matrix + matrix.T) / 2
    spectrum = np.linalg.eigvalsh(matrix) if n > 1 else matrix[0]
    if spectrum[0] < -1e-9 * spectrum[-1]:
        raise Malformed('its covariance is not positive semidefinite')
    return matrix


def _device(row: Row) -> str:
    codes = row['device'][:_LONGEST_DEVICE].tolist() if 'device' in row else ()
    return bytes([int(code) for code in codes if 0 < code < 256]).decode(errors='replace')
