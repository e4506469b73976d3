"""Ids that people and programs spell differently in different files."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable

_MOST_NAMED = 8


def loose(name: str) -> str:
    """What ids share that differ only in case or Unicode form, or as `7`, `7.0` and `anchor7`."""
    name = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", name).casefold()).strip()
    return re.sub(r"^anchor[ _]?(?=\d)|(?<=\d)\.0+$", "", name)


def by_loose(ids: Iterable[str]) -> dict[str, list[str]]:
    """The ids, grouped by their `loose` form."""
    groups = defaultdict(list)
    for name in ids:
        groups[loose(name)].append(name)
    return dict(groups)


def finder(known: Collection[str]) -> Callable[[str], str | None]:
    """Gives the `known` id that a name stands for, if only one can be meant."""
    exact, groups = set(known), by_loose(known)

    def find(name: str) -> str | None:
        choices = [name] if name in exact else groups.get(loose(name), [])
        return choices[0] if len(choices) == 1 else None

    return find


def matched(names: Collection[str], known: Collection[str]) -> dict[str, str]:
    """The `known` id for each of the `names` that is spelled otherwise, and only so."""
    find = finder(known)
    found = {name: one for name in sorted(names) if (one := find(name)) not in (None, name)}
    return {name: one for name, one in found.items() if one is not None and one not in names}


def warn_of_twins(names: Collection[str], what: str, note: Callable[[str], None]) -> None:
    """Two spellings in one file may be two things, so they stay apart."""
    if twins := [name for group in by_loose(sorted(names)).values() for name in group if group[1:]]:
        note(f"the {what} {listed(twins)} stay apart; if they are the same, spell them alike")


def listed(names: Iterable[str]) -> str:
    """The first few, in quotation marks."""
    names = list(names)
    more = f" and {len(names) - _MOST_NAMED} more" * (len(names) > _MOST_NAMED)
    return ", ".join(repr(name[:40]) for name in names[:_MOST_NAMED]) + more
