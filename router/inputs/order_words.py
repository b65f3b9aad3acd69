"""Brokers' words for an order's side, type and time in force, brought to the order's own fields."""

import datetime
import re
from typing import Any, Final, NamedTuple

from router.inputs.dates import DateStyle


def _spelt(**meanings: str) -> dict[str, str]:
    return {word: meaning for meaning, words in meanings.items() for word in words.split()}


_AUCTION_TYPES: Final = _spelt(
    moo="market_on_open mkt_on_open",
    loo="limit_on_open lmt_on_open",
    moc="market_on_close mkt_on_close",
    loc="limit_on_close lmt_on_close",
)
SPELLINGS: Final = {
    "side": _spelt(
        buy="b buy_to_cover cover",
        sell="s sell_long",
        short="ss sell_short short_sell sellshort sshort",
        short_exempt="sse ssx sell_short_exempt short_sell_exempt sellshortexempt shortexempt",
    ),
    "tif": _spelt(
        ioc="immediate_or_cancel",
        fok="fill_or_kill",
        rho="regular_hours_only",
        gtc="good_till_cancel good_til_cancel good_till_cancelled good_till_canceled "
        "good_til_cancelled good_til_canceled",
        gtd="gtt good_till_date good_til_date good_till_time good_til_time",
        opg="open on_open at_open at_the_open at_the_opening ato",
        cls="close on_close at_close at_the_close atc",
    )
    | _AUCTION_TYPES,
    "type": _spelt(
        limit="lmt",
        market="mkt",
        stop="stp stop_market stop_mkt stp_mkt stop_loss",
        stop_limit="stp_lmt stplmt stoplimit stop_lmt",
    )
    | _AUCTION_TYPES,
}


class _Type(NamedTuple):
    name: str
    limit: bool
    stop: bool = False
    tif: str | None = None


_TYPES: Final = {
    "market": _Type("market", limit=False),
    "limit": _Type("limit", limit=True),
    "stop": _Type("stop", limit=False, stop=True),
    "stop_limit": _Type("stop-limit", limit=True, stop=True),
    "moo": _Type("market-on-open", limit=False, tif="opg"),
    "loo": _Type("limit-on-open", limit=True, tif="opg"),
    "moc": _Type("market-on-close", limit=False, tif="cls"),
    "loc": _Type("limit-on-close", limit=True, tif="cls"),
}
_AT_MIDNIGHT: Final = re.compile(r"(.+)[T ]00:00(?::00(?:\.0+)?)?")
_OTHER_TYPE: Final = {"limit": "market", "market": "limit", "stop": "stop_limit"}


def settle_type(fields: dict[str, Any]) -> None:
    """Brokers' files call an order `limit`, `stop` or `MOC`. That must agree with its prices."""
    if fields.get("tif") in _AUCTION_TYPES.values():
        _apply(fields.pop("tif"), fields)
    if fields.get("type") in _TYPES:
        _apply(fields.pop("type"), fields)


def _apply(word: str, fields: dict[str, Any]) -> None:
    kind = _TYPES[word]
    other = f"make its type {_OTHER_TYPE[word]}" if word in _OTHER_TYPE else "change its type"
    if kind.stop and "stop" not in fields:
        raise ValueError(f"a {kind.name} order has no stop; give its price in a 'stop' column")
    if "stop" in fields and not kind.stop:
        raise ValueError(f"a {kind.name} order has a stop; empty it, or change its type")
    if kind.limit and "limit" not in fields:
        raise ValueError(f"a {kind.name} order has no limit; give one, or {other}")
    if not kind.limit and fields.pop("limit", None):
        raise ValueError(f"a {kind.name} order has a limit; empty it, or {other}")
    if kind.tif is not None:
        if fields.get("tif", "day") not in ("day", kind.tif):
            raise ValueError(f"a {kind.name} order cannot be {fields['tif']}; empty its tif")
        fields["tif"] = kind.tif


def settle_expiry(
    fields: dict[str, Any], dates: DateStyle, sent: datetime.date | None, zone: str
) -> None:
    """A run is one day, so an order that expires on a later one is good till cancel."""
    if "expire" not in fields:
        return
    text = fields.pop("expire")
    try:
        date, time = _expiry(text, dates, sent, zone)
    except ValueError as error:
        raise ValueError(f"expire: {error}") from None
    if sent is None and len(dates.days) == 1:
        sent = min(dates.days)
    if date is not None and sent is None:
        raise ValueError(f"expire: {text!r} has a date and the order's time has none; add one")
    if date and sent and date < sent:
        raise ValueError(f"expire: {text!r} is before the order's day, {sent}; correct it")
    later = bool(date and sent and date > sent)
    if time is not None and not later:
        fields["expire"] = time
    elif fields.get("tif", "day") in ("day", "gtd"):
        fields["tif"] = "gtc" if later else "day"


def _expiry(
    text: str, dates: DateStyle, sent: datetime.date | None, zone: str
) -> tuple[datetime.date | None, int | None]:
    try:
        # A spreadsheet or a data frame writes a bare date with its midnight.
        if (day := _AT_MIDNIGHT.fullmatch(text)) is None:
            return dates.moment(text, str(sent or ""), zone)
        text = day[1]
    except ValueError:
        if ":" in text:
            raise
    return dates.date(text), None
