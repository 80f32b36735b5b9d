import os
import signal
from pathlib import Path

import pytest
from domains import claim_domain
from hypothesis import settings

settings.register_profile('seeded', derandomize=True, deadline=None, database=None)
settings.load_profile('seeded')

# Before any import of rclpy: a DDS domain apart from the user's and from any other test run's, on
# this machine only, and messages that refuse a field of the wrong type.
_domain, _claim = claim_domain()
os.environ['ROS_DOMAIN_ID'] = str(_domain)
os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
os.environ['ROS_PYTHON_CHECK_FIELDS'] = '1'


def pytest_itemcollected(item):
    if 'data' in item.fixturenames:
        item.add_marker(pytest.mark.slow)


@pytest.fixture(autouse=True)
def heed_ctrl_c():
    """A background job starts with SIGINT ignored, and our child processes would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture
def rig():
    """Real nodes in this process, and a probe to talk to them."""
    pytest.importorskip('rclpy')
    from rig import Rig

    with Rig() as rig:
        yield rig


@pytest.fixture(scope='session')
def data():
    """The folder of recorded data sets, which are not ours to ship."""
    folder = os.environ.get('RESILIENT_DIFFUSION_DATA')
    if not folder or not Path(folder).is_dir():
        pytest.skip('RESILIENT_DIFFUSION_DATA names no folder; see docs/reference/files.md')
    return Path(folder).resolve()
