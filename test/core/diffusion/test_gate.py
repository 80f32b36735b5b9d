"""What the outlier gate keeps and drops of real sensors' habits."""

import numpy as np
import pytest

from resilient_diffusion_ros.core.diffusion.live_sensor import LiveSensor
from resilient_diffusion_ros.core.measurement import DETECTION, RANGE, Measurement


def admitted(kind, values, rate=10):
    sensor, verdicts = LiveSensor(0.1), []
    for k, value in enumerate(values):
        verdicts.append(sensor.measure(Measurement(kind, np.zeros(2), np.array(value))))
        sensor.round(k / rate)
    return np.array(verdicts)


def ranges(distances, rate=10):
    return admitted(RANGE, np.outer(distances, [1, 0]), rate)


@pytest.mark.parametrize('noise', [0.01, 0.02])
@pytest.mark.parametrize('kind', [DETECTION, RANGE])
def test_a_sensor_that_rounds_loses_nothing(kind, noise):
    values = np.random.default_rng(0).normal([3.01, 2.0], noise, (500, 2))
    values = np.round(values / 0.05) * 0.05 * [1, kind == DETECTION]
    assert admitted(kind, values)[10:].all()


@pytest.mark.parametrize('rate', [10, 100])
def test_a_second_of_far_ranges_is_dropped_and_nothing_else(rate):
    distances = np.random.default_rng(1).normal(5, 0.05, 4 * rate)
    distances[2 * rate : 3 * rate] = 255
    assert (ranges(distances, rate) == (distances < 255))[10:].all()


def test_a_spike_is_shut_out_while_it_decays():
    excess = np.concatenate([np.zeros(50), 30 * 0.88 ** np.arange(70)])
    kept = ranges(np.random.default_rng(2).normal(5, 0.05, 120) + excess)
    assert not kept[excess > 1].any() and kept[-20:].all()


def test_a_far_range_that_lasts_is_believed():
    distances = np.random.default_rng(3).normal(5, 0.05, 100) + 20 * (np.arange(100) >= 30)
    assert ranges(distances)[70:].all()


def test_one_outlier_does_not_lose_a_fast_target():
    distances = 5 + 0.8 * np.arange(60.0)
    distances[30] += 40
    assert np.flatnonzero(~ranges(distances)).tolist() == [30]
