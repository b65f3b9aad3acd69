"""The `--out` folder: written aside, moved into place whole, and never over another's files."""

import contextlib
import itertools
import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Final

from router.errors import InputError
from router.results.summary import SUMMARY

#: Lists what we wrote, so that a later run replaces those files and no others.
MANIFEST: Final = ".sor-files"
#: With a number, the folder that keeps an earlier run of `sor serve`.
EARLIER: Final = "earlier-"
_HEADER: Final = "venue-router files, format 1"


class OutFolder:
    def __init__(self, path: Path, names: Iterable[str], inputs: Iterable[Path]) -> None:
        """Refuses at once if one of the `names` to come, or of the `inputs`, would be lost."""
        self.path = path
        self._real = Path(os.path.expanduser(path)).resolve()
        if self._real.exists() and not self._real.is_dir():
            raise InputError(f"{path} is a file; give --out a folder")
        earlier = self._earlier_files()
        for given in inputs:
            if any(given.resolve() == self._real / name for name in earlier):
                raise InputError(
                    f"{given} would be replaced by this run; give --out another folder"
                )
        self._check_free(names, earlier)

    def aside(self, suffix: str) -> Path:
        """A hidden place on the same file system."""
        near = next(path for path in (self._real, *self._real.parents) if path.is_dir())
        return near / f".{self._real.name[:100]}.{suffix}"

    @contextlib.contextmanager
    def writing(self) -> Iterator[Path]:
        """An empty folder to fill. Only if the block ends well do its files take their place."""
        stage = self.aside(f"{secrets.token_hex(4)}.tmp")
        try:
            (stage / "new").mkdir(parents=True)
            yield stage / "new"
            self._publish(stage / "new", stage / "old")
        except OSError as error:
            if isinstance(error, BrokenPipeError):
                raise
            raise InputError(
                f"{self.path} cannot be written ({error.strerror or error}); "
                "give --out another folder"
            ) from None
        finally:
            shutil.rmtree(stage, ignore_errors=True)

    def keep_earlier(self) -> None:
        """Move the last run's files to a folder of their own, where no run replaces them."""
        places = (self._real / f"{EARLIER}{number}" for number in itertools.count(1))
        kept = next(place for place in places if not os.path.lexists(place))
        _move_all([(self._real / name, kept / name) for name in self._earlier_files()])

    def _earlier_files(self) -> list[str]:
        try:
            header, *names = (self._real / MANIFEST).read_text(encoding="utf-8").splitlines()
        except (OSError, ValueError):
            return []
        # A name that leads out of the folder, by a link or otherwise, is not one of ours.
        paths = {name: self._real / name for name in (*names, MANIFEST) if header == _HEADER}
        return [
            name
            for name, path in paths.items()
            if path.is_file() and path.resolve() == path and path.is_relative_to(self._real)
        ]

    def _check_free(self, names: Iterable[str], earlier: list[str]) -> None:
        for name in (*names, MANIFEST):
            if os.path.lexists(self._real / name) and name not in earlier:
                raise InputError(
                    f"{self.path / name} is already there, and is not from a run of sor; "
                    "move it, or give --out another folder"
                )

    def _publish(self, new: Path, old: Path) -> None:
        names = sorted(
            path.relative_to(new).as_posix() for path in new.rglob("*") if path.is_file()
        )
        (new / MANIFEST).write_text("\n".join([_HEADER, *names, ""]), encoding="utf-8")
        if not self._real.exists():
            self._real.parent.mkdir(parents=True, exist_ok=True)
            new.rename(self._real)
            return
        earlier = self._earlier_files()
        self._check_free(names, earlier)
        # The summary goes first and comes last, so that a mixed folder never looks finished.
        leaving = sorted(earlier, key=lambda name: name != SUMMARY)
        coming = sorted([MANIFEST, *names], key=lambda name: name == SUMMARY)
        moves = [(self._real / name, old / name) for name in leaving]
        _move_all(moves + [(new / name, self._real / name) for name in coming])
        for name in earlier:
            for parent in Path(name).parents[:-1]:
                with contextlib.suppress(OSError):
                    (self._real / parent).rmdir()


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """All of them or none."""
    begun = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, target))
            source.rename(target)
    except BaseException:
        for source, target in reversed(begun):
            if not source.exists():
                target.rename(source)
        raise
