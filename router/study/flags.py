"""What a command's flags, or a caller's keywords, say of a study."""

from collections.abc import Iterable
from pathlib import Path
from typing import Final, TypeAlias

import attrs

from router.errors import InputError
from router.limits import MAX_SEEDS
from router.order import whole_number
from router.sources.recorded.paths import as_paths

MAX_SEED: Final = 2**53 - MAX_SEEDS  # so that any JSON reader holds it exactly
#: A flag's values as they were given: none, one or several.
Given: TypeAlias = str | Path | Iterable[str | Path] | None


@attrs.frozen(kw_only=True)
class Flags:
    """Each goes before the study's own."""

    venues: str | None = None
    #: Files, folders and patterns.
    quotes: tuple[Path, ...] = ()
    trades: tuple[Path, ...] = ()
    orders: Path | None = None
    symbols: tuple[str, ...] = ()
    policies: tuple[str, ...] = ()
    seed: int | None = None
    seeds: int | None = None


def read_flags(
    *,
    venues: Given = None,
    quotes: Given = None,
    trades: Given = None,
    orders: Given = None,
    symbols: Given = None,
    policies: Given = None,
    seed: int | None = None,
    seeds: int | None = None,
) -> Flags:
    if any("," in symbol for symbol in _each(symbols)):
        raise InputError("--symbol takes one symbol; repeat it for several")
    return Flags(
        venues=_once("--venues", venues, "keep one"),
        quotes=as_paths(quotes),
        trades=as_paths(trades),
        orders=_file("--orders", orders),
        symbols=_each(symbols),
        policies=_each(policies),
        seed=None if seed is None else whole_number("--seed", seed, 0, MAX_SEED),
        seeds=None if seeds is None else whole_number("--seeds", seeds, 1, MAX_SEEDS),
    )


def _each(given: Given) -> tuple[str, ...]:
    return tuple(map(str, [given] if isinstance(given, str | Path) else given or ()))


def _once(flag: str, given: Given, fix: str) -> str | None:
    values = _each(given)
    if len(values) > 1:
        raise InputError(f"{flag} is given {len(values)} times; {fix}")
    return values[0] if values else None


def _file(flag: str, given: Given) -> Path | None:
    path = _once(flag, given, "join the files into one")
    return None if path is None else Path(path)
