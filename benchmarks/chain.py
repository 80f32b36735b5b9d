"""The UWB recording, in real time, through robot.launch.py, tf2 and robot_localization.

Anchor 3 reads 2 m long. Prints the error of anchor 0's estimate and of the filter's output.
Needs a sourced ROS 2 workspace with this package and robot_localization.

Usage: python benchmarks/chain.py UWB_DIR
"""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped
from nav_msgs.msg import Odometry
from rclpy.time import Time
from sensor_msgs.msg import Range
from tf2_ros import StaticTransformBroadcaster

from resilient_diffusion_ros.files.shipped import PACKAGE, shipped
from resilient_diffusion_ros.recordings.log import Log, read_log
from resilient_diffusion_ros.recordings.tracks import SETTLE
from resilient_diffusion_ros.recordings.truth import Truth, read_truth
from resilient_diffusion_ros.ros.deploy.hosting import Host
from resilient_diffusion_ros.ros.deploy.isolation import stay_on_localhost
from resilient_diffusion_ros.ros.messages import wire
from resilient_diffusion_ros.ros.nodes.shell import Shell
from resilient_diffusion_ros.sensing.fields import nanoseconds

LIAR, LIE = 3, 2.0
RATE = 25  # Rounds a second, each of several ranges, so that eight agents fit on two cores.
ROBOTS = shipped('config') / 'robots'
OUTPUTS = {'/anchor0/estimate': PoseWithCovarianceStamped, '/odometry/filtered': Odometry}


class Driver(Shell):
    """Publishes the anchors' frames and ranges, and records the outputs."""

    NAME, PARAMETERS = 'driver', dict[str, Any]()

    def __init__(self, log: Log, **options: Any) -> None:
        super().__init__(**options)
        self._log, self._row, self.start = log, 0, 0
        self.ranges, frames = [], []
        for k, name in enumerate(log.sensors):
            self.ranges.append(self.create_publisher(Range, f'/anchor{name}/range', wire.INPUT))
            frames.append(TransformStamped(child_frame_id=f'anchor{name}'))
            frames[-1].header.frame_id, place = 'map', frames[-1].transform.translation
            place.x, place.y = log.origin[log.sensor == k][0].tolist()
        self._frames = StaticTransformBroadcaster(self)
        self._frames.sendTransform(frames)
        self.tracks: dict[str, list[tuple[int, float, float]]] = {topic: [] for topic in OUTPUTS}
        for topic, type_ in OUTPUTS.items():
            self.listen(type_, topic, lambda m, t=topic: self._record(t, m), wire.INPUT)

    def _record(self, topic: str, message: Any) -> None:
        place = message.pose.pose.position
        self.tracks[topic].append((nanoseconds(message), place.x, place.y))

    def play(self) -> bool:
        """Publish what is due, and tell whether that was the last."""
        log, now = self._log, self.now()
        self.start = self.start or now
        while self._row < len(log.time):
            stamp, k = (
                self.start + int((log.time[self._row] - log.time[0]) * 1e9),
                log.sensor[self._row],
            )
            if stamp > now:
                return False
            message = Range(range=float(log.value[self._row, 0] + LIE * (k == LIAR)))
            message.header.frame_id = f'anchor{log.sensors[k]}'
            message.header.stamp = Time(nanoseconds=stamp).to_msg()
            self.ranges[k].publish(message)
            self._row += 1
        return True


def measure(rule: str, log: Log, truth: Truth, scratch: Path) -> None:
    # The shipped file less its positions, so that they come from TF.
    shared = yaml.safe_load((ROBOTS / 'uwb_anchors.yaml').read_text())['/**']['ros__parameters']
    file = scratch / 'anchors.yaml'
    file.write_text(
        yaml.safe_dump({'/**': {'ros__parameters': shared | {'rule': rule, 'rate': RATE}}})
    )
    launch = ['ros2', 'launch', PACKAGE, 'robot.launch.py', f'params_file:={file}']
    commands = [[*launch, f'namespace:=anchor{name}'] for name in log.sensors]
    ekf = [
        'robot_localization',
        'ekf_node',
        '--ros-args',
        '--params-file',
        str(ROBOTS / 'ekf.yaml'),
    ]
    processes = [
        subprocess.Popen(words, stdout=subprocess.DEVNULL, start_new_session=True)
        for words in (*commands, ['ros2', 'run', *ekf])
    ]
    try:
        with Host() as host:
            driver = host.add(Driver(log, context=host.context))
            host.spin(lambda: all(p.get_subscription_count() for p in driver.ranges))
            host.spin(lambda: driver.count_publishers('/diagnostics') >= len(commands))
            host.spin(driver.play, period=0.002)
    finally:
        for process in processes:
            os.killpg(process.pid, signal.SIGINT)
        for process in processes:
            process.wait()
    for topic, track in driver.tracks.items():
        rows = np.array(track)
        since = (rows[:, 0] - driver.start) / 1e9
        errors = (rows[:, 1:] - truth.at(log.targets[0], log.time[0] + since))[since >= SETTLE]
        rms = np.sqrt(np.nanmean((errors**2).sum(axis=1)))
        print(
            f'{rule:9} {topic:19} {rms:.3f} m RMS, {len(rows) / np.ptp(since):.0f} Hz', flush=True
        )


def main() -> None:
    stay_on_localhost()
    with tempfile.TemporaryDirectory() as folder:
        converter = Path(__file__).parents[1] / 'examples' / 'uwb_to_log.py'
        subprocess.run([sys.executable, converter, sys.argv[1], folder], check=True)
        log, truth = read_log(Path(folder, 'log.csv')), read_truth(Path(folder, 'truth.csv'))
        for rule in ('average', 'tethered'):
            measure(rule, log, truth, Path(folder))


if __name__ == '__main__':
    main()
