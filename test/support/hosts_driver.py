"""One host's sensor driver, and the test's eyes there: hosts_driver.py HOST WATCHED_HOST

A line `[round, topics, seconds]` on standard input publishes that round's detection. The answer is
a line of JSON, as soon as the agent has responded on all those topics, or after that many seconds.
"""

import json
import sys
import threading
import time
from functools import partial

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Point, PointStamped, PoseWithCovarianceStamped
from hosts_team import ESTIMATE, PSI, detection
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.time import Time
from std_msgs.msg import Header

BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class Driver(Node):
    def __init__(self, host, watched):
        super().__init__('driver', namespace=f'/s{host}')
        self._host, self._watched = host, f'/s{watched}/{PSI}'
        self._news = threading.Condition()
        self._latest, self._verdicts, self._delays = {}, {}, []
        self._verdicts_expire = 0.0  # Or a dead combiner's would pass for its successor's.
        self._detections = self.create_publisher(PointStamped, 'detection', 10)
        for type_, topic, callback in (
            (PointStamped, PSI, partial(self._on_output, PSI)),
            (PoseWithCovarianceStamped, ESTIMATE, partial(self._on_output, ESTIMATE)),
            (PointStamped, self._watched, self._on_watched),
            (DiagnosticArray, '/diagnostics', self._on_diagnostics),
        ):
            self.create_subscription(type_, topic, callback, BEST_EFFORT)

    def turn(self, round_, topics, seconds):
        now = self.get_clock().now()
        x, y = detection(self._host, round_).tolist()
        header = Header(stamp=now.to_msg(), frame_id='map')
        self._detections.publish(PointStamped(header=header, point=Point(x=x, y=y)))

        def answered():
            return all(t in self._latest and self._latest[t][0] >= now for t in topics)

        with self._news:
            point = self._latest[topics[-1]][1] if self._news.wait_for(answered, seconds) else None
            delays, self._delays = self._delays, []
        return {
            'point': point,
            'verdicts': self._verdicts if time.monotonic() < self._verdicts_expire else {},
            'delays': delays,
            'discovered': self.count_publishers(self._watched) > 0,
        }

    def _on_output(self, topic, message):
        point = message.point if topic == PSI else message.pose.pose.position
        with self._news:
            self._latest[topic] = Time.from_msg(message.header.stamp), (point.x, point.y)
            self._news.notify()

    def _on_watched(self, message):
        age = self.get_clock().now() - Time.from_msg(message.header.stamp)
        with self._news:
            self._delays.append(age.nanoseconds / 1e9)

    def _on_diagnostics(self, message):
        for status in message.status:
            if status.hardware_id == self.get_namespace():
                self._verdicts = {pair.key: pair.value for pair in status.values}
                self._verdicts_expire = time.monotonic() + 1.0


if __name__ == '__main__':
    rclpy.init()
    driver = Driver(*map(int, sys.argv[1:]))
    threading.Thread(target=rclpy.spin, args=(driver,), daemon=True).start()
    for line in sys.stdin:
        print(json.dumps(driver.turn(*json.loads(line))), flush=True)
