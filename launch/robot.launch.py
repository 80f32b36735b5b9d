"""One real robot's sensor and combiner."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from launch import Action, LaunchContext, LaunchDescription
from resilient_diffusion_ros.files.shipped import shipped
from resilient_diffusion_ros.ros.deploy.actions import start
from resilient_diffusion_ros.ros.deploy.launching import robot_processes


def _start(context: LaunchContext) -> list[Action]:
    # Not together: a sensor whose combiner dies goes on alone.
    return start(robot_processes(context.launch_configurations), together=False)


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                'namespace',
                default_value='robot1',
                description="The robot's namespace, by which its neighbors know it.",
            ),
            DeclareLaunchArgument(
                'params_file',
                default_value=str(shipped('config') / 'robots' / 'camera.yaml'),
                description='The parameters of both nodes.',
            ),
            DeclareLaunchArgument(
                'use_sim_time',
                default_value='',
                description='Whether to go by /clock; by default as the file says, else false.',
            ),
            OpaqueFunction(function=_start),
        ]
    )
