"""What happened around an order: phases, bands, venues' notices, and faults on the lines."""

from typing import Final

from router.report.lines import Line, instant
from router.words import listed, plain, span

EVENTS: Final = frozenset(
    ("instrument", "phase_changed", "bands_changed", "short_sales_restricted", "notice")
) | {"quote_faded", "fault_started", "fault_ended"}

_PHASES: Final = {
    "closed": "is closed",
    "pre_market": "is in the pre-market",
    "queueing": "queues for the opening",
    "opening": "trades on until the opening",
    "awaiting_open": "waits for the opening",
    "regular": "is in regular trading",
    "halted": "is halted",
    "reopening": "waits for the re-opening",
    "closing": "waits for the closing auction",
    "post_market": "is in the post-market",
}
_NOTICES: Final = {
    "route_timer": "a route timer",
    "refresh_pause": "a Liquidity Refresh Pause",
    "posting_period": "a Posting Period",
    "imbalance": "an imbalance",
}
#: How each fault starts, and how it ends.
_FAULTS: Final = {
    "down": ("{venue} cannot be reached", "{venue} can be reached again"),
    "slow": ("the line to {venue} is {delay} slower each way", "{venue} is no longer slow"),
    "jitter": ("the line to {venue} is up to {delay} slower", "the line to {venue} is steady"),
    "stale_feed": ("quotes from {venue} come {delay} late", "quotes from {venue} are on time"),
    "refused_orders": ("{venue} refuses new orders", "{venue} takes orders again"),
    "duplicated_reports": ("{venue} sends every report twice", "{venue} sends reports once"),
}


def tell(line: Line) -> str | None:
    """A `phase_changed` line names all its `venues`."""
    symbol = line.get("symbol")
    match line["event"]:
        case "phase_changed":
            state = _PHASES.get(line["phase"], f"is {plain(line['phase'])}")
            return f"{symbol} {state} on {listed(line['venues'])}."
        case "bands_changed" if "lower" in line or "upper" in line:
            bands = f"{line.get('lower', 'none')} to {line.get('upper', 'none')}"
            return f"The Limit Up-Limit Down bands of {symbol} are {bands}."
        case "bands_changed":
            return f"{symbol} has no Limit Up-Limit Down bands."
        case "short_sales_restricted":
            return f"Short sales of {symbol} are restricted."
        case "notice":
            lasts = span(instant(line["until"]) - instant(line["time"]))
            order = f"{line['side']} {line['qty']:,} at {line['price']}"
            return f"Announces {_NOTICES.get(line['kind'], line['kind'])} for {lasts}: {order}."
        case "quote_faded":
            quote = f"{line['qty']:,} {'bid' if line['side'] == 'buy' else 'offered'}"
            why = "that price was just taken elsewhere (modelled)"
            return f"{line['venue']} withdraws {quote} at {line['price']}: {why}."
        case "fault_started" | "fault_ended":
            return _fault(line)
    return None


def _fault(line: Line) -> str:
    over, other = line["event"] == "fault_ended", "{venue}, {kind}"
    news = _FAULTS.get(line["kind"], (other, other))[over].format(
        venue=line["venue"], delay=span(line.get("delay_ns", 0)), kind=plain(line["kind"])
    )
    if line.get("cancel_on_disconnect") and not over:
        news += ", and cancels the router's orders"
    return f"Fault{' over' * over}: {news}."


class Conditions:
    """The news that still stands, for an order that arrives after it."""

    def __init__(self) -> None:
        self.instruments: dict[str, Line] = {}
        self._standing: dict[str, dict[object, Line]] = {}
        self._faults: list[Line] = []

    def note(self, line: Line) -> None:
        event = line["event"]
        if event == "fault_started":
            self._faults.append(line)
        elif event == "fault_ended":
            self._faults.remove(next(each for each in self._faults if _ends(line, each)))
        elif event == "instrument":
            self.instruments[line["symbol"]] = line
            start = {key: line[key] for key in ("seq", "time", "symbol")}
            for phase in line["phases"]:
                self.note({**start, **phase, "event": "phase_changed"})
        elif event not in ("notice", "quote_faded"):
            standing = self._standing.setdefault(line["symbol"], {})
            standing[event, line.get("venue")] = line

    def symbols(self, symbol: str) -> tuple[str, ...]:
        """An option follows its underlying's halts and bands."""
        underlying = self.instruments.get(symbol, {}).get("underlying")
        return (symbol, underlying) if underlying else (symbol,)

    def standing(self, symbol: str) -> list[Line]:
        lines = [
            line
            for each in self.symbols(symbol)
            for line in self._standing.get(each, {}).values()
            if _is_unusual(line)
        ]
        return sorted([*lines, *self._faults], key=lambda line: line["seq"])


def _ends(end: Line, start: Line) -> bool:
    return all(end.get(key) == start.get(key) for key in ("kind", "venue", "delay_ns"))


def _is_unusual(line: Line) -> bool:
    if line["event"] == "bands_changed":
        return "lower" in line or "upper" in line
    return line.get("phase") != "regular"
