"""Reading a TOML table strictly: every key known, every value checked, every error placed."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import Any, Final, NoReturn, TypeAlias, TypeVar

import tomli

from router.errors import InputError, suggest
from router.inputs.symbols import in_capitals
from router.inputs.text import read_text
from router.limits import MAX_NAME_LENGTH, MAX_PRICE_DOLLARS, MAX_QTY
from router.timing import time_of_day as time_of_day
from venues.prices import DOLLAR, Money, Price, to_units
from venues.times import Duration, format_duration, parse_duration

_T = TypeVar("_T")
#: Turns a TOML value into a setting, or raises ValueError with the fix.
Reader: TypeAlias = Callable[[Any], Any]

#: The version of venue sets, studies and cases. A file may state it as `format = 1`.
FORMAT: Final = 1
_CONTROL: Final = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_GROUPED: Final = re.compile(r"-?[1-9]\d{0,2}(,\d{3})+")


def parse_toml(text: str, source: str) -> dict[str, Any]:
    try:
        document = tomli.loads(text.replace("\N{NO-BREAK SPACE}", " "), parse_float=Decimal)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{source}: {error}; fix the TOML there (text, times and durations go in straight "
            'quotes, as in route_timer = "200ms", and numbers are written like 1000 or 10.02)'
        ) from None
    document = {key.strip().lower(): value for key, value in document.items()}
    version = document.pop("format", FORMAT)
    if version != FORMAT:
        raise InputError(f"{source}: format = {version} needs a newer venue-router; this reads 1")
    return document


def load_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_text(path), str(path))


def merge(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """`changes` over `base`, key by key and table by table, whatever the letter case."""
    merged = dict(base)
    spelling = {key.strip().lower(): key for key in base}
    for written, value in changes.items():
        key = spelling.get(written.strip().lower(), written)
        both = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if both else value
    return merged


class Table:
    """A table, and where it stands: `file.toml: venues.EDGX`."""

    def __init__(self, data: object, source: str, path: str = "") -> None:
        self.source, self.path = source, path
        if not isinstance(data, Mapping):
            self.fail(f"must be a table, not {_show(data)}")
        self.data: Mapping[str, Any] = data

    def fail(self, problem: str, key: str = "") -> NoReturn:
        place = self._path_to(key)
        raise InputError(f"{self.source}: {place + ': ' if place else ''}{problem}") from None

    def _path_to(self, key: str) -> str:
        return ".".join(part for part in (self.path, key) if part)

    def read(self, **readers: "Reader | Nested") -> dict[str, Any]:
        """The keys that are present, each through its reader. Any other key is an error."""
        values: dict[str, Any] = {}
        for written, value in self.data.items():
            key = written.strip().lower()
            if key not in readers:
                self.fail(f"unknown key; {suggest(key, readers)}", written)
            if key in values:
                self.fail("is given twice, in different letter case; keep one", written)
            values[key] = self.convert(written, value, readers[key])
        return values

    def convert(self, key: str, value: object, reader: "Reader | Nested") -> Any:
        if isinstance(reader, Nested):
            return reader.read(self, key, value)
        try:
            return reader(value)
        except ValueError as error:
            self.fail(str(error).removeprefix(f"{key}: "), key)

    def child(self, key: str, value: object) -> "Table":
        return Table(value, self.source, self._path_to(key))

    def children(self) -> Iterator[tuple[str, "Table"]]:
        """Sub-tables under the user's own names. `name = false` leaves out an inherited one."""
        for key, value in self.data.items():
            if value is not False:
                yield self.convert(key, key, text), self.child(key, value)


class Nested:
    """The reader of a sub-table; with `many`, of an array of them."""

    def __init__(self, reader: Callable[[Table], Any], many: bool = False) -> None:
        self._reader, self._many = reader, many

    def read(self, parent: Table, key: str, value: object) -> Any:
        if not self._many:
            return self._reader(parent.child(key, value))
        if not isinstance(value, list):
            parent.fail(f"must be an array of tables, not {_show(value)}", key)
        return tuple(
            self._reader(parent.child(f"{key}[{number}]", item))
            for number, item in enumerate(value, 1)
        )


def _show(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value!r:.60}" if isinstance(value, str) else f"{value!s:.60}"


def text(value: object) -> str:
    if not isinstance(value, str) or not value.strip() or _CONTROL.search(value):
        raise ValueError(f"{_show(value)} must be one line of text, in quotes")
    if len(value) > MAX_NAME_LENGTH:
        raise ValueError(f"must be at most {MAX_NAME_LENGTH} characters long")
    return value.strip()


def symbol(value: object) -> str:
    """In every file, symbols are read as capitals."""
    return in_capitals(text(value))


def flag(value: object) -> bool:
    spelt = str(value).strip().lower()
    if spelt not in ("true", "false"):
        raise ValueError(f"{_show(value)} must be true or false")
    return spelt == "true"


def number(value: object) -> Decimal:
    """A number, which may also be typed as text: `"1,000"` or `"$10.02"`."""
    if isinstance(value, Real | Decimal | str) and not isinstance(value, bool):
        spelt = str(value).strip().replace("$", "", 1)
        try:
            result = Decimal(spelt.replace(",", "") if _GROUPED.fullmatch(spelt) else spelt)
        except ArithmeticError:
            pass
        else:
            if result.is_finite() and abs(result.adjusted()) < 30:
                return result
    raise ValueError(f"{_show(value)} must be a number, written like 1000 or 10.02")


def whole(low: int = 0, high: int = MAX_QTY) -> Callable[[object], int]:
    def read(value: object) -> int:
        result = number(value)
        if result != int(result) or not low <= result <= high:
            raise ValueError(f"{_show(value)} must be a whole number from {low} to {high:,}")
        return int(result)

    return read


def dollars(value: object) -> Money:
    return to_units(number(value))


def price(value: object) -> Price:
    result = dollars(value)
    if not 0 < result <= MAX_PRICE_DOLLARS * DOLLAR:
        raise ValueError(f"{_show(value)} must be above 0 and at most {MAX_PRICE_DOLLARS:,}")
    return result


def duration(value: object) -> Duration:
    return parse_duration(str(value))


def duration_up_to(longest: Duration, why: str) -> Callable[[object], Duration]:
    def read(value: object) -> Duration:
        result = duration(value)
        if result > longest:
            raise ValueError(f"{_show(value)} is too long; {why} {format_duration(longest)}")
        return result

    return read


def one_of(choices: Mapping[str, _T] | Iterable[str]) -> Callable[[object], Any]:
    """One of the names, in any letter case; or, from a mapping, what the name stands for."""
    meanings = choices if isinstance(choices, Mapping) else {name: name for name in choices}
    by_name = {name.lower(): meaning for name, meaning in meanings.items()}

    def read(value: object) -> Any:
        name = str(value).strip().lower()
        if name not in by_name:
            raise ValueError(f"{_show(value)} is unknown; {suggest(name, meanings)}")
        return by_name[name]

    return read


def list_of(reader: Callable[[object], _T]) -> Callable[[object], tuple[_T, ...]]:
    def read(value: object) -> tuple[_T, ...]:
        if not isinstance(value, list | tuple):
            raise ValueError(f"{_show(value)} must be an array, in square brackets")
        return tuple(reader(item) for item in value)

    return read


def rising_pair(reader: Callable[[object], int], example: str) -> Reader:
    def read(value: object) -> tuple[int, ...]:
        pair = list_of(reader)(value)
        if len(pair) != 2 or pair[0] >= pair[1]:
            raise ValueError(f"must be two values, the lower first, like {example}")
        return pair

    return read
