"""A journal's lines in plain words: who did what, and under which rule."""

from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import Final, NamedTuple

import attrs

from router.order import Order
from router.report import market_news
from router.report.lines import Line, instant
from router.words import clock, counted, fee, listed, nbbo, plain, span
from venues.reasons import Reason

ROUTER: Final = "Router"
POLICY: Final = "Policy"
SENDER: Final = "Sender"
MARKET: Final = "Market"

_SENTENCES: Final = {reason.value: reason.sentence for reason in Reason}
_QUOTES_NAMED: Final = 4
_SIDES: Final = {
    "buy": "buy",
    "sell": "sell",
    "short": "sell short",
    "short_exempt": "sell short exempt",
}
_TIMES_IN_FORCE: Final = {
    "rho": "regular hours only",
    "gtc": "good till cancel",
    "opg": "on open",
    "cls": "on close",
}
_ACTIONS: Final = {
    "take": "take",
    "rest": "rest",
    "cancel": "pull what rests",
    "replace": "change what rests",
    "slice": "hand over a slice",
    "recall": "recall the older orders on its side",
    "abandon": "give up the order",
}
_LIQUIDITY: Final = {"add": "adding", "remove": "removing", "auction": "in the auction"}
_TYPES: Final = {
    "midpoint": "midpoint peg",
    "peg_primary": "primary peg",
    "peg_market": "market peg",
    "mdo": "Mid-Point Discretionary Order",
}
#: The keys of an order or child that are told after its side, size and price.
_INSTRUCTIONS: Final = frozenset((*attrs.fields_dict(Order), "auction", "delay_ns")).difference(
    ("symbol", "side", "qty", "limit", "venue")
)


class Sentence(NamedTuple):
    #: The time of day, to the microsecond.
    time: str
    who: str
    text: str
    rule: str | None
    order_id: str | None
    #: The journal's event that it tells of.
    event: str

    @property
    def cited(self) -> str:
        return f"{self.text} [{self.rule}]" if self.rule else self.text


@attrs.define
class _Order:
    side: str
    direct: bool
    #: What it was last said to see, which is not said again.
    nbbo: str
    expire: str | None
    offers: str = ""
    posted: set[str] = attrs.field(factory=set)
    #: The time stamps at which the policy's timer started, and is up.
    timer: tuple[str, str] | None = None


def narrate(lines: Iterable[Line]) -> Iterator[Sentence]:
    """An order's lines must include its `order` line."""
    narrator = _Narrator()
    for _, group in groupby(lines, _same_news):
        *earlier, line = group
        if line["event"] == "phase_changed":
            line = {**line, "venues": [each["venue"] for each in (*earlier, line)]}
        yield from narrator.tell(line)


def _same_news(line: Line) -> object:
    """Neighbouring lines with the same key are told as one."""
    if line["event"] == "phase_changed":
        return (line["time"], line["symbol"], line["phase"], line.get("rule"))
    if line["event"] == "report" and line["kind"] == "fill":
        return (line["time"], line["order_id"])
    return line["seq"]


def describe_order(line: Line) -> str:
    """`buy 500 XYZ, limit 10.02, IOC`."""
    head = f"{_SIDES[line['side']]} {line['qty']:,} {line['symbol']}"
    if "limit" in line:
        head += f", limit {line['limit']}"
    elif "type" not in line:
        head += " at the market"
    where = [f"straight to {line['venue']}"] if "venue" in line else []
    return ", ".join([head, *_instructions(line), *where])


def describe_child(line: Line) -> str:
    """`300 at 10.01, IOC, ISO`."""
    if "limit" in line:
        price = f" {'capped at' if 'type' in line else 'at'} {line['limit']}"
    else:
        price = "" if "type" in line else " at the market"
    return ", ".join([f"{line['qty']:,}{price}", *_instructions(line)])


def _instructions(line: Line) -> Iterator[str]:
    for key, value in line.items():
        implied = key == "tif" and (value == "day" or "auction" in line or "expire" in line)
        if key in _INSTRUCTIONS and not implied:
            yield _instruction(key, value)


def _instruction(key: str, value: object) -> str:
    match key, value:
        case "tif", str(tif):
            return _TIMES_IN_FORCE.get(tif, tif.upper())
        case "expire", str(time):
            return f"good till {clock(time).removesuffix('.000000')}"
        case "iso", _:
            return "ISO"
        case "type", str(kind):
            return _TYPES.get(kind, plain(kind))
        case "display", int(shown):
            return f"showing {shown:,}" if shown else "hidden"
        case "display", "all":
            return "showing all"
        case "protection", int(ticks):
            return f"protection {counted(ticks, 'tick')}"
        case "auction", _:
            return f"for the {value} auction"
        case "auctions", list(names):
            return f"for the {listed(names)} auction{'s' * (len(names) > 1)}"
        case "delay_ns", int(delay):
            return f"held back {span(delay)}"
        case _, True:
            return plain(key)
    return f"{plain(key)} {value}"


