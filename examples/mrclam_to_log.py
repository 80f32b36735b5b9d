#!/usr/bin/env python3
"""Convert one set of the UTIAS MRCLAM data to a measurement log and a truth file.

The five robots are the sensors, with poses from motion capture, and the landmarks are the
targets. docs/reference/files.md says where to get the data.
"""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from resilient_diffusion_ros.files.output import write_csv

ROBOTS = range(1, 6)


def sightings(dataset: Path, robot: int, landmarks: dict[int, int]) -> Iterator[tuple]:
    """Yield a row of the log each time that `robot` saw one of `landmarks`, keyed by barcode."""
    clock, x, y, yaw = np.loadtxt(dataset / f'Robot{robot}_Groundtruth.dat', ndmin=2).T
    # The second column is headed "Subject #", but holds the barcode.
    seen = np.loadtxt(dataset / f'Robot{robot}_Measurement.dat', ndmin=2)
    time, barcode = seen[:, 0], seen[:, 1]
    kept = np.isin(barcode, list(landmarks)) & (clock[0] <= time) & (time <= clock[-1])
    print(
        f'robot {robot}: {kept.sum()} of {len(kept)} sightings are of a landmark from a known pose'
    )
    # Unwrapped, because halfway between pi and -pi the robot would face backward.
    poses = np.column_stack([np.interp(time, clock, part) for part in (x, y, np.unwrap(yaw))])
    for (stamp, code, distance, bearing), pose in zip(seen[kept], poses[kept]):
        yield stamp, robot, landmarks[int(code)], *pose, bearing, distance


def convert(dataset: Path, out: Path, bearing_only: bool) -> None:
    """Write `out`/log.csv and `out`/truth.csv."""
    surveyed = np.loadtxt(dataset / 'Landmark_Groundtruth.dat', usecols=(0, 1, 2), ndmin=2)
    barcodes = np.loadtxt(dataset / 'Barcodes.dat', dtype=int, ndmin=2)
    landmarks = {code: subject for subject, code in barcodes.tolist() if subject not in ROBOTS}
    rows = sorted(row for robot in ROBOTS for row in sightings(dataset, robot, landmarks))
    header = ['time', 'sensor', 'target', 'x', 'y', 'yaw', 'bearing', 'range']
    if bearing_only:
        header.pop()
    write_csv(out / 'log.csv', header, (row[: len(header)] for row in rows))
    write_csv(out / 'truth.csv', ['target', 'x', 'y'], ((int(n), x, y) for n, x, y in surveyed))
    print(f'wrote {out / "log.csv"} and {out / "truth.csv"}')


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('dataset', type=Path, help='the directory with Barcodes.dat')
    parser.add_argument('out', type=Path, help='where to write log.csv and truth.csv')
    parser.add_argument('--bearing-only', action='store_true', help='leave the ranges out')
    args = parser.parse_args()
    try:
        convert(args.dataset, args.out, args.bearing_only)
    except (OSError, ValueError, IndexError) as error:
        parser.exit(2, f'cannot convert {args.dataset}: {error}\n')
    return 0


if __name__ == '__main__':
    sys.exit(main())
