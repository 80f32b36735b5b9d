"""Run rules against attacks on all cores; give a table, a heat map and a CSV file."""

import argparse
from pathlib import Path

from ..core.attacks import ATTACKS
from ..core.diffusion.rules import RULES
from ..experiments.bench import total_rounds
from ..experiments.compare import ALL, compare, matches
from ..files.output import prepare, staged, write_json
from ..report.results import FORMAT
from ..scenario.load import load_scenario
from ..scenario.spec import ORACLE, split_names
from . import options

_VARIED = ('rule', 'attack', 'strength')


def add_arguments(parser: argparse.ArgumentParser) -> None:
    about = 'a YAML file, or demo, stationary or moving (default: %(default)s)'
    parser.add_argument('scenario', nargs='?', default='stationary', help=about)
    for flag, names in ('--rule', [*RULES, ORACLE]), ('--attack', ATTACKS):
        about = f'any of {", ".join(names)}; your own, as FILE.py:CLASS; or {ALL}, the default'
        parser.add_argument(flag, default=ALL, metavar='A,B', help=about)
    options.add(parser, *(name for name in options.OVERRIDES if name not in ('rule', 'attack')))
    options.add(parser, 'out', 'json', runs=3)


def main(args: argparse.Namespace) -> None:
    from ..report import comparison  # matplotlib is slow to import.

    flags = {name: x for name, x in options.overrides(args).items() if name not in _VARIED}
    scenario = load_scenario(args.scenario).override(**flags)
    scenarios = matches(scenario, split_names(args.rule), split_names(args.attack), args.strength)
    prepare(folder := args.out or Path('results/compare'))
    with options.progress(total_rounds(scenarios, args.runs), 'rounds') as bar:
        cells = compare(scenarios, args.runs, bar.update)

    result = {'runs': args.runs, 'cells': [cell._asdict() for cell in cells]}
    with staged(folder) as scratch:
        comparison.save(cells, scenario, args.runs, scratch)
        write_json(scratch / 'summary.json', {'format': FORMAT, **result})
    text = comparison.describe(cells, scenario, args.runs)
    options.show(args, result, f'{text}\nSaved in {folder}')
