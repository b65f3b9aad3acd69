"""The FIX 4.2 vocabulary that the acceptor speaks, under the specification's own names."""

from enum import IntEnum, StrEnum
from typing import Final

BEGIN_STRING: Final = "FIX.4.2"


class Tag:
    """Not an enum: an order looks up about a hundred, and an enum's members are slow to reach."""

    Account = 1
    AvgPx = 6
    BeginSeqNo = 7
    BeginString = 8
    ClOrdID = 11
    Commission = 12
    CommType = 13
    CumQty = 14
    Currency = 15
    EndSeqNo = 16
    ExecID = 17
    ExecInst = 18
    ExecTransType = 20
    HandlInst = 21
    LastMkt = 30
    LastPx = 31
    LastShares = 32
    LinesOfText = 33
    MsgSeqNum = 34
    MsgType = 35
    NewSeqNo = 36
    OrderID = 37
    OrderQty = 38
    OrdStatus = 39
    OrdType = 40
    OrigClOrdID = 41
    PossDupFlag = 43
    Price = 44
    RefSeqNum = 45
    SenderCompID = 49
    SenderSubID = 50
    SendingTime = 52
    Side = 54
    Symbol = 55
    TargetCompID = 56
    TargetSubID = 57
    Text = 58
    TimeInForce = 59
    TransactTime = 60
    SettlmntTyp = 63
    SymbolSfx = 65
    NoAllocs = 78
    AllocAccount = 79
    RawData = 96
    PossResend = 97
    EncryptMethod = 98
    StopPx = 99
    ExDestination = 100
    CxlRejReason = 102
    OrdRejReason = 103
    HeartBtInt = 108
    MinQty = 110
    MaxFloor = 111
    TestReqID = 112
    LocateReqd = 114
    OnBehalfOfCompID = 115
    OnBehalfOfSubID = 116
    SettlCurrency = 120
    ForexReq = 121
    OrigSendingTime = 122
    GapFillFlag = 123
    ExpireTime = 126
    DeliverToCompID = 128
    DeliverToSubID = 129
    ResetSeqNumFlag = 141
    SenderLocationID = 142
    TargetLocationID = 143
    OnBehalfOfLocationID = 144
    DeliverToLocationID = 145
    NoRelatedSym = 146
    Headline = 148
    ExecType = 150
    LeavesQty = 151
    CashOrderQty = 152
    SecurityType = 167
    EffectiveTime = 168
    CustomerOrFirm = 204
    SecurityExchange = 207
    MaxShow = 210
    PegDifference = 211
    MDReqID = 262
    SubscriptionRequestType = 263
    MarketDepth = 264
    MDUpdateType = 265
    AggregatedBook = 266
    NoMDEntryTypes = 267
    NoMDEntries = 268
    MDEntryType = 269
    MDEntryPx = 270
    MDEntrySize = 271
    MDEntryDate = 272
    MDEntryTime = 273
    MDMkt = 275
    QuoteCondition = 276
    MDUpdateAction = 279
    MDReqRejReason = 281
    SecurityStatusReqID = 324
    UnsolicitedIndicator = 325
    SecurityTradingStatus = 326
    TradingSessionID = 336
    RefTagID = 371
    RefMsgType = 372
    SessionRejectReason = 373
    ExecRestatementReason = 378
    BusinessRejectRefID = 379
    BusinessRejectReason = 380
    NoTradingSessions = 386
    TotalVolumeTraded = 387
    DiscretionInst = 388
    DiscretionOffset = 389
    ExpireDate = 432
    CxlRejResponseTo = 434
    Password = 554  # from FIX 4.3

    # Ours. They are read and never sent: a validating client rejects tags it does not know.
    Policy = 9001
    Protection = 9002
    Auctions = 9003
    PegType = 9004
    Capacity = 9005
    Reprice = 9006
    SelfTrade = 9007
    SelfTradeGroup = 9008
    SingleRange = 9009
    PartialPostOnly = 9010


TAG_NAMES: Final = {
    tag: name for name, tag in vars(Tag).items() if isinstance(tag, int) and name[0] != "_"
}


def label(tag: int) -> str:
    """A tag as messages name it: `Price (44)`."""
    return f"{TAG_NAMES[tag]} ({tag})" if tag in TAG_NAMES else f"tag {tag}"


class MsgType(StrEnum):
    HEARTBEAT = "0"
    TEST_REQUEST = "1"
    RESEND_REQUEST = "2"
    REJECT = "3"
    SEQUENCE_RESET = "4"
    LOGOUT = "5"
    EXECUTION_REPORT = "8"
    CANCEL_REJECT = "9"
    LOGON = "A"
    NEWS = "B"
    NEW_ORDER = "D"
    CANCEL = "F"
    REPLACE = "G"
    STATUS = "H"
    MARKET_DATA_REQUEST = "V"
    SNAPSHOT = "W"
    INCREMENTAL_REFRESH = "X"
    MARKET_DATA_REJECT = "Y"
    SECURITY_STATUS_REQUEST = "e"
    SECURITY_STATUS = "f"
    BUSINESS_REJECT = "j"


#: Every type in FIX 4.2, whether or not it is taken here. Private types begin with U.
DEFINED_TYPES: Final = frozenset("0123456789ABCDEFGHJKLMNPQRSTVWXYZabcdefghijklm")


class RejectReason(IntEnum):
    """SessionRejectReason (373)."""

    INVALID_TAG = 0
    TAG_MISSING = 1
    NOT_FOR_TYPE = 2
    NO_VALUE = 4
    WRONG_VALUE = 5
    WRONG_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_TYPE = 11


class State(StrEnum):
    """The values that ExecType (150) and OrdStatus (39) share, and Restated."""

    NEW = "0"
    PARTIALLY_FILLED = "1"
    FILLED = "2"
    CANCELED = "4"
    REPLACED = "5"
    PENDING_CANCEL = "6"
    REJECTED = "8"
    EXPIRED = "C"
    RESTATED = "D"
    PENDING_REPLACE = "E"
