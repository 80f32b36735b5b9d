#!/usr/bin/env python3
"""Convert the UWB recording of Jiang et al. to a measurement log and a truth file.

The eight anchors are the sensors, and one tag on the moving trolley is the target. Ranges are
written as measured, about 0.18 m long. docs/reference/files.md says where to get the data.
"""

import argparse
import csv
import math
import sys
from collections.abc import Iterator
from datetime import datetime, timezone
from pathlib import Path

from resilient_diffusion_ros.files.output import write_csv

ANCHORS = [
    (-3.4203, 3.0053),
    (0.0016, 3.0110),
    (3.6056, 2.9795),
    (3.6011, -0.0008),
    (3.5674, -3.0087),
    (-0.0072, -2.9652),
    (-3.4673, -2.9587),
    (-3.4858, -0.0098),
]
#: Where the tags sit in the trolley's frame.
TAGS = [(-0.0689, -0.1423), (-0.0750, 0.1402), (0.2034, 0.1451)]
TARGET = 'target'


def records(path: Path, header: bool) -> Iterator[tuple[float, list[float]]]:
    """Yield each row's time and numbers, with NaN for an empty cell."""
    with path.open(encoding='utf-8-sig', newline='') as file:
        for stamp, *cells in list(filter(None, csv.reader(file)))[header:]:
            moment = datetime.strptime(stamp, '%Y-%m-%d %H:%M:%S.%f').replace(tzinfo=timezone.utc)
            yield moment.timestamp(), [float(cell or 'nan') for cell in cells]


def ranges(dataset: Path, tag: int) -> Iterator[tuple]:
    """Yield a row of the log for each range to `tag`. An empty or zero cell means none came."""
    for time, cells in records(dataset / 'UWB_dynamic_exp_fast.csv', header=False):
        for anchor, (position, distance) in enumerate(zip(ANCHORS, cells[tag :: len(TAGS)])):
            if distance > 0:
                yield time, anchor, TARGET, *position, distance


def track(dataset: Path, tag: int) -> Iterator[tuple]:
    """Yield where motion capture puts `tag`."""
    ahead, left = TAGS[tag]
    for time, cells in records(dataset / 'motion_capture_dynamic_exp_fast.csv', header=True):
        # Not the usual formula for a quaternion's yaw, but the one that fits the ranges.
        x, y, yaw = cells[0], cells[1], 2 * math.atan2(cells[5], cells[4])
        cos, sin = math.cos(yaw), math.sin(yaw)
        yield time, TARGET, x + cos * ahead - sin * left, y + sin * ahead + cos * left


def convert(dataset: Path, out: Path, tag: int) -> None:
    """Write `out`/log.csv and `out`/truth.csv."""
    log, truth = list(ranges(dataset, tag)), list(track(dataset, tag))
    write_csv(out / 'log.csv', ['time', 'sensor', 'target', 'x', 'y', 'range'], log)
    write_csv(out / 'truth.csv', ['time', 'target', 'x', 'y'], truth)
    print(f'wrote {len(log)} ranges to {out / "log.csv"}, and {out / "truth.csv"}')


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('dataset', type=Path, help='the directory with UWB_dynamic_exp_fast.csv')
    parser.add_argument('out', type=Path, help='where to write log.csv and truth.csv')
    parser.add_argument('--tag', type=int, choices=range(len(TAGS)), default=0, help='default: 0')
    args = parser.parse_args()
    try:
        convert(args.dataset, args.out, args.tag)
    except (OSError, ValueError, IndexError) as error:
        parser.exit(2, f'cannot convert {args.dataset}: {error}\n')
    return 0


if __name__ == '__main__':
    sys.exit(main())
