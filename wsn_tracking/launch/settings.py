"""Which parameters each executable takes."""

from __future__ import annotations

import importlib

from ..core.settings import Settings
from ..pipeline.settings import PipelineSettings
from ..trackers import DEFAULT_TRACKER, TRACKERS, tracker_type
from . import EXECUTABLES

Groups = tuple[type[Settings], ...]


def own_groups(module: str) -> Groups:
    """The groups declared beside a module of `nodes`. Reading them needs no ROS."""
    return importlib.import_module(f"..nodes.{module}_settings", __package__).GROUPS


def groups_of(executable: str) -> Groups:
    """Every group of parameters that an executable takes."""
    own = own_groups(EXECUTABLES[executable].partition(":")[0])
    if executable == "localization":
        return *groups_of(DEFAULT_TRACKER), *own
    if executable in TRACKERS:
        own = (*own, PipelineSettings, tracker_type(executable).settings_type)
    return *own_groups("base"), *own
