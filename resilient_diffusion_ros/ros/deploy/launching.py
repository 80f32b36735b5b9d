"""What the launch files start, as plain values. Importing this needs neither ROS nor `launch`."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from ...core import checks
from ...errors import InputError
from ...files.shipped import PACKAGE, shipped
from ...report.view import world_bounds
from ...scenario.load import find_scenario
from ...scenario.plan import MAX_PROCESSES, Deployment
from .robots import switch

_FRAME = 'map'
_VIEW_PIXELS = 800  # The height of the view in the shipped window.


@dataclass(frozen=True)
class Process:
    """The arguments of one `launch_ros.actions.Node`."""

    executable: str
    package: str = PACKAGE
    name: str | None = None
    namespace: str | None = None
    parameters: dict[str, Any] = field(default_factory=dict)
    arguments: list[str] = field(default_factory=list)
    remappings: list[tuple[str, str]] = field(default_factory=list)


def scenario_processes(arguments: Mapping[str, str], prefix: str, scratch: Path) -> list[Process]:
    """Return the processes of `localization.launch.py`. RViz's view is written to `scratch`."""
    overrides = {key: arguments[key] for key in ('rule', 'attack', 'attackers') if arguments[key]}
    numbers = {key: _number(arguments, key) for key in ('f', 'rounds', 'sensors', 'seed')}
    deployment = Deployment(
        str(find_scenario(arguments['scenario']).resolve()),
        json.dumps(overrides | {key: n for key, n in numbers.items() if n is not None}),
        int(_number(arguments, 'processes', checks.Range(1, MAX_PROCESSES, whole=True)) or 1),
        _number(arguments, 'rate', checks.Range(0, 1e4)) or 0.0,
        prefix=prefix,
    )
    deployment.world.warn_if_outnumbered()
    rviz, outputs = switch('rviz', arguments['rviz']), list(deployment.outputs.items())
    if rviz and not (os.environ.get('DISPLAY') or os.environ.get('WAYLAND_DISPLAY')):
        raise InputError('there is no display for RViz; add rviz:=false')
    space, monitor = prefix or None, deployment.monitor(hold=rviz).parameters
    processes = [Process('monitor_node', namespace=space, parameters=monitor, remappings=outputs)]
    for share in range(deployment.processes):
        parameters = vars(deployment) | {'share': share}
        processes.append(Process('host_node', PACKAGE, f'host_{share}', space, parameters))
    if rviz:
        view = ['-d', str(_fitted_view(deployment, scratch))]
        # RViz shows a warning until its fixed frame is in TF.
        frames = ['--frame-id', _FRAME, '--child-frame-id', 'scenario']
        processes.append(Process('static_transform_publisher', 'tf2_ros', arguments=frames))
        processes.append(Process('rviz2', 'rviz2', arguments=view, remappings=outputs))
    return processes


def _number(
    arguments: Mapping[str, str], key: str, valid: checks.Range = checks.ANY
) -> float | None:
    try:
        number: float | str = float(arguments[key])
    except ValueError:
        number = arguments[key]
    return None if number == '' else valid(number, key)


def _fitted_view(deployment: Deployment, scratch: Path) -> Path:
    config = yaml.safe_load((shipped('config') / 'localization.rviz').read_text())
    bounds = world_bounds(deployment.world)
    x, y, _ = ((bounds.low + bounds.high) / 2).tolist()
    config['Visualization Manager']['Views']['Current'] |= {
        'X': x + 0.2 * bounds.span,  # The legend is on the right.
        'Y': y + 0.02 * bounds.span,
        'Scale': _VIEW_PIXELS / (1.25 * bounds.span),
    }
    path = scratch / 'localization.rviz'
    path.write_text(yaml.safe_dump(config))
    return path
