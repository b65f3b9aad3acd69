"""`sor compare`: every policy on the same markets and orders, in every cell of a grid."""

import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, nullcontext
from functools import partial
from pathlib import Path
from typing import Final, NamedTuple, Self

import attrs

from router.errors import InputError
from router.lab.cluster import run_on_cluster
from router.lab.resume import Checkpoints, Outcome, Spool
from router.lab.run import RUN_FILES, Job
from router.lab.single import Progress, finish_folder
from router.lab.variants import Variant, variants_of
from router.lab.workers import Finished, run_locally
from router.limits import MAX_STUDY_RUNS, MAX_WORKERS
from router.order import whole_number
from router.report.page import REPORT
from router.results import notes
from router.results.comparison import judge
from router.results.csv_files import ALL_TABLES, TABLES
from router.results.folder import OutFolder
from router.results.run_tables import RUNS_TABLE, RunTables
from router.results.summary import FORMAT, SUMMARY, describe, summarize_run, unit_of, write_summary
from router.study.inputs import Inputs, read_inputs
from router.study.plan import Run, plan_sessions
from router.study.study import Study
from router.tca.measures import Json
from router.tca.pool import Pool, choose_resampling
from router.tca.robustness import judge_variants

USUAL_SEEDS: Final = 10
COMPARISON_FILES: Final = (SUMMARY, REPORT, RUNS_TABLE, *ALL_TABLES)


@attrs.frozen(kw_only=True)
class Means:
    """How the runs get done. None of it changes a figure."""

    workers: int = 1
    scheduler: str | None = None
    progress: Progress = lambda doing, fraction: None
    tell: Callable[[str], None] = lambda message: None
    #: Without them the folder has only what `load_results` reads.
    journals: bool = True

    @classmethod
    def checked(cls, workers: int | None, scheduler: str | None, *, journals: bool = True) -> Self:
        if workers is not None:
            whole_number("--workers", workers, 1, MAX_WORKERS)
        if scheduler is not None and workers is not None:
            raise InputError(
                "a cluster has its own workers; give --scheduler or --workers, not both"
            )
        return cls(workers=workers or 1, scheduler=scheduler, journals=journals)


class Place(NamedTuple):
    """A run's place in the study, each part an index."""

    cell: int
    policy: int
    seed: int
    day: int

    @property
    def is_sample(self) -> bool:
        """Whether it is the one run of its policy whose journal is kept."""
        return not (self.cell or self.seed or self.day)


def compare_study(study: Study, out: Path | None, means: Means, robust: bool = False) -> Json:
    """The comparison's summary. With `out` it writes the folder, and can be resumed."""
    if len(study.policies) < 2 and not study.cells:
        raise InputError("a comparison needs two policies; give --policy for each, baseline first")
    place = None if out is None else OutFolder(out, COMPARISON_FILES, study.files)
    with nullcontext() if place is None else place.writing() as folder:
        inputs = read_inputs(study, partial(means.progress, "Reading"))
        kept = None
        if place is not None and means.journals:
            kept = Checkpoints(place.aside("resume"), study, inputs)
        summary = Comparison(study, inputs, means, folder).summarize(kept)
        if robust:
            varied = {
                each.name: Comparison(study, inputs, means, variant=each).summarize(kept)
                for each in variants_of(study, inputs)
            }
            summary["robust"] = judge_variants(summary, varied)
            summary["answer"] += f" {summary['robust']['answer']}"
        if folder is not None:
            finish_folder(folder, summary, page=means.journals)
    if kept is not None:
        kept.discard()
    return summary


