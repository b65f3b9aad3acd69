"""From a policy's name and parameters, as a user writes them, to instances of it."""

import copy
import inspect
import re
import types
import typing
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs

from policies import Policy
from policies.actions import Route
from policies.catalogue import SHIPPED
from policies.schedules import Schedule
from router.errors import InputError, suggest
from router.settings import tables
from router.settings.policy_loading import LOADING, find_policy
from router.settings.tables import Reader, Table
from router.settings.venue_set import VenueSet
from venues.prices import Price
from venues.times import Duration, Time

#: `timer`, `timer(route_timer=50ms)`, `module:Class` or `file.py:Class`; a class; or an instance.
PolicyLike: TypeAlias = "str | Policy | type[Policy] | PolicyChoice"

_SPELLING: Final = re.compile(r"(?P<name>.+?)\s*(?:\((?P<parameters>(?:[^()]|\([^()]*\))*)\))?")
#: A comma between parameters, and not between those of a policy that is one of them.
_COMMA: Final = re.compile(r",(?![^()]*\))")
_READERS: Final[dict[object, Reader]] = {
    Duration: tables.duration,
    Time: tables.time_of_day,
    Price: tables.dollars,
    bool: tables.flag,
    int: tables.whole(-(1 << 62), 1 << 62),
    float: lambda value: float(tables.number(value)),
    Decimal: tables.number,
    str: str,
    Route: str,
}


@attrs.frozen
class PolicyChoice:
    name: str
    #: Makes the instance for one order.
    make: Callable[[], Policy]
    #: Whether the code is ours, and needs no watching for endless loops.
    shipped: bool
    #: For a policy from a file or module: a `make` whose globals no other run has used.
    reload: Callable[[], Callable[[], Policy]] | None = None
    #: Whether it, or a policy that it names, reads `market.depth`.
    reads_depth: bool = False
    #: What its orders share. Each run gives it a new one.
    memory: dict[Any, Any] = attrs.field(factory=dict, eq=False)


def choose_policy(policy: "PolicyLike | None", venue_set: VenueSet) -> PolicyChoice:
    """None is the set's own. Parameters come from the name, else from the set, else the class."""
    if isinstance(policy, PolicyChoice):
        return policy
    if isinstance(policy, Policy):
        return _checked(
            PolicyChoice(
                type(policy).__name__,
                partial(copy.deepcopy, policy),
                False,
                None,
                bool(policy.reads_depth),
            )
        )
    if isinstance(policy, type) and issubclass(policy, Policy):
        return configure(policy, policy.__name__, policy.__name__, {}, venue_set)
    if policy is None or isinstance(policy, str):
        spelling = (venue_set.router.policy if policy is None else policy).strip()
        name, parameters = split_policy(spelling)
        folder = (venue_set.folder if policy is None else Path()).absolute()
        kind, load = find_policy(name, folder), partial(find_policy, name, folder, afresh=True)
        return configure(kind, spelling, name, anchor(kind, parameters, folder), venue_set, load)
    raise InputError(f"policy: {policy!r:.60} is not a policy; extend policies.Policy")


def _checked(choice: PolicyChoice) -> PolicyChoice:
    try:
        policy = choice.make()
        if not isinstance(policy.auctions, tuple):
            raise ValueError('auctions must be a tuple, like ("open",) or ("open", "close")')
        policy.check()
    except Exception as error:
        raise InputError(f"policy {choice.name}: {error}") from None
    return choice


def split_policy(spelling: str) -> tuple[str, dict[str, str]]:
    """`timer(route_timer=50ms)` as its name and its parameters."""
    match = _SPELLING.fullmatch(spelling.strip())
    pairs = [pair.partition("=") for pair in _COMMA.split((match and match["parameters"]) or "")]
    pairs = [pair for pair in pairs if "".join(pair).strip()]
    if match is None or any(not equals for _, equals, _ in pairs):
        raise InputError(f"policy {spelling!r}: write it like timer or timer(route_timer=50ms)")
    parameters = {key.strip(): value.strip().strip("\"'") for key, _, value in pairs}
    if len(parameters) < len(pairs):
        raise InputError(f"policy {spelling!r}: a parameter is given twice; keep one")
    return match["name"], parameters


