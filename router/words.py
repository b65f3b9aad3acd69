"""Amounts, times and lists, as a trader would write them."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Final

from venues.times import HOUR, MICROSECOND, MILLISECOND, MINUTE, SECOND, Duration

_UNITS: Final = (
    *(("h", HOUR), ("min", MINUTE), ("s", SECOND)),
    *(("ms", MILLISECOND), ("us", MICROSECOND), ("ns", 1)),
)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(words: Iterable[str], joint: str = "and") -> str:
    *others, last = words
    return f"{', '.join(others)} {joint} {last}" if others else last


def plain(code: str) -> str:
    return code.replace("_", " ")


def span(duration: Duration) -> str:
    """To about three figures: `250us`, `201ms`, `1.5s`."""
    name, unit = next((each for each in _UNITS if duration >= each[1]), ("s", SECOND))
    size = duration / unit
    return f"{size:.0f}{name}" if size >= 100 else f"{size:.3g}{name}"


def clock(stamp: str) -> str:
    """A time stamp's time of day, to the microsecond."""
    return stamp[11:26]


def exact(amount: Decimal, places: int = 9) -> str:
    """Two decimal places, or as many more as it needs."""
    whole, _, fraction = f"{amount:,.{places}f}".partition(".")
    return f"{whole}.{fraction.rstrip('0').ljust(2, '0')}"


def fee(amount: Decimal) -> str:
    if not amount:
        return "no fee"
    return f"{'fee' if amount > 0 else 'rebate'} ${exact(abs(amount))}"


def nbbo(bid: Decimal | None, ask: Decimal | None) -> str:
    if bid is None or ask is None:
        if bid is None and ask is None:
            return "no bid or offer"
        return f"a bid of {bid} and no offer" if ask is None else f"an offer of {ask} and no bid"
    state = ", locked" if bid == ask else ", crossed" if bid > ask else ""
    return f"NBBO {bid} x {ask}{state}"


def table(rows: Sequence[Sequence[str]], left: int = 1) -> str:
    """Rows in columns: the first `left` flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if number < left else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )
