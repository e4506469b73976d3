"""Scenario files."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError, blaming, unknown_name
from ..core.network import Network
from ..core.resources import bundled
from ..core.scan import Kind
from ..core.settings import TINY, Settings, parameter, refuse_unknown, require_length
from ..io.anchors import read_anchors
from ..io.documents import as_mapping, read_document
from ..io.maps import read_map
from ..models.floor_plan import FloorPlan
from ..pipeline.settings import PipelineSettings
from ..selection.settings import SelectorSettings
from ..trackers import DEFAULT_TRACKER, tracker_type
from .field import Field
from .motions import MOTIONS, Target
from .sensors import Sensing

FORMAT_VERSION = 1
_MOST_TARGET_STEPS = 20_000_000
_SENSING_FACTS = ("detection_min", "detection_max", "signal_speed")
_SECTIONS = ("network", "targets", "sensing", "trackers", "selector")


@dataclass(frozen=True)
class Outline(Settings):
    """The keys at the top of a scenario file."""

    description: str = parameter("", "One line on what the scenario shows.")
    duration: float = parameter(60.0, "Length of a run.", "s", low=TINY)
    period: float = parameter(
        1.0, "Time between steps; the first is one period after 0.", "s", low=1e-4
    )
    seed: int = parameter(0, "The seed of the first run.", low=0)
    settle: float = parameter(0.0, "Steps up to this time are left out of the scores.", "s", low=0)
    map: str = parameter("", "A floor plan as Nav2's `map.yaml`, relative to this file.")

    def check(self) -> None:
        if self.duration < self.period:
            raise InputError("duration must be at least one period")


@dataclass(frozen=True)
class _Position(Settings):
    position: tuple[float, ...] = parameter((), "[x, y] or [x, y, z].", "m")


@dataclass(frozen=True)
class Entrant:
    """A tracker with its settings, under a label that is also its node's name."""

    label: str
    tracker: str
    settings: Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    """A network, targets, sensing, trackers and perhaps a selector."""

    path: Path
    outline: Outline
    field: Field
    anchors: Network | None
    targets: tuple[Target, ...]
    sensing: tuple[Sensing, ...]
    entrants: tuple[Entrant, ...]
    selector: SelectorSettings | None
    floor_plan: FloorPlan | None = None

    @property
    def name(self) -> str:
        """The file's name without its ending."""
        return self.path.stem

    @property
    def steps(self) -> int:
        """The number of steps in a run."""
        return int(self.outline.duration / self.outline.period + 1e-9)

    @property
    def map_file(self) -> str:
        """The floor plan's, if there is one."""
        return str((self.path.parent / self.outline.map).resolve()) if self.floor_plan else ""

    @property
    def files(self) -> dict[str, Path]:
        """Its own and its map's, by their names alone."""
        files = {"scenario": self.path, "map": Path(self.map_file)}
        return {key: Path(path.name) for key, path in files.items() if path.name}

    def map_for(self, entrant: Entrant) -> str:
        """That file, if this tracker takes it."""
        return self.map_file if tracker_type(entrant.tracker).takes_map else ""

    def with_trackers(self, names: str) -> Scenario:
        """The scenario with only these trackers, as in `a,b`. An unlisted one gets its defaults."""
        labels = names.replace(",", " ").split()
        listed = {entrant.label: entrant for entrant in self.entrants}
        chosen = [
            listed.get(label) or _entrant(label, {}, self.sensing)
            for label in dict.fromkeys(labels)
        ]
        return replace(self, entrants=tuple(chosen)) if chosen else self


def bundled_scenarios() -> dict[str, Path]:
    """The scenarios that ship with the package, by name."""
    return {path.stem: path for path in sorted(bundled("config", "scenarios").glob("*.yaml"))}


