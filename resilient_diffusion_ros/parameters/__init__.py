"""Every node parameter: its default, its meaning, and the values that it takes. No ROS."""

from .combiner import ATTACKER, COMBINER
from .deployment import HOST, MONITOR, SCENARIO_ACTOR
from .sensor import SENSOR

#: A parameter file may serve several nodes, so a name is a typo only if none of them has it.
KNOWN = {*SENSOR, *COMBINER, *ATTACKER, *HOST, *MONITOR, *SCENARIO_ACTOR}
