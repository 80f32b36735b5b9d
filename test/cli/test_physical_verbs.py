"""`simulate`, `run` and `compare` on physical scenarios, as a user calls them."""

import csv
import json

import numpy as np
import pytest
from places import YARD

from resilient_diffusion_ros.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'yard.yaml').write_text(YARD)
    return tmp_path


@pytest.fixture
def result(capfd):
    def call(words):
        assert main([*words.split(), '--json']) == 0
        return json.loads(capfd.readouterr().out)

    return call


def carts(summary):
    return np.array([summary['estimates'][name]['cart'] for name in 'abc'])


def test_the_liar_is_shut_out_soon_after_it_begins(result):
    summary = result('simulate yard.yaml')
    assert 3 < summary['shut_out']['d'] < 5 and list(summary['estimates']) == ['a', 'b', 'c']
    assert summary['rmse'] < 2 * summary['yardstick_rmse'] < 0.2
    assert summary['within_bound'] >= 0.99


def test_the_saved_log_replays_to_the_same_estimates(result, folder):
    simulated = result('simulate yard.yaml --attack none --out out')
    replayed = result('replay out/log.csv --truth out/truth.csv --rule kalman')
    assert carts(replayed) == pytest.approx(carts(simulated), abs=1e-4)
    assert replayed['rmse'] == pytest.approx(simulated['rmse'], rel=0.01)
    assert (folder / 'out/run.png').read_bytes().startswith(b'\x89PNG')


def test_the_live_nodes_give_the_numbers_of_simulate(result):
    pytest.importorskip('rclpy')
    live, offline = (result(f'{verb} yard.yaml --duration 5') for verb in ('run', 'simulate'))
    assert carts(live) == pytest.approx(carts(offline), abs=1e-4)
    assert live['shut_out'] == pytest.approx(offline['shut_out'], abs=0.2)


def test_compare_gives_the_numbers_of_simulate_beside_the_central_filters(result, folder):
    cells = result('compare yard.yaml --rule kalman,average --attack bias --out out')['cells']
    errors, alone = {cell['rule']: cell['rmse'] for cell in cells}, result('simulate yard.yaml')
    assert list(errors) == ['kalman', 'average', 'trusting', 'yardstick']
    assert errors['kalman'] == pytest.approx(alone['rmse_in_view'])
    assert errors['yardstick'] == pytest.approx(alone['yardstick_rmse'])
    assert errors['average'] > 5 * errors['kalman']
    with open(folder / 'out/compare.csv', newline='') as file:
        assert [row['rule'] for row in csv.DictReader(file)] == list(errors)


def test_a_lie_that_claims_to_be_precise_captures_only_the_trusting_filter(result):
    summary = result('simulate yard.yaml --attack smooth')
    assert summary['trusting_rmse'] > 0.5 > 0.2 > summary['rmse_in_view']


@pytest.mark.parametrize(
    'words, cause',
    [
        ('simulate yard.yaml --rounds 5', 'give its duration'),
        ('simulate yard.yaml --attackers e', "'e'"),
        ('simulate yard.yaml --rule oracle', 'oracle'),
        ('simulate demo --duration 5', 'rounds'),
        ('simulate demo --rule kalman', 'physical'),
        ('run yard.yaml --processes 2', 'is for a scenario in rounds'),
        ('run demo --speed 2', 'is for a physical scenario'),
        ('compare yard.yaml --strength 2', 'exactly one --attack'),
    ],
)
def test_a_flag_for_the_other_kind_of_scenario_is_refused(capsys, words, cause):
    assert main(words.split()) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize('name, liar', [('warehouse', 'robot3'), ('uwb', 'anchor4')])
def test_the_shipped_scenarios_shut_their_liar_out(result, name, liar):
    summary = result(f'simulate {name} --seed 11')
    assert summary['shut_out'][liar] and summary['within_bound'] >= 0.99
    assert summary['rmse_in_view'] < 2 * summary['yardstick_rmse']
