"""A policy in a form that can be sent to another process: its name, and its file's text."""

import hashlib
import pickle
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from policies import Policy
from policies.catalogue import SHIPPED
from router.inputs.text import read_text
from router.settings import tables
from router.settings.policy_choice import (
    PolicyChoice,
    anchor,
    configure,
    parameter_readers,
    routes,
    split_policy,
)
from router.settings.policy_loading import find_policy
from router.settings.tables import Table
from router.settings.venue_set import VenueSet
from router.study.policy_objects import PackedPolicy


@attrs.frozen(kw_only=True)
class PolicySource:
    #: As the user wrote it.
    label: str
    #: A shipped name, `package.module:Class`, or the class's name in `text`.
    name: str
    #: As the label and the venue set give them.
    parameters: dict[str, Any]
    #: The parameters that a grid may set: all that it has, less those in the label.
    free: tuple[str, ...]
    joins_close: bool
    path: Path | None = None
    text: str | None = None
    #: Of the files that its class and that class's bases come from.
    digest: str = ""
    #: A class that a caller gave, in place of a name.
    pickled: bytes | None = attrs.field(default=None, repr=False)

    def varied(self, changes: Mapping[str, Any]) -> "PolicySource":
        own = {key: value for key, value in changes.items() if key.strip().lower() in self.free}
        return attrs.evolve(self, parameters=tables.merge(self.parameters, own))

    def choose(self, venue_set: VenueSet, source: str = "") -> PolicyChoice:
        """`source` is the place that a mistake in a parameter is laid to."""
        kind = self._load()
        Table(self.parameters, source or f"policy {self.label}").read(**parameter_readers(kind))
        # Its own table is in `parameters` already; those of the policies that it names are not.
        others = {
            key: table
            for key, table in venue_set.policies.items()
            if key.lower() not in (self.name.lower(), kind.__name__.lower())
        }
        settings, load = attrs.evolve(venue_set, policies=others), partial(self._load, afresh=True)
        return configure(kind, self.label, self.name, self.parameters, settings, load)

    def _load(self, afresh: bool = False) -> type[Policy]:
        if self.pickled is not None:
            kind: type[Policy] = pickle.loads(self.pickled)
            return kind
        if self.path is None:
            return find_policy(self.name, Path(), afresh=afresh)
        # The file may be on another machine, or have been edited since the study began.
        spelling = f"{self.path.name}:{self.name}"
        return find_policy(spelling, self.path.parent, text=self.text, afresh=afresh)


def find_source(spelling: str | PackedPolicy, folder: Path, venue_set: VenueSet) -> PolicySource:
    """A policy file is looked for from `folder`."""
    if isinstance(spelling, str):
        label, pickled = spelling.strip(), None
        name, given = split_policy(label)
        kind, fixed = find_policy(name, folder), tuple(given)
    else:
        label, pickled, fixed = spelling
        kind = pickle.loads(pickled)
        name, given = kind.__name__, {}
    readers = parameter_readers(kind)
    parameters: dict[str, Any] = {}
    for key, table in venue_set.policies.items():
        if key.lower() in (name.lower(), kind.__name__.lower()):
            Table(table, venue_set.name, f"policies.{key}").read(**readers)
            parameters = tables.merge(parameters, table)
    parameters = anchor(kind, tables.merge(parameters, given), folder)
    named = [
        find_policy(split_policy(each)[0], folder) for each in routes(kind, parameters).values()
    ]
    path = None if pickled else _own_file(name, folder)
    return PolicySource(
        label=label,
        name=name.rpartition(":")[2] if path else name,
        parameters=parameters,
        free=tuple(key for key in readers if key not in map(str.lower, fixed)),
        joins_close="close" in kind.auctions,
        path=path,
        text=None if path is None else read_text(path),
        digest="".join(map(_digest, (kind, *named))) + hashlib.sha256(pickled or b"").hexdigest(),
        pickled=pickled,
    )


def _own_file(name: str, folder: Path) -> Path | None:
    """The one file that holds it. A policy in a package must be installed wherever it runs."""
    if name.lower() in SHIPPED:
        return None
    place = name.rpartition(":")[0]
    if place.endswith(".py"):
        return (folder / place).absolute()
    module = sys.modules[place]
    file = module.__file__ or ""
    return Path(file) if file.endswith(".py") and not module.__package__ else None


def _digest(kind: type[Policy]) -> str:
    digest = hashlib.sha256()
    for base in kind.__mro__:
        file = getattr(sys.modules.get(base.__module__), "__file__", None)
        if file and Path(file).is_file():
            digest.update(Path(file).read_bytes())
    return digest.hexdigest()
