"""The filters' algebra, against FilterPy and against finite differences."""

import numpy as np
import pytest
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import ExtendedKalmanFilter, IMMEstimator, KalmanFilter

from resilient_diffusion_ros import Measurement
from resilient_diffusion_ros.core.tracking import filters
from resilient_diffusion_ros.core.tracking.filters import Bank, Batch
from resilient_diffusion_ros.core.tracking.model import Observations

DT, VARIANCE, STATE = 0.1, 0.04, [0, 1, 3, 4]


def peer(kind, bank, process_noise, measured):
    """FilterPy's filter, in the state that the bank is in."""
    one = kind(4, measured)
    one.x, one.P = bank.mean[0, STATE], bank.covariance[0][np.ix_(STATE, STATE)]
    one.F, one.R = np.eye(4) + DT * np.eye(4, k=2), VARIANCE * np.eye(measured)
    one.Q = Q_continuous_white_noise(2, DT, process_noise, block_size=2, order_by_dim=False)
    return one


def step(bank, measurements):
    bank.predict(DT)
    count = len(measurements)
    seen = Observations(measurements, bank.mean[0, :2])
    batch = Batch(seen, np.arange(count), np.zeros(count), np.full((count, 2), VARIANCE))
    bank.update(batch, np.ones((1, count)), np.zeros(1))


def started(process_noises, sources):
    bank = Bank(2, process_noises, speed=1.0)
    bank.select(np.array([0]), sources)
    bank.restart(np.array([1.0, 2.0]), 0.01)
    return bank


def assert_same(bank, other, tolerance):
    np.testing.assert_allclose(bank.mean[0, STATE], other.x, atol=tolerance)
    np.testing.assert_allclose(bank.covariance[0][np.ix_(STATE, STATE)], other.P, atol=tolerance)


def test_a_mixture_of_models_is_filterpys_imm():
    noises, rng = (0.05, 1.0, 8.0), np.random.default_rng(0)
    bank = started(noises, 2)
    models = [peer(KalmanFilter, bank, q, 4) for q in noises]
    for model in models:
        model.H = np.vstack([np.eye(2, 4)] * 2)
    switched = DT / filters._DWELL
    imm = IMMEstimator(models, np.ones(3), (1 - switched) * np.eye(3) + switched / 3)
    for t in DT * np.arange(1, 25):
        points = rng.uniform(-0.1, 0.1, (2, 2)) + np.array([1 + 1.5 * t**2, 2 - 0.3 * t])
        step(bank, [Measurement.detection(point) for point in points])
        imm.predict()
        imm.update(points.ravel())
        assert_same(bank, imm, 1e-9)
    assert imm.mu[0] < 0.1  # The models were told apart.


def test_ranges_update_as_in_filterpys_ekf(monkeypatch):
    monkeypatch.setattr(filters, 'RANGE_OFFSET', 1e-6)
    anchors, rng = np.array([[90.0, 0], [-60, 75], [-30, -90]]), np.random.default_rng(0)
    bank = started((0.5,), 3)
    ekf = peer(ExtendedKalmanFilter, bank, 0.5, 3)

    def ranges(x):
        return np.linalg.norm(x[:2] - anchors, axis=1)

    def jacobian(x):
        return np.hstack([(x[:2] - anchors) / ranges(x)[:, None], np.zeros((3, 2))])

    for t in DT * np.arange(1, 30):
        seen = ranges(np.array([1 + t, 2 - 0.3 * t])) + rng.uniform(-0.1, 0.1, 3)
        step(bank, [Measurement.range(*one) for one in zip(anchors, seen)])
        ekf.predict()
        ekf.update(seen, jacobian, ranges)
        assert_same(bank, ekf, 1e-5)


@pytest.mark.parametrize('m', [2, 3])
def test_the_jacobians_are_the_residuals_slopes(m):
    a, b, c, target, direction = np.random.default_rng(m).normal(0, 3, (5, m))
    measurements = [
        Measurement.detection(target + 0.1, a),
        Measurement.range(b, 4.0, height=1.0),
        Measurement.bearing(c, target - c + 0.1 * direction),
    ]
    nudges = np.vstack([np.zeros(m + 1), 1e-6 * np.eye(m + 1)])
    positions = np.repeat(target + nudges[:, None, :m], 3, axis=1)
    residual, jacobian = Observations(measurements, target).linearize(positions, nudges[:, m])
    slopes = np.moveaxis(residual[0] - residual[1:], 0, -1) / 1e-6
    np.testing.assert_allclose(jacobian[0], slopes, atol=1e-5)
    assert np.count_nonzero(residual[0]) == m + 1 + (m - 1)
