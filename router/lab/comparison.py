"""`sor compare`: every policy on the same markets and orders, in every cell of a grid."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Final, NamedTuple

import attrs

from router.errors import InputError
from router.lab.cluster import run_on_cluster
from router.lab.resume import Checkpoints, Outcome
from router.lab.run import RUN_FILES
from router.lab.single import Progress, finish_folder
from router.lab.workers import Finished, Job, run_locally
from router.limits import MAX_STUDY_RUNS
from router.report.page import REPORT
from router.results.csv_files import as_text
from router.results.folder import OutFolder
from router.results.summary import FORMAT, SUMMARY, describe, summarize_run, unit_of
from router.study.inputs import Inputs, read_inputs
from router.study.plan import Run, plan_sessions
from router.study.study import Study
from router.tca import paired, verdict
from router.tca.measures import PARTS, Json, measure
from router.tca.tally import Tally

RUNS_TABLE: Final = "runs.csv"
USUAL_SEEDS: Final = 10


@attrs.frozen(kw_only=True)
class Means:
    """How the runs get done. None of it changes a figure."""

    workers: int = 1
    scheduler: str | None = None
    progress: Progress = lambda doing, fraction: None
    tell: Callable[[str], None] = lambda message: None


class _Place(NamedTuple):
    """A run's place in the study, each part an index."""

    cell: int
    policy: int
    seed: int
    day: int

    @property
    def is_sample(self) -> bool:
        """Whether it is the one run of its policy whose files are kept."""
        return not (self.cell or self.seed or self.day)


def compare_study(study: Study, out: Path | None, means: Means) -> Json:
    """The comparison's summary. With `out` it writes the folder, and can be resumed."""
    if len(study.policies) < 2 and not study.cells:
        raise InputError("a comparison needs two policies; give --policy for each, baseline first")
    place = None if out is None else OutFolder(out, (SUMMARY, REPORT, RUNS_TABLE), study.files)
    with nullcontext() if place is None else place.writing() as folder:
        inputs = read_inputs(study, partial(means.progress, "Reading"))
        kept = None if place is None else Checkpoints(place.aside("resume"), study, inputs)
        comparison = _Comparison(study, inputs, folder)
        comparison.run(means, kept)
        summary = comparison.summarize()
        if folder is not None:
            comparison.write_table(folder / RUNS_TABLE)
            finish_folder(folder, summary)
    if kept is not None:
        kept.discard()
    return summary


