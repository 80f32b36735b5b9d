"""Where the tests find the files that are not part of the package."""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / 'examples'
BENCHMARKS = ROOT / 'benchmarks'
