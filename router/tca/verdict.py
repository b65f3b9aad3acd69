"""The answer to a run or a comparison, in a sentence or three."""

from collections import Counter
from itertools import pairwise
from typing import Final

from router.tca.measures import Json
from router.words import counted, listed

CHEAPER: Final = "cheaper"
#: As summaries of every format store it.
COSTLIER: Final = "dearer"
UNCLEAR: Final = "no clear difference"
_NOTHING_MEASURED: Final = "no order met a market with a midpoint, so there is no cost to measure"


def spell(verdict: str) -> str:
    return "costlier" if verdict == COSTLIER else verdict


def in_a_word(difference: Json) -> str:
    if difference.get("negligible"):
        return "negligible"
    return spell(difference["verdict"]).replace(UNCLEAR, "unclear")


def units_of(count: int, by: str) -> str:
    return counted(count, by) + " of time" * (by == "block")


def figure(cents: float, sign: str = "") -> str:
    """Three places for a share's fraction of a cent; fewer as it grows."""
    places = 3 if abs(cents) < 10 else 1
    return f"{round(cents, places) + 0.0:{sign},.{places}f}"


def run_answer(result: Json, unit: str) -> str:
    policy, shortfall, rate = result["policy"], result["shortfall"], result["fill_rate"]
    if rate is None:
        return f"Every order was rejected, so {policy} had nothing to work."
    filled = f"{policy} filled {percent(rate)} of {counted(result['qty'], unit)}"
    if shortfall["cents"] is None:
        return f"{filled}; {_NOTHING_MEASURED}."
    cost = f"{figure(shortfall['cents'])} cents a {unit} ({shortfall['bps']:,.2f} bps)"
    return f"{filled}, at a shortfall of {cost}.{_modelled([result], unit)}"


def percent(rate: float) -> str:
    """Never 100% for nearly all, nor 0% for a few."""
    return f"{min(max(rate, 0.001), 0.999) if 0 < rate < 1 else rate:.1%}"


def _span(rates: list[float]) -> str:
    return " to ".join(dict.fromkeys(map(percent, (min(rates), max(rates)))))


def _modelled(results: list[Json], unit: str) -> str:
    if any(result["sources"]["synthetic"] for result in results):
        return " The market is synthetic, so all of this is modelled."
    rates = [rate for result in results if (rate := result["modelled_rate"]) is not None]
    return f" {_span(rates)} of the filled {unit}s met modelled size." if any(rates) else ""


def _fill_rates(results: list[Json]) -> str:
    rates = [result["fill_rate"] for result in results]
    if len(set(map(percent, rates))) == 1:
        return ""
    if len(results) != 2 or results[0]["policy"] == results[1]["policy"]:
        return f" Fill rates differ, from {_span(rates)}."
    one, other = (f"{percent(each['fill_rate'])} for {each['policy']}" for each in results)
    return f" Fill rates differ: {other}, {one}."


def winner(results: list[Json]) -> int | None:
    """The place of the policy that has the lowest cost, if it is clearly under the first."""
    gaps = {at: each["difference"] for at, each in enumerate(results) if each["difference"]}
    best = min(gaps, key=lambda at: gaps[at]["cents"] or 0, default=None)
    return best if best and gaps[best]["verdict"] == CHEAPER else None


def cell_answer(results: list[Json], unit: str) -> str:
    first, *others = results
    if any(result["shortfall"]["cents"] is None for result in results):
        return f"{_NOTHING_MEASURED.capitalize()}."
    if not others:
        return run_answer(first, unit)
    best = winner(results)
    named = results if best is None else [first, results[best]]
    return _verdicts(results, best, unit) + _fill_rates(named) + _modelled(named, unit)


def _verdicts(results: list[Json], best: int | None, unit: str) -> str:
    first, *others = results
    baseline, rival = first["policy"], results[best or 1]["policy"]
    difference = results[best or 1]["difference"]
    if len(others) == 1 and difference["verdict"] != UNCLEAR:
        return f"{rival} costs {_gap(difference, baseline, unit)}."
    if len(others) == 1:
        between = f"between {baseline} and {rival}"
        if difference["negligible"]:
            return f"The difference {between} is too small to matter: {_signed(difference, unit)}."
        return f"There is no clear difference {between}: {_signed(difference, unit)}."
    if best is not None:
        return f"{rival} has the lowest cost: {_gap(difference, baseline, unit)}."
    phrases = {
        "cheaper": "it is cheaper to use",
        "costlier": "it is costlier to use",
        "negligible": "the difference is too small to matter for",
        "unclear": f"there is {UNCLEAR} for",
    }
    clauses = [
        f"{phrase} {listed(names, 'or')}"
        for word, phrase in phrases.items()
        if (names := [each["policy"] for each in others if in_a_word(each["difference"]) == word])
    ]
    return f"Against {baseline}, {'; '.join(clauses)}."


