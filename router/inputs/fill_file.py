"""A desk's own executions: its file of fills, and what its order file says of how orders ended."""

import datetime
import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Final, NamedTuple

from router.errors import InputError
from router.inputs.dates import DateStyle, Moment, find_zone
from router.inputs.numbers import NumberStyle
from router.inputs.order_columns import KNOWN_KEYS, match_columns
from router.inputs.tables import Row, Table, column_key, read_table
from router.limits import MAX_PRICE_DOLLARS
from router.words import counted, listed
from venues.prices import BUY, DOLLAR, SELL, Money, Price, Sign

#: Each field's headings, the surest first: a drop copy has the order's size and price as well.
_FILL_HEADINGS: Final = {
    "time": "fill_time exec_time execution_time trade_time last_fill_time executed_at filled_at "
    "transact_time transaction_time time timestamp date_time time_m dt ts",
    "date": "fill_date exec_date execution_date trade_date date",
    "zone": "zone time_zone tz",
    "qty": "last_qty last_shares last_quantity fill_qty fill_quantity fill_size exec_qty "
    "exec_quantity exec_shares execution_qty execution_quantity trade_qty trade_quantity "
    "executed_qty executed_quantity filled_qty filled_quantity qty quantity shares size contracts "
    "filled volume",
    "price": "last_px last_price fill_price fill_px exec_price exec_px execution_price "
    "executed_price trade_price t_price price px",
    "symbol": "symbol ticker sym stock instrument security",
    "side": "side buy_sell b_s action direction",
    "venue": "venue last_mkt last_market exec_venue execution_venue exchange exch market_center "
    "mic",
    "liquidity": "liquidity last_liquidity_ind liquidity_flag liquidity_indicator liquidity_ind "
    "liq add_remove maker_taker",
    "fill_id": "exec_id execution_id fill_id trade_id",
    "event": "exec_type exec_trans_type",
    "child_id": "child_id child_order_id",
    "source": "source",
}
_ORDER_IDS: Final = (
    "parent_id parent_order_id parent order_id cl_ord_id client_order_id orig_cl_ord_id order_no "
    "order_number order_ref order id"
)
_OUTCOME_HEADINGS: Final = {
    "ended": "ended end_time ended_at done_time completed_at completed_time completion_time "
    "cancel_time cancelled_at canceled_at cancelled_time closed_at close_time last_update_time "
    "last_update updated_at",
    "status": "status ord_status order_status state",
    "reason": "reason",
    # Read only for how the file writes its numbers.
    "price": "limit limit_price price",
    "arrival": "arrival_spread",
    "filled": "filled filled_qty filled_quantity cum_qty executed_qty executed_quantity executed",
}
_KNOWN: Final = frozenset(
    column_key(name) for names in (*_FILL_HEADINGS.values(), _ORDER_IDS) for name in names.split()
)
_CHARGE: Final = re.compile(r"fees?$|commissions?$|^comm$|rebates?$")
_FOR_EACH: Final = re.compile(r"(?:pershare|percontract|rate)$")
_UNIT: Final = re.compile(r"(?<=[a-z])(?:usd|dollars|amount|amt)$")
_ZONED: Final = re.compile(r"(.+?)(?:\s*[(\[](.+)[)\]]|[ _-]([A-Za-z]+))")
_LIQUIDITY: Final = {
    **dict.fromkeys(("add", "added", "a", "1", "maker", "make", "passive", "provide"), "add"),
    **dict.fromkeys(("remove", "removed", "r", "2", "3", "taker", "take", "aggressive"), "remove"),
    **dict.fromkeys(("auction", "cross", "4"), "auction"),
}
_SIGNS: Final = {
    **dict.fromkeys(("b", "1", "buy", "bot", "bought", "cover", "buytocover"), BUY),
    **dict.fromkeys(("s", "2", "5", "6", "sell", "sld", "sold", "ss", "short", "sellshort"), SELL),
}
_AMENDS: Final = re.compile(r"[gh]|.*(?:bust|correct|tradecancel).*")
_BLANKS: Final = frozenset(("", "na", "n/a", "nan", "nat", "null", "none", "-"))
_RAW_SOURCES: Final = ("recorded", "modelled", "synthetic", "ours")


class RealFill(NamedTuple):
    line: int
    order_id: str
    date: datetime.date | None
    time: int
    qty: int
    price: Price
    fee: Money
    #: These are empty, or None, where the file does not say.
    symbol: str
    sign: Sign | None
    venue: str
    liquidity: str
    child_id: str
    #: Only a simulated fill has one.
    source: str


