"""Which body carries each tag, and where."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

from .site import SiteSettings

_Site = TypeVar("_Site", bound=SiteSettings)


class Mount(NamedTuple):
    """`lever` is forward + i left. None leaves a value to the settings; a NaN height is unknown."""

    target: str
    lever: complex | None = None
    height: float | None = None


class Tags:
    """A tag that is not among the `mounts` is a target of its own."""

    def __init__(self, mounts: Mapping[str, Mount] | None = None) -> None:
        self.mounts = dict(mounts or {})
        self._carried: dict[str, tuple[str, ...]] = {}
        for tag, mount in self.mounts.items():
            self._carried[mount.target] = (*self._carried.get(mount.target, ()), tag)

    def __bool__(self) -> bool:
        return bool(self.mounts)

    def target_of(self, tag: str) -> str:
        """The body that carries it."""
        return self.mounts[tag].target if tag in self.mounts else tag

    def on(self, target: str) -> tuple[str, ...]:
        """The tags that it carries."""
        return self._carried.get(target, (target,))

    def is_on_a_body(self, tag: str) -> bool:
        """Whether its target differs from it in name or in position."""
        target, lever, _ = self.mounts.get(tag, Mount(tag))
        return tag in self.mounts and bool(lever or target != tag or len(self.on(target)) > 1)

    def settings_for(self, tag: str, settings: _Site) -> _Site:
        """With the tag's own `target_height` and `tag_offset`."""
        _, lever, height = self.mounts.get(tag, Mount(tag))
        if lever is not None:
            settings = replace(settings, tag_offset=(lever.real, lever.imag))
        if height is not None:
            settings = replace(settings, target_height=None if math.isnan(height) else height)
        return settings

    def heights_alone(self) -> Tags:
        """Each tag as a target of its own, with no lever arm."""
        return Tags({tag: Mount(tag, 0j, one.height) for tag, one in self.mounts.items()})


NO_TAGS = Tags()
