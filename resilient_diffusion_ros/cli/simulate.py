"""Run a scenario without ROS, with the same numbers as on nodes."""

import argparse
from collections.abc import Sequence

from ..experiments.simulate import simulate
from ..files.output import staged
from ..report import results
from ..scenario.score import Run, summarize
from . import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    options.add(parser, 'out', 'json', runs=1)


def main(args: argparse.Namespace) -> None:
    scenario = options.scenario(args)
    seeds = range(scenario.seed, scenario.seed + args.runs)
    with options.progress(args.runs * scenario.rounds, 'rounds') as bar:
        runs = simulate(scenario, seeds, lambda _, worlds, __: bar.update(len(worlds)))
    any(run.world.warn_if_outnumbered() for run in runs)
    present(args, runs)


def present(args: argparse.Namespace, runs: Sequence[Run]) -> None:
    """Save and print a scenario's outcome."""
    if args.out:
        with staged(args.out) as folder:
            results.save(runs, folder)
    options.show(args, summarize(runs), results.describe(runs))