def why(line: Line) -> str:
    """`trading is halted (halt)`."""
    reason = line["reason"]
    sentence = " ".join(line.get("text", _SENTENCES.get(reason, "")).split()).rstrip(".")
    return f"{sentence} ({reason})" if sentence else reason


def _change(line: Line) -> str:
    words = {"qty": "size {:,}", "limit": "limit {}", "market": "no limit"}
    parts = [words[key].format(line[key]) for key in words if key in line]
    parts += [
        _instruction(key, line[key]) for key in ("stop", "discretion", "display") if key in line
    ]
    return ", ".join(parts) or "no change"


def _offers(line: Line, side: str) -> str:
    """The best price in full, since that is what a decision turns on, and then the next."""
    quotes = sorted(line["quotes"], key=lambda quote: quote["price"], reverse=side != "buy")
    if not quotes:
        return ""
    best = [quote for quote in quotes if quote["price"] == quotes[0]["price"]]
    best.sort(key=lambda quote: -quote["size"])
    names = [_quote(quote) for quote in best[:_QUOTES_NAMED]]
    if others := best[_QUOTES_NAMED:]:
        names.append(f"{sum(quote['size'] for quote in others):,} elsewhere")
    behind = f"; next {quotes[len(best)]['price']}" if len(quotes) > len(best) else ""
    noun = "offers" if side == "buy" else "bids"
    return f"{noun} at {best[0]['price']}: {', '.join(names)}{behind}"


def _quote(quote: Line) -> str:
    taking = f" (already taking {quote['taking']:,})" if "taking" in quote else ""
    return f"{quote['venue']} {quote['size']:,}{taking}"


class _Narrator:
    def __init__(self) -> None:
        self._orders: dict[str, _Order] = {}
        self._trade: Line = {}

    def tell(self, line: Line) -> Iterator[Sentence]:
        event, rule = line["event"], line.get("rule")

        def sentence(who: str, text: str | None, rule: str | None = rule) -> Iterator[Sentence]:
            if text:
                yield Sentence(clock(line["time"]), who, text, rule, line.get("order_id"), event)

        if event == "trade":
            self._trade = line
        elif event == "decision":
            yield from sentence(ROUTER, self._view(line), None)
            yield from sentence(ROUTER if "note" in line else POLICY, self._decision(line))
        elif event == "child_filled":
            trade = self._trade if self._trade.get("trade_id") == line["trade_id"] else {}
            yield from sentence(line["venue"], _fill(line, trade), trade.get("rule"))
        elif event == "report":
            yield from sentence(ROUTER, _report(line))
        elif event in ("cancel", "replace"):
            asked = line.get("reason", Reason.REQUESTED) == Reason.REQUESTED
            yield from sentence(SENDER if asked else ROUTER, _request(line, asked))
        elif event.startswith("child_") and event not in ("child_sent", "child_withheld"):
            yield from sentence(line["venue"], self._venue_said(line))
        elif "order_id" in line:
            yield from sentence(ROUTER, self._router_did(line))
        else:
            who = line["venue"] if event == "notice" else MARKET
            yield from sentence(who, market_news.tell(line))

    def _router_did(self, line: Line) -> str | None:
        event, child, venue = line["event"], line.get("child_id"), line.get("venue")
        if event == "order":
            seen = nbbo(line.get("bid"), line.get("ask"))
            self._orders[line["order_id"]] = _Order(
                line["side"], venue is not None, seen, line.get("expire")
            )
            return f"Receives the order: {describe_order(line)}. Sees {seen}."
        side = self._orders[line["order_id"]].side
        match event:
            case "trigger":
                seen = self._orders[line["order_id"]].nbbo = nbbo(line.get("bid"), line.get("ask"))
                sale = (
                    f"{line['qty']:,} at {line['price']} on {venue}, at {clock(line['traded_at'])}"
                )
                return f"Hears of a trade of {sale}, which triggers the stop. Sees {seen}."
            case "protection":
                ticks = f"{'plus' if side == 'buy' else 'less'} {counted(line['ticks'], 'tick')}"
                limit = line["protection_limit"]
                return f"Fixes the protection limit at {limit}: {line['reference']} {ticks}."
            case "child_sent":
                return f"Sends {child} to {venue}: {_SIDES[side]} {describe_child(line)}."
            case "slice":
                return f"Hands a slice of {line['qty']:,} to {line['policy']}."
            case "slice_ended":
                return f"The slice is over, with {line['filled']:,} filled."
            case "child_withheld":
                return f"Calls back {child}, which was held back and never left for {venue}."
            case "cancel_sent":
                return f"Asks {venue} to cancel {child}."
            case "replace_sent":
                return f"Asks {venue} to change {child}: {_change(line)}."
        return None

    def _view(self, line: Line) -> str | None:
        order = self._orders[line["order_id"]]
        before = (order.nbbo, order.offers)
        order.nbbo, order.offers = nbbo(line.get("bid"), line.get("ask")), _offers(line, order.side)
        if "odd_lots" in line:
            odd_lots = (f"{_quote(each)} at {each['price']}" for each in line["odd_lots"])
            order.offers += f"{'; ' * bool(order.offers)}odd lots: {', '.join(odd_lots)}"
        news = [each for each in (order.nbbo, order.offers) if each and each not in before]
        return f"Sees {', with '.join(news)}." if news else None

    def _decision(self, line: Line) -> str:
        if "note" in line:
            note: str = line["note"]
            if note.startswith(("is ", "goes ", "joins ")):
                return f"The order {note}."
            return f"{note[:1].upper()}{note[1:]}."
        order, now, until = self._orders[line["order_id"]], line["time"], line.get("until")
        aims = [_ACTIONS.get(name, name) for name in line["actions"] if name != "wait"]
        text, timer = f"Decides to {listed(aims or ['wait'])}", order.timer
        if timer is not None and now == timer[1]:
            text = f"Its {span(instant(now) - instant(timer[0]))} timer is up. {text}"
        if until is None or until <= now:
            order.timer = None
            if timer is None or now >= timer[1]:
                return f"{text}."
            until = timer[1]
        elif timer is None or until != timer[1]:
            order.timer = (now, until)
            return f"{text}, and starts a timer for {span(instant(until) - instant(now))}."
        return f"{text}, with {span(instant(until) - instant(now))} left on its timer."

    def _venue_said(self, line: Line) -> str | None:
        child, order = line["child_id"], self._orders.get(line.get("order_id", ""))
        match line["event"].removeprefix("child_"):
            case "accepted" if order is not None and order.direct:
                return f"Accepts {child}."
            case "rejected":
                return f"Rejects {child}: {why(line)}."
            case "queued":
                return f"Queues {child}, unshown, for an opening or auction."
            case "posted":
                return _posting(line, set() if order is None else order.posted)
            case "routed":
                part = f"{line['qty']:,} of {child}"
                return f"Routes {part} to {line['destination']} at {line['price']}."
            case "cancelled":
                return _cancellation(line, order is not None and line["time"] == order.expire)
            case "replaced":
                return f"Changes {child}: {_change(line)}."
            case "change_refused":
                return f"Refuses to cancel or change {child}: {why(line)}."
        return None


