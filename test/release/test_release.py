"""What was released keeps working: its files, flags, names, topics and numbers.

Each folder here holds a release's input files, and in `surface.json` what that release's own code
made of them. Never edit one, unless to correct a result that was wrong.
"""

import json
from pathlib import Path

import pytest
from surface import PARTS, launch_words

FIRST = Path(__file__).parent / '0.1.0'
RECORD = json.loads((FIRST / 'surface.json').read_text())
LAUNCH_ARGUMENTS = {
    'robot.launch.py': {'namespace': 'robot1', 'params_file': 'camera.yaml', 'use_sim_time': ''},
    'localization.launch.py': {
        **dict.fromkeys(['rule', 'f', 'attack', 'attackers', 'rounds', 'sensors', 'seed'], ''),
        **{'scenario': 'demo', 'rate': '30', 'processes': '1', 'rviz': 'true'},
    },
}


def differences(recorded, found, path=''):
    """Yield what is missing or changed. A mapping may have gained keys."""
    if isinstance(recorded, dict) and isinstance(found, dict):
        for key, value in recorded.items():
            if key in found:
                yield from differences(value, found[key], f'{path}/{key}')
            else:
                yield f'{path}/{key} is gone'
    elif isinstance(recorded, list) and isinstance(found, list) and len(recorded) == len(found):
        for place, pair in enumerate(zip(recorded, found)):
            yield from differences(*pair, f'{path}/{place}')
    elif found != (pytest.approx(recorded, abs=1e-7) if type(recorded) is float else recorded):
        yield f'{path} was {recorded!r}, and is {found!r}'


def test_only_additions_pass_for_no_difference():
    recorded = {'a': [1.0, 'x'], 'b': {'c': None}}
    assert not list(differences(recorded, {'a': [1 + 1e-9, 'x'], 'b': {'c': None, 'd': 1}}))
    assert len(list(differences(recorded, {'a': [1.001, 'y'], 'b': {}}))) == 3


@pytest.mark.parametrize(
    'part', [pytest.param(p, marks=[pytest.mark.slow] * (p == 'paper files')) for p in RECORD]
)
def test_the_code_gives_what_the_release_gave(part):
    if part == 'nodes':
        pytest.importorskip('rclpy')
    found = json.loads(json.dumps(PARTS[part](FIRST), default=list))
    assert not list(differences(RECORD[part], found))


@pytest.mark.parametrize('name', LAUNCH_ARGUMENTS)
def test_launch_files_name_the_released_arguments_and_defaults(name):
    arguments = LAUNCH_ARGUMENTS[name]
    assert {*arguments, *arguments.values()} <= launch_words(name)


@pytest.mark.parametrize(
    ('file', 'namespace', 'topic', 'rule', 'neighbor', 'position'),
    [
        ('lenient.yaml', '/robot1', 'detection', 'adaptive', '/s7', [3, 4.5]),
        pytest.param(
            *('camera.yaml', '/robot1', 'detection', 'tethered', '/robot3', [2, 2]),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            *('uwb_anchors.yaml', '/anchor1', 'range', 'tethered', '/anchor7', [2, 3.01]),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_parameter_files_drive_the_nodes(rig, file, namespace, topic, rule, neighbor, position):
    from geometry_msgs.msg import PointStamped
    from rig import executable, header, point
    from sensor_msgs.msg import Range

    message = {
        'lenient.yaml': point(2, 2, frame='camera'),
        'camera.yaml': point(2, 2),
        'uwb_anchors.yaml': Range(header=header('antenna'), range=2.18),
    }[file]
    said, statuses = rig.collect(PointStamped, f'{namespace}/intermediate_estimate'), rig.statuses()
    arguments = '-r', f'__ns:={namespace}', '--params-file', FIRST / file

    def arrived():
        last = [said[-1].point.x, said[-1].point.y] if said else None
        return last == pytest.approx(position, abs=1e-3) and neighbor in statuses.get(namespace, ())

    with executable('sensor', *arguments), executable('combiner', *arguments):
        rig.until(arrived, lambda: rig.send(f'{namespace}/{topic}', message), period=0.02)
    assert statuses[namespace]['rule'] == rule
