"""One client's requests for market data and for trading status. They end with its connection."""

from enum import IntEnum
from typing import Final

from router.errors import InputError
from router.fix.market_clock import MarketClock
from router.fix.message import Fields, Message, plain
from router.fix.session import Session
from router.fix.subscription import BID, OFFER, TRADE, Request, Subscription
from router.fix.tags import MsgType, Tag, label
from router.fix.ticker import Ticker, TradingStatus
from router.fix.tradable import Tradable

_SNAPSHOT, _SUBSCRIBE, _UNSUBSCRIBE = "012"
#: For each client, counting each symbol of a request.
_MAX_SUBSCRIPTIONS: Final = 10_000
#: BusinessRejectReason (380).
_OTHER, _UNKNOWN_ID = 0, 1


class _Why(IntEnum):
    """MDReqRejReason (281)."""

    UNKNOWN_SYMBOL = 0
    DUPLICATE_ID = 1
    BANDWIDTH = 2
    DEPTH = 5
    ENTRY_TYPE = 8


class _Refused(Exception):
    def __init__(self, why: _Why, text: str) -> None:
        super().__init__(text)
        self.why = why


class MarketData:
    def __init__(
        self, session: Session, tickers: dict[str, Ticker], tradable: Tradable, clock: MarketClock
    ) -> None:
        self._session, self._tickers = session, tickers
        self._tradable, self._clock = tradable, clock
        #: By MsgType and the request's id.
        self._requests: dict[tuple[str, str], list[Subscription]] = {}
        self._count = 0
        self._marked: dict[Subscription, None] = {}
        session.handlers[MsgType.MARKET_DATA_REQUEST] = self._request
        session.handlers[MsgType.SECURITY_STATUS_REQUEST] = self._status_request
        session.on_caught_up, session.on_disconnect = self._refresh, self._end_all

    def _request(self, message: Message) -> None:
        key = message.type, message.text(Tag.MDReqID)
        wish = message.text(Tag.SubscriptionRequestType)
        if wish == _UNSUBSCRIBE:
            if not self._end(key):
                self._refuse(message, None, f"no subscription has that {label(Tag.MDReqID)}")
            return
        try:
            subscriptions = self._read(message)
            if wish == _SUBSCRIBE:
                self._keep(key, subscriptions)
        except _Refused as refusal:
            self._refuse(message, refusal.why, str(refusal))
        else:
            for each in subscriptions:
                each.begin()

    def _read(self, message: Message) -> list[Subscription]:
        fields, depth = message.fields, message.number(Tag.MarketDepth)
        for count, first in ((Tag.NoMDEntryTypes, Tag.MDEntryType), (Tag.NoRelatedSym, Tag.Symbol)):
            message.text(count)
            message.text(first)
        kinds = frozenset(entry[Tag.MDEntryType] for entry in message.entries(Tag.MDEntryType))
        if (message.type, fields[Tag.MDReqID]) in self._requests:
            raise _Refused(_Why.DUPLICATE_ID, f"that {label(Tag.MDReqID)} is subscribed already")
        if depth not in (0, 1):
            fix = "use 1 (the NBBO) or 0 (each venue's best)"
            raise _Refused(_Why.DEPTH, f"{label(Tag.MarketDepth)} = {depth} is not taken; {fix}")
        if others := kinds - {BID, OFFER, TRADE}:
            problem = f"{label(Tag.MDEntryType)} = {min(others)} is not taken"
            raise _Refused(_Why.ENTRY_TYPE, f"{problem}; use 0 (bid), 1 (offer) or 2 (trade)")
        request = Request(
            self._session,
            self._clock,
            fields[Tag.MDReqID],
            message.return_route,
            kinds,
            each_venue=depth == 0 or fields.get(Tag.AggregatedBook) == "N",
            incremental=fields.get(Tag.MDUpdateType) != "0",
        )
        try:
            wanted = dict.fromkeys(map(self._find, message.entries(Tag.Symbol)))
        except InputError as error:
            raise _Refused(_Why.UNKNOWN_SYMBOL, str(error)) from None
        return [Subscription(request, ticker, self._mark, venue) for ticker, venue in wanted]

    def _find(self, instrument: dict[int, str]) -> tuple[Ticker, str | None]:
        symbol, exchange = instrument[Tag.Symbol], instrument.get(Tag.SecurityExchange)
        self._tradable.check_instrument(instrument)
        ticker = self._tickers[symbol]
        return ticker, exchange and ticker.check_venue(self._tradable.venue(exchange))

    def _refuse(self, message: Message, why: _Why | None, text: str) -> None:
        name = message.fields[Tag.MDReqID]
        fields: Fields = [(Tag.MDReqID, name), (Tag.MDReqRejReason, why), (Tag.Text, plain(text))]
        self._session.send(MsgType.MARKET_DATA_REJECT, fields, message.return_route)

    def _status_request(self, message: Message) -> None:
        name, symbol = message.text(Tag.SecurityStatusReqID), message.text(Tag.Symbol)
        key, wish = (message.type, name), message.text(Tag.SubscriptionRequestType)
        ended = wish != _SNAPSHOT and self._end(key)
        if wish == _UNSUBSCRIBE:
            if not ended:
                self._session.refuse(message, _UNKNOWN_ID, "no subscription has that id", name)
            return
        request = Request(self._session, self._clock, name, message.return_route)
        try:
            self._tradable.check_instrument(message.fields)
            if wish == _SUBSCRIBE:
                self._keep(key, [Subscription(request, self._tickers[symbol], self._mark)])
        except InputError:
            request.tell_status(symbol, TradingStatus.UNKNOWN, asked=True)
        except _Refused as refusal:
            self._session.refuse(message, _OTHER, str(refusal), name)
        else:
            request.tell_status(symbol, self._tickers[symbol].status, asked=True)

    def _keep(self, key: tuple[str, str], subscriptions: list[Subscription]) -> None:
        if self._count + len(subscriptions) > _MAX_SUBSCRIPTIONS:
            most = f"a client may hold {_MAX_SUBSCRIPTIONS:,} subscriptions"
            raise _Refused(_Why.BANDWIDTH, f"{most}; end one first")
        self._requests[key] = subscriptions
        self._count += len(subscriptions)
        for each in subscriptions:
            each.ticker.follow(each)

    def _end(self, key: tuple[str, str]) -> bool:
        subscriptions = self._requests.pop(key, [])
        self._count -= len(subscriptions)
        for each in subscriptions:
            each.ticker.unfollow(each)
            self._marked.pop(each, None)
        return bool(subscriptions)

    def _end_all(self) -> None:
        for key in list(self._requests):
            self._end(key)

    def _mark(self, subscription: Subscription) -> None:
        if not self._marked:
            self._session.on_output()
        self._marked[subscription] = None

    def _refresh(self) -> None:
        marked, self._marked = self._marked, {}
        for each in marked:
            each.refresh()