def _gap(difference: Json, baseline: str, unit: str) -> str:
    low, high = sorted((abs(difference["low"]), abs(difference["high"])))
    way = "less" if difference["verdict"] == CHEAPER else "more"
    size = f"{figure(abs(difference['cents']))} cents a {unit}"
    return f"{size} {way} than {baseline} ({_interval(low, high)})"


def _signed(difference: Json, unit: str) -> str:
    interval = _interval(difference["low"], difference["high"], "+")
    return f"{figure(difference['cents'], '+')} cents a {unit} ({interval})"


def _interval(low: float | None, high: float | None, sign: str = "") -> str:
    if low is None or high is None:
        return "too few orders for an interval"
    return f"95% interval {figure(low, sign)} to {figure(high, sign)}"


def grid_answer(cells: list[Json], crossings: list[Json], best: Json | None, unit: str) -> str:
    results = [result for cell in cells for result in cell["results"]]
    if any(result["shortfall"]["cents"] is None for result in results):
        return f"In some of the grid, {_NOTHING_MEASURED}."
    first, *others = cells[0]["results"]
    ending = _best_cell(cells, best, unit) + _fill_rates(results) + _modelled(results, unit)
    if not others:
        return ending
    clauses = []
    for number, other in enumerate(others, 1):
        verdicts = Counter(cell["results"][number]["difference"]["verdict"] for cell in cells)
        clause = f"{other['policy']} is {_count_verdicts(verdicts)}"
        for crossing in crossings:
            if crossing["policy"] == other["policy"]:
                clause += f", breaking even near {crossing['key']} = {crossing['value']:.2g}"
        clauses.append(clause)
    return f"Against {first['policy']}, {'; '.join(clauses)}. {ending}"


def _count_verdicts(verdicts: Counter[str]) -> str:
    words = {CHEAPER: CHEAPER, COSTLIER: "costlier", UNCLEAR: "not clearly different"}
    found = [(word, verdicts[verdict]) for verdict, word in words.items() if verdicts[verdict]]
    counts = [f"{word} in {count}" for word, count in found]
    counts[0] += f" of {counted(verdicts.total(), 'cell')}"
    return listed(counts)


def _best_cell(cells: list[Json], best: Json | None, unit: str) -> str:
    if best is None:
        return "No best cell is named: choosing and confirming one takes more seeds or orders."
    results, difference = cells[best["cell"]]["results"], best["difference"]
    policy, lone = results[best["policy"]]["policy"], len(results) == 1
    where = describe_settings(cells[best["cell"]]["settings"])
    chosen = f"on {units_of(best['chosen_on'], best['by'])}"
    rest = f"on the other {best['confirmed_on']:,}"
    if lone and not best["cell"]:
        return f"No cell is clearly cheaper than the first, {where}: none cost less {chosen}."
    if difference["verdict"] == CHEAPER:
        gap = _gap(difference, "in the first cell" if lone else results[0]["policy"], unit)
        does = "has its lowest cost" if lone else "gains most"
        return f"{policy} {does} at {where}, chosen {chosen}; {rest} it costs {gap}."
    against = "the first" if lone else results[0]["policy"]
    if difference["cents"] is None:
        return f"No cell is confirmed cheaper than {against}."
    return (
        f"No cell is confirmed cheaper than {against}: {policy} did best at {where} {chosen}, "
        f"and {rest} the difference is {_signed(difference, unit)}."
    )


def describe_settings(settings: dict[str, str]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in settings.items())


def break_evens(cells: list[Json]) -> list[Json]:
    """On a grid of one numeric key: where a difference goes from clearly one way to the other."""
    try:
        (key,) = cells[0]["settings"]
        points = sorted(
            ((float(cell["settings"][key]), cell["results"]) for cell in cells),
            key=lambda point: point[0],
        )
    except ValueError:
        return []
    found = []
    for number, result in enumerate(cells[0]["results"][1:], 1):
        line = [(x, results[number]["difference"]) for x, results in points]
        if any(each["cents"] is None for _, each in line):
            continue
        crossings = [
            x + (next_x - x) * this["cents"] / (this["cents"] - following["cents"])
            for (x, this), (next_x, following) in pairwise(line)
            if (this["cents"] < 0) != (following["cents"] < 0)
        ]
        if len(crossings) == 1 and {CHEAPER, COSTLIER} <= {each["verdict"] for _, each in line}:
            found.append({"policy": result["policy"], "key": key, "value": round(crossings[0], 6)})
    return found
