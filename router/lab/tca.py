"""`sor tca`: a desk's real executions, as the baseline of a comparison on the same orders."""

import csv
from collections.abc import Iterator
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Final

import attrs

from router.lab.comparison import COMPARISON_FILES, Comparison, Means
from router.lab.single import finish_folder
from router.results.csv_files import ALL_TABLES, TABLES, write_rows
from router.results.folder import OutFolder
from router.study.executions import Executed, read_executions
from router.study.inputs import read_inputs
from router.study.study import Study
from router.tca.measures import Json
from router.tca.verdict import run_answer
from router.words import counted
from venues.reasons import Reason
from venues.times import Time

ACTUAL: Final = "actual"
#: An order that ended for one of these was ended by a router, and not by its sender.
_ROUTERS_REASONS: Final = {reason.value for reason in Reason} - {Reason.REQUESTED.value}


def measure_executions(study: Study, fills: Path, out: Path | None, means: Means) -> Json:
    """The study has a recording and an order file. Its policies are simulated on its first seed."""
    assert isinstance(study.orders, Path)
    names = (*COMPARISON_FILES, *TABLES)
    place = None if out is None else OutFolder(out, names, [*study.files, fills])
    with nullcontext() if place is None else place.writing() as folder:
        inputs = read_inputs(study, partial(means.progress, "Reading"), worked=True)
        inputs, executed = read_executions(inputs, study.orders, fills)
        policies = (attrs.evolve(study.policies[0], label=ACTUAL), *study.policies)
        study = attrs.evolve(study, policies=policies, seeds=1)
        comparison = Comparison(study, inputs, means, folder)
        for at, job in comparison.jobs.items():
            real = executed[job.run.session.date]
            if at.policy:
                comparison.jobs[at] = attrs.evolve(job, cancels=dict(_cancels(real)))
            else:
                comparison.jobs[at] = attrs.evolve(
                    job, executed=real, files=job.files[: len(TABLES)]
                )
        summary = comparison.summarize()
        _lead_with_actual(summary, fills)
        if folder is not None:
            _write_actual_tables(folder)
            finish_folder(folder, summary)
    return summary


def _cancels(executed: list[Executed]) -> Iterator[tuple[str, Time]]:
    """A simulated order is cancelled when its sender cancelled the real one."""
    for each in executed:
        order = each.timed.order
        by_sender = each.reason not in _ROUTERS_REASONS and order.tif not in ("ioc", "fok")
        if each.unfilled and by_sender and each.ended is not None:
            yield order.id or "", each.ended


def _lead_with_actual(summary: Json, fills: Path) -> None:
    actual, *simulated = summary["cells"][0]["results"]
    own = run_answer({**actual, "policy": "Your orders"}, summary["unit"])
    summary["answer"] = f"{own} Simulated on the same orders: {summary['answer']}"
    summary["result"], summary["study"]["fills"] = actual, {"file": fills.name}
    summary["rests_on"].append(
        "The recording already holds what your real trades did to the market, so a simulated "
        "order may find size gone that you took."
    )
    doubts = []
    if far := actual["orders"]["off_market_fills"]:
        doubts.append(
            f"{counted(far, 'fill')} of yours traded far outside the quotes of the time. Check the "
            "time zone, the day and the units of price."
        )
    if any(each["measured_qty"] != actual["measured_qty"] for each in simulated):
        doubts.append(
            "The simulation rejected some of your orders, so the two costs are of different ones."
        )
    summary["warnings"][:0] = doubts
    summary["notes"][:0] = doubts


def _write_actual_tables(folder: Path) -> None:
    """Your own rows again, as a run's folder would have them."""
    for whole, name in zip(ALL_TABLES, TABLES, strict=True):
        with (
            (folder / whole).open(encoding="utf-8", newline="") as source,
            (folder / name).open("w", encoding="utf-8", newline="") as target,
        ):
            rows = csv.reader(source)
            header = next(rows)
            at = header.index("policy")
            write_rows(target, [header[:at]])
            write_rows(target, (row[:at] for row in rows if row[at] == ACTUAL))
