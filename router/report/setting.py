"""What was run, and on what market, in the page's words."""

from collections.abc import Iterator
from typing import Final

from router.tca.measures import Json
from router.words import counted, listed, plain

_MEANINGS: Final = {
    "answer_rate": "The chance that a maker answers an order exposed at home",
    "answer_delay": "How long that answer takes",
    "fade_rate": "The chance that a maker pulls its quote after a trade on another venue",
    "fade_delay": "How soon it pulls it",
}
_MOST_NAMED: Final = 3


def describe_setting(summary: Json) -> Json:
    assumed = _assumptions(summary)
    return {
        "facts": list(_facts(summary)),
        "caveat": _caveat(summary["market"], assumed),
        "method": _method(summary),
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
    return (
        f"A model, not a recording: makers are assumed to answer {answer} of exposed orders, "
        f"and to pull {fade} of quotes after a trade elsewhere."
    )


def _method(summary: Json) -> str:
    basis = [each for each in summary["rests_on"] if each.startswith(("Unfilled", "Impact"))]
    return " ".join(["Shortfall against the market's own midpoint on arrival.", *basis])


def _setup(summary: Json) -> Iterator[str]:
    study, market = summary["study"], summary["market"]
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