def _posting(line: Line, posted: set[str]) -> str:
    child, ranked, shown = line["child_id"], line.get("ranked"), line.get("shown")
    if ranked is None:
        return f"Holds {child} until there is a price to peg it to."
    if shown == ranked:
        prices = f" at {ranked}"
    else:
        prices = f", ranked at {ranked} and {'hidden' if shown is None else f'shown at {shown}'}"
    reach = f", with discretion to {line['discretion']}" if "discretion" in line else ""
    verb = "Now rests" if child in posted else "Rests"
    posted.add(child)
    return f"{verb} {child}{prices}{reach}."


def _cancellation(line: Line, good_till: bool) -> str:
    part = f"{line['qty']:,} of {line['child_id']}"
    if line["reason"] == Reason.REQUESTED:
        return f"Cancels {part}, as asked."
    if line["reason"] == Reason.EXPIRED and good_till:
        return f"Cancels {part}: its expire time came (expired)."
    if line["reason"] == Reason.IOC:
        return f"Returns {part} unfilled."
    return f"Cancels {part}: {why(line)}."


def _fill(line: Line, trade: Line) -> str:
    how = _LIQUIDITY[line["liquidity"]]
    if trade.get("exemption") == "crossed":
        how += ", in a crossed market"
    if line.get("source") == "modelled":
        inside = trade.get("bid", line["price"]) < line["price"] < trade.get("ask", 0)
        hidden = inside and line["liquidity"] == "remove"
        how += f", against modelled size{' hidden inside the NBBO' * hidden}"
    part = f"{line['qty']:,} of {line['child_id']}"
    return f"Fills {part} at {line['price']}, {how}; {fee(line['fee'])}."


def _request(line: Line, asked: bool) -> str:
    if line["event"] == "replace":
        return f"Asks for a change: {_change(line)}."
    return "Asks to cancel the order." if asked else f"Starts to cancel the order: {why(line)}."


def _report(line: Line) -> str | None:
    match line["kind"]:
        case "fill":
            return f"Reports {line['filled']:,} of {line['qty']:,} filled."
        case "rejected":
            return f"Rejects the order: {why(line)}."
        case "cancelled":
            return f"Reports {line['qty'] - line['filled']:,} cancelled: {why(line)}."
        case "replaced":
            cause = f", because {why(line)}" if "reason" in line else ""
            return f"Reports the order changed: {_change(line)}{cause}."
        case "cancel_refused":
            return f"Refuses the cancel: {why(line)}."
        case "replace_refused":
            return f"Refuses the change: {why(line)}."
    return None


def in_columns(sentences: Iterable[Sentence], width: int = 6) -> Iterator[tuple[str, str]]:
    """Each sentence with the margin that goes before it: its time, if new, and its speaker."""
    last = ""
    for sentence in sentences:
        time = " " * len(last) if sentence.time == last else sentence.time
        last = sentence.time
        yield f"{time}  {sentence.who:<{width}}  ", sentence.cited