def load_scenario(name: str | Path, changes: Mapping[str, Any] | None = None) -> Scenario:
    """A bundled scenario by name, or any by path. `changes` has keys like `targets.0.speed`."""
    path, known = Path(name).expanduser(), bundled_scenarios()
    if str(name) in known:
        path = known[str(name)]
    elif not path.suffix and not path.exists():
        raise unknown_name("scenario", str(name), known)
    document = read_document(path, FORMAT_VERSION)
    for key, value in (changes or {}).items():
        *parents, last = key.split(".")
        section: Any = document
        for parent in parents:
            section = section[int(parent) if isinstance(section, list) else parent]
        section[last] = value
    with blaming(path):
        return _scenario(path.resolve(), document)


def _scenario(path: Path, document: dict[str, Any]) -> Scenario:
    as_mapping(document, "the scenario", (*_SECTIONS, *Outline().plain()))
    with blaming("network"):
        field, anchors = _network(as_mapping(document.get("network"), "it"), path.parent)
    with blaming("targets"):
        targets = tuple(_target(values) for values in _items(document.get("targets")))
        if len({target.id for target in targets}) < len(targets):
            raise InputError("two targets share an id; give each its own")
    with blaming("sensing"):
        sensing = tuple(Sensing.read(values) for values in _items(document.get("sensing")))
    with blaming("trackers"):
        listed = document.get("trackers") or [DEFAULT_TRACKER]
        listed = [listed] if isinstance(listed, str) else listed
        if isinstance(listed, list):
            listed = {str(label): "" for label in listed}
        entrants = tuple(_entrant(k, as_mapping(v, k), sensing) for k, v in listed.items())
    outline, selector = Outline.pick(document), None
    if "selector" in document:
        with blaming("selector"):
            facts = {name: getattr(sensing[0], name) for name in _SENSING_FACTS}
            facts.update(
                period=outline.period, targets=len(targets), noise_std=sensing[0].noise_std or None
            )
            selector = SelectorSettings.read({**facts, **as_mapping(document["selector"], "it")})
    plan = read_map(path.parent / outline.map) if outline.map else None
    scenario = Scenario(path, outline, field, anchors, targets, sensing, entrants, selector, plan)
    if scenario.steps * len(targets) > _MOST_TARGET_STEPS:
        raise InputError(
            f"steps times targets exceeds the limit of {_MOST_TARGET_STEPS}; shorten it"
        )
    return scenario


def _items(section: Any) -> list[dict[str, Any]]:
    if not section:
        raise InputError("this section is missing or empty; add at least one entry")
    return [
        as_mapping(item, "each entry")
        for item in (section if isinstance(section, list) else [section])
    ]


def _network(section: dict[str, Any], folder: Path) -> tuple[Field, Network | None]:
    as_mapping(section, "it", ("anchors", *Field().plain()))
    listed, field = section.pop("anchors", None), Field.read(section)
    if [bool(listed), bool(field.count), bool(field.grid)].count(True) != 1:
        raise InputError("give exactly one of anchors, count and grid")
    if not listed:
        return field, None
    if isinstance(listed, str):
        return field, read_anchors(folder / listed)
    positions = []
    for name, values in as_mapping(listed, "anchors").items():
        with blaming(f"anchor {name}"):
            position = _Position(values).position
            require_length("position", position, 2, 3)
        positions.append((*position, 0.0)[:3])
    return field, Network(listed, positions)


def _target(values: dict[str, Any]) -> Target:
    name = str(values.pop("motion", "driven"))
    if name not in MOTIONS:
        raise unknown_name("motion", name, MOTIONS)
    return MOTIONS[name].read(values)


def _entrant(label: str, values: dict[str, Any], sensing: Sequence[Sensing]) -> Entrant:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*", label):
        raise InputError(
            f"the label {label!r} names a node; use letters, digits and single underscores"
        )
    name = str(values.pop("tracker", label))
    tracker = tracker_type(name)
    with blaming(label):
        refuse_unknown(values, tracker.settings_type, PipelineSettings)
        tracker.settings_type.pick(values)
        PipelineSettings.pick(values)
        if not any(Kind(one.kind) in tracker.kinds for one in sensing):
            raise InputError(f"it takes no {sensing[0].kind} readings; choose another tracker")
    return Entrant(label, name, values)
