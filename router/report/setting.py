"""What was run, and on what market, in the page's words."""

import re
from collections.abc import Callable, Iterator
from typing import Final

from router.tca.measures import Json
from router.tca.verdict import figure, percent
from router.words import counted, listed, plain

_MEANINGS: Final = {
    "answer_rate": "The chance that a maker answers an order exposed at home",
    "answer_delay": "How long that answer takes",
    "fade_rate": "The chance that a maker pulls its quote after a trade on another venue",
    "fade_delay": "How soon it pulls it",
}
_MOST_NAMED: Final = 3
#: A longer note, such as a list of rates, goes at the foot of the page.
_LONGEST_NOTE: Final = 200
_SHORTFALL: Final = "Cost is shortfall against the market's own midpoint on arrival, with fees."
_NOT_VARIED: Final = "Not tried. `sor compare --robust` says whether the answer survives it."


def describe_setting(summary: Json) -> Json:
    assumed = _assumptions(summary)
    answer = re.split(r"(?<=\.) ", summary["answer"], maxsplit=1)
    return {
        "headline": answer[0],
        "rest_of_answer": "".join(answer[1:]),
        "facts": list(_facts(summary)),
        "grounds": {name: said for name, said in _grounds(summary, assumed) if said},
        "assumed_venues": _assumed_venues(summary),
        "setup": list(_setup(summary)),
        "assumptions": [(key, value, _MEANINGS.get(key, "")) for key, value in assumed.items()],
    }


def _facts(summary: Json) -> Iterator[str]:
    study, grid = summary["study"], summary.get("grid", {})
    symbols, days, seeds = study["symbols"], study["days"], study["seeds"]
    yield f"{summary['market']['kind'].capitalize()} market"
    if symbols:
        yield ", ".join(symbols) if len(symbols) <= _MOST_NAMED else counted(len(symbols), "symbol")
    if len(days) > 1:
        yield f"{len(days):,} days, {days[0]['date']} to {days[-1]['date']}"
    else:
        date = f"{days[0]['date']}, " * (summary["market"]["kind"] == "recorded")
        yield f"{date}{_clock(days[0]['start'][:8])} to {_clock(days[0]['end'][:8])}"
    yield f"Venue set {study['venue_set']}"
    if "router.home" not in grid:
        yield f"Home {study['home']}"
    result = summary.get("result") or summary["cells"][0]["results"][0]
    if "orders.count" not in grid:
        each = " a policy" * ("cells" in summary) + " and cell" * bool(grid)
        yield counted(result["orders"]["count"], "order") + each
    yield f"Seed {seeds[0]}" if len(seeds) == 1 else f"{len(seeds):,} seeds"


def _assumptions(summary: Json) -> dict[str, str]:
    """The summary gives the first cell's, so one that the grid varies is read from the grid."""
    varied = {key.lower(): values for key, values in summary.get("grid", {}).items()}
    assumed = {}
    for key, value in summary["market"].get("assumptions", {}).items():
        if values := varied.get(f"market.{key}"):
            assumed[key] = f"{listed(values)}, by the grid"
        else:
            assumed[key] = f"{100 * value:g}%" if key.endswith("_rate") else str(value)
    return assumed


def _caveat(market: Json, assumed: dict[str, str]) -> str:
    if market["kind"] == "recorded":
        if any(market.get("model", {}).get("symbols", {}).values()):
            return (
                "A replay: the size that its data does not show, and all reactions, are modelled."
            )
        return "A replay: it has no hidden liquidity, and nobody in it reacts to our orders."
    answer, fade = (assumed[key] for key in ("answer_rate", "fade_rate"))
    if not (answer.endswith("%") and fade.endswith("%")):
        return "A model, not a recording: how its makers behave is assumed, and the grid varies it."
    if day := market["settings"].get("fitted_to"):
        return (
            f"A model fitted to {day}, not a recording: makers answer {answer} of exposed orders, "
            f"and pull {fade} of quotes after a trade elsewhere."
        )
    return (
        f"A model, not a recording: makers are assumed to answer {answer} of exposed orders, "
        f"and to pull {fade} of quotes after a trade elsewhere."
    )


