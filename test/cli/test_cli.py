"""`simulate` and `replay`, as a user calls them."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
from checkout import EXAMPLES

from resilient_diffusion_ros.cli.main import main

LOG = 'time,sensor,target,x,y,yaw,range,bearing\n' + ''.join(
    f'{t / 10},{name},cup,{x},0,0,{4 - x + 0.03 * np.cos(np.pi * t / 3)},0\n'
    for t in range(60)
    for x, name in enumerate(['a', 'b', '=c'])
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / 'log.csv').write_text(LOG)
    (tmp_path / 'truth.csv').write_text('target,x,y\ncup,4,0.3\n')
    return tmp_path


def result(capsys, words):
    assert main([*words.split(), '--json']) == 0
    return json.loads(capsys.readouterr().out)


def rows(path):
    with open(path, newline='') as file:
        return list(csv.DictReader(file))


def test_simulate_prints_the_agreed_keys_and_averages_runs(capsys):
    flags = 'simulate demo --rule adaptive --rounds 400'
    first, second = (result(capsys, f'{flags} --seed {seed}') for seed in (7, 8))
    both = result(capsys, f'{flags} --seed 7 --runs 2 --out out')
    assert list(both) == ['msd_db', 'victim_msd_db', 'worst_msd_db', 'lost', 'estimates']
    assert both['lost'] == first['lost'] + second['lost']
    mean = np.mean([10 ** (run['msd_db'] / 10) for run in (first, second)])
    assert both['msd_db'] == pytest.approx(10 * np.log10(mean))
    assert both['estimates']['0'] == pytest.approx(first['estimates']['0'])
    assert len(both['estimates']) == 14 and len(rows('out/sensors.csv')) == 32
    assert result(capsys, f'{flags} --attack none')['victim_msd_db'] is None


def test_replay_scores_and_saves_honest_sensors_only(capsys):
    words = 'replay log.csv --truth truth.csv --rule noncooperative --attackers b --out out'
    replayed = result(capsys, words)
    assert replayed['estimates'] == {
        name: {'cup': pytest.approx([4, 0], abs=1e-9)} for name in ('a', '=c')
    }
    assert replayed['rmse'] == pytest.approx(0.3)
    saved = rows('out/estimates.csv')
    assert list(saved[0]) == ['time', 'sensor', 'target', 'x', 'y'] and len(saved) == 120
    assert {row['sensor'] for row in saved} == {'a', "'=c"} and saved[-1]['time'] == '5.9'
    assert float(saved[0]['x']) == pytest.approx(4.03)


def test_links_limit_who_hears_an_attacker(capsys):
    words = 'replay log.csv --rule average --attackers a --attack bias --strength 5 --links a:b'
    estimates = result(capsys, words)['estimates']
    assert estimates['b']['cup'][1] > 3 and estimates['=c']['cup'][1] == 0


def test_a_moving_target_is_scored_over_time(capsys, folder):
    (folder / 'truth.csv').write_text('time,target,x,y\n0,cup,4,0\n6,cup,4,0.6\n')
    expected = np.sqrt(np.mean((np.arange(30, 60) / 100) ** 2))
    assert result(capsys, 'replay log.csv --truth truth.csv')['rmse'] == pytest.approx(
        expected, 0.01
    )


def test_a_rule_that_cannot_serve_ranges_says_so(capsys, caplog, folder):
    (folder / 'log.csv').write_text('time,sensor,target,x,y,range\n0,a,tag,0,0,1\n')
    assert result(capsys, 'replay log.csv')['estimates']['a']
    assert "'f_local' cannot serve a sensor of ranges" in caplog.text


@pytest.mark.parametrize(
    'words, cause',
    [
        ('simulate stationery', "did you mean 'stationary'"),
        ('simulate missing.yaml', 'missing.yaml'),
        ('simulate demo --rule tether', "did you mean 'tethered'"),
        ('simulate demo --rule nowhere.py:Rule', 'cannot load rule'),
        ('simulate demo --attackers 4,99', "unknown sensor '99'"),
        ('simulate demo --attackers random:x', 'random:COUNT'),
        ('simulate demo --f -1', '--f: must be a whole number'),
        ('simulate demo --out log.csv', 'not a directory'),
        ('simulate demo --out=', 'the name of the folder is empty'),
        ('run demo --rule oracle', 'use simulate'),
        ('run demo --host 3/2', '--host: expected I/N'),
        ('replay log.csv --attack hide', 'needs --attackers'),
        ('replay log.csv --attackers z', "log.csv: unknown sensor 'z'"),
        ('replay log.csv --rule oracle', 'unknown rule'),
        ('replay log.csv --links a', '--links: expected pairs'),
        ('replay log.csv --attackers a --goal 1', '--goal: expected 2 numbers'),
        ('replay truth.csv', 'truth.csv'),
    ],
)
def test_bad_input_exits_with_2_and_its_cause(capsys, words, cause):
    assert main([*words.split(), '--json']) == 2
    out, error = capsys.readouterr()
    assert out == '' and cause in error and error.count('\n') == 1


def test_the_module_runs_from_anywhere():
    words = [sys.executable, '-m', 'resilient_diffusion_ros', 'simulate', 'demo']
    assert '0 of 14 honest sensors' in subprocess.check_output(words, text=True)


BUGS = """
import numpy as np
from resilient_diffusion_ros import Attack, Combined, Rule
class Nan(Rule):
    def weigh(self, own, psi, heard): return heard * np.nan
