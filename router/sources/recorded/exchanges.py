"""Exchanges by their TAQ codes. One without a TAQ letter has its name for a code."""

import re
from typing import Final

NASDAQ: Final = "T"
OFF_EXCHANGE: Final = "D"
CONSOLIDATED: Final = "CONSOLIDATED"

# Code, name, other spellings, and Databento's publisher ids. An options exchange shares the code
# of the stock exchange that it is part of.
_EXCHANGES: Final = (
    ("A", "AMEX", "XASE", (11, 20, 78)),
    ("B", "BX", "XBOS", (3, 33, 75, 86, 88)),
    ("C", "NATIONAL", "XCIS NSX", (10, 13, 14, 40, 49, 63, 91)),
    (OFF_EXCHANGE, "FINRA", "TRF ADF", (17, 18, 19, 54, 55, 56, 68, 69, 70, 82, 83)),
    ("H", "PEARL", "EPRL", (16, 31, 42, 51, 65)),
    ("I", "ISE", "XISX", (26,)),
    ("J", "EDGA", "", (7, 73)),
    ("K", "EDGX", "", (8, 24, 74)),
    ("L", "LTSE", "", (80,)),
    ("M", "CHX", "XCHI", (12, 39, 48, 62)),
    ("N", "NYSE", "XNYS", (9, 44, 45, 53, 67, 92)),
    ("P", "ARCA", "ARCX", (29, 43, 79)),
    (NASDAQ, "NASDAQ", "Q XNAS", (2, 32, 46, 47, 52, 66, 81)),
    ("U", "MEMX", "", (15, 37, 77)),
    ("V", "IEX", "IEXG", (38, 41, 50, 64)),
    ("W", "CBSX", "", ()),
    ("X", "PSX", "XPSX", (4, 35, 76, 87, 89)),
    ("Y", "BYX", "BATY", (6, 72)),
    ("Z", "BATS", "BZX", (5, 36, 71)),
    ("BOX", "BOX", "XBOX", (21,)),
    ("CBOE", "CBOE", "XCBO", (22,)),
    ("EMERALD", "EMERALD", "EMLD", (23,)),
    ("GEMX", "GEMX", "GMNI", (25,)),
    ("MRX", "MRX", "MCRY", (27,)),
    ("MIAX", "MIAX", "XMIO", (28,)),
    ("C2", "C2", "C2OX", (34,)),
    ("SAPPHIRE", "SAPPHIRE", "SPHR", (61,)),
    (CONSOLIDATED, CONSOLIDATED, "", (30, 59, 60, 90, 93, 94, 95, 96)),
)
_NAMES: Final = {code: name for code, name, _, _ in _EXCHANGES}
_CODES: Final = {
    spelling: code for code, name, others, _ in _EXCHANGES for spelling in (name, *others.split())
}
PUBLISHERS: Final = {number: code for code, _, _, numbers in _EXCHANGES for number in numbers}
_OCC_SYMBOL: Final = re.compile(r"[A-Z0-9.]{1,6} *\d{6}[CP]\d{8}")


def exchange_code(spelling: str) -> str:
    """The code for a letter, a name or a market identifier. An unknown one stands for itself."""
    spelling = spelling.strip().upper()
    return _CODES.get(spelling, spelling)


def exchange_name(code: str) -> str:
    return _NAMES.get(code, code)


def is_option(symbol: str) -> bool:
    """Whether it is an OCC option symbol: root, expiry, C or P, strike."""
    return _OCC_SYMBOL.fullmatch(symbol) is not None
