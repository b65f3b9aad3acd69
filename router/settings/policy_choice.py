"""From a policy's name and parameters, as a user writes them, to instances of it."""

import copy
import hashlib
import importlib
import inspect
import re
import sys
import traceback
import types
import typing
from collections.abc import Callable, Collection, Mapping
from decimal import Decimal
from functools import partial
from pathlib import Path
from typing import Any, Final, TypeAlias

import attrs

from policies import Policy
from policies.catalogue import SHIPPED
from router.errors import InputError, suggest
from router.inputs.text import read_text
from router.settings import tables
from router.settings.tables import Reader, Table
from router.settings.venue_set import VenueSet
from venues.prices import Price
from venues.times import Duration, Time

#: `timer`, `timer(route_timer=50ms)`, `module:Class` or `file.py:Class`; a class; or an instance.
PolicyLike: TypeAlias = "str | Policy | type[Policy] | PolicyChoice"

_SPELLING: Final = re.compile(r"(?P<name>.+?)\s*(?:\((?P<parameters>[^()]*)\))?")
_READERS: Final[dict[object, Reader]] = {
    Duration: tables.duration,
    Time: tables.time_of_day,
    Price: tables.dollars,
    bool: tables.flag,
    int: tables.whole(-(1 << 62), 1 << 62),
    float: lambda value: float(tables.number(value)),
    Decimal: tables.number,
    str: str,
}


@attrs.frozen
class PolicyChoice:
    name: str
    #: Makes the instance for one order.
    make: Callable[[], Policy]
    #: Whether the code is ours, and needs no watching for endless loops.
    shipped: bool


def choose_policy(policy: "PolicyLike | None", venue_set: VenueSet) -> PolicyChoice:
    """None is the set's own. Parameters come from the name, else from the set, else the class."""
    if isinstance(policy, PolicyChoice):
        return policy
    if isinstance(policy, Policy):
        choice = PolicyChoice(type(policy).__name__, partial(copy.deepcopy, policy), False)
    elif isinstance(policy, type) and issubclass(policy, Policy):
        choice = _configure(policy, policy.__name__, policy.__name__, {}, venue_set)
    elif policy is None or isinstance(policy, str):
        spelling = (venue_set.router.policy if policy is None else policy).strip()
        name, parameters = split_policy(spelling)
        kind = find_policy(name, venue_set.folder if policy is None else Path())
        choice = _configure(kind, spelling, name, parameters, venue_set)
    else:
        raise InputError(f"policy: {policy!r:.60} is not a policy; extend policies.Policy")
    try:
        choice.make().check()
    except Exception as error:
        raise InputError(f"policy {choice.name}: {error}") from None
    return choice


def split_policy(spelling: str) -> tuple[str, dict[str, str]]:
    """`timer(route_timer=50ms)` as its name and its parameters."""
    match = _SPELLING.fullmatch(spelling.strip())
    pairs = [pair.partition("=") for pair in ((match and match["parameters"]) or "").split(",")]
    pairs = [pair for pair in pairs if "".join(pair).strip()]
    if match is None or any(not equals for _, equals, _ in pairs):
        raise InputError(f"policy {spelling!r}: write it like timer or timer(route_timer=50ms)")
    parameters = {key.strip(): value.strip().strip("\"'") for key, _, value in pairs}
    if len(parameters) < len(pairs):
        raise InputError(f"policy {spelling!r}: a parameter is given twice; keep one")
    return match["name"], parameters


def find_policy(name: str, folder: Path) -> type[Policy]:
    if name.lower() in SHIPPED:
        return SHIPPED[name.lower()]
    place, colon, class_name = name.rpartition(":")
    if not colon:
        raise InputError(f"unknown policy {name!r}; {_mend_for(name)}")
    try:
        is_file = place.endswith(".py")
        module = _run_file(folder / place) if is_file else importlib.import_module(place)
    except InputError:
        raise
    except (Exception, SystemExit) as error:
        raise InputError(f"policy {name}: {_load_failure(place, error)}; fix it") from None
    policies = {
        key: value
        for key, value in vars(module).items()
        if isinstance(value, type) and issubclass(value, Policy) and value is not Policy
    }
    if class_name not in policies:
        fix = suggest(class_name, policies) if policies else "extend policies.Policy"
        raise InputError(f"policy {name}: {place} has no policy {class_name!r}; {fix}")
    return policies[class_name]


def _mend_for(name: str) -> str:
    if name.endswith(".py"):
        return f"add its class, like {name}:Class"
    if "(" in name:
        return "write it like timer(route_timer=50ms), with both brackets"
    if "," in name:
        return "name each policy on its own, like --policy sweep --policy timer"
    return f"{suggest(name, SHIPPED)} (your own is file.py:Class)"


def _load_failure(place: str, error: BaseException) -> str:
    """With the line of the user's own file. A SyntaxError's text has it already."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename).name == Path(place).name]
    where = f" (line {lines[-1]})" if lines else ""
    return f"{place} does not load: {type(error).__name__}: {error}{where}"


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


def _run_file(path: Path) -> types.ModuleType:
    """A policy file as a module, named by its text so that an edit is never served stale."""
    source = read_text(path)
    name = f"_policy_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = types.ModuleType(name)
        module.__file__ = str(path)
        try:
            exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _configure(
    kind: type[Policy], label: str, name: str, given: Mapping[str, Any], venue_set: VenueSet
) -> PolicyChoice:
    readers = parameter_readers(kind)
    values: dict[str, Any] = {}
    if venue_set.router.route_timer is not None and "route_timer" in readers:
        values["route_timer"] = venue_set.router.route_timer
    for key, table in venue_set.policies.items():
        if key.lower() in (name.lower(), kind.__name__.lower()):
            values |= Table(table, venue_set.name, f"policies.{key}").read(**readers)
    values |= Table(given, f"policy {label}").read(**readers)
    return PolicyChoice(label, partial(kind, **values), kind in SHIPPED.values())


def parameter_readers(kind: type[Policy]) -> dict[str, Reader]:
    """A policy's annotated attributes and constructor arguments, each with its type's reader."""
    try:
        hints = typing.get_type_hints(kind, include_extras=True)
        arguments = typing.get_type_hints(kind.__init__, include_extras=True)
    except NameError as error:
        raise InputError(f"policy {kind.__name__}: {error}; import it at the top") from None
    for name, argument in list(inspect.signature(kind.__init__).parameters.items())[1:]:
        if argument.kind is not argument.VAR_KEYWORD:
            hints.setdefault(name, arguments.get(name, type(argument.default)))
    return {
        name: _reader(hint)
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
