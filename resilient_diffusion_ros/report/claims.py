"""The paper's claims, each beside what was measured."""

import math
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Mask, square
from ..core.diffusion import theory
from ..experiments.paper import BOUNDS, EARLY
from ..scenario.placement import exposure
from ..scenario.score import Run, decibels, summarize
from . import style
from .text import table

Results = Mapping[str, Sequence[Run]]

#: Two levels agree when they are this close, in dB.
AGREEMENT = 0.5
#: A victim has converged when it is as near the goal as a sensor alone is to its target.
CONVERGED = 0.04

_LOST = (
    'A sensor far from its target takes large steps, so its own gamma is large. It then trusts '
    'neighbors of the other target more than itself, and stays with them.'
)
_SPENT = (
    'F = 1 frees a sensor from a neighbor of the other target, unless an attacker takes up the one '
    'removal. Proposition 2 overlooks this.'
)
_OUTWEIGHS = 'One lost sensor has the squared error of hundreds that are not.'
_MIXING = (
    'The closed form is a limit for small steps. At 0.01 a measurement is forgotten before it has '
    'spread across the network.'
)
_SLOW = 'A victim closes 0.2% of its gap in a round, so over a third is left after 500 rounds.'
_PASSED = (
    'The filter drops the largest J / gamma^4, so a lie that keeps its distance stays in, with a '
    'small weight but always in the same direction.'
)
_FOLLOWED = (
    'A sensor far from its target can trust victims more than itself, and follow them to the '
    'goal. The proof that it cannot takes a forgetting factor of 1 and a single neighbor.'
)
_JITTER = 'The paper gives no layout. In this one, jitter links a sensor to two attackers at times.'


class Claim(NamedTuple):
    """One statement, and the number that tests it."""

    topic: str
    claim: str
    expected: str
    measured: float
    unit: str
    holds: bool
    why: str  #: the cause of its failure, if it fails and the cause is known


def check(results: Results) -> list[Claim]:
    """Test every claim on the runs of `experiments.paper.experiments`."""
    topics = {'cooperation': _cooperation, 'attack': _attack, 'filter': _filter, 'moving': _moving}
    return [
        claim._replace(topic=topic, why='' if claim.holds else claim.why)
        for topic, claims in topics.items()
        for claim in claims(results)
    ]


def describe(claims: Sequence[Claim]) -> str:
    """Return the table for a person, with the causes of failure below it."""
    causes = list(dict.fromkeys(claim.why for claim in claims if claim.why))
    rows = [('claim', 'expected', 'measured', 'verdict')]
    for _, claim, expected, measured, unit, holds, why in claims:
        verdict = 'holds' if holds else 'FAILS' + (f' [{causes.index(why) + 1}]' if why else '')
        digits = {'dB': 1, 'RMS': 3}.get(unit, 0)
        rows.append((claim, expected, f'{round(measured, digits) + 0:.{digits}f} {unit}', verdict))
    notes = [
        textwrap.fill(f'[{number}] {why}', 100, subsequent_indent='    ')
        for number, why in enumerate(causes, 1)
    ]
    return '\n'.join([*table(rows, '<<<<'), '', *notes]).rstrip()


def _cooperation(r: Results) -> Iterator[Claim]:
    peace, alone = r['no attack'], _level(r['alone'])
    crossing = sum(
        run.world.target[k] != run.world.target[other]
        for run in peace
        for k, other in style.link_weights(run)
    )
    yield _none('Only links within a target remain', crossing, 'links', _LOST)
    yield _none('Every sensor finds its target', _lost(peace), 'lost', _LOST)
    yield _below('Cooperating beats working alone', _level(peace), alone, _OUTWEIGHS)
    yield _below('The same, over sensors not lost', _level_found(peace), alone)
    level = _predicted(theory.noncooperative_msd, r['alone'])
    yield _equal('Alone, the MSD is mu M sigma^2 / 2', alone, level)
    level = _predicted(theory.diffusion_msd, r['one target'])
    yield _equal('With one target it is N times less', _level(r['one target']), level, _MIXING)


def _attack(r: Results) -> Iterator[Claim]:
    runs = r['attack']
    yield _captured('Victims end at the goal', runs, lambda run: run.world.victims)
    kept = sum(
        (run.weights[k][run.world.honest[run.world.neighbors[k]]] >= style.LINK_THRESHOLD).sum()
        for run in runs
        for k in np.flatnonzero(run.world.victims).tolist()
    )
    yield _none('Victims listen to no honest neighbor', kept, 'links')
    reached = sum((_at_goal(run) & ~run.world.victims).sum() for run in runs)
    yield _none('No one beyond them ends at the goal', reached, 'sensors', _FOLLOWED)
    strayed = sum((run.lost & ~run.world.victims).sum() for run in runs)
    yield _none('Everyone beyond them finds its target', strayed, 'lost', _LOST)
    yield _equal('Working alone is immune', _level(r['alone, attack']), _level(r['alone']))
    yield _captured('A dominating set captures everyone', r['dominating'], lambda x: x.world.honest)