def _grounds(summary: Json, assumed: dict[str, str]) -> Iterator[tuple[str, str]]:
    """What the answer rests on, by subject. The warnings stand apart."""
    cells = summary.get("cells")
    results = [each for cell in cells for each in cell["results"]] if cells else [summary["result"]]
    # Real executions met no model, and paid their own fees.
    simulated = results["fills" in summary["study"] :]
    notes = [note for note in _notes(summary) if len(note) <= _LONGEST_NOTE]
    fees = [note for note in notes if re.search(r"\b[Ff]ees\b", note)]
    yield "Market", " ".join([_caveat(summary["market"], assumed), *_modelled(summary, simulated)])
    if cells and "fills" not in summary["study"]:
        yield "Model varied", (summary["robust"] or {}).get("answer", _NOT_VARIED)
    if cells:
        yield "Fill rates", _fill_rates(results, gridded=len(cells) > 1)
    yield "Fees", " ".join([*_assumed_volume(summary, simulated), *fees])
    yield "Method", " ".join([_SHORTFALL, *summary["rests_on"]])
    yield "Notes", " ".join(note for note in notes if note not in fees)


def _notes(summary: Json) -> list[str]:
    return [note for note in summary["notes"] if note not in summary["warnings"]]


def _between(values: list[float], spell: Callable[[float], str] = percent) -> str:
    return " to ".join(dict.fromkeys(map(spell, (min(values), max(values)))))


def _modelled(summary: Json, results: list[Json]) -> Iterator[str]:
    each = "each policy's" if len(results) > 1 else "the"
    rates = [rate for result in results if (rate := result["modelled_rate"]) is not None]
    if summary["market"]["kind"] == "recorded" and any(rates):
        yield f"{_between(rates)} of {each} simulated volume met modelled size."
    if any(impacts := [result["parts"]["impact"]["cents"] or 0 for result in results]):
        cents = f"{_between(impacts, figure)} cents a {summary['unit']}"
        yield f"Modelled impact is {cents} of {each} cost."


def _fill_rates(results: list[Json], gridded: bool) -> str:
    rated = [result for result in results if result["fill_rate"] is not None]
    if len({percent(result["fill_rate"]) for result in rated}) < 2:
        return ""
    rated.sort(key=lambda result: result["fill_rate"])
    low, high = (
        percent(each["fill_rate"]) + f" for {each['policy']}" * (not gridded)
        for each in (rated[0], rated[-1])
    )
    return f"From {low} to {high}. The cost of what was not filled is an estimate."


def _assumed_venues(summary: Json) -> dict[str, set[str]]:
    """The venues whose fee to add, or to remove, has no source."""
    kind = "option." * (summary["unit"] == "contract")
    return {
        venue: ways
        for venue, rates in summary["assumed_fees"].items()
        if (ways := {way for way in ("add", "remove") if {way, kind + way} & {*rates}})
    }


def _assumed_volume(summary: Json, results: list[Json]) -> Iterator[str]:
    assumed = _assumed_venues(summary)
    rates = [
        sum(
            each[f"{way}_qty"]
            for each in result["venues"]
            for way in assumed.get(each["venue"], ())
        )
        / result["filled_qty"]
        for result in results
        if result["filled_qty"]
    ]
    if any(rates):
        yield f"{_between(rates)} of the simulated volume traded at an assumed fee."


def _setup(summary: Json) -> Iterator[str]:
    study, market = summary["study"], summary["market"]
    yield from (note for note in _notes(summary) if len(note) > _LONGEST_NOTE)
    if market["kind"] == "recorded":
        yield f"The market data is from {listed(market['files'])}."
    if skipped := market.get("skipped_rows"):
        yield f"Rows left out: {'; '.join(f'{n:,} {why}' for why, n in skipped.items())}."
    file = study["orders"].get("file")
    yield f"The orders are from {file}." if file else "The orders are generated from the seed."
    if "router.protection" not in summary.get("grid", {}):
        ticks = study["orders"].get("protection", study["protection"])
        protection = counted(ticks, "tick") if isinstance(ticks, int) else ticks
        yield f"Price protection is {protection}, unless an order sets its own."
    for event in study["events"]:
        bands = " to ".join(filter(None, event.get("bands", ())))
        what = (plain(event["kind"]), bands, event.get("symbol"), event.get("venue"))
        yield f"Scheduled {_when(event)}: {', '.join(filter(None, what))}."
    for fault in study["faults"]:
        delay = f" by {fault['delay']}" if "delay" in fault else ""
        yield f"A fault on {fault['venue']} {_when(fault)}: {plain(fault['kind'])}{delay}."


def _when(item: Json) -> str:
    return f"at {_clock(item['at'])}" + (f", for {item['duration']}" if "duration" in item else "")


def _clock(time: str) -> str:
    """Without the zeros that say nothing."""
    whole, _, fraction = time.partition(".")
    return f"{whole}.{fraction.rstrip('0')}" if fraction.strip("0") else whole.removesuffix(":00")
