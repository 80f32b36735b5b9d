"""A recording of measurements, and its CSV format."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..core.arrays import LIMIT, Floats, Ints, Mask, usable
from ..core.measurement import BEARING, DETECTION, KINDS, RANGE, Measurement
from ..errors import InputError
from ..files.cells import Names
from ..files.table import Table, read_table

logger = logging.getLogger(__name__)

MAX_SENSORS = 1_000
MAX_TARGETS = 10_000


@dataclass(frozen=True, eq=False)
class Log:
    """Measurements in the common frame, sorted by time, sensor, target and then content."""

    sensors: tuple[str, ...]  #: in natural order
    targets: tuple[str, ...]  #: in natural order
    time: Floats  #: (n,), seconds
    sensor: Ints  #: (n,), an index into `sensors`
    target: Ints  #: (n,), an index into `targets`
    kind: Ints  #: (n,), an index into `KINDS`
    origin: Floats  #: (n, M), as in `Measurement`
    value: Floats  #: (n, M), as in `Measurement`

    def measurement(self, row: int) -> Measurement:
        """Return what was seen in `row`."""
        return Measurement(KINDS[self.kind[row]], self.origin[row], self.value[row])


def read_log(path: Path, range_offset: float = 0.0) -> Log:
    """Read a measurement log, taking `range_offset` off every range."""
    table = read_table(path, ('time', 'sensor', 'target', 'x', 'y'), ('yaw', 'range', 'bearing'))
    time, origin = table.column('time'), table.points()
    yaw, raw, bearing = map(table.column, ('yaw', 'range', 'bearing'))
    ranged, aimed = ~np.isnan(raw), ~np.isnan(bearing)
    _check_columns(table)
    distance = raw - range_offset
    kept = table.keep(
        {
            'no usable time, or nanoseconds in a column not headed time_ns': ~_sane(time),
            'no sensor or no target': table.unnamed('sensor') | table.unnamed('target'),
            'neither a range nor a bearing': ~ranged & ~aimed,
            'a range that is NaN, infinite, zero or negative': ranged & ~(_sane(raw) & (raw > 0)),
            'a range within the offset': ranged & ~(distance > 0),
            'a bearing that is NaN or infinite': aimed & ~_sane(bearing),
            'no usable pose': ~usable(origin) | (aimed & ~_sane(yaw)),
        }
    )
    origin, distance, ranged, aimed = origin[kept], distance[kept], ranged[kept], aimed[kept]
    # With no bearing the angle is zero, which leaves the range in [0], where it belongs.
    angle = np.where(aimed, yaw[kept], 0) + np.where(aimed, bearing[kept], 0)
    value = np.column_stack([np.cos(angle), np.sin(angle)]) * np.where(ranged, distance, 1)[:, None]
    value[ranged & aimed] += origin[ranged & aimed]
    kind = np.select(
        [~aimed, ~ranged], [KINDS.index(RANGE), KINDS.index(BEARING)], KINDS.index(DETECTION)
    )
    sensor, target = (table.names[column].select(kept) for column in ('sensor', 'target'))
    return sorted_log(path, time[kept], sensor, target, kind, origin, value)


def sorted_log(
    path: Path,
    time: Floats,
    sensor: Names,
    target: Names,
    kind: Ints,
    origin: Floats,
    value: Floats,
) -> Log:
    """Return the same log for the same rows, in whatever order they were recorded."""
    sensor, target = sensor.sorted(), target.sorted()
    for what, names, limit in ('sensors', sensor, MAX_SENSORS), ('targets', target, MAX_TARGETS):
        if len(names.labels) > limit:
            raise InputError(f'{path}: {len(names.labels):,} {what}; the limit is {limit:,}')
    order = np.lexsort((*value.T, *origin.T, kind, target.codes, sensor.codes, time))
    return Log(
        sensor.labels,
        target.labels,
        time[order],
        sensor.codes[order],
        target.codes[order],
        kind[order],
        origin[order],
        value[order],
    )


def _check_columns(table: Table) -> None:
    if not table.numbers.keys() & {'range', 'bearing'}:
        raise InputError(f'{table.path}: no usable row: there is no column of ranges or bearings')
    bearing = table.column('bearing')
    given = np.isfinite(bearing)
    if given.any() and 'yaw' not in table.numbers:
        raise table.error(int(given.argmax()), 'a bearing needs a yaw column')
    wide = given & (np.abs(bearing) > 2 * np.pi + 1)
    if wide.any():
        logger.warning(
            f'{table.path}, line {table.line[wide.argmax()]}: a bearing of over a full turn; '
            'if angles are in degrees, head the columns "bearing (deg)" and "yaw (deg)"'
        )


def _sane(x: Floats) -> Mask:
    return np.abs(x) <= LIMIT
