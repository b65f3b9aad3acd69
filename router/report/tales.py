"""Some orders' timelines and stories, from one quick pass over a journal."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Final, NamedTuple

from router.report import market_news
from router.report.lines import Line, RawLine, reading, spelt
from router.report.narrator import Sentence, describe_order, narrate
from router.report.story import Follower, Outcome
from router.report.timeline import Timeline, draw_timeline

_MOST_LINES: Final = 20_000
_OPENING_SENTENCES: Final = 24
_CLOSING_SENTENCES: Final = 10
_BLOCK_BYTES: Final = 1 << 20
_TRADE: Final = b'"event":"trade"'


class Tale(NamedTuple):
    """An order as a page shows it."""

    order_id: str
    order: str
    outcome: str
    timeline: Timeline
    #: None stands where sentences are left out.
    sentences: list[Sentence | None]
    #: Whether the timeline reaches the order's end.
    whole: bool


def read_tales(journal: Path, order_ids: Collection[str]) -> dict[str, Tale]:
    """By the ids in orders.csv. A server's journal puts the client's name before those."""
    tales = _follow(journal, order_ids)
    if missing := {each for each in order_ids if each not in tales}:
        with reading(journal) as lines:
            orders = (raw.decode() for raw in lines if raw.event == "order")
            named = {o["order_id"]: o["own_id"] for o in orders if o.get("own_id") in missing}
        tales |= {named[key]: tale for key, tale in _follow(journal, named).items()}
    return tales


def _follow(journal: Path, order_ids: Collection[str]) -> dict[str, Tale]:
    follower = Follower(order_ids)
    kept: dict[str, list[Line]] = {order_id: [] for order_id in order_ids}
    lines = (
        raw
        for raw in _lines_about(journal, order_ids)
        if raw.event != "quote_faded"
        or any(each.status == "open" for each in follower.outcomes.values())
    )
    for order_id, line in follower.follow(lines):
        if len(kept[order_id]) <= _MOST_LINES:
            kept[order_id].append(line)
        if line["event"] == "report" and follower.all_ended:
            break
    return {key: _tale(key, kept[key], outcome) for key, outcome in follower.outcomes.items()}


def _lines_about(journal: Path, order_ids: Collection[str]) -> Iterator[RawLine]:
    """Their own lines, their fills' trades and the market's news. The rest is never split up."""
    news = "|".join(("run", *market_news.EVENTS)).encode()
    orders = b"|".join(re.escape(spelt(each)) for each in order_ids)
    wanted = re.compile(rb'"event":"(?:(%b)"|(\w++)","order_id":(%b))' % (news, orders))
    trade = b""
    with journal.open("rb") as file:
        while block := file.read(_BLOCK_BYTES) + file.readline():
            for found in wanted.finditer(block):
                if found[2] == b"child_filled" and (trade := _trade(block, found.start()) or trade):
                    yield RawLine("trade", None, trade)
                yield RawLine((found[1] or found[2]).decode(), found[3], _line(block, found.end()))
            trade = _trade(block, len(block)) or trade


def _trade(block: bytes, before: int) -> bytes:
    at = block.rfind(_TRADE, 0, before)
    return b"" if at < 0 else _line(block, at)


def _line(block: bytes, at: int) -> bytes:
    return block[block.rfind(b"\n", 0, at) + 1 : block.find(b"\n", at) + 1 or None]


def _tale(order_id: str, lines: list[Line], outcome: Outcome) -> Tale:
    whole = len(lines) <= _MOST_LINES
    sentences: list[Sentence | None] = [*narrate(lines)]
    if not whole:
        sentences[_OPENING_SENTENCES:] = [None]
    elif len(sentences) > _OPENING_SENTENCES + _CLOSING_SENTENCES + 2:
        sentences[_OPENING_SENTENCES:-_CLOSING_SENTENCES] = [None]
    order = describe_order(outcome.order)
    return Tale(order_id, order, str(outcome), draw_timeline(lines), sentences, whole)
