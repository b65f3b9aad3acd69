"""The one shape that every format is read into: a time, a kind, a place and four integers."""

import datetime
from typing import Final

from router.limits import MAX_RECORDED_EXCHANGES

# Kind and the meaning of a, b, c, d. A missing price is 0.
QUOTE: Final = 0  # bid, bid size, ask, ask size
TRADE: Final = 1  # price, size
QUOTE_SIDE: Final = 2  # price, size, sign: the other side stays
ADD: Final = 3  # price, size, sign, order id
CANCEL: Final = 4  # price, size taken off (0 for all), sign, order id
MODIFY: Final = 5  # new price, new size, sign, order id
FILL: Final = 6  # price, size, resting sign, order id; a CANCEL of that size follows
HIDDEN_TRADE: Final = 7  # price, size
CLEAR: Final = 8  # 1 if it starts a snapshot, whose ADDs follow at the same instant
AUCTION: Final = 9  # price, size, one of the three below
HALT: Final = 10  # 1 if the exchange's next quote also ends it, 1 if it is a LULD pause
RESUME: Final = 11
BANDS: Final = 12  # lower, upper
SHORT_SALE_TEST: Final = 13  # it starts
THIN_QUOTE: Final = 14  # a QUOTE with an empty side
LEVEL: Final = 15  # a QUOTE behind the top, with bid size * LEVELS + its level; the top's follows

LEVELS: Final = 10

OPENING: Final = 0
REOPENING: Final = 1
CLOSING: Final = 2

#: Kinds that are about the symbol, not about the exchange that sent them.
STATUS_KINDS: Final = (HALT, RESUME, BANDS, SHORT_SALE_TEST)
VALUES: Final = ("a", "b", "c", "d")

# A stored row has one `slot` for its symbol, exchange and kind. The first two are its place.
KINDS: Final = 16
_EPOCH: Final = datetime.date(1970, 1, 1)


def split_slot(slot: int) -> tuple[int, int, int]:
    """The numbers of a slot's symbol and exchange, and its kind."""
    place, kind = divmod(slot, KINDS)
    return (*divmod(place, MAX_RECORDED_EXCHANGES), kind)


def day_number(date: datetime.date) -> int:
    return (date - _EPOCH).days


def date_of(day: int) -> datetime.date:
    return _EPOCH + datetime.timedelta(day)
