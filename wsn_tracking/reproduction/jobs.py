"""The single runs behind the tables, and a journal of those that are done."""

from __future__ import annotations

import functools
import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from ..core.errors import InputError
from ..core.resources import bundled
from ..core.seeds import generator
from ..evaluation.bound import only_values_inform
from ..evaluation.result import SMOOTHED, Result
from ..evaluation.runs import simulate
from ..simulation.motions import Driven
from ..simulation.scenario import load_scenario
from .tables import Column, Row, Table

Figures = dict[str, float]


def job_of(table: Table, row: Row, column: Column, seed: int) -> str:
    """A run, as text that is the same wherever two cells can share it."""
    alike = [
        c for c in table.columns if (c.tracker, c.settings) == (column.tracker, column.settings)
    ]
    smoothing = any(one.figure.startswith(SMOOTHED) for one in alike)
    parts = (row.scenario, row.changes, column.tracker, column.settings, column.prior_scatter)
    return json.dumps([*parts, table.steps, smoothing, seed], sort_keys=True)


@functools.cache
def takes_part(scenario: str, tracker: str) -> bool:
    """Whether a scenario lists the tracker."""
    return any(entrant.label == tracker for entrant in load_scenario(scenario).entrants)


def run_job(job: str) -> Figures:
    """Do a run."""
    name, changes, label, settings, prior_scatter, steps, smoothing, seed = json.loads(job)
    scenario = load_scenario(name, changes)
    (entrant,) = scenario.with_trackers(label).entrants
    target = scenario.targets[0]
    if prior_scatter and isinstance(target, Driven):
        settings["prior_mean"] = generator(seed, "prior").normal(target.start, prior_scatter)
    result = simulate(
        scenario,
        replace(entrant, settings={**entrant.settings, **settings}),
        seed,
        smoothing,
        with_bound=isinstance(target, Driven) and only_values_inform(scenario),
    ).result
    figures = _rescored(result, steps) if steps else result.figures
    is_exact = figures["rmse"] <= 0.01 and figures["radius_rmse"] <= 0.003
    is_whole = figures.get("right_count") == 1 and figures.get("identity_changes") == 0
    return {
        **figures,
        "lost": float(not figures["rmse"] <= 100),
        "flawless": float(is_exact and is_whole),
    }


def _rescored(result: Result, steps: str) -> Figures:
    times = np.array([scan.time for scan in result.outcome.scans])
    is_fix = np.array([len(scan.heard_by()) >= 3 for scan in result.outcome.scans])
    scored = (
        (is_fix.cumsum() > 0) & (is_fix[::-1].cumsum()[::-1] > 0)
        if steps == "between fixes"
        else ~is_fix
    )
    return Result.of(
        result.outcome, result.truth, dict.fromkeys(result.truth, times[scored]), 0.0
    ).figures


class Journal:
    """Finished runs, a line each. Its name changes with the code, so stale runs are never used."""

    def __init__(self, folder: Path) -> None:
        digest = hashlib.sha256()
        package = Path(__file__).parents[1]
        parts = (
            "core",
            "models",
            "estimation",
            "kernels",
            "trackers",
            "pipeline",
            "odometry",
            "site",
            "selection",
            "simulation",
            "evaluation",
        )
        sources = [path for part in parts for path in sorted((package / part).rglob("*.py"))]
        for path in (*sources, Path(__file__), *sorted(bundled("config", "scenarios").iterdir())):
            digest.update(path.read_bytes())
        self._path = folder / f"runs-{digest.hexdigest()[:12]}.jsonl"
        self.done: dict[str, Figures] = {}
        with suppress(OSError):
            for line in self._path.read_text(encoding="utf-8", errors="replace").splitlines():
                with suppress(ValueError, TypeError):  # a line that was cut short is run again
                    job, figures = json.loads(line)
                    self.done[job] = figures

    @contextmanager
    def appending(self) -> Iterator[Any]:
        """Gives a function that records a job and its figures."""
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("a", encoding="utf-8") as file:
                yield functools.partial(self._record, file)
        except OSError as error:
            raise InputError(
                f"{self._path}: cannot be written ({error.strerror}); choose another place"
            ) from None

    def _record(self, file: TextIO, job: str, figures: Figures) -> None:
        self.done[job] = figures
        file.write("\n" + json.dumps([job, figures]))
        file.flush()
