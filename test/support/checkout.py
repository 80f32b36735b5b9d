"""Where the tests find the files that are not part of the package."""

import os
import shutil
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / 'examples'
BENCHMARKS = ROOT / 'benchmarks'
_PREFIXES = os.environ.get('AMENT_PREFIX_PATH', '').split(':')
#: Whether there is a `ros2` command that finds this package.
BUILT = bool(shutil.which('ros2')) and any(
    Path(prefix, 'share', 'resilient_diffusion_ros').is_dir() for prefix in _PREFIXES
)
