"""Real recordings through the real nodes under kalman, with no setting tuned to them."""

import subprocess
import sys
from dataclasses import fields, replace

import numpy as np
import pytest
from checkout import EXAMPLES

pytest.importorskip('rclpy')

from resilient_diffusion_ros.recordings.rehearsal import prepare
from resilient_diffusion_ros.ros.deploy.replay import replay_on_nodes

pytestmark = pytest.mark.slow

#: Each recording's folder, and what is known of its target.
RECORDINGS = {
    'uwb': ('uwb', {}),
    'starloc': ('starloc', {'target_height': 2.14}),
    'hanyang': ('hanyang', {'target_height': 1.0}),
}


def load(name, data, out):
    folder, known = RECORDINGS[name]
    converter = [sys.executable, EXAMPLES / f'{name}_to_log.py', data / folder, out]
    subprocess.run(converter, check=True, capture_output=True)
    log, truth, setup = prepare(out / 'log.csv', truth=out / 'truth.csv', rule='kalman', **known)
    return polled(log) if name == 'uwb' else log, truth, setup


def polled(log):
    """Of ranges at 100 Hz, keep those of a tag that asks each anchor in turn, at 10 Hz."""
    kept = np.unique(log.time, return_inverse=True)[1] % 10 == log.sensor
    columns = {each.name: getattr(log, each.name) for each in fields(log)}
    return replace(log, **{k: v[kept] for k, v in columns.items() if not isinstance(v, tuple)})


def lengthened(log, anchor):
    value = log.value.copy()
    value[log.sensor == log.sensors.index(anchor), 0] += 2.0
    return replace(log, value=value)


def on_one_robot(log):
    """The tag's robot hears all anchors, which takes two nodes and not two for each anchor."""
    alone = np.zeros_like(log.sensor)
    return replace(log, sensors=('tag',), sensor=alone, devices=log.sensors, device=log.sensor)


@pytest.mark.parametrize(
    'name, long, team, aim',
    [
        ('uwb', None, False, 0.11),
        ('starloc', None, True, 0.18),
        ('starloc', '6', False, 0.27),
        ('hanyang', None, False, 0.5),
        ('hanyang', '9', False, np.inf),  # Four anchors in a cluster cannot outvote one.
    ],
)
def test_the_error_is_small_and_within_the_bound(data, tmp_path, name, long, team, aim):
    log, truth, setup = load(name, data, tmp_path)
    log = lengthened(log, long) if long else log
    tracks = replay_on_nodes(log if team else on_one_robot(log), setup)
    score = tracks.score(truth)
    print(score)
    assert score['rmse'] <= aim and score['within_bound'] >= 0.95
    if aim < np.inf:  # No accuracy is bought by withholding estimates.
        seconds = [len(np.unique(agent.time.round())) for agent in tracks.agents()]
        assert min(seconds) > 0.9 * np.ptp(log.time)
