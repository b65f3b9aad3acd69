"""Finding a policy's class by its name, and loading a user's code afresh for each run."""

import hashlib
import importlib
import sys
import threading
import traceback
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Final

from policies import Policy
from policies.catalogue import SHIPPED
from router.errors import InputError, suggest
from router.inputs.text import read_text

#: A module is in `sys.modules` before it has run, so other threads must not look meanwhile.
LOADING: Final = threading.RLock()
_OURS: Final = ("router", "policies", "venues")
_INSTALLED: Final = frozenset(("site-packages", "dist-packages"))
#: The user's own modules that came in with a policy. They, too, may hold state.
_brought_in: set[str] = set()


def find_policy(
    name: str, folder: Path, *, text: str | None = None, afresh: bool = False
) -> type[Policy]:
    """`text` stands for a file that is elsewhere. `afresh` gives it new globals."""
    if name.lower() in SHIPPED:
        return SHIPPED[name.lower()]
    place, colon, class_name = name.rpartition(":")
    if not colon:
        raise InputError(f"unknown policy {name!r}; {_fix_for(name)}")
    try:
        with LOADING:
            module = _load(place, folder, text, afresh)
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


def _load(place: str, folder: Path, text: str | None, afresh: bool) -> ModuleType:
    if afresh:
        for name in _brought_in:
            sys.modules.pop(name, None)
    if not place.endswith(".py"):
        return _noting_imports(lambda: importlib.import_module(place), place, Path())
    path = folder / place
    source = read_text(path) if text is None else text
    # Named by its text, so that an edit is never served stale.
    name = f"_policy_{hashlib.sha256(source.encode()).hexdigest()[:16]}"
    if name in sys.modules and not afresh:
        return sys.modules[name]
    return _noting_imports(lambda: _run_file(name, path, source), "", path.parent)


def _run_file(name: str, path: Path, source: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    try:
        exec(compile(source, str(path), "exec", dont_inherit=True), vars(module))
    except BaseException:
        del sys.modules[name]
        raise
    return module


def _noting_imports(load: Callable[[], ModuleType], place: str, folder: Path) -> ModuleType:
    """What the host had imported already stays the host's, and libraries load only once."""
    before = set(sys.modules)
    module = load()
    folders = (folder.absolute(), Path.cwd())
    for name in set(sys.modules) - before - {module.__name__ if not place else ""}:
        file = Path(getattr(sys.modules.get(name), "__file__", None) or "").absolute()
        beside = any(map(file.is_relative_to, folders)) and not _is_library(file)
        if file.suffix == ".py" and (beside or name == place) and name.split(".")[0] not in _OURS:
            _brought_in.add(name)
    return module


def _is_library(file: Path) -> bool:
    return bool(_INSTALLED.intersection(file.parts)) or file.is_relative_to(
        Path(traceback.__file__).parent
    )


def _fix_for(name: str) -> str:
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
