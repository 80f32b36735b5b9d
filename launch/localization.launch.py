"""A whole scenario on ROS 2 nodes, with RViz."""

import atexit
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from resilient_diffusion_ros.ros.deploy.actions import start
from resilient_diffusion_ros.ros.deploy.isolation import own_prefix
from resilient_diffusion_ros.ros.deploy.launching import scenario_processes

ARGUMENTS = {
    'scenario': ('demo', 'A YAML file, or demo, stationary or moving.'),
    'rule': ('', "The combination rule, such as adaptive or tethered; by default the scenario's."),
    'f': ('', "How many neighbors may lie; by default the scenario's."),
    'attack': ('', "The attack, such as deceive or none; by default the scenario's."),
    'attackers': ('', "A,B or dominating or random:COUNT; by default the scenario's."),
    'rounds': ('', "How long to run; by default the scenario's."),
    'sensors': ('', "Resizes a generated layout; by default the scenario's."),
    'seed': ('', "Of everything random; by default the scenario's."),
    'rate': ('30', 'Rounds a second; 0 is flat out.'),
    'processes': ('1', 'How many processes share the sensors.'),
    'rviz': ('true', 'Whether to show RViz. Without it, the launch ends with the scenario.'),
}


def _start(context: LaunchContext) -> list[Action]:
    held = ExitStack()
    atexit.register(held.close)
    prefix, scratch = held.enter_context(own_prefix()), held.enter_context(TemporaryDirectory())
    processes = scenario_processes(context.launch_configurations, prefix, Path(scratch))
    return start(processes, together=True)


def generate_launch_description() -> LaunchDescription:
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in ARGUMENTS.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=_start)])
