"""`summary.json`: what was run, on what market, and what came of it. See docs/studies.md."""

import json
from collections.abc import Callable, Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any, Final

import attrs

from router.results.notes import cost_basis, warnings
from router.study.fee_notes import assumed_rates
from router.study.inputs import Inputs
from router.study.market_table import RecordedFiles
from router.study.plan import Run, Session
from router.study.study import Study
from router.tca.measures import Json, measure
from router.tca.paired import break_down
from router.tca.pool import Pool
from router.tca.verdict import run_answer
from router.timing import Span, TimeOfDay
from venues.prices import Price, format_dollars
from venues.times import Duration, Time, format_duration, format_time

#: It has only gained keys, and programs test this number.
FORMAT: Final = 1
SUMMARY: Final = "summary.json"

#: The synthetic market's numbers that decide a route timer's worth.
_KEY_ASSUMPTIONS: Final = ("answer_rate", "answer_delay", "fade_rate", "fade_delay")
_SYNTHETIC_LIMITS: Final = (
    "How often makers answer an exposed order, and how fast they pull quotes after a trade "
    "elsewhere, decide whether a route timer pays.",
    "Our fills move a stock's price, by the square-root law over an hour. That is assumed.",
)
_SPELLINGS: Final[dict[object, Callable[[int], str]]] = {
    Time: format_time,
    TimeOfDay: format_time,
    Duration: format_duration,
    Span: format_duration,
    Price: format_dollars,
}

_NO_DEPTH: Final = (
    "The model is off and the data has no depth. Past the best price, orders and unfilled shares "
    "meet only other venues' quotes, however far off, so costs may be many times too high."
)


def version() -> str:
    return metadata.version("venue-router")


def write_summary(folder: Path, summary: Json) -> None:
    with (folder / SUMMARY).open("w", encoding="utf-8", newline="") as file:
        file.write(json.dumps(summary, indent=2, allow_nan=False) + "\n")


def summarize_run(study: Study, inputs: Inputs, runs: Sequence[Run], pool: Pool) -> Json:
    """One policy and seed, over one day or several."""
    sessions = [run.session for run in runs]
    result = {"policy": runs[0].policy.label, **measure(pool.tally)}
    result["breakdowns"] = break_down([pool], None)[0]
    setting = describe(study, inputs, sessions, [runs[0].seed], [result])
    setting["study"]["self_match"] = not pool.tally.sums["played_apart"]
    return {
        "format": FORMAT,
        "kind": "run",
        "answer": run_answer(result, unit_of(sessions)),
        **setting,
        "result": result,
    }


def unit_of(sessions: Sequence[Session]) -> str:
    kinds = {session.instrument(symbol).kind for session in sessions for symbol in session.symbols}
    return "unit" if len(kinds) > 1 else "contract" if kinds == {"option"} else "share"


def describe(
    study: Study,
    inputs: Inputs,
    sessions: Sequence[Session],
    seeds: Sequence[int],
    results: Sequence[Json],
    doubts: Iterable[str] = (),
) -> Json:
    """The part of a summary that says what was run, and what its figures rest on."""
    unit, penalty = unit_of(sessions), study.unfilled_penalty
    doubts = [*doubts, *warnings(results, unit)]
    if inputs.recording is not None:
        replay = inputs.recording.replay(sessions[0].date)
        doubts += [] if replay.model or replay.has_depth else [_NO_DEPTH]
    flow, router = sessions[0].flow, sessions[0].venue_set.router
    notes = [*inputs.notes, *(note for session in sessions for note in session.notes)]
    return {
        "version": version(),
        "unit": unit,
        "study": {
            "name": study.name,
            "description": study.description,
            "venue_set": study.venue_set.name,
            "home": router.home,
            "protection": router.protection,
            "symbols": sorted({symbol for session in sessions for symbol in session.symbols}),
            "days": [_describe_day(session) for session in sessions],
            "seeds": list(seeds),
            "orders": {"file": study.orders.name}
            if isinstance(study.orders, Path)
            else _spell(flow),
            "events": [_spell(event) for event in study.events],
            "faults": [{"kind": fault.kind, **_spell(fault)} for fault in study.faults],
            "unfilled_penalty": float(penalty or 0),
            "unfilled_charge": "depth" if penalty is None else "penalty",
        },
        "market": _describe_market(study, inputs, sessions[0]),
        "notes": list(dict.fromkeys([*notes, *doubts])),
        "warnings": doubts,
        "rests_on": list(cost_basis(results, penalty, unit)),
        "assumed_fees": assumed_rates(session.venue_set for session in sessions),
    }


def _describe_day(session: Session) -> Json:
    return {
        "date": str(session.date),
        "start": format_time(session.start),
        "end": format_time(session.end),
    }


def _describe_market(study: Study, inputs: Inputs, session: Session) -> Json:
    if not isinstance(study.market, RecordedFiles) or inputs.recording is None:
        settings = _spell(session.synthetic)
        basis = "Its numbers are assumptions, and are not fitted to any stock."
        if "fitted_to" in settings:
            basis = f"It was fitted to {settings['fitted_to']}; its study marks what is assumed."
        return {
            "kind": "synthetic",
            "assumptions": {key: settings[key] for key in _KEY_ASSUMPTIONS},
            "settings": settings,
            "limits": [f"The market is a model. {basis}", *_SYNTHETIC_LIMITS],
        }
    replay = inputs.recording.replay(session.date)
    return {
        "kind": "recorded",
        "files": list(inputs.recording.files),
        "skipped_rows": inputs.recording.skipped,
        "limits": replay.limits(),
        "model": replay.describe_model(),
    }


def _spell(settings: Any) -> Json:
    """The fields that are set, as a study would write them."""
    return {
        field.name: _spell_value(field.type, value)
        for field in attrs.fields(type(settings))
        if (value := getattr(settings, field.name)) is not None and value not in ((), {})
    }


def _spell_value(kind: object, value: Any) -> object:
    if attrs.has(type(value)):
        return _spell(value)
    if isinstance(value, dict):
        return {key: _spell_value(kind, item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [_spell_value(kind, item) for item in value]
    for unit, spell in _SPELLINGS.items():
        if isinstance(value, int) and _mentions(kind, unit):
            return spell(value)
    return value


def _mentions(kind: object, unit: object) -> bool:
    return kind == unit or any(_mentions(each, unit) for each in getattr(kind, "__args__", ()))
