"""Keeps a run apart from the network, from other runs, and from the results on standard output."""

import os
import socket
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count


def stay_on_localhost() -> None:
    """Keep DDS off the network, for this process and its children. ROS's own default does not."""
    os.environ.pop('ROS_STATIC_PEERS', None)
    os.environ.pop('ROS_DISCOVERY_SERVER', None)
    os.environ['ROS_AUTOMATIC_DISCOVERY_RANGE'] = 'LOCALHOST'
    if os.environ.get('ROS_DISTRO') == 'humble':  # Later releases warn about this one.
        os.environ['ROS_LOCALHOST_ONLY'] = '1'


@contextmanager
def own_prefix() -> Iterator[str]:
    """Yield '' for the only run in this ROS domain on this machine, else a namespace to itself."""
    domain = os.environ.get('ROS_DOMAIN_ID') or '0'
    for number in count(1):
        with socket.socket(socket.AF_UNIX) as claim:  # An abstract address dies with its process.
            try:
                if sys.platform == 'linux':
                    claim.bind(f'\0resilient_diffusion/{domain:.8}/{number}')
            except OSError:
                if number < 100:
                    continue
            yield f'/run{number}' if number > 1 else ''
            return


@contextmanager
def quiet_stdout() -> Iterator[None]:
    """Send what the middleware prints to standard error, so that standard output holds results."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)
