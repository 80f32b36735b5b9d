"""What the picture shows: for a scenario, with its truth, or for a live system, with none."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...report import style
from ...report.view import Bounds, bounds_of, in_space
from ...scenario.plan import Deployment
from ...scenario.score import decibels
from .markers import CUT, INK, LINK, Link, Scene, Spot
from .status import FILTERED, Status

_KEYS = [('small dot: an estimate', INK), ('line: weight', LINK), ('x: filtered neighbor', CUT)]


def scenario_scene(
    deployment: Deployment, bounds: Bounds, statuses: Sequence[Status], round_: int, msd: float
) -> Scene:
    """Color each sensor by the target, or the goal, that its estimate is at."""
    world, scenario = deployment.world, deployment.world.scenario
    index = {name: k for k, name in enumerate(deployment.namespaces)}
    by_index = {index[s.sensor]: s for s in statuses if s.sensor in index and s.estimate}
    now = max(round_ - 1, 0)
    targets = [motion.at(now) for motion in scenario.targets.values()]
    goal = scenario.tactic.goal.at(now) if world.attackers else None
    error = '' if math.isnan(msd) else f'   MSD {decibels(msd):.1f} dB'
    scene = Scene(f'{scenario.rule}   round {round_} of {scenario.rounds}{error}', bounds)
    for n, (name, place) in enumerate(zip(scenario.targets, targets)):
        scene.targets.append(Spot(place, style.target_color(n), f'target {name}'))
        scene.legend.append((f'sensor that found {name:.16}', style.target_color(n)))
    if goal is not None:
        scene.targets.append(Spot(goal, style.ATTACKER, "attackers' goal"))
        scene.legend.append(('sensor led to the goal', style.DECEIVED))
        scene.legend.append((f'square: attacker ({scenario.attack:.16})', style.ATTACKER))
    scene.legend += [('sensor that is elsewhere', style.UNDECIDED), *_KEYS]
    for k, position in enumerate(world.positions):
        color, status = style.UNDECIDED, by_index.get(k)
        if not world.honest[k]:
            scene.attackers.append(Spot(position, style.ATTACKER))
            continue
        if status and status.estimate and len(status.estimate) == scenario.dimension:
            belief = style.beliefs([status.estimate], targets, goal, scenario.lost_radius)[0]
            color = style.belief_color(int(belief))
            scene.estimates.append(Spot(status.estimate, color))
            for name in status.neighbors.keys() & index.keys():
                link = _link(status, name, position, world.positions[index[name]])
                scene.links.append(link._replace(lying=not world.honest[index[name]]))
        scene.sensors.append(Spot(position, color))
    return scene


def live_scene(statuses: Sequence[Status]) -> Scene:
    """Show who is where, whom each believes, and the middle of each target's estimates."""
    known = [status for status in statuses if status.estimate]
    targets = sorted({status.target for status in known})
    colors = {target: style.target_color(n) for n, target in enumerate(targets)}
    places = _places(statuses)
    estimates = [Spot(status.estimate or (), colors[status.target]) for status in known]
    rules = ', '.join(sorted({status.rule for status in statuses}))
    rounds = max((status.round for status in statuses), default=0)
    scene = Scene(
        f'{rules}   {len(places)} sensors   round {rounds}' if statuses else 'waiting for agents',
        bounds_of([*places.values(), *(spot.place for spot in estimates)]),
        [('ring: median of the estimates', INK), *_KEYS],
        estimates=estimates,
    )
    followed = {status.sensor: colors[status.target] for status in known}
    for name, place in places.items():
        scene.sensors.append(Spot(place, followed.get(name, style.UNDECIDED), name))
    for target, color in colors.items():
        points = [in_space(spot.place) for spot, s in zip(estimates, known) if s.target == target]
        scene.targets.append(Spot(np.median(points, axis=0), color, target))
    for status in statuses:
        for name in status.neighbors.keys() & places.keys():
            scene.links.append(_link(status, name, places[status.sensor], places[name]))
    return scene


def _link(status: Status, neighbor: str, here: Sequence[float], there: Sequence[float]) -> Link:
    return Link(here, there, status.weight(neighbor), status.neighbors[neighbor] == FILTERED)


def _places(statuses: Sequence[Status]) -> Mapping[str, Sequence[float]]:
    """A sensor that has no pose stands on a circle around the rest."""
    places = {status.sensor: status.position for status in statuses if status.position}
    unplaced = sorted({status.sensor for status in statuses} - places.keys())
    bounds = bounds_of([*places.values(), *(s.estimate for s in statuses if s.estimate)])
    center, radius = np.round((bounds.low + bounds.high) / 2), math.ceil(bounds.span) + 1
    for n, name in enumerate(unplaced):
        angle = math.tau * n / len(unplaced)
        places[name] = (center + radius * in_space([math.cos(angle), math.sin(angle)])).tolist()
    return places
