"""`sor run`: one policy and one seed, over each day of a study."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TypeAlias

from router.lab.run import RUN_FILES, Job, play
from router.report.page import REPORT, write_report
from router.results.csv_files import TABLES
from router.results.folder import OutFolder
from router.results.summary import SUMMARY, summarize_run, write_summary
from router.study.inputs import Inputs, read_inputs
from router.study.plan import Run, plan_sessions
from router.study.study import Study
from router.tca.measures import Json
from router.tca.pool import Pool, choose_resampling

#: Hears what is being done, and the fraction of it that is.
Progress: TypeAlias = Callable[[str, float], None]


def run_study(study: Study, out: Path | None, progress: Progress, journals: bool = True) -> Json:
    """The summary of the study's first policy and seed. With `out`, it writes the run folder."""
    place = None if out is None else OutFolder(out, (*RUN_FILES, SUMMARY, REPORT), study.files)
    with nullcontext() if place is None else place.writing() as folder:
        inputs = read_inputs(study, partial(progress, "Reading"))
        jobs = [
            Job(
                run=Run(session, study.policies[0], study.seed),
                files=() if folder is None else RUN_FILES if journals else TABLES,
                penalty=study.unfilled_penalty,
                sides_apart=study.self_match is False,
            )
            for session in plan_sessions(study, inputs)
        ]
        if len(jobs) > 1:
            summary = _run_days(study, inputs, jobs, folder, progress)
        else:
            pool = Pool("block")
            pool.add(play(jobs[0], inputs, folder, partial(progress, "Routing")))
            summary = summarize_run(study, inputs, [jobs[0].run], pool)
        if folder is not None:
            finish_folder(folder, summary, page=journals)
    return summary


def _run_days(
    study: Study, inputs: Inputs, jobs: list[Job], folder: Path | None, progress: Progress
) -> Json:
    """Each day has a run folder of its own, and the summary pools them."""
    whole, days = Pool(choose_resampling(study.recorded, 1, len(jobs))), []
    for number, job in enumerate(jobs):
        run, date = job.run, str(job.run.session.date)
        own = None if folder is None else folder / date
        if own is not None:
            own.mkdir()
        tally, pool = play(job, inputs, own, partial(progress, f"Routing {date}")), Pool("block")
        pool.add(tally)
        whole.add(tally, day=number)
        summary = summarize_run(study, inputs, [run], pool)
        if own is not None:
            finish_folder(own, summary, page=job.files == RUN_FILES)
        figures = {key: summary["result"][key] for key in ("qty", "fill_rate", "shortfall")}
        days.append(
            {"policy": run.policy.label, "seed": run.seed, "date": date, "folder": date, **figures}
        )
    return {**summarize_run(study, inputs, [job.run for job in jobs], whole), "runs": days}


def finish_folder(folder: Path, summary: Json, *, page: bool = True) -> None:
    """Write the summary, and the page that is drawn from it."""
    write_summary(folder, summary)
    if page:
        write_report(folder)
