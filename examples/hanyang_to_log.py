#!/usr/bin/env python3
"""Convert a run of Hanyang University's outdoor UWB data to a measurement log and a truth file.

The four anchors are the sensors, and the tag is the target, 1 m above the RTK track.
docs/reference/files.md says where to get the data.
"""

import argparse
import sys
from pathlib import Path

import numpy as np

from resilient_diffusion_ros.files.output import write_csv

TARGET, TAG_HEIGHT = 'target', 1.0


def columns(path: Path, *wanted: int) -> list[list[float]]:
    """Return those cells of each row below the header."""
    return np.loadtxt(path, delimiter=',', skiprows=1, usecols=wanted, ndmin=2).tolist()


def convert(dataset: Path, out: Path) -> None:
    """Write `out`/log.csv and `out`/truth.csv."""
    track = columns(dataset / 'trajectory.csv', 0, 1, 2, 3)
    truth = [(stamp / 1e9, TARGET, x, y, z + TAG_HEIGHT) for stamp, x, y, z in track]
    log = sorted(
        (stamp / 1e9, int(anchor), TARGET, *position_and_range)
        for path in dataset.glob('A*.csv')
        for stamp, anchor, *position_and_range in columns(path, 1, 2, 3, 4, 5, 6)
    )
    if not log:
        raise ValueError('it has no ranges in files named A*.csv')
    write_csv(out / 'log.csv', ['time', 'sensor', 'target', 'x', 'y', 'z', 'range'], log)
    write_csv(out / 'truth.csv', ['time', 'target', 'x', 'y', 'z'], truth)
    print(f'wrote {len(log)} ranges to {out / "log.csv"}, and {out / "truth.csv"}')


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('dataset', type=Path, help='the directory with trajectory.csv')
    parser.add_argument('out', type=Path, help='where to write log.csv and truth.csv')
    args = parser.parse_args()
    try:
        convert(args.dataset, args.out)
    except (OSError, ValueError, LookupError) as error:
        parser.exit(2, f'cannot convert {args.dataset}: {error}\n')
    return 0


if __name__ == '__main__':
    sys.exit(main())
