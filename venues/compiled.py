"""Loading the core that `make fast` compiled, if it was made from exactly these sources.

The build has a folder of its own, and is used whole or not at all.
"""

import hashlib
import os
import sys
from importlib.machinery import EXTENSION_SUFFIXES, ExtensionFileLoader, ModuleSpec
from typing import Final

ROOT: Final = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
FOLDER: Final = os.path.join(ROOT, "build", "fast")
#: Its first line is the digest of the sources, and the others name the compiled modules.
MANIFEST: Final = "manifest.txt"
PACKAGES: Final = ("policies", "router", "venues")
COMPILED: Final = "compiled"


def read_sources() -> dict[str, bytes]:
    """All of them, since a compiled module has other modules' constants and types built in."""
    sources = {}
    for package in PACKAGES:
        for folder, folders, names in os.walk(os.path.join(ROOT, package)):
            folders[:] = [name for name in folders if name.isidentifier() and name != "__pycache__"]
            for name in names:
                if name.endswith(".py") and name[:-3].isidentifier():
                    with open(path := os.path.join(folder, name), "rb", buffering=0) as file:
                        sources[path[len(ROOT) + 1 :]] = file.read()
    return sources


def digest(sources: dict[str, bytes]) -> str:
    whole = hashlib.sha256()
    for path in sorted(sources):
        whole.update(f"{path} {len(sources[path])}\n".encode() + sources[path])
    return whole.hexdigest()


class _Finder:
    def __init__(self, files: dict[str, str]) -> None:
        self._files = files

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        file = self._files.get(name)
        if file is None:
            return None
        spec = ModuleSpec(name, ExtensionFileLoader(name, file), origin=file)
        spec.has_location = True
        return spec


def _install() -> str:
    if os.environ.get("SOR_PURE", "0") not in ("", "0"):
        return "pure Python"
    try:
        with open(os.path.join(FOLDER, MANIFEST), encoding="ascii") as file:
            built_from, *names = file.read().split()
        fresh = built_from == digest(read_sources())
    except (OSError, ValueError):
        return _fall_back("cannot be read") if os.path.isdir(FOLDER) else "pure Python"
    if not fresh:
        return _fall_back("is out of date")
    files = {name: os.path.join(FOLDER, *name.split(".")) + EXTENSION_SUFFIXES[0] for name in names}
    if not all(map(os.path.isfile, files.values())):
        return _fall_back("is not built for this Python")
    sys.meta_path.insert(0, _Finder(files))
    return COMPILED


def _fall_back(why: str) -> str:
    # A worker makes the same check, and leaves the telling to the command that started it.
    is_worker = any(argument.startswith("from multiprocessing") for argument in sys.orig_argv)
    if sys.stderr is not None and not is_worker:
        fix = f"run `make fast` or `make pure` in {ROOT}"
        print(f"venue-router: the compiled core {why}, so pure Python runs; {fix}", file=sys.stderr)
    return f"pure Python: the compiled core {why}"


#: Which build runs in this process, as `sor --version` says it.
RUNNING: Final = _install()