def routes(kind: type[Policy], parameters: Mapping[str, Any]) -> dict[str, str]:
    """Those of the parameters that name another policy."""
    hints = _parameter_types(kind)
    return {key: str(value) for key, value in parameters.items() if hints.get(key.lower()) == Route}


def anchor(kind: type[Policy], parameters: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """A policy file that a parameter names is looked for where the policy itself was."""
    files = {key: name for key, name in routes(kind, parameters).items() if ".py:" in name}
    return {**parameters, **{key: str(folder.absolute() / name) for key, name in files.items()}}


def check_policy_tables(venue_set: VenueSet, in_use: Collection[str]) -> None:
    """Check the `[policies.NAME]` tables that none of the policies `in_use` will read.

    One with capitals may be for a class that only another run loads.
    """
    for name, parameters in venue_set.policies.items():
        table = Table(parameters, venue_set.name, f"policies.{name}")
        if name.lower() in map(str.lower, in_use):
            continue
        if name.lower() in SHIPPED:
            table.read(**parameter_readers(SHIPPED[name.lower()]))
        elif name.islower():
            table.fail(f"there is no such policy; {suggest(name, (*SHIPPED, *in_use))}")


def configure(
    kind: type[Policy],
    label: str,
    name: str,
    given: Mapping[str, Any],
    venue_set: VenueSet,
    load: Callable[[], type[Policy]] | None = None,
) -> PolicyChoice:
    """`load` gives the class afresh, if it can be."""
    readers = parameter_readers(kind)
    values: dict[str, Any] = {}
    if venue_set.router.route_timer is not None and "route_timer" in readers:
        values["route_timer"] = venue_set.router.route_timer
    for key, table in venue_set.policies.items():
        if key.lower() in (name.lower(), kind.__name__.lower()):
            values |= Table(table, venue_set.name, f"policies.{key}").read(**readers)
    values |= Table(given, f"policy {label}").read(**readers)
    ours = kind in SHIPPED.values()
    slicers = [choose_policy(route, venue_set) for route in routes(kind, values).values()]
    if any(isinstance(each.make(), Schedule) for each in slicers):
        raise InputError(f"policy {label}: a slice cannot go to a schedule; route it by sweep, say")
    reload = None if ours or load is None else lambda: partial(load(), **values)
    shipped = ours and all(each.shipped for each in slicers)
    reads_depth = bool(kind.reads_depth) or any(each.reads_depth for each in slicers)
    return _checked(PolicyChoice(label, partial(kind, **values), shipped, reload, reads_depth))


def parameter_readers(kind: type[Policy]) -> dict[str, Reader]:
    """A policy's annotated attributes and constructor arguments, each with its type's reader."""
    return {name: _reader(hint) for name, hint in _parameter_types(kind).items()}


def _parameter_types(kind: type[Policy]) -> dict[str, object]:
    try:
        with LOADING:
            hints = typing.get_type_hints(kind, include_extras=True)
            arguments = typing.get_type_hints(kind.__init__, include_extras=True)
    except NameError as error:
        raise InputError(f"policy {kind.__name__}: {error}; import it at the top") from None
    for name, argument in list(inspect.signature(kind.__init__).parameters.items())[1:]:
        if argument.kind is not argument.VAR_KEYWORD:
            hints.setdefault(name, arguments.get(name, type(argument.default)))
    return {
        name: hint
        for name, hint in hints.items()
        if not name.startswith("_") and typing.get_origin(hint) is not typing.ClassVar
    }


def _reader(hint: object) -> Reader:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Literal:
        return tables.one_of({str(choice): choice for choice in arguments})
    if origin in (typing.Union, types.UnionType):
        return _reader(next(argument for argument in arguments if argument is not type(None)))
    return _READERS.get(hint, lambda value: value)