def _filter(r: Results) -> Iterator[Claim]:
    by_f, alone = [r[f'F={f}'] for f in BOUNDS], _level(r['alone, attack'])
    yield _equal('F = 0 is the adaptive rule', _level(by_f[0]), _level(r['attack']))
    outnumbered = sum((~_within_bound(run)).sum() for run in by_f[1])
    yield _none('No sensor hears two attackers', outnumbered, 'sensors', _JITTER)
    yield from _resilient('F = 1, within the bound', by_f[1])
    yield _none('F = 2 to 5: no one is lost', sum(map(_lost, by_f[2:])), 'lost')
    yield _below('F = 1 beats F = 2', _level(by_f[1]), _level(by_f[2]), _OUTWEIGHS)
    yield _below('The same, over sensors not lost', _level_found(by_f[1]), _level_found(by_f[2]))
    for f, (fewer, more) in enumerate(pairwise(by_f[2:]), 2):
        yield _below(f'F = {f} beats F = {f + 1}', _level(fewer), _level(more))
    yield _equal('F = 5 is about as good as working alone', _level(by_f[5]), alone)
    free, paid = _level_found(r['no attack']), _level_found(r['F=1, no attack'])
    yield _below('Unattacked, F = 0 beats F = 1 (not lost)', free, paid)
    lying, silent = _level_found(r['F=1, amplify']), _level_found(r['F=1, silence'])
    yield _below('No lie (amplify) hurts more than silence (not lost)', lying, silent, _PASSED)


def _moving(r: Results) -> Iterator[Claim]:
    runs = r['moving, attack']
    yield _captured('Moving: victims follow the goal', runs, lambda run: run.world.victims)
    gaps = np.concatenate([_gap2(run)[run.world.victims] for run in r['moving, early']])
    gap = math.sqrt(_mean(gaps))
    text = f'Moving: they reach it in {EARLY} rounds'
    yield Claim('', text, f'below {CONVERGED}', gap, 'RMS', gap < CONVERGED, _SLOW)
    yield from _resilient('Moving, F = 1, within the bound', r['moving, F=1'])
    yield _none('Moving, F = 2: no one is lost', _lost(r['moving, F=2']), 'lost')


def _resilient(case: str, runs: Sequence[Run]) -> Iterator[Claim]:
    """Test Proposition 2, which speaks only of sensors that hear at most F attackers."""
    deceived = sum((_at_goal(run) & _within_bound(run)).sum() for run in runs)
    yield _none(f'{case}: no one ends at the goal', deceived, 'sensors')
    lost = sum((run.lost & _within_bound(run)).sum() for run in runs)
    yield _none(f'{case}: no one is lost', lost, 'lost', _SPENT)


def _none(text: str, count: int, unit: str, why: str = '') -> Claim:
    return Claim('', text, '0', int(count), unit, bool(count == 0), why)


def _below(text: str, level: float, bound: float, why: str = '') -> Claim:
    return Claim('', text, f'below {bound:.1f}', level, 'dB', level < bound, why)


def _equal(text: str, level: float, other: float, why: str = '') -> Claim:
    return Claim('', text, f'about {other:.1f}', level, 'dB', abs(level - other) <= AGREEMENT, why)


def _captured(text: str, runs: Sequence[Run], who: Callable[[Run], Mask]) -> Claim:
    share = _mean(np.concatenate([_gap2(run)[who(run)] < CONVERGED**2 for run in runs]))
    return Claim('', text, '100', 100 * share, '%', share == 1, '')


def _mean(values: np.ndarray) -> float:
    return float(values.mean()) if len(values) else math.nan


def _level(runs: Sequence[Run]) -> float:
    return summarize(runs)['msd_db']


def _level_found(runs: Sequence[Run]) -> float:
    """Return the MSD of the honest sensors that are not lost."""
    return float(decibels(_mean(np.concatenate([x.msd[x.world.honest & ~x.lost] for x in runs]))))


def _predicted(form: Callable[[Floats, Floats, int], float], runs: Sequence[Run]) -> float:
    worlds = [run.world for run in runs]
    levels = [form(w.step_size, w.noise_variance, w.scenario.dimension) for w in worlds]
    return float(decibels(np.mean(levels)))


def _lost(runs: Sequence[Run]) -> int:
    return summarize(runs)['lost']


def _gap2(run: Run) -> Floats:
    """Return each sensor's squared distance from the goal in the last round."""
    scenario = run.world.scenario
    return square(run.estimates - scenario.tactic.goal.at(scenario.rounds - 1))


def _at_goal(run: Run) -> Mask:
    return run.world.honest & (_gap2(run) <= run.world.scenario.lost_radius**2)


def _within_bound(run: Run) -> Mask:
    heard = exposure(run.world.graph, run.world.attackers)
    return np.array([heard[k] <= f for k, f in enumerate(run.world.f)])