class Outcome(NamedTuple):
    ended: Moment | None
    #: It was rejected, or is one of a run's own that never came to market.
    unworked: bool
    reason: str
    filled: int | None


class _Columns:
    def __init__(
        self, table: Table, headings: Mapping[str, str], days: Collection[datetime.date]
    ) -> None:
        self.table, self.zone = table, ""
        self.keys = [_UNIT.sub("", column_key(name)) for name in table.header.names]
        times = {
            column_key(each) for key in ("time", "ended") for each in headings.get(key, "").split()
        }
        for at, name in enumerate(table.header.names):
            if (zoned := _ZONED.fullmatch(name)) and column_key(zoned[1]) in times:
                if _is_zone(zone := zoned[2] or zoned[3]):
                    self.keys[at], self.zone = column_key(zoned[1]), zone
        found = {field: next(self.among(names), None) for field, names in headings.items()}
        self.positions = {field: at for field, at in found.items() if at is not None}
        self.dates = DateStyle.of(self._cells("time", "date", "ended"), days)
        self.numbers = NumberStyle.of(self._cells("qty", "price", "filled"), table.header.separator)

    def among(self, names: str) -> Iterator[int]:
        keys = map(column_key, names.split())
        return (at for key in keys for at, own in enumerate(self.keys) if own == key)

    def _cells(self, *fields: str) -> list[str]:
        positions = [at for field, at in self.positions.items() if field in fields]
        return [cell for at in positions for cell in self.table.column(at)]

    def text(self, row: Row, field: str) -> str:
        cell = _cell(row, self.positions.get(field))
        return "" if cell.lower() in _BLANKS and field != "symbol" else cell


def _cell(row: Row, at: int | None) -> str:
    return row.cells[at] if at is not None and at < len(row.cells) else ""


def _is_zone(name: str) -> bool:
    try:
        find_zone(name)
    except ValueError:
        return False
    return True


def read_fills(
    path: Path, order_ids: Collection[str], days: Collection[datetime.date], notes: list[str]
) -> list[RealFill]:
    """Of several columns that could name the order, the one that names most `order_ids` is used."""
    table = read_table(path, _KNOWN, "time,order_id,qty,price,fee", "fills")
    reader = _FillReader(table, order_ids, days)
    fills, seen = [], set()
    skipped: Counter[str] = Counter()
    for row in table.rows:
        try:
            fill = reader.read(row)
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
        key = fill and (reader.columns.text(row, "fill_id"), *fill[1:])
        if fill is None or key is None:
            skipped["with no fill"] += 1
        elif key[0] and key in seen:
            skipped["that repeat an execution"] += 1
        else:
            seen.add(key)
            fills.append(fill)
    notes += (f"Left out {counted(n, 'row')} of {path.name} {why}." for why, n in skipped.items())
    notes += reader.fee_notes(fills)
    return fills


