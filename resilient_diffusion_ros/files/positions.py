"""Files of sensor positions."""

import re
from pathlib import Path

from ..core.arrays import usable
from .cells import natural
from .table import Table, read_table

_SUMMARIES = {'total', 'totals', 'grand total', 'subtotal', 'sum', 'average', 'mean'}


def read_positions(path: Path) -> dict[str, tuple[float, ...]]:
    """Read rows of `id x y [z]`, with or without a header, into the natural order of the ids."""
    table = read_table(path, ('id', 'x', 'y'), ('z',), bare=True)
    labels, index = table.names['id']
    points = table.points()
    if not table.headed and 'z' not in table.numbers:
        _refuse_missing_ids(table)
    positions: dict[str, tuple[float, ...]] = {}
    for row, (name, point) in enumerate(zip((labels[i] for i in index), points)):
        # Leaving a sensor out would change the network, so no row is skipped.
        if not name:
            raise table.error(row, 'the id is empty')
        if name.casefold().rstrip(':') in _SUMMARIES:
            raise table.error(row, f'{name!r} may be a summary and no sensor; delete or rename it')
        if name in positions:
            raise table.error(row, f'{name!r} is listed twice')
        if not usable(point):
            raise table.error(row, f'a coordinate of {name!r} is missing, not finite or absurd')
        positions[name] = tuple(point.tolist())
    return {name: positions[name] for name in sorted(positions, key=natural)}


def _refuse_missing_ids(table: Table) -> None:
    """With no header, `x y z` looks like `id x y`; but ids have no sign and no decimals."""
    labels, index = table.names['id']
    for row, name in enumerate(labels[i] for i in index):
        if re.fullmatch(r'[+\u2212-][\d.,]+|\d*[.,]\d+([eE][+-]?\d+)?', name):
            raise table.error(
                row,
                f'{name!r} may be an id, or the x of a row `x y z`; put an id in front of each '
                'row, or a header such as `id x y` above them',
            )
