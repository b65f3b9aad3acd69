"""Finished runs, kept so that an interrupted study need not repeat them."""

import hashlib
import io
import json
import os
import shutil
import zipfile
from pathlib import Path
from typing import Final, NamedTuple

import policies
import router
import venues
from router.results.summary import version
from router.study.inputs import Inputs
from router.study.market_table import RecordedFiles
from router.study.plan import Run
from router.study.study import Study
from router.tca.tally import Tally

_TALLY: Final = "tally.json"


class Outcome(NamedTuple):
    """A run's tally, and its files if they were asked for, as one archive."""

    archive: bytes

    @classmethod
    def pack(cls, tally: Tally, files: list[Path]) -> "Outcome":
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            archive.writestr(_TALLY, json.dumps(tally.to_json()))
            for file in files:
                archive.write(file, file.name)
        return cls(content.getvalue())

    def tally(self) -> Tally:
        with zipfile.ZipFile(io.BytesIO(self.archive)) as archive:
            return Tally.from_json(json.loads(archive.read(_TALLY)))

    def unpack(self, names: tuple[str, ...], folder: Path) -> None:
        with zipfile.ZipFile(io.BytesIO(self.archive)) as archive:
            archive.extractall(folder, names)


def code_digest() -> str:
    """Of the version and of the source, which can change under one version."""
    digest = hashlib.sha256(version().encode())
    for package in (venues, policies, router):
        for path in sorted(Path(package.__path__[0]).rglob("*.py")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


class Checkpoints:
    """A run is filed under a digest of all that it depends on, so a stale one is never found."""

    def __init__(self, folder: Path, study: Study, inputs: Inputs) -> None:
        self._folder = folder
        options = study.market.options if isinstance(study.market, RecordedFiles) else None
        chosen = (inputs.symbols, list(inputs.days), study.start, study.end)
        self._shared = hashlib.sha256(repr((code_digest(), options, chosen)).encode())
        for path in study.files:
            with path.open("rb") as file:
                self._shared.update(hashlib.file_digest(file, "sha256").digest())

    def _path(self, run: Run, with_files: bool) -> Path:
        digest = self._shared.copy()
        digest.update(repr((run, with_files)).encode())
        return self._folder / f"{digest.hexdigest()}.zip"

    def load(self, run: Run, with_files: bool) -> Outcome | None:
        try:
            content = self._path(run, with_files).read_bytes()
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                return Outcome(content) if archive.testzip() is None else None
        except Exception:  # Missing, or damaged in any way: the run is done again.
            return None

    def save(self, run: Run, with_files: bool, outcome: Outcome) -> None:
        path = self._path(run, with_files)
        self._folder.mkdir(exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.tmp")
        partial.write_bytes(outcome.archive)
        partial.replace(path)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