class _Comparison:
    def __init__(self, study: Study, inputs: Inputs, folder: Path | None) -> None:
        self._study, self._inputs, self._folder = study, inputs, folder
        self._cells = study.cells or (study,)
        count = study.seeds or (1 if study.recorded else USUAL_SEEDS)
        self._seeds = range(study.seed, study.seed + count)
        size = len(self._cells) * len(study.policies) * count * len(inputs.days)
        if size > MAX_STUDY_RUNS:
            raise InputError(
                f"the study has {size:,} runs, over the limit of {MAX_STUDY_RUNS:,}; "
                "use fewer seeds, policies or grid values"
            )
        self._sessions = [plan_sessions(cell, inputs) for cell in self._cells]
        self._runs = dict(self._plan())
        self._tallies: dict[_Place, Tally] = {}

    def _plan(self) -> Iterator[tuple[_Place, Run]]:
        for cell, sessions in enumerate(self._sessions):
            for seed_number, seed in enumerate(self._seeds):
                for day, session in enumerate(sessions):
                    for number, policy in enumerate(self._cells[cell].policies):
                        yield _Place(cell, number, seed_number, day), Run(session, policy, seed)

    def run(self, means: Means, kept: Checkpoints | None) -> None:
        jobs, places = [], []
        for same in self._distinct():
            job = Job(self._runs[same[0]], self._folder is not None and same[0].is_sample)
            if kept and (outcome := kept.load(*job)):
                self._accept(same, outcome)
            else:
                jobs.append(job)
                places.append(same)
        if self._tallies:
            means.tell(f"Resuming: {len(self._tallies):,} of {len(self._runs):,} runs are done.")
        with closing(self._start(jobs, means)) as finished:
            for number, outcome in finished:
                if kept:
                    kept.save(*jobs[number], outcome)
                self._accept(places[number], outcome)
                means.progress("Comparing", len(self._tallies) / len(self._runs))

    def _distinct(self) -> list[list[_Place]]:
        """A policy that a grid's key does not touch has the same runs in several cells."""
        sessions = [list(map(repr, each)) for each in self._sessions]
        groups: dict[tuple[object, ...], list[_Place]] = {}
        for place, run in self._runs.items():
            key = (sessions[place.cell][place.day], repr(run.policy.parameters), *place[1:])
            groups.setdefault(key, []).append(place)
        return list(groups.values())

    def _start(self, jobs: list[Job], means: Means) -> Finished:
        if means.scheduler is not None and jobs:
            return run_on_cluster(jobs, self._inputs, means.scheduler, means.tell)
        return run_locally(jobs, self._inputs, means.workers)

    def _accept(self, places: list[_Place], outcome: Outcome) -> None:
        tally, first = outcome.tally(), places[0]
        self._tallies |= dict.fromkeys(places, tally)
        if self._folder is not None and first.is_sample:
            folder, run = self._folder / self._sample_folder(first), self._runs[first]
            outcome.unpack(RUN_FILES, folder)
            finish_folder(folder, summarize_run(self._cells[0], self._inputs, [run], [tally]))

    def _sample_folder(self, place: _Place) -> str:
        name = re.sub(r"\W+", "-", self._runs[place].policy.label, flags=re.ASCII).strip("-")
        return f"runs/{place.policy + 1}-{name[-40:]}"

    def summarize(self) -> Json:
        study, seeds, sessions = self._study, self._seeds, self._sessions[0]
        labels, unit = [policy.label for policy in study.policies], unit_of(sessions)
        by = paired.choose_resampling(study.recorded, len(seeds), len(sessions))
        runs = [
            [self._runs_of(cell, policy) for policy in range(len(labels))]
            for cell in range(len(self._cells))
        ]
        cells: list[Json] = [
            {"settings": cell.settings}
            | paired.judge_cell(labels, own, runs[0], by, study.unfilled_penalty, unit)
            for cell, own in zip(self._cells, runs, strict=True)
        ]
        crossings = verdict.break_evens(cells)
        results = [result for cell in cells for result in cell["results"]]
        return {
            "format": FORMAT,
            "kind": "comparison",
            "answer": verdict.grid_answer(cells, crossings, unit)
            if study.cells
            else cells[0]["answer"],
            **describe(self._cells[0], self._inputs, sessions, seeds, results),
            "policies": labels,
            "resampling": {"by": by, "count": len(paired.units(runs[0][0], by))},
            "grid": {
                key: list(dict.fromkeys(cell.settings[key] for cell in self._cells))
                for key in self._cells[0].settings
            },
            "break_even": crossings,
            "cells": cells,
            "runs": [
                {**_name(run), "folder": self._sample_folder(place)}
                for place, run in self._runs.items()
                if place.is_sample
            ],
        }

    def _runs_of(self, cell: int, policy: int) -> paired.Runs:
        days = range(len(self._inputs.days))
        return [
            [self._tallies[_Place(cell, policy, seed, day)] for day in days]
            for seed in range(len(self._seeds))
        ]

    def write_table(self, path: Path) -> None:
        with path.open("w", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            for number, place in enumerate(self._runs):
                row = self._row(place)
                if not number:
                    writer.writerow(row)
                writer.writerow(row.values())

    def _row(self, place: _Place) -> Json:
        run, settings = self._runs[place], self._cells[place.cell].settings
        result = measure(self._tallies[place], self._study.unfilled_penalty)
        return {
            **{key: as_text(value) for key, value in settings.items()},
            **_name(run),
            "policy": as_text(run.policy.label),
            "orders": result["orders"]["count"],
            **{key: result[key] for key in ("qty", "filled_qty", "measured_qty")},
            "shortfall": result["shortfall"]["dollars"],
            **{part: result["parts"][part]["dollars"] for part in PARTS},
            "shortfall_cents": result["shortfall"]["cents"],
        }


def _name(run: Run) -> Json:
    return {"policy": run.policy.label, "seed": run.seed, "date": str(run.session.date)}
