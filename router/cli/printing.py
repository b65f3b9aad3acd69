"""A summary on the terminal, in 80 columns."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Final

from router.cli.terminal import say, warn, wrap
from router.results.overview import VERDICT_HEADINGS, cents, rate, verdict_cells
from router.tca.measures import Json
from router.tca.records import PARTS
from router.tca.verdict import UNCLEAR, in_a_word, percent, winner
from router.words import counted, table

_MARKOUT: Final = "1s"
_FAULTS_SHOWN: Final = 3
_GROUPS_SHOWN: Final = 12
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
            [day["date"], rate(day["fill_rate"]), cents(day["shortfall"])]
            for day in summary["runs"]
        ]
        say("", table([["Day", "Fill rate", f"Cents/{unit}"], *rows]))
    return _print_ending(summary, [result], out)


def print_comparison(summary: Json, out: Path | None) -> bool:
    """Returns whether every policy worked without a fault."""
    cells = summary["cells"]
    names, legend = _short_names(summary["policies"])
    say(wrap(summary["answer"]), "", wrap(_setting(summary)))
    say(f"Costs are in cents a {summary['unit']}.", *legend)
    if "result" in summary and summary["result"]["shortfall"]["cents"] is not None:
        say("", "Your orders:", _cost_table(summary["result"], summary["unit"]))
    if summary["grid"]:
        say(*_grid_tables(summary, names))
    else:
        results = cells[0]["results"]
        say(*_policy_tables(names, results), *_where_it_differs(names, results))
        if summary["robust"]:
            say("", _robust_table(summary, names))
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
        mean, median = _wait(result["time_to_fill_ms"]), _wait(result["median_time_to_fill_ms"])
        line = f"Fill rate {rate(result['fill_rate'])}, mean time to fill {mean} (median {median})"
        if result["effective_over_quoted"] is not None:
            line += f", effective/quoted spread {result['effective_over_quoted']:.2f}"
        yield wrap(f"{line}.")
    if (vwap := result["vwap_slippage"])["qty"]:
        yield wrap(
            f"Against the interval VWAP: {cents(vwap, '+')} cents, on the "
            f"{rate(vwap['qty'] / result['filled_qty'])} of fills whose orders saw other trades."
        )


def _dollars(amount: str) -> str:
    return f"{Decimal(amount):z,.2f}"


def _wait(wait: float | None) -> str:
    return "-" if wait is None else f"{wait:.1f}ms" if wait < 1000 else f"{wait / 1000:,.1f}s"


def _markout(figures: Json, liquidity: str) -> str:
    return cents({"cents": figures[f"{liquidity}_markout_cents"][_MARKOUT]}, "+")


def _cost_table(result: Json, unit: str) -> str:
    amounts = {part.capitalize(): result["parts"][part] for part in PARTS}
    rows = [
        [name, cents(amount), f"{amount['bps']:,.2f}", _dollars(amount["dollars"])]
        for name, amount in (amounts | {"Total": result["shortfall"]}).items()
    ]
    return table([["Shortfall", f"Cents/{unit}", "Bps", "Dollars"], *rows])


def _venue_table(result: Json, unit: str) -> str:
    rows = [[*[""] * 5, f"{_MARKOUT} markout", ""]]
    rows.append(["Venue", f"{unit.capitalize()}s", "Share", "Added", "Fees", "adding", "taking"])
    for venue in sorted(result["venues"], key=lambda venue: -venue["qty"]):
        if qty := venue["qty"]:
            markouts = _markout(venue, "add"), _markout(venue, "remove")
            shares = [f"{qty:,}", percent(venue["share"]), percent(venue["add_qty"] / qty)]
            rows.append([venue["venue"], *shares, _dollars(venue["fees"]), *markouts])
    return table(rows)


def _short_names(labels: list[str]) -> tuple[list[str], list[str]]:
    """Names that fit a table, and a line for each that had to be cut."""
    names = [
        label if len(label) <= _LONGEST_LABEL else f"policy {number}"
        for number, label in enumerate(labels, 1)
    ]
    pairs = zip(names, labels, strict=True)
    return names, [f"  {name} is {label}" for name, label in pairs if name != label]


def _verdict_table(headings: list[str], rows: list[list[str]]) -> str:
    return table([[*headings, *VERDICT_HEADINGS], *rows], len(headings))


def _policy_tables(names: list[str], results: list[Json]) -> Iterator[str]:
    verdicts, parts = [], [["Policy", *map(str.capitalize, PARTS)]]
    fills = [["", "", "", "Mean", "Median", f"{_MARKOUT} markout", ""]]
    fills.append(["Policy", "Filled", "Modelled", "wait", "wait", "adding", "taking"])
    for name, result in zip(names, results, strict=True):
        verdicts.append([name, *verdict_cells(result)])
        parts.append([name, *(cents(result["parts"][part]) for part in PARTS)])
        rates = rate(result["fill_rate"]), rate(result["modelled_rate"])
        waits = _wait(result["time_to_fill_ms"]), _wait(result["median_time_to_fill_ms"])
        fills.append([name, *rates, *waits, _markout(result, "add"), _markout(result, "remove")])
    yield from ("", _verdict_table(["Policy"], verdicts), "", table(parts), "", table(fills))


def _where_it_differs(names: list[str], results: list[Json]) -> Iterator[str]:
    """The winner's clear differences, or else those of the rival with the lowest cost."""
    rivals = range(1, len(results))
    at = winner(results) or min(rivals, key=lambda at: results[at]["shortfall"]["cents"] or 0)
    rows = [
        [by.capitalize(), row["group"], f"{row['orders']:,}", *verdict_cells(row)[1:]]
        for by, groups in results[at]["breakdowns"].items()
        for row in groups
        if len(groups) > 1 and row["difference"] and row["difference"]["verdict"] != UNCLEAR
    ]
    if rows:
        yield from ("", f"Where {names[at]} clearly differs from {names[0]}:")
        yield table([["By", "Group", "Orders", *VERDICT_HEADINGS[1:]], *rows[:_GROUPS_SHOWN]], 2)
        if len(rows) > _GROUPS_SHOWN:
            yield f"and in {counted(len(rows) - _GROUPS_SHOWN, 'more group')}."


