#!/usr/bin/env python3
"""Convert a run of the STAR-loc data to a measurement log and a truth file.

The eight anchors are the sensors, and tag 1 on the rig is the target, about 2.14 m up. Ranges are
the authors' calibrated ones. docs/reference/files.md says where to get the data.
"""

import argparse
import csv
import sys
from pathlib import Path

from resilient_diffusion_ros.files.output import write_csv

TAG, TARGET = '1', 'target'
#: The motion-capture marker at which each radio stands.
MARKERS = {4: 12, 5: 15, 6: 16, 7: 11, 9: 9, 10: 13, 11: 10, 12: 6}


def records(path: Path) -> list[dict[str, str]]:
    """Return a table's rows by their headings."""
    with path.open(encoding='utf-8-sig', newline='') as file:
        return list(csv.DictReader(file, restval=''))


def convert(dataset: Path, out: Path) -> None:
    """Write `out`/log.csv and `out`/truth.csv."""
    markers = records(dataset / 'uwb_markers_v1.csv')
    places = {int(row['']): [float(row[axis]) for axis in 'xyz'] for row in markers}
    log, truth = [], []
    for row in records(dataset / 'uwb.csv'):
        if row['from_id'] == TAG:
            time, radio = float(row['time_s']), int(row['to_id'])
            log.append((time, radio, TARGET, *places[MARKERS[radio]], float(row['range_calib'])))
            truth.append((time, TARGET, *(float(row[f'tag_pos_{axis}']) for axis in 'xyz')))
    write_csv(out / 'log.csv', ['time', 'sensor', 'target', 'x', 'y', 'z', 'range'], log)
    write_csv(out / 'truth.csv', ['time', 'target', 'x', 'y', 'z'], truth)
    print(f'wrote {len(log)} ranges to {out / "log.csv"}, and {out / "truth.csv"}')


def main() -> int:
    """Run the command line."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('dataset', type=Path, help='the directory with uwb.csv')
    parser.add_argument('out', type=Path, help='where to write log.csv and truth.csv')
    args = parser.parse_args()
    try:
        convert(args.dataset, args.out)
    except (OSError, ValueError, LookupError) as error:
        parser.exit(2, f'cannot convert {args.dataset}: {error}\n')
    return 0


if __name__ == '__main__':
    sys.exit(main())
