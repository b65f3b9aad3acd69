"""A summary on the terminal, in 80 columns."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Final

from router.cli.terminal import say, table, warn, wrap
from router.tca.measures import PARTS, Json
from router.tca.verdict import UNCLEAR, describe_settings, figure, percent, spell
from router.words import counted

_MARKOUT: Final = "1s"
_FAULTS_SHOWN: Final = 3
_LONGEST_LABEL: Final = 24


def print_run(summary: Json, out: Path | None) -> bool:
    """Returns whether the policy worked without a fault."""
    result, unit = summary["result"], summary["unit"]
    say(wrap(summary["answer"]), "", wrap(_setting(summary)), *_order_lines(result))
    if result["shortfall"]["cents"] is not None:
        say("", _cost_table(result, unit))
    if result["filled_qty"]:
        say("", _venue_table(result, unit))
    if "runs" in summary:
        rows = [
            [day["date"], _rate(day["fill_rate"]), _cents(day["shortfall"])]
            for day in summary["runs"]
        ]
        say("", table([["Day", "Fill rate", f"Cents/{unit}"], *rows]))
    return _print_ending(summary, [result], out)


def print_comparison(summary: Json, out: Path | None) -> bool:
    """Returns whether every policy worked without a fault."""
    cells, resampling = summary["cells"], summary["resampling"]
    names, legend = _short_names(summary["policies"])
    over = counted(resampling["count"], resampling["by"]) + (
        " of time" * (resampling["by"] == "block")
    )
    say(wrap(summary["answer"]), "", wrap(_setting(summary)))
    say(
        wrap(f"Costs are in cents a {summary['unit']}. Intervals are paired, over {over}."), *legend
    )
    if summary["grid"]:
        say(*_grid_tables(summary, names))
    else:
        results = cells[0]["results"]
        rows = [
            [name, *_verdict(each, "difference")] for name, each in zip(names, results, strict=True)
        ]
        say("", _verdict_table(["Policy"], rows), "", _parts_table(names, results))
    if len(names) > 1:
        say("", wrap(_robustness(cells)))
    return _print_ending(summary, [result for cell in cells for result in cell["results"]], out)


def _setting(summary: Json) -> str:
    study, market = summary["study"], summary["market"]
    days, seeds, symbols = study["days"], study["seeds"], study["symbols"]
    when = " to ".join(days[0][end][:8].removesuffix(":00") for end in ("start", "end"))
    if len(days) > 1:
        when = counted(len(days), "day")
    elif market["kind"] == "recorded":
        when = days[0]["date"]
    traded = ", ".join(symbols) if len(symbols) < 4 else counted(len(symbols), "symbol")
    seeded = f"seed {seeds[0]}" if len(seeds) == 1 else f"seeds {seeds[0]} to {seeds[-1]}"
    return f"{traded} on {study['venue_set']}, {market['kind']} market, {when}, {seeded}."


def _order_lines(result: Json) -> Iterator[str]:
    orders, counts = result["orders"], []
    for status in ("filled", "cancelled", "rejected", "open"):
        reasons = result.get(f"{status}_by_reason", {})
        why = ", ".join(f"{count:,} {reason}" for reason, count in reasons.items())
        if orders[status]:
            counts.append(f"{orders[status]:,} {status}" + (f" ({why})" if why else ""))
    yield wrap(f"{counted(orders['count'], 'order')}: {', '.join(counts)}.")
    if result["filled_qty"]:
        line = f"Fill rate {_rate(result['fill_rate'])}, mean time to fill {_wait(result)}"
        if result["effective_over_quoted"] is not None:
            line += f", effective/quoted spread {result['effective_over_quoted']:.2f}"
        yield wrap(f"{line}.")


def _cents(amount: Json, sign: str = "") -> str:
    return "-" if amount["cents"] is None else figure(amount["cents"], sign)


def _dollars(amount: str) -> str:
    return f"{Decimal(amount):z,.2f}"


def _rate(rate: float | None) -> str:
    return "-" if rate is None else percent(rate)


def _wait(result: Json) -> str:
    wait = result["time_to_fill_ms"]
    return "-" if wait is None else f"{wait:.1f}ms" if wait < 1000 else f"{wait / 1000:,.1f}s"


def _cost_table(result: Json, unit: str) -> str:
    amounts = {part.capitalize(): result["parts"][part] for part in PARTS}
    rows = [
        [name, _cents(amount), f"{amount['bps']:,.2f}", _dollars(amount["dollars"])]
        for name, amount in (amounts | {"Total": result["shortfall"]}).items()
    ]
    return table([["Shortfall", f"Cents/{unit}", "Bps", "Dollars"], *rows])


def _venue_table(result: Json, unit: str) -> str:
    rows = [["Venue", f"{unit.capitalize()}s", "Share", "Added", "Fees", f"{_MARKOUT} markout"]]
    for venue in sorted(result["venues"], key=lambda venue: -venue["qty"]):
        if qty := venue["qty"]:
            markout = _cents({"cents": venue["markout_cents"][_MARKOUT]}, "+")
            shares = [f"{qty:,}", percent(venue["share"]), percent(venue["add_qty"] / qty)]
            rows.append([venue["venue"], *shares, _dollars(venue["fees"]), markout])
    return table(rows)


def _short_names(labels: list[str]) -> tuple[list[str], list[str]]:
    """Names that fit a table, and a line for each that had to be cut."""
    names = [
        label if len(label) <= _LONGEST_LABEL else f"policy {number}"
        for number, label in enumerate(labels, 1)
    ]
    pairs = zip(names, labels, strict=True)
    return names, [f"  {name} is {label}" for name, label in pairs if name != label]


def _verdict(result: Json, key: str) -> list[str]:
    found = result[key]
    if found is None:
        return [_cents(result["shortfall"]), "", "", "baseline"]
    ends = (figure(found[end], "+") for end in ("low", "high") if found[end] is not None)
    verdict = spell(found["verdict"]).replace(UNCLEAR, "unclear")
    return [_cents(result["shortfall"]), _cents(found, "+"), " to ".join(ends) or "-", verdict]


def _verdict_table(headings: list[str], rows: list[list[str]]) -> str:
    return table([[*headings, "Cost", "Difference", "95% interval", ""], *rows], len(headings))


def _parts_table(names: list[str], results: list[Json]) -> str:
    rows = [["Policy", *map(str.capitalize, PARTS), "Filled", "Wait"]]
    for name, result in zip(names, results, strict=True):
        parts = (_cents(result["parts"][part]) for part in PARTS)
        rows.append([name, *parts, _rate(result["fill_rate"]), _wait(result)])
    return table(rows)


def _grid_tables(summary: Json, names: list[str]) -> Iterator[str]:
    """A table for each policy against the first; a lone policy is set against its first cell."""
    keys, key = list(summary["grid"]), "difference" if len(names) > 1 else "change"
    short = [each.rpartition(".")[2] for each in keys]
    for number in range(1, len(names)) or (0,):
        rows = [
            [*cell["settings"].values(), *_verdict(cell["results"][number], key)]
            for cell in summary["cells"]
        ]
        yield from ("", f"{names[number]} against {names[0] if number else 'the first cell'}:")
        yield _verdict_table(short if len(set(short)) == len(keys) else keys, rows)


def _robustness(cells: list[Json]) -> str:
    fragile = [cell for cell in cells if not cell["ranking"]["survives"]]
    if not fragile:
        return "The ranking is the same at half and at double the penalty on unfilled shares."
    ranking, settings = fragile[0]["ranking"], fragile[0]["settings"]
    where = (
        f" in {counted(len(fragile), 'cell')}. With {describe_settings(settings)}"
        if settings
        else ""
    )
    changes = [
        f"at {amount} of it, {', '.join(ranking[key])}"
        for amount, key in (("half", "half_penalty"), ("double", "double_penalty"))
        if ranking[key] != ranking["cheapest_first"]
    ]
    return (
        f"The ranking depends on the penalty on unfilled shares{where}: cheapest first, it is "
        f"{', '.join(ranking['cheapest_first'])}; but {'; and '.join(changes)}."
    )


def _print_ending(summary: Json, results: list[Json], out: Path | None) -> bool:
    notes, skipped = list(summary["notes"]), summary["market"].get("skipped_rows")
    if skipped:
        reasons = "; ".join(f"{count:,} {why}" for why, count in skipped.items())
        notes.insert(
            0, f"Skipped {counted(sum(skipped.values()), 'row')} of market data: {reasons}."
        )
    ending = f"Wrote {out}" if out else "Add --out DIR to keep the results."
    say("", *(wrap(f"Note: {note}", "  ") for note in notes), ending)
    faults = [result["policy_faults"] for result in results if result["policy_faults"]["count"]]
    if faults:
        first = dict.fromkeys(fault for each in faults for fault in each["first"][:_FAULTS_SHOWN])
        orders = counted(sum(each["count"] for each in faults), "order")
        warn(f"sor: a policy failed on {orders}, which were cancelled and charged as unfilled:")
        warn(*(f"  {fault}" for fault in list(first)[: 3 * _FAULTS_SHOWN]))
    return not faults
