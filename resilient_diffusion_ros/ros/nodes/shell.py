"""What all our nodes have in common: checked parameters, raw topics, and measured complaints."""

import time
from collections.abc import Callable, Sequence
from types import SimpleNamespace
from typing import Any, ClassVar

import rclpy.parameter
from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidTopicNameException
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.subscription import Subscription
from rclpy.timer import Timer

from ...errors import InputError, unknown
from ...parameters import KNOWN
from ...parameters.values import Parameter
from ..messages.wire import Malformed

_QUIET = 10.0  # Seconds between complaints about one source.


class Shell(Node):
    """A node whose parameters, converted and checked, are the attributes of `config`."""

    NAME: ClassVar[str]
    PARAMETERS: ClassVar[dict[str, Parameter]]

    def __init__(self, **options: Any) -> None:
        super().__init__(self.NAME, **options)
        self.handled = 0  #: messages so far
        self._complained: dict[str, float] = {}
        if options.get('start_parameter_services', True):
            self.declare_parameters(
                '', [(name, p.default, _describe(p)) for name, p in self.PARAMETERS.items()]
            )
            self.add_on_set_parameters_callback(self._on_set)
        # With no services, nobody could see a declaration, and hundreds of nodes take seconds.
        defaults = {name: p.convert(p.default) for name, p in self.PARAMETERS.items()}
        overrides = self._convert(list(self._parameter_overrides.values()))
        self.config = SimpleNamespace(**defaults | overrides)
        self.given = set(self._parameter_overrides) - {'use_sim_time'}  #: parameters' names
        for name in sorted(self.given - KNOWN - set(self._parameters)):
            self.get_logger().warning(f'ignoring the {unknown("parameter", name, self.PARAMETERS)}')

    @classmethod
    def begin(cls, nodes: Sequence[Any]) -> None:
        """Start what the nodes of this class that were made together do together."""

    @property
    def done(self) -> bool:
        """Whether the node's work is over, so that its process can end."""
        return False

    def reconfigure(self, config: SimpleNamespace) -> None:
        """Adopt changed parameters, or raise `InputError` having changed nothing."""

    def now(self) -> int:
        """Return the node's time in nanoseconds; under simulated time, 0 until there is a clock."""
        return max(self.get_clock().now().nanoseconds, 0)

    def listen(
        self, type_: type, topic: str, callback: Callable, qos: QoSProfile, raw: bool = False
    ) -> Subscription:
        """Subscribe. A message that `callback` finds malformed is dropped, and the log says why."""

        def guarded(message: Any) -> None:
            self.handled += 1
            try:
                callback(message)
            except Malformed as error:
                self.complain(topic, f'dropped a message on {subscription.topic_name}: {error}')

        try:
            subscription = self.create_subscription(type_, topic, guarded, qos, raw=raw)
        except InvalidTopicNameException as error:
            raise InputError(f'{topic!r} is no topic name: {str(error).splitlines()[0]}') from error
        return subscription

    def catch_up(self) -> None:
        """Handle the latched messages that lie unread. Call it while waiting for one.

        The events executor can miss a message that arrives just as it takes on the subscription,
        and on a latched topic no other may come to wake it.
        """
        for subscription in self.subscriptions:
            if subscription.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL:
                take, type_ = subscription.handle.take_message, subscription.msg_type
                while taken := take(type_, subscription.raw):
                    subscription.callback(taken[0])

    def housekeep(self, period: float, callback: Callable[[], None]) -> Timer:
        """Call back regularly by the wall clock, which runs even when simulated time does not."""
        return self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def complain(self, source: str, text: str) -> None:
        """Warn, but not too often about any one source."""
        if time.monotonic() >= self._complained.get(source, 0.0):
            self._complained[source] = time.monotonic() + _QUIET
            self.get_logger().warning(text)

    def _convert(self, parameters: list[rclpy.parameter.Parameter]) -> dict[str, Any]:
        values = {}
        for parameter in parameters:
            if declaration := self.PARAMETERS.get(parameter.name):
                try:
                    values[parameter.name] = declaration.convert(parameter.value)
                except InputError as error:
                    raise InputError(f'the parameter {parameter.name} {error}') from error
        return values

    def _on_set(self, parameters: list[rclpy.parameter.Parameter]) -> SetParametersResult:
        try:
            config = SimpleNamespace(**vars(self.config) | self._convert(parameters))
            if config != self.config:
                self.reconfigure(config)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.config = config
        return SetParametersResult(successful=True)


def _describe(parameter: Parameter) -> ParameterDescriptor:
    return ParameterDescriptor(
        description=parameter.description, dynamic_typing=True, read_only=not parameter.changeable
    )