def _robust_table(summary: Json, names: list[str]) -> str:
    variants = summary["robust"]["variants"]
    columns = [each["cells"][0]["results"] for each in (summary, *variants)]
    rows = [["With the model", "as stated", *(each["model"] for each in variants)]]
    for number, name in enumerate(names[1:], 1):
        gaps = [results[number]["difference"] for results in columns]
        rows.append([name, *(cents(gap, "+") for gap in gaps)])
        rows.append(["", *map(in_a_word, gaps)])
    return table(rows)


def _grid_tables(summary: Json, names: list[str]) -> Iterator[str]:
    """A table for each policy against the first; a lone policy is set against its first cell."""
    keys, key = list(summary["grid"]), "difference" if len(names) > 1 else "change"
    short = [each.rpartition(".")[2] for each in keys]
    for number in range(1, len(names)) or (0,):
        rows = [
            [*cell["settings"].values(), *verdict_cells(cell["results"][number], key)]
            for cell in summary["cells"]
        ]
        yield from ("", f"{names[number]} against {names[0] if number else 'the first cell'}:")
        yield _verdict_table(short if len(set(short)) == len(keys) else keys, rows)


def _print_ending(summary: Json, results: list[Json], out: Path | None) -> bool:
    notes, skipped = list(summary["notes"]), summary["market"].get("skipped_rows")
    if skipped:
        reasons = "; ".join(f"{count:,} {why}" for why, count in skipped.items())
        notes.insert(
            0, f"Skipped {counted(sum(skipped.values()), 'row')} of market data: {reasons}."
        )
    ending = f"Wrote {out}" if out else "Add --out DIR to keep the results."
    if summary["rests_on"]:
        say("", wrap(" ".join(summary["rests_on"])))
    say("", *(wrap(f"Note: {note}", "  ") for note in notes), ending)
    faults = [result["policy_faults"] for result in results if result["policy_faults"]["count"]]
    if faults:
        first = dict.fromkeys(fault for each in faults for fault in each["first"][:_FAULTS_SHOWN])
        orders = counted(sum(each["count"] for each in faults), "order")
        warn(f"sor: a policy failed on {orders}, which were cancelled and charged as unfilled:")
        warn(*(f"  {fault}" for fault in list(first)[: 3 * _FAULTS_SHOWN]))
    return not faults
