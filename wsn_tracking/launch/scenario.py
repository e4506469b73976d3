"""A scenario as a list of nodes. Launch files and `wsn-tracking live` both start this list."""

from __future__ import annotations

from ..core.settings import is_true
from ..simulation.scenario import load_scenario
from .spec import NodeSpec, node, pacing, together, watchers


def scenario_graph(
    scenario: str = "warehouse",
    trackers: str = "",
    seed: str = "",
    speed: str = "1",
    output: str = "",
    selector: str = "true",
    zones: str = "",
    tags_file: str = "",
) -> list[NodeSpec]:
    """Run a simulated scenario.

    scenario: a bundled scenario's name, or a YAML file
    trackers: names, separated by commas; by default the scenario's
    seed: by default the scenario's
    speed: against real time; 0 is as fast as the trackers go
    output: a folder for the report and the estimates
    selector: false keeps every anchor awake; otherwise the first tracker drives the selector
    zones: a GeoJSON file of zones
    tags_file: each tag's height, and the body that carries it
    """
    loaded = load_scenario(scenario).with_trackers(trackers)
    run = {"scenario": str(loaded.path), "seed": seed or loaded.outline.seed}
    shared = {"seed": run["seed"], "zones": zones, "tags_file": tags_file}
    tracking = [
        node(one.tracker, one.label, **shared, map=loaded.map_for(one), **one.settings)
        for one in loaded.entrants
    ]
    others = watchers(tracking, loaded.map_file, output=output, **run)
    if loaded.selector and is_true("selector", selector):
        told = {"tracker": tracking[0].name, "seed": run["seed"], "map": loaded.map_file}
        others.append(node("selector", **told, **loaded.selector.plain()))
    simulator = node("simulator", **run, **pacing(tracking, others, speed))
    return together([*tracking, *others, simulator], sim_time=True)
