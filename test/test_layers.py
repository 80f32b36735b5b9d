"""Imports run one way, and only `ros` knows of ROS."""

import ast
import sys
from pathlib import Path

import resilient_diffusion_ros

ROOT = Path(resilient_diffusion_ros.__file__).parent
LAYERS = [
    'errors',
    'core',
    'files',
    'sensing',
    'scenario',
    'parameters',
    'recordings',
    'experiments',
    'report',
    'ros',
    'cli',
]


def imports(file):
    """Yield the layer or the top-level package of everything that a file imports."""
    package = file.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(file.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name.split('.')[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) + 1 - node.level] if node.level else ()
            yield (*above, *(node.module or node.names[0].name).split('.'))[0]


def test_each_layer_imports_only_what_is_below_it():
    for height, layer in enumerate(LAYERS[1:], start=1):
        used = {name for file in (ROOT / layer).rglob('*.py') for name in imports(file)}
        assert not used & set(LAYERS[height + 1 :]), layer
        ros = {name for name in used if name.endswith(('_msgs', '_ros', 'rclpy', '_interfaces'))}
        assert bool(ros) == (layer == 'ros'), layer
        assert layer != 'core' or used - sys.stdlib_module_names - set(LAYERS) == {'numpy'}
