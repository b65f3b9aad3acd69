"""Numbers as people write them: `1,000`, `$10.02`, `10,02`, `1 000`."""

import re
from collections.abc import Iterable
from decimal import Decimal, localcontext
from typing import Final, Self

import attrs

from venues.prices import DECIMALS

_CURRENCY: Final = re.compile(r"^(?:us\$|\$|usd)\s*|\s*(?:\$|usd)$", re.IGNORECASE)
_SPACED_GROUP: Final = re.compile(r"(?<=\d)[\s_'\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}(?!\d))")
_EITHER_WAY: Final = re.compile(r"\+?[1-9]\d{0,2}([.,])\d{3}")
_WITH_MARK: Final = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+)"
        rf"(?:[{mark}]\d*)?(?:[eE][+-]?\d\d?)?"
    )
    for mark, group in (".,", ",.")
}
_FLOAT_DIGITS: Final = 16
_LONGEST: Final = 64


def _bare(text: str) -> str:
    return _SPACED_GROUP.sub("", _CURRENCY.sub("", text))


def _marks_that_fit(bare: str) -> list[str]:
    if len(bare) > _LONGEST:
        return []
    return [mark for mark, pattern in _WITH_MARK.items() if pattern.fullmatch(bare)]


def is_number(text: str) -> bool:
    return bool(_marks_that_fit(_bare(text)))


@attrs.frozen
class NumberStyle:
    """Which decimal mark a file uses. It decides whether `1.250` is over a thousand."""

    #: The marks that the file's unmistakable numbers use.
    marks: frozenset[str]
    separator: str

    @classmethod
    def of(cls, cells: Iterable[str], separator: str) -> Self:
        fits = (_marks_that_fit(_bare(cell)) for cell in set(cells))
        return cls(frozenset(marks[0] for marks in fits if len(marks) == 1), separator)

    def amount(self, text: str) -> Decimal:
        usual = self.separator == "," or (self.separator != ";" and "," not in text)
        number = self._read(text, "." if usual else None)
        if len(number.as_tuple().digits) >= _FLOAT_DIGITS:
            with localcontext(DECIMALS):
                return Decimal(f"{number:.15g}")  # 10.020000000000001 is a float's 10.02
        return number

    def whole(self, text: str) -> int:
        number = self._read(text, "." if "," in text else None)
        if number != number.to_integral_value():
            raise ValueError(f"{text!r} is not a whole number")
        return int(number)

    def _read(self, text: str, usual_mark: str | None) -> Decimal:
        bare = _bare(text)
        fits = _marks_that_fit(bare)
        if not fits:
            raise ValueError(f"{text!r:.80} is not a number")
        mark: str | None = fits[0]
        if either := _EITHER_WAY.fullmatch(bare):
            mark = min(self.marks) if len(self.marks) == 1 else None if self.marks else usual_mark
            if mark is None:
                thousands, fraction = bare.replace(either[1], ""), bare.replace(",", ".")
                raise ValueError(
                    f"{text!r} could be {thousands} or {Decimal(fraction).normalize(DECIMALS):f}; "
                    f"write {thousands} or {fraction}0"
                )
        return Decimal(bare.replace("," if mark == "." else ".", "").replace(",", "."))
