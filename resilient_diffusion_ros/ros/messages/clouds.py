"""A `sensor_msgs/PointCloud2` as a table: rows of named fields, which describe themselves.

Robots may run different releases, so a reader goes by the fields' names, whatever their order, type
and byte order, and ignores those that it does not know.
"""

import struct
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from . import cdr
from .cdr import Malformed

MOST_ROWS = 64
_MOST_FIELDS = 64
#: numpy's name for each of `PointField`'s datatypes.
_TYPES = dict(enumerate(('i1', 'u1', 'i2', 'u2', 'i4', 'u4', 'f4', 'f8'), start=1))
_DATATYPES = {name: datatype for datatype, name in _TYPES.items()}

Row = dict[str, Any]  #: each field's numbers, as an array of floats


class Field(NamedTuple):
    """A column of the table."""

    name: str
    type: str  #: such as 'f8'
    length: int = 1


def pack(frame: str, stamp: int, fields: tuple[Field, ...], rows: Sequence[tuple]) -> bytes:
    """Return the message. Each row has a value for each field; `stamp` is in nanoseconds."""
    description, dtype = _describe(frame, fields, len(rows))
    is_dense = b'\1'
    return cdr.begin(stamp) + description + np.array(rows, dtype).tobytes() + is_dense


@lru_cache(maxsize=256)
def _describe(frame: str, fields: tuple[Field, ...], rows: int) -> tuple[bytes, np.dtype]:
    """Return all that lies between the stamp and the data, and the type of a row."""
    dtype = np.dtype([(name, f'<{type_}', (n,)) for name, type_, n in fields], align=True)
    parts = [cdr.text(frame), struct.pack('<3I', 1, rows, len(fields))]
    for name, type_, length in fields:
        offset = dtype.fields[name][1]  # type: ignore[index]
        parts += [cdr.text(name), struct.pack('<IB3xI', offset, _DATATYPES[type_], length)]
    size = rows * dtype.itemsize
    return b''.join(parts) + struct.pack('<?3x3I', False, dtype.itemsize, size, size), dtype


class _Layout(NamedTuple):
    description: bytes  #: as in `_describe`
    dtype: np.dtype
    starts: list[int]  #: of each row, in the message
    end: int


class Table:
    """Reads the clouds of one topic, which seldom change their layout."""

    def __init__(self, frame: str, known: Collection[str]) -> None:
        self._frame, self._known = frame, known
        self._layout: _Layout | None = None

    def unpack(self, raw: bytes) -> tuple[int, list[Row]]:
        """Return the stamp in nanoseconds, and the known fields of each row."""
        layout = self._layout
        if (
            layout
            and len(raw) >= layout.end
            and raw.startswith(cdr.LITTLE_ENDIAN[:2])
            and raw.startswith(layout.description, cdr.AFTER_STAMP)
        ):
            stamp = cdr.stamp_of(raw)
        else:
            reader = cdr.Reader(raw, 'PointCloud2')
            stamp, layout = reader.stamp(), self._read_layout(raw, reader)
            self._layout = layout if reader.order == '<' else None
        names = layout.dtype.names or ()
        records = (np.frombuffer(raw, layout.dtype, 1, start).item() for start in layout.starts)
        with np.errstate(invalid='ignore'):  # Widening a signaling NaN warns.
            return stamp, [{k: v.astype(float) for k, v in zip(names, row)} for row in records]

    def _read_layout(self, raw: bytes, reader: cdr.Reader) -> _Layout:
        reader.expect_frame(self._frame)
        height, width, count = reader.read('I', 3)
        if max(height, width, height * width) > MOST_ROWS or count > _MOST_FIELDS:
            raise Malformed(f'it has over {MOST_ROWS} rows or over {_MOST_FIELDS} fields')
        fields = {}
        for _ in range(count):
            name, (offset,), (datatype,), (length,) = reader.text(), *map(reader.read, 'IBI')
            if name in self._known:
                fields[name] = offset, _TYPES.get(datatype), length
        (big_endian,), (point_step, row_step, size) = reader.read('B'), reader.read('I', 3)
        data = reader.skip(size)
        for name, (offset, type_, length) in fields.items():
            if not type_ or not length or offset + length * np.dtype(type_).itemsize > point_step:
                raise Malformed(f'its field {name!r} has no known type, or does not fit in a row')
        starts = [data + r * row_step + c * point_step for r in range(height) for c in range(width)]
        if starts and (not fields or starts[-1] + point_step > reader.at):
            raise Malformed('it has no known field, or less data than it says')
        order = '>' if big_endian else '<'
        dtype = np.dtype(
            {
                'names': list(fields),
                'formats': [(f'{order}{type_}', (n,)) for _, type_, n in fields.values()],
                'offsets': [offset for offset, _, _ in fields.values()],
            }
        )
        return _Layout(raw[cdr.AFTER_STAMP : data], dtype, starts, reader.at)
