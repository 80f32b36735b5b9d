"""Run a recorded measurement log or ROS 2 bag through live agents."""

import argparse
import logging
from pathlib import Path
from typing import Any

from ..core import checks
from ..core.attacks import NO_ATTACK, Tactic
from ..core.diffusion.live_combiner import MAX_AGE
from ..core.diffusion.lms import STEP_SIZE
from ..core.diffusion.rules import RULE, F
from ..core.live import unfit
from ..core.measurement import DETECTION, KINDS
from ..core.motion import Motion
from ..errors import InputError
from ..files.output import staged, write_csv, write_json
from ..recordings.bag import read_bag
from ..recordings.log import Log, read_log
from ..recordings.replay import Setup, replay
from ..recordings.storage import is_bag
from ..recordings.timeline import on_one_clock
from ..recordings.tracks import Tracks
from ..recordings.truth import Truth, read_truth
from ..report.results import FORMAT
from ..scenario.placement import indices
from ..scenario.spec import attack_name, split_names
from . import options

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, number = parser.add_argument, options.number
    add('log', type=Path, help='a CSV log, or a bag')
    add('--truth', type=Path, metavar='FILE', help='score against these true positions')
    add('--ros', action='store_true', help='send the log through the live nodes')
    add('--links', metavar='A:B,B:C', help='who are neighbors (default: all)')
    add('--goal', metavar='X,Y', help='where attackers lead, as --goal=-1,2 (default: 0.5,0.5)')
    add('--frame-id', default='map', help="a bag's common frame (default: map)")
    add('--input-topic', default='', metavar='NAME', help="a bag's topic under each sensor")
    for flag, valid, default, meaning in (
        ('--range-offset', checks.ANY, 0.0, 'meters by which every range reads long'),
        ('--systematic-error', checks.NOT_NEGATIVE, 0.0, 'meters, added to the covariance'),
        ('--max-age', checks.POSITIVE, MAX_AGE, "seconds after which a neighbor's value expires"),
    ):
        add(flag, type=number(valid), default=default, metavar='X', help=meaning)
    options.add(parser, 'attack', 'attackers', 'strength', 'out', 'json')
    options.add(parser, rule=RULE, f=F, step_size=STEP_SIZE, seed=0)


def main(args: argparse.Namespace) -> None:
    if is_bag(args.log):
        given = {'range_offset': args.range_offset, 'frame_id': args.frame_id}
        log = on_one_clock(args.log, read_bag(args.log, args.input_topic, **given))
    else:
        log = read_log(args.log, args.range_offset)
    truth = read_truth(args.truth) if args.truth else None
    if truth and (missing := [name for name in log.targets if name not in truth.targets]):
        if len(missing) == len(log.targets):
            raise InputError(f"{args.truth}: has none of the log's targets, such as {missing[0]!r}")
        _log.warning(f'{args.truth}: not scored, for lack of truth: {", ".join(missing)}')
    setup = _setup(args, log)
    with options.progress(len(log.time), 'rows') as bar:
        tracks = (_on_nodes() if args.ros else replay)(log, setup, bar.update)

    if not args.ros and (withheld := tracks.withheld()):
        _log.warning(
            f'{withheld} of the final estimates are not to be trusted, and a node would withhold '
            'them: they had too few measurements, or too few neighbors were heard within '
            f'--max-age ({args.max_age:g} s)'
        )
    result: dict[str, Any] = {'estimates': tracks.last()}
    try:
        result |= tracks.score(truth) if truth else {}
    except InputError as error:
        _save(args.out, tracks, None, setup, result)  # The estimates are good all the same.
        raise InputError(f'{args.truth}: {error}') from error
    _save(args.out, tracks, truth, setup, result)
    options.show(args, result, _describe(setup, result))


def _save(
    out: Path | None, tracks: Tracks, truth: Truth | None, setup: Setup, result: dict[str, Any]
) -> None:
    if not out:
        return
    from ..report.pictures import draw_tracks  # matplotlib is slow to import.

    header = ['time', 'sensor', 'target', *'xyz'[: tracks.dimension]]
    with staged(out) as folder:
        write_csv(folder / 'estimates.csv', header, tracks.rows())
        draw_tracks(tracks, truth, setup, folder / 'replay.png')
        write_json(folder / 'summary.json', {'format': FORMAT, **result})


def _on_nodes() -> Any:
    options.require_ros()
    from ..ros.deploy.replay import replay_on_nodes

    return replay_on_nodes


def _setup(args: argparse.Namespace, log: Log) -> Setup:
    attackers = tuple(dict.fromkeys(split_names(args.attackers or '')))
    attack = attack_name(args.attack or ('deceive' if attackers else NO_ATTACK))
    links = [link.split(':') for link in split_names(args.links or '')]
    if any(len(set(link)) != 2 for link in links):
        raise InputError(f'--links: expected pairs such as a:b,b:c, not {args.links!r}')
    try:
        indices([*attackers, *(name for link in links for name in link)], log.sensors)
    except InputError as error:
        raise InputError(f'{args.log}: {error}') from error
    if attack == NO_ATTACK:
        attackers = ()
    elif not 0 < len(attackers) < len(log.sensors):
        raise InputError(f'--attack {attack} needs --attackers: some of the sensors, not all')
    setup = Setup(
        rule=args.rule,
        f=args.f,
        step_size=args.step_size,
        max_age=args.max_age,
        systematic_error=args.systematic_error,
        links=None if args.links is None else frozenset(map(frozenset, links)),
        attack=attack,
        attackers=attackers,
        tactic=Tactic(_goal(args.goal, log.value.shape[1]), args.strength),
        seed=args.seed,
    )
    detecting = set(log.sensor[log.kind == KINDS.index(DETECTION)].tolist())
    if (complaint := unfit(args.rule)) and len(detecting) < len(log.sensors):
        _log.warning(complaint)
    heard = [victim for attacker in attackers for victim in setup.victims(log, attacker)]
    if over := [name for name in log.sensors if heard.count(name) > setup.f]:
        _log.warning(f'the F-local bound is broken: {", ".join(over)} hear more attackers than f')
    return setup


def _goal(text: str | None, dimension: int) -> Motion:
    if text is None:
        return Motion((0.5,) * dimension)
    try:
        goal = tuple(checks.ANY(float(x)) for x in text.split(','))
    except ValueError:
        goal = ()
    if len(goal) != dimension:
        raise InputError(f'--goal: expected {dimension} numbers with commas between, not {text!r}')
    return Motion(goal)


def _describe(setup: Setup, result: dict[str, Any]) -> str:
    lines = [setup.title, f'  {"sensor":<12}{"target":<12}final estimate']
    for sensor, targets in result['estimates'].items():
        for target, point in targets.items():
            lines.append(f'  {sensor:<11} {target:<11} {" ".join(f"{x:8.3f}" for x in point)}')
    if 'rmse' in result:
        nees = '' if result['nees'] is None else f', mean NEES {result["nees"]:.1f}'
        lines.append(f'RMS error {result["rmse"]:.3f} m{nees}')
    return '\n'.join(lines)