class _FillReader:
    def __init__(
        self, table: Table, order_ids: Collection[str], days: Collection[datetime.date]
    ) -> None:
        columns = self.columns = _Columns(table, _FILL_HEADINGS, days)
        positions = columns.positions
        if "time" not in positions and "date" in positions:
            positions["time"] = positions.pop("date")
        named = {
            at: sum(cell in order_ids for cell in table.column(at))
            for at in columns.among(_ORDER_IDS)
        }
        if named:
            positions["order_id"] = max(named, key=named.__getitem__)
        for field in ("order_id", "time", "qty", "price"):
            if field not in positions:
                place = f"{table.path}, line {table.header.line}"
                raise InputError(f"{place}: there is no {field!r} column; add one, or rename it")
        stems = {at: _FOR_EACH.sub("", key) for at, key in enumerate(columns.keys)}
        charges = [at for at, stem in stems.items() if _CHARGE.search(stem)]
        amounts = [at for at in charges if stems[at] == columns.keys[at]]
        totals = [at for at in amounts if stems[at].startswith(("total", "net"))]
        self._charges = totals[:1] or amounts or charges
        cells = [cell for at in (positions["price"], *charges) for cell in table.column(at)]
        self._amounts = NumberStyle.of(cells, table.header.separator)

    def read(self, row: Row) -> RealFill | None:
        """None for a row that is no fill, such as an acknowledgement, a comment or a total."""
        columns = self.columns
        text = {field: columns.text(row, field) for field in (*_FILL_HEADINGS, "order_id")}
        if row.cells[0].startswith("# ") or (
            "total" in " ".join(row.cells[:2]).lower() and ":" not in text["time"]
        ):
            return None
        if _AMENDS.fullmatch(column_key(text["event"])):
            raise ValueError(
                "it busts or corrects a fill; apply it to that fill, and remove the row"
            )
        field = "qty"
        try:
            if not text["qty"] and text["price"].strip("0.,"):
                raise ValueError("it is empty; fill it in, or remove the row")
            qty = columns.numbers.whole(text["qty"]) if text["qty"] else 0
            if not qty:
                return None
            field = "price"
            price = self._money(text["price"]) if text["price"] else 0
            if not 0 < price <= MAX_PRICE_DOLLARS * DOLLAR:
                raise ValueError("it is missing or out of range; write it like 10.02")
            field = "time"
            moment = columns.dates.moment(text["time"], text["date"], text["zone"] or columns.zone)
            field = "fee"
            fee = sum(self._charge(row, at, abs(qty)) for at in self._charges)
        except ValueError as error:
            raise ValueError(f"{field}: {error}") from None
        sign = _SIGNS.get(column_key(text["side"]))
        if qty < 0 and sign == BUY:
            raise ValueError("a buy has a negative size; if it reverses a fill, remove them both")
        return RealFill(
            row.line,
            _cell(row, columns.positions["order_id"]),
            *moment,
            abs(qty),
            price,
            fee,
            text["symbol"],
            SELL if qty < 0 else sign,
            text["venue"],
            _LIQUIDITY.get(column_key(text["liquidity"]).removesuffix("liquidity"), ""),
            text["child_id"],
            text["source"] if text["source"] in _RAW_SOURCES else "",
        )

    def _money(self, text: str) -> Money:
        """Accountants put a negative amount in brackets, and spreadsheets its sign before the $."""
        bare = text.replace("\N{MINUS SIGN}", "-")
        negative = re.fullmatch(r"\((.+)\)|-(.+)|(.+)-", bare)
        amount = self._amounts.amount("".join(negative.groups("")) if negative else bare)
        numerator, denominator = amount.as_integer_ratio()
        return (2 * numerator * DOLLAR + denominator) // (2 * denominator) * (-1 if negative else 1)

    def _charge(self, row: Row, at: int, qty: int) -> Money:
        cell, key = _cell(row, at), self.columns.keys[at]
        if cell.lower() in _BLANKS:
            return 0
        amount = self._money(cell) * (qty if _FOR_EACH.search(key) else 1)
        return -abs(amount) if "rebate" in key and "fee" not in key else amount

    def fee_notes(self, fills: list[RealFill]) -> Iterator[str]:
        table = self.columns.table
        names = [table.header.names[at] for at in self._charges]
        if not names:
            yield f"{table.path.name} has no fee column, so only the simulated costs include fees."
        elif [self.columns.keys[at] for at in self._charges] not in (["fee"], ["fees"]):
            yield f"Your fees are {listed(map(repr, names))}; simulated ones are the venues' alone."
        takes = [
            fill.fee for fill in fills if fill.fee and fill.liquidity != "add" and not fill.source
        ]
        if takes and max(takes) < 0:
            yield (
                f"The fees in {table.path.name} are negative, and so are counted as rebates. "
                "If they are charges, make them positive."
            )


def read_outcomes(
    path: Path, days: Collection[datetime.date]
) -> tuple[dict[int, Outcome], set[str]]:
    """By line of an order file, what became of the order; and all the ids in the file."""
    table = read_table(path, KNOWN_KEYS, "time,id,symbol,side,qty,limit", "orders")
    own, columns = match_columns(table, (), worked=True), _Columns(table, _OUTCOME_HEADINGS, days)
    if "id" not in own.positions:
        raise InputError(f"{path}: there is no 'id' column; add one, for the fills to name")
    outcomes = {}
    for row in table.rows:
        date, zone = (_cell(row, own.positions.get(field)) for field in ("date", "zone"))
        ended, filled = columns.text(row, "ended"), columns.text(row, "filled")
        try:
            outcomes[row.line] = Outcome(
                columns.dates.moment(ended, date, zone or columns.zone or own.zone)
                if ended
                else None,
                columns.text(row, "status").lower().startswith(("rej", "8"))
                or ("arrival" in columns.positions and not columns.text(row, "arrival")),
                columns.text(row, "reason"),
                abs(columns.numbers.whole(filled)) if filled[-1:].isdigit() else None,
            )
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
    return outcomes, set(table.column(own.positions["id"]))
