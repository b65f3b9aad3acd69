"""Finished runs, kept so that an interrupted study need not repeat them."""

import hashlib
import io
import json
import os
import shutil
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import Final, Generic, NamedTuple, TypeVar

import policies
import router
import venues
from router.lab.run import Job
from router.results.summary import version
from router.study.inputs import Inputs
from router.study.market_table import RecordedFiles
from router.study.study import Study
from router.tca.tally import Tally

_TALLY: Final = "tally.json"
_Key = TypeVar("_Key")


class Outcome(NamedTuple):
    """A run's tally, and its files if they were asked for, as one archive."""

    archive: bytes

    @classmethod
    def pack(cls, tally: Tally, files: list[Path], compress: bool = True) -> "Outcome":
        content, method = io.BytesIO(), zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
        with zipfile.ZipFile(content, "w", method, compresslevel=1) as archive:
            archive.writestr(_TALLY, json.dumps(tally.to_json()))
            for file in files:
                archive.write(file, file.name)
        return cls(content.getvalue())

    def tally(self) -> Tally:
        return Tally.from_json(json.loads(self.text(_TALLY)))

    def text(self, name: str) -> str:
        with zipfile.ZipFile(io.BytesIO(self.archive)) as archive:
            return archive.read(name).decode()

    def unpack(self, names: tuple[str, ...], folder: Path) -> None:
        with zipfile.ZipFile(io.BytesIO(self.archive)) as archive:
            archive.extractall(folder, names)


class Spool(Generic[_Key]):
    """Outcomes wait in a scratch file, so that memory does not grow with the study."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self._spans: dict[_Key, tuple[int, int]] = {}

    def __len__(self) -> int:
        return len(self._spans)

    def put(self, keys: Iterable[_Key], outcome: Outcome) -> None:
        start = self._file.seek(0, os.SEEK_END)
        self._spans |= dict.fromkeys(keys, (start, self._file.write(outcome.archive)))

    def get(self, key: _Key) -> Outcome:
        start, size = self._spans[key]
        self._file.seek(start)
        return Outcome(self._file.read(size))

    def close(self) -> None:
        self._file.close()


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

    def _path(self, job: Job) -> Path:
        digest = self._shared.copy()
        digest.update(repr(job).encode())
        return self._folder / f"{digest.hexdigest()}.zip"

    def load(self, job: Job) -> Outcome | None:
        try:
            content = self._path(job).read_bytes()
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                return Outcome(content) if archive.testzip() is None else None
        except Exception:  # Missing, or damaged in any way: the run is done again.
            return None

    def save(self, job: Job, outcome: Outcome) -> None:
        path = self._path(job)
        self._folder.mkdir(exist_ok=True)
        partial = path.with_suffix(f".{os.getpid()}.tmp")
        partial.write_bytes(outcome.archive)
        partial.replace(path)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
