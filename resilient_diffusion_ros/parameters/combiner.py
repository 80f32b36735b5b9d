"""The parameters of `combiner_node` and `attacker_node`."""

from types import SimpleNamespace

from ..core import checks
from ..core.diffusion import rules
from ..core.diffusion.combiner import Policy
from ..core.diffusion.live_combiner import MAX_AGE
from .values import (
    AGENT,
    COUNT,
    GAIN,
    INPUTS,
    NAMESPACES,
    NOT_NEGATIVE,
    POSITIVE,
    RATE,
    REAL,
    Parameter,
    as_text,
    list_of,
    number,
)

EVERY_COMBINER = {
    **AGENT,
    'neighbors': Parameter(None, NAMESPACES, "The neighbors' namespaces.", True),
    'degrees': Parameter(None, list_of(COUNT), "For metropolis: each neighbor's degree.", True),
    'rule': Parameter(rules.RULE, as_text, f'One of {", ".join(rules.RULES)}; or your own.', True),
    'f': Parameter(rules.F, COUNT, 'How many neighbors may lie.', True),
    'forgetting': Parameter(rules.FORGETTING, GAIN, "The gain of the rule's averages.", True),
    'window': Parameter(
        rules.WINDOW, number(checks.WINDOW_LENGTH), 'Rounds of data that judge a neighbor.', True
    ),
    'systematic_error': Parameter(
        0.0, NOT_NEGATIVE, 'Meters of bias on each axis, added to the covariance.', True
    ),
    'target_frame': Parameter('', as_text, 'If set, the estimate also goes to TF as this frame.'),
    'diagnostics_rate': Parameter(1.0, RATE, 'Diagnostics a second.'),
}
COMBINER = {
    **EVERY_COMBINER,
    **INPUTS,
    'rate': Parameter(10.0, RATE, "Rounds a second while the agent's own sensor is silent."),
    'max_age': Parameter(MAX_AGE, POSITIVE, "Seconds until a neighbor's value expires.", True),
}
ATTACKER = {
    **AGENT,
    'victims': Parameter(None, NAMESPACES, 'The namespaces to lie to.'),
    'attack': Parameter('deceive', as_text, 'An attack of the library, or your own.'),
    'goal': Parameter([0.5, 0.5], list_of(REAL, (2, 3)), 'Where to lead the victims.'),
    'strength': Parameter(None, list_of(NOT_NEGATIVE, (1,)), "In the attack's own unit."),
    'start': Parameter(0, COUNT, "How many of a victim's rounds to stay honest for."),
    'allies': Parameter(1, number(checks.Range(1, 1e6, whole=True)), 'Attackers, with this one.'),
    'seed': Parameter(0, number(checks.Range(0, 2**62, whole=True)), 'For random attacks.'),
    'rate': Parameter(10.0, RATE, 'How often a second to repeat the last lies.'),
}


def policy_of(config: SimpleNamespace) -> Policy:
    """Return what a combiner's parameters say."""
    return Policy(
        config.neighbors, config.rule, config.f, config.forgetting, config.window, config.degrees
    )
