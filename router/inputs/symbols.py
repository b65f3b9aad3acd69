"""When two spellings are one security."""

import re
from typing import Final

_OPTION_PADDING: Final = re.compile(r"\s+(?=\d{6}[CP]\d{8}$)")
_OCC_SYMBOL: Final = re.compile(r"[A-Z0-9.]{1,6} *\d{6}[CP]\d{8}")
_SUFFIX_MARK: Final = re.compile(r"[\s./]+")
#: The consolidated tape's small letters: `TpC` is a preferred share of T, and `TPC` is not.
_SMALL_LETTER: Final = re.compile(r"([A-Z]+)((?:[prw][A-Z]?)+)")
_SUFFIXES: Final = {"p": "PR", "r": "RT", "w": "WI"}


def is_option(symbol: str) -> bool:
    """Whether it is an OCC option symbol: root, expiry, C or P, strike."""
    return _OCC_SYMBOL.fullmatch(symbol) is not None


def in_capitals(symbol: str) -> str:
    symbol = symbol.strip()
    if parts := _SMALL_LETTER.fullmatch(symbol):
        return parts[1] + re.sub("[prw]", lambda mark: f".{_SUFFIXES[mark[0]]}", parts[2])
    return symbol.upper()


def symbol_key(symbol: str) -> str:
    """`BRK.B`, `BRK B` and `brk/b` are one symbol, and an option's padding does not count."""
    return _SUFFIX_MARK.sub(" ", _OPTION_PADDING.sub("", in_capitals(symbol))).strip()


def loose_key(symbol: str) -> str:
    """The same, with `BRK-B` too. To Nasdaq that hyphen marks a preferred share, not a class."""
    return re.sub(r"-(?=\w)", " ", symbol_key(symbol))
