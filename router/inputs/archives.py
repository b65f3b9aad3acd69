"""Opening a file that may be compressed. Its first bytes say how, whatever its name."""

import bz2
import gzip
import importlib
import io
import lzma
import os
import sys
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Final, cast

from router.errors import InputError

_ZSTANDARD: Final = "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd"
_DAMAGE: Final = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_ZIP_CLUTTER: Final = ("__MACOSX/", "._", ".DS_Store")
_WORKBOOK_PARTS: Final = {"[Content_Types].xml", "META-INF/manifest.xml"}


class Unpacked:
    """The contents of an open file. Damage, and an early end, raise `InputError`."""

    def __init__(self, path: Path, raw: io.BufferedReader, stack: ExitStack) -> None:
        self.path = path
        #: The file's own name, or that of the one file in a zip archive.
        self.name = path.name
        self._raw = raw
        self._size = os.fstat(raw.fileno()).st_size
        self._damage: tuple[type[Exception], ...] = _DAMAGE
        self._ahead = b""
        try:
            self._stream = stack.enter_context(self._decompress(stack))
        except self._damage as error:
            raise self._damaged(error) from None
        self.compressed = self._stream is not raw

    @property
    def fraction_read(self) -> float:
        return min(1.0, self._raw.tell() / self._size) if self._size else 0.0

    def peek(self, size: int) -> bytes:
        if len(self._ahead) < size:
            self._ahead = self.read(size)
        return self._ahead[:size]

    def read(self, size: int) -> bytes:
        """The next `size` bytes; fewer only at the end."""
        taken, self._ahead = self._ahead[:size], self._ahead[size:]
        try:
            return taken + self._stream.read(size - len(taken))
        except self._damage as error:
            raise self._damaged(error) from None

    def _damaged(self, error: Exception) -> InputError:
        return InputError(
            f"{self.path}: the file is cut short or damaged ({error}); copy or download it again"
        )

    def _decompress(self, stack: ExitStack) -> IO[bytes]:
        magic = self._raw.peek(10)
        if magic.startswith(b"\x1f\x8b"):
            return cast(IO[bytes], gzip.GzipFile(fileobj=self._raw))
        if magic.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return self._only_member(stack.enter_context(zipfile.ZipFile(self._raw)))
        if magic.startswith(b"BZh") and magic[4:10] == b"1AY&SY":
            return bz2.BZ2File(self._raw)
        if magic.startswith(b"\xfd7zXZ\x00"):
            return lzma.LZMAFile(self._raw)
        if magic.startswith(b"\x28\xb5\x2f\xfd"):
            zstd = importlib.import_module(_ZSTANDARD)
            self._damage += (zstd.ZstdError,)
            return cast(IO[bytes], zstd.ZstdFile(self._raw))
        if magic.startswith(b"7z\xbc\xaf"):
            raise InputError(f"{self.path}: 7-Zip archives are not read; unpack it first")
        if magic.startswith(b"\xd0\xcf\x11\xe0"):
            raise InputError(f"{self.path}: this is a workbook; save the sheet as CSV")
        return self._raw

    def _only_member(self, archive: zipfile.ZipFile) -> IO[bytes]:
        if _WORKBOOK_PARTS.intersection(archive.namelist()):
            raise InputError(f"{self.path}: this is a workbook; save the sheet as CSV")
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/")
            and not name.startswith(_ZIP_CLUTTER)
            and not name.rpartition("/")[2].startswith(_ZIP_CLUTTER)
        ]
        if len(names) != 1:
            held = f"{len(names)} files ({', '.join(map(repr, names[:5]))})" if names else "nothing"
            raise InputError(f"{self.path}: the archive holds {held}; unpack it and name one file")
        self.name = names[0].rpartition("/")[2]
        try:
            return archive.open(names[0])
        except (RuntimeError, NotImplementedError):
            raise InputError(
                f"{self.path}: the archive is encrypted or packed in a rare way; unpack it first"
            ) from None


@contextmanager
def unpack(path: Path) -> Iterator[Unpacked]:
    """Open a plain, gzip, zip, bzip2, xz or Zstandard file."""
    with ExitStack() as stack:
        try:
            raw = stack.enter_context(open(path, "rb"))
        except FileNotFoundError:
            raise InputError(f"{path}: there is no such file; check the path") from None
        except (OSError, ValueError) as error:
            if os.path.isdir(path):
                raise InputError(f"{path}: this is a folder; name a file in it") from None
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{path}: the file cannot be read ({cause}); check it") from None
        yield Unpacked(path, raw, stack)
