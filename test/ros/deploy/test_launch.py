"""What the launch files start; and, where `ros2 launch` is installed, the files themselves."""

import json
import os
import shutil
import subprocess

import pytest
import yaml

from resilient_diffusion_ros.errors import InputError
from resilient_diffusion_ros.ros.deploy.launching import scenario_processes

BLANK = dict.fromkeys(['rule', 'f', 'attack', 'attackers', 'rounds', 'sensors', 'seed', 'rate'], '')
ARGUMENTS = BLANK | {'scenario': 'demo', 'processes': '2', 'rviz': 'True'}


def test_a_scenario_gets_its_hosts_a_monitor_and_a_fitted_view(tmp_path, monkeypatch):
    monkeypatch.setenv('DISPLAY', ':0')
    arguments = ARGUMENTS | {
        'scenario': 'stationary',
        'sensors': '400',
        'rule': 'adaptive',
        'f': '2',
    }
    monitor, first, second, _, rviz = scenario_processes(arguments, '', tmp_path)
    assert [p.executable for p in (monitor, first, rviz)] == ['monitor_node', 'host_node', 'rviz2']
    assert (first.parameters['share'], second.parameters['share']) == (0, 1)
    assert json.loads(first.parameters['overrides']) == {'rule': 'adaptive', 'f': 2, 'sensors': 400}
    view = yaml.safe_load((tmp_path / 'localization.rviz').read_text())['Visualization Manager']
    assert view['Views']['Current']['Y'] == pytest.approx(0.95, abs=0.1)
    assert view['Displays'][0]['Topic']['Value'] == '/markers'


@pytest.mark.parametrize(
    'wrong, cause',
    [
        ({'f': 'one'}, 'f must be'),
        ({'processes': '0'}, 'processes must be'),
        ({'rviz': 'maybe'}, 'rviz must be true or false'),
        ({'rule': 'adaptiv'}, "did you mean 'adaptive'"),
        ({}, 'no display'),
    ],
)
def test_bad_arguments_are_refused_before_anything_starts(tmp_path, monkeypatch, wrong, cause):
    monkeypatch.delenv('DISPLAY', raising=False), monkeypatch.delenv('WAYLAND_DISPLAY', False)
    with pytest.raises(InputError, match=cause):
        scenario_processes(ARGUMENTS | wrong, '', tmp_path)


@pytest.mark.skipif(
    not shutil.which('ros2')
    or 'resilient_diffusion_ros' not in os.environ.get('AMENT_PREFIX_PATH', ''),
    reason='needs ros2 launch, and this package built with colcon and sourced',
)
def test_ros2_launch_runs_a_scenario_to_its_end():
    words = 'ros2 launch resilient_diffusion_ros localization.launch.py rviz:=false rate:=0'
    done = subprocess.run(
        [*words.split(), 'processes:=2'], capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0 and '0 of 14 honest sensors' in done.stdout
    assert 'Traceback' not in done.stdout + done.stderr
