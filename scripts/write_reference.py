"""Prints docs/parameters.md from the declarations in the code."""

from __future__ import annotations

from collections.abc import Iterator

from wsn_tracking.core.settings import Settings, parameters_of, spell
from wsn_tracking.core.site import SiteSettings
from wsn_tracking.io.calibrations import CalibrationKeys
from wsn_tracking.io.error_maps import MapKeys
from wsn_tracking.launch import EXECUTABLES
from wsn_tracking.launch.settings import own_groups
from wsn_tracking.pipeline.settings import PipelineSettings
from wsn_tracking.planning.layouts import PlanSettings
from wsn_tracking.simulation.field import Field
from wsn_tracking.simulation.motions import MOTIONS, Target
from wsn_tracking.simulation.scenario import Outline, bundled_scenarios, load_scenario
from wsn_tracking.simulation.sensors import Sensing
from wsn_tracking.trackers import TRACKERS, tracker_type

_INTRODUCTION = """# Parameters

Give a parameter as `--set KEY=VALUE`, as a ROS parameter, or as a key in a scenario. A list is
`1,2,3` or `[1, 2, 3]`. Nodes read theirs once, at the start, but for
[a few](localisation.md#3-run-the-node). An unknown name is an error.
A node only warns of one that is unlike any of its own.

```bash
wsn-tracking plan --area 0,0,10,8 --place 4 --set noise_std=0.2 --set detection_max=15
```

`python3 scripts/write_reference.py > docs/parameters.md` writes this page from the code.
"""


def _table(
    title: str, *groups: type[Settings], without: type[Settings] = Settings
) -> Iterator[str]:
    yield f"### {title}\n\n| Name | Default | Meaning |\n|---|---|---|"
    for one in (one for group in groups for one in parameters_of(group).values()):
        if one != parameters_of(without).get(one.name):
            value = spell(one.default)
            default = f"{value:.6g}" if isinstance(value, float) else str(value)
            default = default.lower() if isinstance(value, bool) else default
            details = "; ".join(filter(None, (one.unit, one.allowed)))
            meaning = one.meaning + f" ({details})" * bool(details)
            yield f"| `{one.name}` | {f'`{default}`' * bool(default)} | {meaning} |"
    yield ""


def lines() -> Iterator[str]:
    """The page."""
    yield _INTRODUCTION
    yield "## Trackers\n"
    yield from _table("Every tracker, and the selector", SiteSettings)
    yield from _table("Every tracker's pipeline", PipelineSettings)
    for name in TRACKERS:
        tracker = tracker_type(name)
        kinds = ", ".join(sorted(kind.value for kind in tracker.kinds))
        yield from _table(f"`{name}` (takes {kinds})", tracker.settings_type, without=SiteSettings)
    yield "## Nodes\n"
    yield from _table("Every node", *own_groups("base"))
    yield from _table("Every tracker node", *own_groups("tracker"))
    yield from _table("`localization`, besides those of `adaptive`", *own_groups("localization"))
    for name in EXECUTABLES:
        if name not in (*TRACKERS, "localization"):
            yield from _table(f"`{name}`", *own_groups(name), without=SiteSettings)
    yield "## Scenario files\n"
    yield from _table("At the top", Outline)
    yield from _table("`network`", Field)
    yield from _table("Each of `targets`", Target)
    for name, motion in MOTIONS.items():
        yield from _table(f"With `motion: {name}`", motion, without=Target)
    yield from _table("Each of `sensing`", Sensing)
    yield "### Bundled scenarios\n\n| Name | Shows |\n|---|---|"
    for name in bundled_scenarios():
        yield f"| `{name}` | {load_scenario(name).outline.description} |"
    yield "\n## Site tools\n"
    yield from _table("`wsn-tracking plan`", PlanSettings)
    yield from _table("Calibration files", CalibrationKeys)
    yield from _table("Error maps in a calibration file", MapKeys)


if __name__ == "__main__":
    print("\n".join(lines()), end="")
