"""`policies` and `venues` are names that a host program may have too."""

import importlib.util
import os
import sys


def check_not_hidden() -> None:
    home = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for name in ("policies", "venues"):
        module = sys.modules.get(name)
        spec = importlib.util.find_spec(name) if module is None else module.__spec__
        if spec is None:
            continue
        place = next(iter(spec.submodule_search_locations or ()), spec.origin)
        if place is not None and not _is_ours(place, os.path.join(home, name)):
            raise ImportError(
                f"{place} hides the package {name!r} that venue-router installs; rename it",
                name=name,
                path=place,
            )


def _is_ours(place: str, ours: str) -> bool:
    if place == ours:
        return True
    # An installer may link each file, rather than the folder.
    first = os.path.realpath(os.path.join(place, "__init__.py"))
    return os.path.dirname(first) == ours