class Negative(Rule):
    def weigh(self, own, psi, heard): return -1.0 * heard
class Flat(Rule):
    def weigh(self, own, psi, heard): return np.ones(3)
class Wild(Rule):
    def combine(self, own, psi, heard): return Combined(own.psi, own.psi + np.inf, 1.0 * heard)
class Chatty(Rule):
    def weigh(self, own, psi, heard): return print('hello') or 1.0 * heard
class Mute(Attack):
    def lie(self, view): pass
"""


@pytest.mark.parametrize('verb', ['simulate demo --rounds 200', 'replay log.csv --attackers a'])
@pytest.mark.parametrize(
    'flag, cause',
    [
        ('--rule bugs.py', 'bugs.py:CLASS'),
        ('--rule bugs.py:Nan', 'Nan.weigh must return weights that are finite'),
        ('--rule bugs.py:Negative', 'not negative'),
        ('--rule bugs.py:Flat', 'Flat.weigh must return an array of shape'),
        ('--rule bugs.py:Wild', 'Wild.combine returned a NaN'),
        ('--attack bugs.py:Mute', 'Mute.lie must return an array of shape'),
    ],
)
def test_a_bug_in_a_users_class_is_named(capsys, folder, verb, flag, cause):
    (folder / 'bugs.py').write_text(BUGS)
    assert main(f'{verb} {flag}'.split()) == 2 and cause in capsys.readouterr().err


def test_a_print_in_a_users_rule_stays_out_of_the_json(capsys, folder):
    (folder / 'bugs.py').write_text(BUGS)
    assert len(result(capsys, 'simulate demo --rounds 2 --rule bugs.py:Chatty')['estimates']) == 14


def test_ranges_too_far_apart_in_time_get_a_warning(capsys, caplog, folder):
    anchors = [(0, 0), (5, 0), (5, 5), (0, 5), (2, -1)]
    rows = [
        f'{5 * t + k},{k},tag,{x},{y},{np.hypot(x - 1, y - 2)}\n'
        for t in range(150)
        for k, (x, y) in enumerate(anchors)
    ]
    (folder / 'log.csv').write_text('time,sensor,target,x,y,range\n' + ''.join(rows))
    words = 'replay log.csv --rule tethered --step-size 0.3'
    found = result(capsys, f'{words} --max-age 6')['estimates']['0']['tag']
    assert found == pytest.approx([1, 2], abs=0.01) and not caplog.text
    result(capsys, words)
    assert 'the estimate is withheld' in caplog.text and 'max_age' in caplog.text


@pytest.mark.parametrize('rule', ['adaptive', 'f_local'])
def test_on_real_robots_only_the_filter_withstands_the_attack(capsys, data, rule):
    converter = EXAMPLES / 'mrclam_to_log.py'
    subprocess.run([sys.executable, converter, data / 'mrclam6', '.'], check=True)
    flags = f'--truth truth.csv --step-size 0.02 --attackers 3 --rule {rule}'
    replayed = result(capsys, f'replay log.csv {flags}')
    points = [point for targets in replayed['estimates'].values() for point in targets.values()]
    from_goal = np.median(np.linalg.norm(np.subtract(points, 0.5), axis=1))
    assert from_goal < 0.5 if rule == 'adaptive' else replayed['rmse'] <= 0.14
