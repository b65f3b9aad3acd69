"""`sor run`: one policy and one seed, over each day of a study."""

from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import TypeAlias

from router.lab.run import RUN_FILES, play
from router.report.page import REPORT, write_report
from router.results.folder import OutFolder
from router.results.summary import SUMMARY, summarize_run, write_summary
from router.study.inputs import Inputs, read_inputs
from router.study.plan import Run, plan_sessions
from router.study.study import Study
from router.tca.measures import Json

#: Hears what is being done, and the fraction of it that is.
Progress: TypeAlias = Callable[[str, float], None]


def run_study(study: Study, out: Path | None, progress: Progress) -> Json:
    """The summary of the study's first policy and seed. With `out`, it writes the run folder."""
    place = None if out is None else OutFolder(out, (*RUN_FILES, SUMMARY, REPORT), study.files)
    with nullcontext() if place is None else place.writing() as folder:
        inputs = read_inputs(study, partial(progress, "Reading"))
        runs = [Run(each, study.policies[0], study.seed) for each in plan_sessions(study, inputs)]
        if len(runs) > 1:
            summary = _run_days(study, inputs, runs, folder, progress)
        else:
            tally = play(runs[0], inputs, folder, partial(progress, "Routing"))
            summary = summarize_run(study, inputs, runs, [tally])
        if folder is not None:
            finish_folder(folder, summary)
    return summary


def _run_days(
    study: Study, inputs: Inputs, runs: list[Run], folder: Path | None, progress: Progress
) -> Json:
    """Each day has a run folder of its own, and the summary pools them."""
    tallies, days = [], []
    for run in runs:
        date = str(run.session.date)
        own = None if folder is None else folder / date
        if own is not None:
            own.mkdir()
        tallies.append(play(run, inputs, own, partial(progress, f"Routing {date}")))
        summary = summarize_run(study, inputs, [run], tallies[-1:])
        if own is not None:
            finish_folder(own, summary)
        figures = {key: summary["result"][key] for key in ("qty", "fill_rate", "shortfall")}
        days.append(
            {"policy": run.policy.label, "seed": run.seed, "date": date, "folder": date, **figures}
        )
    return {**summarize_run(study, inputs, runs, tallies), "runs": days}


def finish_folder(folder: Path, summary: Json) -> None:
    """Write the summary, and whatever is drawn from it."""
    write_summary(folder, summary)
    write_report(folder)
