"""What `robot.launch.py` and `team.launch.py` make of their arguments. Nothing here needs ROS."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from ...errors import InputError
from ...files.shipped import shipped
from ...parameters import COMBINER, SENSOR
from ...parameters.file import typed
from ...parameters.values import Parameter, as_text, configure, list_of
from ...scenario import names

#: Launch arguments are shared with every other launch file, and drivers use these names.
NOT_ARGUMENTS = ('frame_id', 'rate', 'position', 'orientation')
#: The parameters that a launch argument of the same name overrides.
ARGUMENTS = {k: p for k, p in (SENSOR | COMBINER).items() if k not in NOT_ARGUMENTS}


def switch(name: str, text: str) -> bool:
    """Read a launch argument that is true or false."""
    if text.lower() not in ('true', 'false', '1', '0'):
        raise InputError(f'{name} must be true or false, not {text!r}')
    return text.lower() in ('true', '1')


def find_file(text: str) -> Path:
    """Return the parameter file at this path, or else the shipped one of this name."""
    for path in (Path(text).expanduser(), shipped('config') / 'robots' / text):
        if os.path.isfile(path):
            return path.absolute()
    raise InputError(f'{text}: no such parameter file')


def overrides(
    arguments: Mapping[str, str], declared: Mapping[str, Parameter] = ARGUMENTS
) -> dict[str, Any]:
    """Return the parameters that the arguments set, having checked them."""
    values = {name: _value(name, arguments[name]) for name in declared if arguments.get(name)}
    configure({name: declared[name] for name in values}, values)
    if text := arguments.get('use_sim_time'):
        values['use_sim_time'] = switch('use_sim_time', text)
    return values


def pushed_neighbors(written: Any, pushed: str) -> list[str]:
    """Return `neighbors` with its relative names in the pushed namespace, as topics would be."""
    relative_to = (('' if n.startswith('/') else pushed, n) for n in list_of(as_text)(written))
    return [names.namespace(f'{above}/{name}') for above, name in relative_to]


def has_enclave(name: str) -> bool:
    """Whether security is on, and the keystore has an enclave of this name."""
    keystore = Path(os.environ.get('ROS_SECURITY_KEYSTORE', ''))
    secured = os.environ.get('ROS_SECURITY_ENABLE') == 'true'
    return secured and (keystore / 'enclaves' / name.lstrip('/') / 'key.pem').is_file()


def _value(name: str, text: str) -> Any:
    if not text.startswith('['):
        return typed(text)
    try:
        return yaml.load(text, yaml.BaseLoader) or ['']  # Every item stays text.
    except yaml.YAMLError as error:
        raise InputError(f'{name} must be a list such as [a, b], not {text!r}') from error
