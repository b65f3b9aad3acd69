"""Which column of a TAQ or mapped file is which field, and whether its quotes are one venue's."""

import re
from collections.abc import Container, Mapping
from typing import Final

from router.errors import InputError, suggest
from router.inputs.tables import column_key
from router.sources.recorded.files import DataFile, NotMarketData

#: Each field's headings, the most telling first.
_HEADINGS: Final = {
    "time": "time_m dt datetime timestamp time",
    "nanoseconds": "time_m_nano",
    "date": "date",
    "symbol": "sym_root symbol sym ticker",
    "suffix": "sym_suffix symbol_suffix suffix",
    "exchange": "ex exchange venue",
    "bid": "bid bid_price",
    "bid_size": "bidsiz bid_size",
    "ask": "ask ofr offer_price ask_price offer",
    "ask_size": "asksiz ofrsiz offer_size ask_size",
    "price": "price trade_price",
    "size": "size trade_volume",
    "condition": "qu_cond quote_condition tr_scond sale_condition cond condition",
    "correction": "tr_corr trade_correction_indicator corr cr qu_cancel quote_cancel_correction",
    "mode": "mode",
    "status": "secstat_ind security_status_indicator",
    "source": "qu_source source_of_quote",
    "short_sale": "ssr short_sale_restriction_indicator",
    "luld": "luld_bbo_indicator luld_bbo_cqs",
    "luld_utp": "luld_bbo_utp",
    "bid_exchange": "bidex bid_exchange bid_exch bid_venue bx",
    "ask_exchange": "askex ofrex ask_exchange offer_exchange ask_exch ask_venue ax",
}
#: The NBBO file has these, beside the one exchange's quote that changed them.
_BEST: Final = {
    "bid": "best_bid best_bid_price bb nbb",
    "bid_size": "best_bidsizeshares best_bidsiz best_bid_size bbsize nbb_size",
    "ask": "best_ask best_offer_price best_ask_price best_offer bo nbo",
    "ask_size": "best_asksizeshares best_asksiz best_offer_size best_ask_size bosize nbo_size",
    "condition": "nbbo_qu_cond best_bid_quote_condition",
}
KEYS: Final = frozenset(
    column_key(name) for names in (*_HEADINGS.values(), *_BEST.values()) for name in names.split()
)
QUOTE_FIELDS: Final = ("bid", "bid_size", "ask", "ask_size")
_SIDE_WORDS: Final = ("bid", "ask", "offer", "ofr")
#: What is said of one exchange's quote, and so not of the best of them all.
_ONE_VENUES: Final = ("exchange", "condition", "mode", "correction", "luld", "luld_utp")


def find_columns(file: DataFile, column_map: Mapping[str, str]) -> tuple[dict[str, int], bool]:
    """Field to position, and whether the quotes are the best of all exchanges."""
    names = file.header.names if file.header else ()
    positions = {column_key(name): at for at, name in reversed(list(enumerate(names)))}
    mapped = {}
    for field, heading in column_map.items():
        if column_key(heading) not in positions:
            fix = suggest(heading, names or file.first_line[:200].split(","))
            raise NotMarketData(f"{file.path}: there is no column {heading!r} for {field}; {fix}")
        mapped[field] = positions[column_key(heading)]

    def find(headings: Mapping[str, str], taken: Container[int] = ()) -> dict[str, int]:
        return {
            field: at
            for field, spellings in headings.items()
            for spelling in reversed(spellings.split())
            if (at := positions.get(column_key(spelling))) is not None and at not in taken
        }

    usual, best = find(_HEADINGS), find(_BEST)
    columns = find(_HEADINGS, mapped.values()) | mapped
    sides = [usual.get("bid_exchange"), usual.get("ask_exchange")]
    if "exchange" in mapped and _has_other_side(names[mapped["exchange"]], positions):
        sides = [mapped["exchange"]]
    if "bid" in best and "ask" in best and mapped.get("bid", best["bid"]) == best["bid"]:
        return _without(columns, *_ONE_VENUES, *QUOTE_FIELDS) | best | _without(
            mapped, "exchange"
        ), True
    if None not in sides and columns.get("exchange") in (None, *sides):
        return _without(columns, "exchange"), True
    return columns, False


def _has_other_side(heading: str, keys: Container[str]) -> bool:
    """Whether it is one of a pair, such as `bid_mkt` and `ask_mkt`."""
    key = column_key(heading)
    twins = {re.sub("|".join(_SIDE_WORDS), word, key) for word in _SIDE_WORDS}
    return any(twin != key and twin in keys for twin in twins)


def _without(columns: Mapping[str, int], *fields: str) -> dict[str, int]:
    return {name: at for name, at in columns.items() if name not in fields}


def refuse_consolidated(file: DataFile) -> InputError:
    return InputError(
        f"{file.path}: this is an NBBO file, of consolidated quotes, and a route needs each "
        "exchange's own; give those (TAQ's BBO file, or cqm on WRDS), or put the NBBO on one "
        'venue with exchange = "NAME" under the study\'s [market]'
    )
