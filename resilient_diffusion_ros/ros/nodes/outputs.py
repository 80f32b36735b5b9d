"""The estimate, as localization stacks want it."""

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped

from ...core.arrays import Floats
from ...core.diffusion.covariance import Uncertainty
from ...core.live.stamps import Increasing
from ...errors import InputError
from ...scenario import names
from ..messages.wire import BILLION, OUTPUT
from .shell import Shell

UNUSED = 1e6  #: The variance of an axis that is not estimated. Filters choke on 0 and on infinity.
_LEAST_ERROR = 1e-4  # Meters. Noise-free test data would give a variance that filters round to 0.


class EstimateOutput:
    """Publishes one target's `estimate`, and its TF frame if asked to."""

    def __init__(self, node: Shell, target: str = '') -> None:
        self._node, self._stamps = node, Increasing()
        self._pose = PoseWithCovarianceStamped()
        self._pose.header.frame_id = node.config.frame_id
        self._publisher = node.create_publisher(
            PoseWithCovarianceStamped, names.join(target, names.ESTIMATE), OUTPUT
        )
        self._tf = None
        if frame := node.config.target_frame.lstrip('/'):
            try:
                from tf2_ros import TransformBroadcaster
            except ImportError as error:
                raise InputError(
                    'the parameter target_frame needs tf2_ros: it is missing'
                ) from error
            self._tf = TransformBroadcaster(node)
            self._transform = TransformStamped(
                header=self._pose.header, child_frame_id=names.join(frame, target)
            )

    @property
    def wanted(self) -> bool:
        """Whether anybody may be listening."""
        return bool(self._tf or self._publisher.get_subscription_count())

    def publish(self, estimate: Floats, uncertainty: Uncertainty, stamp: int = 0) -> None:
        """Publish, unless nobody listens or the estimate is not to be trusted yet."""
        if not self.wanted:
            return
        covariance, now = (
            uncertainty.covariance(max(self._node.config.systematic_error, _LEAST_ERROR)),
            self._node.now(),
        )
        if covariance is None or not now:
            return
        sec, nanosec = divmod(self._stamps.next(stamp, now), BILLION)
        self._pose.header.stamp = Time(sec=sec, nanosec=nanosec)
        point = self._pose.pose.pose.position
        point.x, point.y, point.z = [*estimate.tolist(), 0.0, 0.0][:3]
        m = min(len(estimate), 3 if point.z else 2)  # Only planar data give a z of exactly 0.
        full = UNUSED * np.eye(6)
        full[:m, :m] = (covariance[:m, :m] + covariance[:m, :m].T) / 2
        self._pose.pose.covariance = full.ravel()
        self._publisher.publish(self._pose)
        if self._tf:
            shift = self._transform.transform.translation
            shift.x, shift.y, shift.z = point.x, point.y, point.z
            self._tf.sendTransform(self._transform)
