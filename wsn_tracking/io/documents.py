"""YAML documents, read with every scalar as text so that ids such as `007` stay as written."""

from __future__ import annotations

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from ..core.errors import InputError, unknown_name
from .files import as_utf8, read_bytes

_LARGEST_DOCUMENT = 1 << 20
_DEEPEST_NESTING = 20
_MOST_VALUES = 500_000


def read_document(path: Path, version: int) -> dict[str, Any]:
    """The mapping in a YAML file whose format is no newer than `version`."""
    return document_of(as_utf8(read_bytes(path, _LARGEST_DOCUMENT), path).decode(), path, version)


def document_of(text: str, path: Path, version: int) -> dict[str, Any]:
    """The same, from the file's text."""
    document = parse_document(text, path)
    if not isinstance(document, dict):
        raise InputError(f"{path}: the file must hold `key: value` lines")
    found = document.pop("version", "1")
    if found not in [str(number) for number in range(1, version + 1)]:
        raise InputError(
            f"{path}: format version {found!r} is unknown; this release reads up to {version}"
        )
    return document


def parse_document(text: str, path: Path) -> Any:
    """The mappings, lists and texts of the YAML that was read from `path`."""
    text = text.rstrip("\x1a")
    if len(text) > _LARGEST_DOCUMENT:
        raise InputError(f"{path}: larger than the limit of {_LARGEST_DOCUMENT >> 20} MiB for YAML")
    try:
        _check_size(text)
        root = yaml.compose(text, yaml.BaseLoader)
        return None if root is None else _build(root, 0, [_MOST_VALUES])
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        has_tab = text.split("\n")[min(line, text.count("\n") + 1) - 1].lstrip(" ").startswith("\t")
        cure = "indent with spaces" if has_tab else "check the YAML there"
        if error.problem_mark and not text[error.problem_mark.index :].strip():
            cure = "is it cut short?"
        raise InputError(f"{path}, line {line}: {error.problem}; {cure}") from None
    except (yaml.YAMLError, InputError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None


def _check_size(text: str) -> None:
    """Refuse deep nesting before the composer, which is recursive, sees it."""
    depth = 0
    for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(
            event, yaml.CollectionEndEvent
        )
        if depth > _DEEPEST_NESTING:
            raise InputError(f"nested deeper than the limit of {_DEEPEST_NESTING} levels")


def _build(node: yaml.Node, depth: int, budget: list[int]) -> Any:
    budget[0] -= 1
    if budget[0] < 0 or depth > _DEEPEST_NESTING:
        raise InputError(
            f"aliases expand beyond {_MOST_VALUES} values or {_DEEPEST_NESTING} levels"
        )
    if isinstance(node, yaml.ScalarNode):
        return node.value
    if isinstance(node, yaml.SequenceNode):
        return [_build(item, depth + 1, budget) for item in node.value]
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        if not isinstance(key, yaml.ScalarNode) or key.value in mapping:
            raise InputError(
                f"the key in line {key.start_mark.line + 1} is repeated or is not text"
            )
        mapping[key.value] = _build(value, depth + 1, budget)
    inherited = mapping.pop("<<", {})
    return {**as_mapping(inherited, "<<"), **mapping}


def as_mapping(value: Any, name: str, keys: Iterable[str] | None = None) -> dict[str, Any]:
    """`value` as a mapping, with only the given `keys` if any are given."""
    if value in ("", None):
        return {}
    if not isinstance(value, dict):
        raise InputError(f"{name} must hold `key: value` lines")
    for key in value if keys is not None else ():
        if keys is not None and key not in keys:
            raise unknown_name("key", key, keys)
    return dict(value)
