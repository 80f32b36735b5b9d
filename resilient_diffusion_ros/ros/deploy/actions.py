"""Turns planned processes into `launch` actions."""

from collections.abc import Iterable

from launch.actions import LogInfo, Shutdown
from launch.events.process import ProcessExited
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import Action, LaunchContext

from .launching import Process


def start(processes: Iterable[Process], together: bool) -> list[Action]:
    """Return an action for each process. With `together`, the first to end takes all down."""
    actions = []
    for process in processes:
        # With their types stated, or launch_ros would read text such as `{}` or `7` as YAML.
        values = {k: ParameterValue(v, value_type=type(v)) for k, v in process.parameters.items()}
        options = vars(process) | {'parameters': [values] if values else None}
        actions.append(Node(**options, output='screen', on_exit=_end if together else None))
    return actions


def _end(event: ProcessExited, context: LaunchContext) -> list[Action]:
    if context.is_shutdown:
        return []
    if event.returncode:  # Only an exception makes `ros2 launch` exit with a failure.
        raise RuntimeError(f'{event.process_name} died, with exit status {event.returncode}')
    return [LogInfo(msg=f'{event.process_name} has ended; stopping the rest'), Shutdown()]
