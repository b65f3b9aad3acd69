"""One order's story: the journal's lines that concern it, and how it came out."""

from collections.abc import Collection, Iterable, Iterator
from decimal import Decimal
from typing import Final

import attrs

from router.report import market_news
from router.report.lines import Line, RawLine, decode, instant, spelt
from router.report.narrator import in_columns, narrate
from router.words import exact, listed, span
from venues.times import MILLISECOND

_AVERAGE_PLACES: Final = 6
#: A quote that fades later than this after an order took its price faded for another order.
_FADES_WITHIN: Final = 20 * MILLISECOND


@attrs.define
class Outcome:
    """An order's totals, of the fills that its sender was told of."""

    order: Line
    instrument: Line
    #: The report that closed it, or else its latest.
    report: Line = attrs.field(factory=dict)
    filled: int = 0
    value: Decimal = Decimal(0)
    fees: Decimal = Decimal(0)
    venues: dict[str, int] = attrs.field(factory=dict)
    #: Fills that are still on their way to the router.
    _unheard: dict[tuple[str, int], Line] = attrs.field(factory=dict)

    @property
    def status(self) -> str:
        return str(self.report.get("status", "open"))

    @property
    def unit(self) -> str:
        return "contract" if self.instrument.get("kind") == "option" else "share"

    def note(self, line: Line) -> None:
        if line["event"] == "child_filled":
            self._unheard[line["child_id"], line["trade_id"]] = line
        elif line["event"] == "trigger":
            # A stop order arrives when it is triggered.
            kept = {key: value for key, value in self.order.items() if key not in ("bid", "ask")}
            self.order = kept | {key: line[key] for key in ("bid", "ask") if key in line}
        elif line["event"] == "report" and self.status == "open":
            self.report = line
            if line["kind"] == "fill":
                self.add(self._unheard.pop((line["child_id"], line["trade_id"])))

    def add(self, fill: Line) -> None:
        self.filled += fill["qty"]
        self.value += fill["qty"] * fill["price"]
        self.fees += fill["fee"]
        self.venues[fill["venue"]] = self.venues.get(fill["venue"], 0) + fill["qty"]

    @property
    def cents(self) -> Decimal | None:
        """What a filled share cost against the midpoint on arrival, fees included."""
        order = self.order
        if not (self.filled and "bid" in order and "ask" in order):
            return None
        paid = self.value - self.filled * (order["bid"] + order["ask"]) / 2
        paid *= self.instrument.get("multiplier", 1) * (1 if order["side"] == "buy" else -1)
        return Decimal(100 * (paid + self.fees) / self.filled)

    def __str__(self) -> str:
        return " ".join(filter(None, (self._ending(), self._fills(), self._cost())))

    def _ending(self) -> str:
        if self.status == "open":
            unheard = sum(fill["qty"] for fill in self._unheard.values())
            lost = f", and the router has not heard of {unheard:,} filled" if unheard else ""
            return f"Still open when the journal ends{lost}."
        taken = instant(self.report["time"]) - instant(self.order["time"])
        after = f"after {span(taken)}" if taken else "at once"
        reason = f" ({self.report['reason']})" if "reason" in self.report else ""
        return f"{self.status.capitalize()} {after}{reason}."

    def _fills(self) -> str:
        verb = "Bought" if self.order["side"] == "buy" else "Sold"
        qty = self.report.get("qty", self.order["qty"])
        if not self.filled:
            return "" if self.status == "rejected" else f"{verb} none of {qty:,}."
        average = exact(self.value / self.filled, _AVERAGE_PLACES)
        money = f"{'fees' if self.fees >= 0 else 'a net rebate of'} ${exact(abs(self.fees))}"
        done = f"{self.filled:,} of {qty:,} on {listed(self.venues)}"
        return f"{verb} {done}, average price {average}, {money}."

    def _cost(self) -> str:
        if (cents := self.cents) is None:
            return ""
        size = f"{exact(abs(cents), 3)} cents a {self.unit}"
        way = "better" if cents < 0 else "worse"
        return f"With fees, the fills are {size} {way} than the arrival midpoint."


class Follower:
    """Picks some orders' lines out of a journal, in one pass that decodes few others."""

    def __init__(self, order_ids: Collection[str]) -> None:
        self._wanted = {spelt(order_id): order_id for order_id in order_ids}
        self._conditions = market_news.Conditions()
        #: Those that have arrived so far.
        self.outcomes: dict[str, Outcome] = {}
        #: The venues that each has sent a child to.
        self._visited: dict[str, set[str]] = {}
        #: When each last took each price.
        self._took: dict[tuple[str, Decimal], int] = {}

    @property
    def all_ended(self) -> bool:
        return sum(each.status != "open" for each in self.outcomes.values()) == len(self._wanted)

    def follow(self, lines: Iterable[RawLine]) -> Iterator[tuple[str, Line]]:
        """Each line with the id of an order that it concerns."""
        trade = None
        earlier: set[str] = set()
        for raw in lines:
            if raw.order in self._wanted:
                order_id = self._wanted[raw.order]
                if raw.event == "child_filled" and trade is not None:
                    yield order_id, trade.decode()
                yield from ((order_id, line) for line in self._own(order_id, raw.decode()))
            elif raw.event == "run":
                # The other side's journal begins, in a market of its own.
                self._conditions, earlier = market_news.Conditions(), set(self.outcomes)
            elif raw.event == "trade":
                trade = raw
            elif raw.event in market_news.EVENTS:
                line = raw.decode()
                self._conditions.note(line)
                present = (each for each in self.outcomes if each not in earlier)
                yield from ((each, line) for each in present if self._touches(each, line))

    def _own(self, order_id: str, line: Line) -> Iterator[Line]:
        if line["event"] == "order":
            instrument = self._conditions.instruments.get(line["symbol"], {})
            self.outcomes[order_id], self._visited[order_id] = Outcome(line, instrument), set()
            yield from self._conditions.standing(line["symbol"])
        elif line["event"] == "child_sent":
            self._visited[order_id].add(line["venue"])
        elif line["event"] == "child_filled" and line["liquidity"] == "remove":
            self._took[order_id, line["price"]] = instant(line["time"])
        self.outcomes[order_id].note(line)
        yield line

    def _touches(self, order_id: str, news: Line) -> bool:
        outcome = self.outcomes[order_id]
        if outcome.status != "open":
            return False
        if news["event"] == "notice" and news["venue"] not in self._visited[order_id]:
            return False
        if news["event"] == "quote_faded":
            took = self._took.get((order_id, news["price"]))
            if took is None or instant(news["time"]) - took > _FADES_WITHIN:
                return False
        symbols = self._conditions.symbols(outcome.order["symbol"])
        return "symbol" not in news or news["symbol"] in symbols


def last_events(journal: str, count: int) -> list[str]:
    """The end of a short journal in plain lines, whichever orders they concern."""
    sentences = list(narrate(map(decode, journal.splitlines())))[-count:]
    width = max((len(sentence.who) for sentence in sentences), default=0)
    names = max((len(sentence.order_id or "") for sentence in sentences), default=0)
    return [
        f"{margin}{sentence.order_id or '':<{names}}  {text}"
        for sentence, (margin, text) in zip(sentences, in_columns(sentences, width), strict=True)
    ]
