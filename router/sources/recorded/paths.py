"""The files that a user means by some names, folders and patterns."""

import glob
import os
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Final, NamedTuple, TypeAlias

from router.errors import InputError
from router.limits import MAX_RECORDED_FILES

Paths: TypeAlias = str | Path | Iterable[str | Path] | None

_WILDCARD: Final = re.compile(r"[*?[]")
#: What lies beside market data: notes, settings, checksums, and order files and their results.
_BESIDE: Final = re.compile(
    r"\.(?:jsonl?|toml|ya?ml|md|html?|pdf|png|py|ipynb|r|sh|log|md5|sha\d*)$"
    r"|^(?:\.|~\$|readme|licen[sc]e|symbology\.|(?:orders|fills|runs)\.csv$)",
    re.IGNORECASE,
)


class Found(NamedTuple):
    path: Path
    #: The user named this very file, so it has to be what they say. Others may be passed over.
    named: bool


def as_paths(given: Paths) -> tuple[Path, ...]:
    return tuple(map(Path, [given] if isinstance(given, str | os.PathLike) else given or ()))


def find_files(given: Iterable[Path]) -> list[Found]:
    """Each file once, in an order that does not depend on how they were given."""
    files: dict[str, Found] = {}
    for each in given:
        for found in _expand(each):
            real = os.path.realpath(found.path)
            if found.named or real not in files:
                files[real] = found
            if len(files) > MAX_RECORDED_FILES:
                raise InputError(f"{each}: over the limit of {MAX_RECORDED_FILES:,} files")
    return [files[real] for real in sorted(files)]


def short_names(paths: list[Path]) -> list[str]:
    """The names, with their folders only where those are needed to tell the files apart."""
    if len({path.name for path in paths}) == len(paths):
        return [path.name for path in paths]
    root = os.path.commonpath([path.absolute() for path in paths])
    return [path.absolute().relative_to(root).as_posix() for path in paths]


def _expand(path: Path) -> Iterator[Found]:
    if not os.path.lexists(path):
        path = Path(os.path.expanduser(path))
    if os.path.isdir(path):
        files, problem = _walk(path), "the folder holds no data files"
    elif os.path.lexists(path) or not _WILDCARD.search(str(path)):
        yield Found(path, True)
        return
    else:
        files, problem = _match(path), "no file fits the pattern"
    first = next(files, None)
    if first is None:
        raise InputError(f"{path}: {problem}; check the path")
    yield from (Found(file, False) for file in chain([first], files))


def _match(pattern: Path) -> Iterator[Path]:
    # A folder that exists is no pattern, whatever is in its name.
    root = next(parent for parent in pattern.parents if os.path.isdir(parent))
    for name in glob.iglob(str(pattern.relative_to(root)), root_dir=root, recursive=True):
        if (root / name).is_dir():
            yield from _walk(root / name)
        elif not _BESIDE.search(Path(name).name):
            yield root / name


def _walk(top: Path) -> Iterator[Path]:
    def unreadable(error: OSError) -> None:
        raise InputError(f"{error.filename}: the folder cannot be read ({error.strerror})")

    seen = set()
    for folder, folders, names in os.walk(top, onerror=unreadable, followlinks=True):
        seen.add(os.path.realpath(folder))
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "__")) and os.path.realpath(Path(folder, name)) not in seen
        ]
        yield from (Path(folder, name) for name in names if not _BESIDE.search(name))
