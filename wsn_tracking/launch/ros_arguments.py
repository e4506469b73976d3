"""A node's command line, rewritten so that ROS reads parameters as their user meant them.

ROS takes the id `0E15` for a number, refuses `[3, 3, 1.57]` as a list of mixed types, and gives
every parameter of a `/**` section to every node.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import InputError
from ..core.settings import Parameter, parameters_of
from ..io.files import read_bytes
from . import EXECUTABLES
from .settings import groups_of

_TAG = "tag:yaml.org,2002:"
_LARGEST_FILE = 1 << 20
_FILLER = "qos_overrides.none: 0"  # ROS refuses an empty section, and nothing reads this


def rewritten(arguments: list[str], executable: str, folder: Path) -> list[str]:
    """Parameter files are rewritten into `folder`. What is not YAML is left for ROS to refuse."""
    own, found = _declared(executable), arguments[:1]
    for index, (flag, word) in enumerate(itertools.pairwise(arguments)):
        try:
            if flag in ("-p", "--param"):
                word = _assignment(word, own)
            elif flag == "--params-file":
                word = _file(Path(word), own, folder / f"{index}.yaml")
        except (yaml.YAMLError, InputError, RecursionError):
            pass
        found.append(word)
    return found


def _declared(executable: str) -> dict[str, Parameter]:
    return {
        name: one for group in groups_of(executable) for name, one in parameters_of(group).items()
    }


@functools.cache
def _names_of_all_nodes() -> set[str]:
    return {name for one in EXECUTABLES for name in _declared(one)}


def _assignment(word: str, own: dict[str, Parameter]) -> str:
    name, _, text = word.partition(":=")
    declared, value = own.get(name.rpartition(":")[2]), yaml.compose(text, yaml.SafeLoader)
    if declared is None or not _retype(value, declared):
        return word
    return f"{name}:={yaml.serialize(value, width=1 << 20, allow_unicode=True).strip()}"


def _file(path: Path, own: dict[str, Parameter], copy: Path) -> str:
    root, is_changed = yaml.compose(read_bytes(path, _LARGEST_FILE), yaml.SafeLoader), False
    for section, is_shared in _sections(root, False):
        kept = [
            (key, value)
            for key, value in section.value
            if not is_shared or str(key.value) in own or str(key.value) not in _names_of_all_nodes()
        ]
        is_changed |= len(kept) < len(section.value)
        section.value = kept or yaml.compose(_FILLER, yaml.SafeLoader).value
        for key, value in kept:
            is_changed |= str(key.value) in own and _retype(value, own[key.value])
    if not is_changed:
        return str(path)
    copy.write_text(yaml.serialize(root, allow_unicode=True), encoding="utf-8")
    return str(copy)


def _sections(node: Any, is_shared: bool) -> Iterator[tuple[Any, bool]]:
    """Each `ros__parameters`, and whether it is for any node."""
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if key.value != "ros__parameters":
            yield from _sections(value, str(key.value).endswith("*"))
        elif isinstance(value, yaml.MappingNode):
            yield value, is_shared


def _retype(node: Any, declared: Parameter) -> bool:
    """Quote text, and give all numbers of a list a point if one has it. True if that changed it."""
    items = node.value if isinstance(node, yaml.SequenceNode) else [node]
    bare = [
        one for one in items if isinstance(one, yaml.ScalarNode) and not one.style and one.value
    ]
    if declared.type in (str, tuple[str, ...]):
        for one in bare:
            one.tag, one.style = _TAG + "str", '"'
        return bool(bare)
    whole = [one for one in bare if one.value.lstrip("+-").isdigit()]
    if declared.type != tuple[float, ...] or len(whole) == len(items):
        return False
    for one in whole:
        one.tag, one.value = _TAG + "float", one.value + ".0"
    return bool(whole)
