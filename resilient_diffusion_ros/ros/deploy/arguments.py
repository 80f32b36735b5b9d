"""Mends the ROS arguments that `rcl` would refuse or silently ignore, before it sees them.

A list may mix integers and decimals, or be empty; a parameter file may be saved in any encoding,
and may name a node without its namespace; a namespace may be `7` or `uwb-1`.
"""

import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import yaml

from ...files.yaml_tree import Entry, read_yaml
from ...scenario import names

_TEXT, _MAPPING = 'tag:yaml.org,2002:str', 'tag:yaml.org,2002:map'
_SECTION = 'ros__parameters'


def mend(arguments: Sequence[str], scratch: Path) -> list[str]:
    """Return the arguments for `rcl`. Mended copies of parameter files go into `scratch`."""
    mended = list(arguments)
    for n, (flag, word) in enumerate(pairwise(arguments), start=1):
        name, _, value = word.partition(':=')
        if flag == '--params-file':
            mended[n] = str(scratch / f'{n}-{Path(word).name}')
            tree = _mend_sections(read_yaml(Path(word)), top=True)
            Path(mended[n]).write_text(yaml.serialize(tree, allow_unicode=True), encoding='utf-8')
        elif flag in ('-r', '--remap') and name.endswith('__ns'):
            mended[n] = f'{name}:={names.namespace(value)}'
        elif flag in ('-p', '--param') and re.fullmatch(r'\s*\[[^\'"]*\]\s*', value):
            items = [item.strip() for item in value.strip()[1:-1].split(',')]
            if len(set(map(_kind, items))) > 1 or items == ['']:
                mended[n] = f'{name}:={items}'
    return mended


def _mend_sections(entry: Entry, top: bool = False) -> yaml.Node:
    sections = []
    for key, inner in entry.mapping().items():
        if key == _SECTION and not top:
            sections.append((key, _mend_values(inner)))
            continue
        if key == _SECTION or not inner.is_mapping:
            inner.fail(f"expected a node's name or /**, then {_SECTION}, then the parameters")
        bare = top and '/' not in key and '*' not in key and _SECTION in inner.mapping()
        parts = (part if part in ('', '*', '**') else names.token(part) for part in key.split('/'))
        sections.append((f'/**/{key}' if bare else '/'.join(parts), _mend_sections(inner)))
    return _mapping(sections)


def _mend_values(entry: Entry) -> yaml.Node:
    if entry.is_mapping:
        given = ((k, v) for k, v in entry.mapping().items() if not v.node.tag.endswith(':null'))
        return _mapping([(key, _mend_values(inner)) for key, inner in given])
    if not entry.is_list:  # A copy: `rcl` knows no aliases, and a shared node would become one.
        return yaml.ScalarNode(entry.node.tag, entry.node.value, style=_quotes(entry.node))
    items = [_mend_values(item) for item in entry.items()]
    if len({str if _quotes(item) else _kind(str(item.value)) for item in items}) != 1:
        items = [
            yaml.ScalarNode(_TEXT, str(text), style="'")
            for text in [i.value for i in items] or ['']
        ]
    return yaml.SequenceNode(entry.node.tag, items, flow_style=True)


def _quotes(node: yaml.Node) -> str | None:
    return getattr(node, 'style', None) or None


def _mapping(pairs: list[tuple[str, yaml.Node]]) -> yaml.Node:
    return yaml.MappingNode(_MAPPING, [(yaml.ScalarNode(_TEXT, key), node) for key, node in pairs])


def _kind(text: str) -> type:
    for kind in (int, float):
        try:
            kind(text)
        except ValueError:
            continue
        return kind
    return str