class Comparison:
    def __init__(
        self,
        study: Study,
        inputs: Inputs,
        means: Means,
        folder: Path | None = None,
        variant: Variant | None = None,
    ) -> None:
        self._study, self._inputs, self._means, self._folder = study, inputs, means, folder
        self._cells, self._variant = study.cells or (study,), variant
        count = study.seeds or (1 if study.recorded else USUAL_SEEDS)
        self._seeds = range(study.seed, study.seed + count)
        size = len(self._cells) * len(study.policies) * count * len(inputs.days)
        if size > MAX_STUDY_RUNS:
            raise InputError(
                f"the study has {size:,} runs, over the limit of {MAX_STUDY_RUNS:,}; "
                "use fewer seeds, policies or grid values"
            )
        self._sessions = [plan_sessions(cell, inputs) for cell in self._cells]
        if variant is not None:
            self._sessions = [list(map(variant.applied, each)) for each in self._sessions]
        self.jobs = dict(self._plan())

    def _plan(self) -> Iterator[tuple[Place, Job]]:
        study, model = self._study, self._variant.scale if self._variant else None
        for cell, sessions in enumerate(self._sessions):
            for seed_number, seed in enumerate(self._seeds):
                for day, session in enumerate(sessions):
                    for number, policy in enumerate(self._cells[cell].policies):
                        place = Place(cell, number, seed_number, day)
                        files = RUN_FILES if place.is_sample and self._means.journals else TABLES
                        job = Job(
                            run=Run(session, policy, seed),
                            files=files if self._folder else (),
                            penalty=study.unfilled_penalty,
                            sides_apart=not study.self_match,
                            model=model,
                        )
                        yield place, job

    def summarize(self, kept: Checkpoints | None = None) -> Json:
        """Does the runs. They are pooled in the plan's order, whichever finished first."""
        study, sessions = self._study, self._sessions[0]
        by = choose_resampling(study.recorded, len(self._seeds), len(sessions))
        pools = [[Pool(by) for _ in study.policies] for _ in self._cells]
        samples = []
        with ExitStack() as stack:
            spool: Spool[Place] = stack.enter_context(closing(Spool()))
            self._run(spool, kept)
            tables = self._folder and stack.enter_context(closing(RunTables(self._folder)))
            for place, job in self.jobs.items():
                outcome, run = spool.get(place), job.run
                tally = outcome.tally()
                pools[place.cell][place.policy].add(tally, place.seed, place.day)
                if tables:
                    texts = [outcome.text(name) for name in TABLES]
                    tables.add(self._cells[place.cell].settings, _name(run), tally, texts)
                if job.files == RUN_FILES:
                    samples.append({**_name(run), "folder": self._keep(place, outcome)})
        unit = unit_of(sessions)
        judged = judge(study, pools, unit)
        results = [result for cell in judged["cells"] for result in cell["results"]]
        apart = any(pool.tally.sums["played_apart"] for cell in pools for pool in cell)
        doubts = notes.ranking_warnings(judged["cells"], study.unfilled_penalty, unit)
        setting = describe(self._cells[0], self._inputs, sessions, self._seeds, results, doubts)
        setting["rests_on"][:0] = notes.verdict_basis(
            judged["resampling"], apart, study.recorded, unit
        )
        setting["study"]["self_match"] = bool(study.self_match)
        head = {"format": FORMAT, "kind": "comparison", "answer": judged["answer"]}
        return {**head, **setting, **judged, "robust": None, "runs": samples}

    def _run(self, spool: Spool[Place], kept: Checkpoints | None) -> None:
        jobs, places, means = [], [], self._means
        for same in self._distinct():
            job = self.jobs[same[0]]
            if kept and (outcome := kept.load(job)):
                spool.put(same, outcome)
            else:
                jobs.append(job)
                places.append(same)
        if spool:
            means.tell(f"Resuming: {len(spool):,} of {len(self.jobs):,} runs are done.")
        doing = f"Model {self._variant.name}" if self._variant else "Comparing"
        with closing(self._start(jobs)) as finished:
            for number, outcome in finished:
                if kept:
                    kept.save(jobs[number], outcome)
                spool.put(places[number], outcome)
                means.progress(doing, len(spool) / len(self.jobs))

    def _distinct(self) -> list[list[Place]]:
        """A policy that a grid's key does not touch has the same runs in several cells."""
        sessions = [list(map(repr, each)) for each in self._sessions]
        groups: dict[tuple[object, ...], list[Place]] = {}
        for place, job in self.jobs.items():
            key = (sessions[place.cell][place.day], repr(job.run.policy.parameters), *place[1:])
            groups.setdefault(key, []).append(place)
        # Day by day, so that each is loaded and surveyed once.
        return sorted(groups.values(), key=lambda same: same[0].day)

    def _start(self, jobs: list[Job]) -> Finished:
        means = self._means
        if means.scheduler is not None and jobs:
            return run_on_cluster(jobs, self._inputs, means.scheduler, means.tell)
        return run_locally(jobs, self._inputs, means.workers)

    def _keep(self, place: Place, outcome: Outcome) -> str:
        """Write a sample's run folder, and return its name."""
        assert self._folder is not None
        job = self.jobs[place]
        policy = re.sub(r"\W+", "-", job.run.policy.label, flags=re.ASCII).strip("-")
        name = f"runs/{place.policy + 1}-{policy[-40:]}"
        outcome.unpack(RUN_FILES, self._folder / name)
        pool = Pool("block")
        pool.add(outcome.tally())
        summary = summarize_run(self._cells[0], self._inputs, [job.run], pool)
        write_summary(self._folder / name, summary)
        return name


def _name(run: Run) -> Json:
    return {"policy": run.policy.label, "seed": run.seed, "date": str(run.session.date)}
