"""`wsn-tracking run`."""

from __future__ import annotations

import functools
import json
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..core.progress import Progress, unwatched
from ..evaluation.runs import Run, simulate, summarise
from ..evaluation.summary import as_text, figure_rows
from ..evaluation.workers import in_parallel
from ..io.anchors import write_anchors
from ..io.bags.writer import writing_bag
from ..io.files import writing
from ..io.measurements import write_measurements
from ..io.tracks import write_estimates, write_truth
from ..simulation.scenario import Entrant, Scenario, load_scenario
from .arguments import add_scenario, at_least
from .console import progress, say


def add_arguments(parser: ArgumentParser) -> None:
    """The command's flags."""
    add_scenario(parser)
    parser.add_argument(
        "--runs", type=at_least(1), default=1, metavar="N", help="runs, with seeds counting up"
    )
    parser.add_argument("--smooth", action="store_true", help="also score the smoothed tracks")
    parser.add_argument(
        "--bag", type=Path, metavar="FOLDER", help="write the first run as an MCAP bag"
    )


def main(arguments: Namespace) -> None:
    """Run a scenario and print the figures."""
    scenario = load_scenario(arguments.scenario).with_trackers(arguments.trackers)
    first = scenario.outline.seed if arguments.seed is None else arguments.seed
    seeds = range(first, first + arguments.runs)
    jobs = [
        (scenario, entrant, seed, arguments.smooth, seed == first)
        for seed in seeds
        for entrant in scenario.entrants
    ]
    figures: dict[str, list[dict[str, float]]] = {}
    shown = []
    is_single = arguments.runs == 1
    work = functools.partial(_work, watch=progress if is_single else unwatched)
    answers = in_parallel(work, jobs, workers=1 if is_single else 0)
    for label, found, run in answers if is_single else progress(answers, len(jobs), "runs"):
        figures.setdefault(label, []).append(found)
        shown += [run] if run else []
    print(as_text(figure_rows({label: summarise(runs) for label, runs in figures.items()})))
    if arguments.bag:
        _write_bag(arguments.bag, shown)
    if arguments.output:
        _write_folder(arguments.output, scenario, seeds, shown, figures)
        say(f"wrote {arguments.output / 'report.html'}")


def _work(
    job: tuple[Scenario, Entrant, int, bool, bool], watch: Progress
) -> tuple[str, dict[str, float], Run | None]:
    run = simulate(*job, progress=watch)
    return job[1].label, run.result.figures, run if job[4] else None


def _write_bag(path: Path, runs: list[Run]) -> None:
    first = runs[0].result
    with writing_bag(path) as bag:
        bag.anchors(0.0, first.outcome.network)
        bag.truth(first.truth)
        for scan in first.outcome.scans:
            bag.scan(scan)
        for run in runs:
            bag.estimates(run.result.outcome.label, run.estimates)


def _write_folder(
    folder: Path,
    scenario: Scenario,
    seeds: range,
    runs: list[Run],
    figures: dict[str, list[dict[str, float]]],
) -> None:
    """The first run as files; with a selector, the measurements are those of the first tracker."""
    from ..reporting.report import write_report  # Matplotlib takes a second to load

    first = runs[0].result
    with writing(folder / "anchors.csv") as file:
        write_anchors(file, first.outcome.network)
    with writing(folder / "measurements.csv") as file:
        write_measurements(file, first.outcome.scans)
    with writing(folder / "truth.csv") as file:
        write_truth(file, first.truth)
    for run in runs:
        with writing(folder / f"estimates_{run.result.outcome.label}.csv") as file:
            write_estimates(file, run.estimates)
    trackers = {
        run.result.outcome.label: {
            "settings": run.result.outcome.settings,
            "runs": [
                {
                    "seed": seed,
                    **{name: value for name, value in found.items() if math.isfinite(value)},
                }
                for seed, found in zip(seeds, figures[run.result.outcome.label], strict=True)
            ],
        }
        for run in runs
    }
    with writing(folder / "figures.json") as file:
        json.dump({"version": 1, "scenario": scenario.name, "trackers": trackers}, file, indent=1)
    which = (
        f"Seed {seeds[0]}."
        if len(seeds) == 1
        else f"{len(seeds)} runs, seeds {seeds[0]} to {seeds[-1]}."
    )
    about = f"{scenario.outline.description or 'A simulated scenario'}. {which}"
    write_report(
        folder / "report.html",
        scenario.name,
        about,
        [run.result for run in runs],
        figures,
        scenario.files,
    )
