"""What FIX 4.2 allows in the messages that are taken: tags, groups, types and values."""

from typing import Final, NamedTuple

from router.fix.tags import MsgType, Tag


def tags(numbers: str) -> frozenset[int]:
    return frozenset(map(int, numbers.split()))


#: Every tag that FIX 4.2 defines.
DEFINED: Final = frozenset(range(1, 447)) - {101, *range(220, 262)} | {223, 231}
OURS: Final = frozenset(range(Tag.Policy, Tag.PartialPostOnly + 1))
HEADER: Final = tags(
    "8 9 34 35 43 49 50 52 56 57 90 91 97 115 116 122 128 129 142 143 144 145 212 213 347 369 370"
)
TRAILER: Final = tags("10 89 93")
#: A field that may hold any byte, by the field before it that gives its length.
DATA: Final = {93: 89} | {
    tag: tag + 1 for tag in (90, 95, 212, 348, 350, 352, 354, 356, 358, 360, 362, 364, 445)
}

_TEXT: Final = tags("58 354 355")
_INSTRUMENT: Final = tags("22 48 55 65 106 107 167 200 201 202 205 206 207 223 231 348 349 350 351")
#: From later versions of FIX, and sent over 4.2 all the same: parties, and other bookkeeping.
LATER_BOOKKEEPING: Final = tags(
    "229 447 448 452 453 460 461 523 526 528 529 581 582 583 660 775 802 803 1028 1031"
)
_ORDER: Final = (_INSTRUMENT | _TEXT | OURS | LATER_BOOKKEEPING) | tags(
    "1 11 12 13 15 18 21 23 37 38 40 41 44 47 54 59 60 63 64 66 70 75 76 77 78 79 80 81 99 100 109 "
    "110 111 114 117 120 121 126 140 152 168 192 193 198 203 204 210 211 336 376 377 386 388 389 "
    "427 432 439 440 541"
)


class Group(NamedTuple):
    #: Each entry begins with this tag.
    first: int
    members: frozenset[int]


class Layout(NamedTuple):
    #: None: any tag, as an order is itself rejected for one that is not taken.
    allowed: frozenset[int] | None
    required: tuple[int, ...] = ()
    #: By the tag that counts its entries.
    groups: dict[int, Group] = {}  # noqa: RUF012


_ORDER_GROUPS: Final = {
    78: Group(79, tags("79 80")),
    386: Group(336, tags("336")),
    453: Group(448, tags("447 448 452 523 802 803")),
}
#: Less is required than FIX has it: HandlInst, TransactTime and EncryptMethod may be left out,
#: and so may whatever a cancel, replace or status request would only repeat of its order.
LAYOUTS: Final[dict[str, Layout]] = {
    MsgType.HEARTBEAT: Layout(tags("112")),
    MsgType.TEST_REQUEST: Layout(tags("112"), (112,)),
    MsgType.RESEND_REQUEST: Layout(tags("7 16"), (7, 16)),
    MsgType.REJECT: Layout(tags("45 371 372 373") | _TEXT, (45,)),
    MsgType.SEQUENCE_RESET: Layout(tags("36 123"), (36,)),
    MsgType.LOGOUT: Layout(_TEXT),
    MsgType.LOGON: Layout(
        tags("95 96 98 108 141 372 383 384 385 553 554"), (108,), {384: Group(372, tags("372 385"))}
    ),
    MsgType.BUSINESS_REJECT: Layout(tags("45 372 379 380") | _TEXT, (372, 380)),
    MsgType.NEW_ORDER: Layout(None, (11, 55, 54, 40), _ORDER_GROUPS),
    MsgType.REPLACE: Layout(None, (11, 41, 38), _ORDER_GROUPS),
    MsgType.CANCEL: Layout(_ORDER, (11, 41), _ORDER_GROUPS),
    MsgType.STATUS: Layout(_ORDER, (11,), _ORDER_GROUPS),
    MsgType.MARKET_DATA_REQUEST: Layout(
        tags("146 262 263 264 265 266 267 269 336") | _INSTRUMENT,
        (262, 263),
        {267: Group(269, tags("269")), 146: Group(55, _INSTRUMENT | {336})},
    ),
    MsgType.SECURITY_STATUS_REQUEST: Layout(tags("15 263 324 336") | _INSTRUMENT, (324, 55, 263)),
}

# Types. Any other tag is text, and so are an option's terms, which are never looked at.
COUNTS: Final = tags("7 16 34 36 45 78 108 146 267 369 383 384 386 453") | DATA.keys()
INTEGERS: Final = tags("98 203 204 264 265 371 373 380 427")
DECIMALS: Final = tags("12 38 44 80 99 110 111 140 152 192 210 211 223 389")
CHARACTERS: Final = tags("13 21 40 47 54 59 63 77 81 263 269 385 388")
BOOLEANS: Final = tags("43 97 114 121 123 141 266 377")
TIMESTAMPS: Final = tags("52 60 122 126 168 370")
DATES: Final = tags("64 75 193 432")

_SECURITY_TYPES: Final = (
    "? BA CB CD CMO CORP CP CPP CS FHA FHL FN FOR FUT GN GOVT IET MF MIO MPO MPP MPT MUNI NONE OPT "
    "PS RP RVRP SL TD USTB WAR ZOO"
)
#: ExecInst takes several. Its K, f and g, and TimeInForce 7, are from later versions of FIX.
VALUES: Final[dict[int, frozenset[str]]] = {
    13: frozenset("123"),
    18: frozenset("0123456789ABCDEFGILMNOPRSTUVWKfg"),
    21: frozenset("123"),
    22: frozenset([*"123456789", *map(str, range(100, 1000))]),  # 100 and over are private
    40: frozenset("123456789ABCDEFGHIP"),
    47: frozenset("ABCDEFHIJKLMNOPRSTUWXYZ"),
    54: frozenset("123456789"),
    59: frozenset("01234567"),
    63: frozenset("0123456789"),
    77: frozenset("CO"),
    81: frozenset("0123456"),
    98: frozenset("0123456"),
    167: frozenset(_SECURITY_TYPES.split()),
    203: frozenset("01"),
    204: frozenset("01"),
    263: frozenset("012"),
    265: frozenset("01"),
    269: frozenset("0123456789"),
    347: frozenset(("ISO-2022-JP", "EUC-JP", "Shift_JIS", "SHIFT_JIS", "UTF-8")),
    373: frozenset(map(str, range(12))),
    380: frozenset("012345"),
    385: frozenset("RS"),
    388: frozenset("012345"),
    427: frozenset("012"),
}
