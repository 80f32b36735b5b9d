"""A live agent with 8 neighbors at 100 Hz: its rate, processor share and latency, beside a relay.

Usage: python benchmarks/live.py
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseWithCovarianceStamped

from resilient_diffusion_ros.ros.deploy.hosting import Host
from resilient_diffusion_ros.ros.deploy.isolation import stay_on_localhost
from resilient_diffusion_ros.ros.messages import wire
from resilient_diffusion_ros.ros.nodes.shell import Shell
from resilient_diffusion_ros.sensing.fields import nanoseconds

RATE, SECONDS = 100, 15
NEIGHBORS = [f'/n{k}' for k in range(8)]


class Bare(Shell):
    NAME, PARAMETERS = 'bare', dict[str, Any]()


def relay() -> None:
    """One process that answers each detection with a pose of the same stamp."""
    with Host() as host:
        node = host.add(Bare(context=host.context, namespace='/a'))
        out = node.create_publisher(PoseWithCovarianceStamped, 'estimate', wire.OUTPUT)

        def answer(seen: PointStamped) -> None:
            out.publish(PoseWithCovarianceStamped(header=seen.header))

        node.listen(PointStamped, 'detection', answer, wire.INPUT)
        host.spin(lambda: False)


def processor_seconds(process: subprocess.Popen) -> float:
    user, system = Path(f'/proc/{process.pid}/stat').read_text().split()[13:15]
    return (int(user) + int(system)) / os.sysconf('SC_CLK_TCK')


def measure(label: str, commands: list[list[str]]) -> None:
    rng, points, delays = np.random.default_rng(0), wire.Points('map'), []
    processes = [
        subprocess.Popen([sys.executable, *c], stderr=subprocess.DEVNULL) for c in commands
    ]
    try:
        with Host() as host:
            node = host.add(Bare(context=host.context))
            topics = ['/a/detection', *(f'{name}/intermediate_estimate' for name in NEIGHBORS)]
            driver, *neighbors = (
                node.create_publisher(PointStamped, t, wire.OUTPUT) for t in topics
            )

            def arrived(estimate: PoseWithCovarianceStamped) -> None:
                delays.append((node.now() - nanoseconds(estimate)) / 1e6)

            def detect() -> None:
                driver.publish(points.pack(node.now(), rng.normal(1, 0.1, 2).tolist()))

            def talk() -> None:
                for neighbor in neighbors:
                    neighbor.publish(points.pack(0, rng.normal(1, 0.005, 2).tolist()))

            node.listen(PoseWithCovarianceStamped, '/a/estimate', arrived, wire.INPUT)
            node.create_timer(1 / RATE, detect)
            node.create_timer(1 / (RATE + 1), talk)  # Slides through every phase of the driver.
            host.spin(lambda: len(delays) > RATE)
            delays.clear()
            start, used = time.monotonic(), sum(map(processor_seconds, processes))
            host.spin(lambda: time.monotonic() > start + SECONDS)
            taken, used = time.monotonic() - start, sum(map(processor_seconds, processes)) - used
    finally:
        for process in processes:
            process.terminate()
            process.wait()
    median, tail = np.percentile(delays, [50, 99])
    print(
        f'{label}: {len(delays) / taken:.1f} Hz, {used / taken:.0%} of a core, '
        f'latency {median:.2f} ms (99th percentile {tail:.2f} ms)'
    )


def main() -> None:
    stay_on_localhost()
    measure('bare relay', [[__file__, 'relay']])
    for rule in ('f_local', 'tethered'):
        module = ['-m', 'resilient_diffusion_ros.ros.executables']
        flags = [
            '--ros-args',
            '-r',
            '__ns:=/a',
            '-p',
            f'neighbors:={NEIGHBORS}',
            '-p',
            f'rule:={rule}',
        ]
        measure(rule, [[*module, node, *flags] for node in ('sensor_node', 'combiner_node')])


if __name__ == '__main__':
    relay() if sys.argv[1:] == ['relay'] else main()
