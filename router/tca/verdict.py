"""The answer to a run or a comparison, in one sentence."""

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
    return f"{filled}, at a shortfall of {cost}."


def percent(rate: float) -> str:
    """Never 100% for nearly all, nor 0% for a few."""
    return f"{min(max(rate, 0.001), 0.999) if 0 < rate < 1 else rate:.1%}"


def cell_answer(results: list[Json], unit: str) -> str:
    first, *others = results
    if any(result["shortfall"]["cents"] is None for result in results):
        return f"{_NOTHING_MEASURED.capitalize()}."
    if not others:
        return run_answer(first, unit)
    best = min(others, key=lambda result: result["difference"]["cents"])
    baseline, difference = first["policy"], best["difference"]
    if len(others) == 1 and difference["verdict"] != UNCLEAR:
        return f"{best['policy']} costs {_gap(difference, baseline, unit)}."
    if len(others) == 1:
        gap = f"{figure(difference['cents'], '+')} cents a {unit}"
        between = f"There is no clear difference between {baseline} and {best['policy']}"
        return f"{between}: {gap} ({_interval(difference['low'], difference['high'], '+')})."
    if difference["verdict"] == CHEAPER:
        return f"{best['policy']} has the lowest cost: {_gap(difference, baseline, unit)}."
    phrases = {
        CHEAPER: "it is cheaper to use",
        COSTLIER: "it is costlier to use",
        UNCLEAR: f"there is {UNCLEAR} for",
    }
    clauses = [
        f"{phrase} {listed(names, 'or')}"
        for verdict, phrase in phrases.items()
        if (
            names := [each["policy"] for each in others if each["difference"]["verdict"] == verdict]
        )
    ]
    return f"Against {baseline}, {'; '.join(clauses)}."


def _gap(difference: Json, baseline: str, unit: str) -> str:
    low, high = sorted((abs(difference["low"]), abs(difference["high"])))
    way = "less" if difference["verdict"] == CHEAPER else "more"
    size = f"{figure(abs(difference['cents']))} cents a {unit}"
    return f"{size} {way} than {baseline} ({_interval(low, high)})"


def _interval(low: float | None, high: float | None, sign: str = "") -> str:
    if low is None or high is None:
        return "too few orders for an interval"
    return f"95% interval {figure(low, sign)} to {figure(high, sign)}"


def grid_answer(cells: list[Json], crossings: list[Json], unit: str) -> str:
    if any(result["shortfall"]["cents"] is None for cell in cells for result in cell["results"]):
        return f"In some of the grid, {_NOTHING_MEASURED}."
    first, *others = cells[0]["results"]
    if not others:
        return _best_cell(cells, unit)
    clauses = []
    for number, other in enumerate(others, 1):
        verdicts = Counter(cell["results"][number]["difference"]["verdict"] for cell in cells)
        clause = f"{other['policy']} is {_count_verdicts(verdicts)}"
        for crossing in crossings:
            if crossing["policy"] == other["policy"]:
                clause += f", breaking even near {crossing['key']} = {crossing['value']:.2g}"
        clauses.append(clause)
    return f"Against {first['policy']}, {'; '.join(clauses)}."


def _count_verdicts(verdicts: Counter[str]) -> str:
    words = {CHEAPER: CHEAPER, COSTLIER: "costlier", UNCLEAR: "not clearly different"}
    found = [(word, verdicts[verdict]) for verdict, word in words.items() if verdicts[verdict]]
    counts = [f"{word} in {count}" for word, count in found]
    counts[0] += f" of {counted(verdicts.total(), 'cell')}"
    return listed(counts)


def _best_cell(cells: list[Json], unit: str) -> str:
    best = min(cells, key=lambda cell: cell["results"][0]["shortfall"]["cents"])
    result = best["results"][0]
    lowest = f"{result['policy']} has its lowest cost at {describe_settings(best['settings'])}"
    change = result["change"]
    if change is None:
        return f"{lowest}: {figure(result['shortfall']['cents'])} cents a {unit}."
    if change["verdict"] == UNCLEAR:
        return f"{lowest}, with {UNCLEAR} from the first cell."
    return f"{lowest}: {_gap(change, 'in the first cell', unit)}."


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
