"""A large file as a stream of small frames, whether it is text, Parquet or DBN."""

import codecs
import io
import re
import shutil
import tempfile
from collections.abc import Container, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import IO, Final, Protocol, cast

import polars as pl

from router.errors import InputError
from router.inputs.archives import Unpacked, unpack
from router.inputs.tables import HEADER_LINES, Header, find_header
from router.inputs.text import wide_encoding
from router.limits import MAX_LINE_BYTES

_BLOCK_BYTES: Final = 2 * 2**20
_PARQUET_ROWS: Final = 200_000


_CAPTURES: Final = {
    "a pcap packet capture": rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x4d\x3c\xb2\xa1|\xa1\xb2\x3c\x4d"
    rb"|\x0a\x0d\x0d\x0a.{4}(?:\x4d\x3c\x2b\x1a|\x1a\x2b\x3c\x4d)",
    # Versions 5 and 4 open with a system event or a time, after its length; version 3 is text.
    "Nasdaq's raw ITCH feed": rb"\x00\x0cS|\x00\x05T|S\x00\x00.{8}O|T[ \d]{5}\r?\n[MS]",
    "Cboe's raw PITCH feed": rb"S?\d{8}(?:[Adc][0-9A-Z]{12}[BS]\d{6}|H[A-Z. ]{8}[A-Z]|[sI][A-Z])",
}


class NotMarketData(InputError):
    """A file that is sound, but in no layout that is read. In a folder it is passed over."""


class DataFile(Protocol):
    path: Path
    #: The file's name, or the name inside its archive.
    name: str
    #: None if no line names columns that we know.
    header: Header | None
    first_line: str
    second_line: str

    @property
    def fraction_read(self) -> float: ...

    def frames(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """The columns at these positions, under these names, with `line` and `overflow`."""


@contextmanager
def open_data(path: Path, known: Container[str]) -> Iterator[DataFile]:
    """Open a file. Its header is the line that has the most `known` column keys."""
    with ExitStack() as stack:
        source = stack.enter_context(unpack(path))
        magic = source.peek(4)
        _refuse_captures(source)
        if magic == b"PAR1":
            yield _ParquetFile(source, stack)
        elif magic[:3] == b"DBN" and magic[3:] < b" ":
            yield _TextFile(source, _dbn_as_csv(source), known)
        else:
            yield _TextFile(source, _utf8_blocks(source), known)


def _refuse_captures(source: Unpacked) -> None:
    start = source.peek(4096)
    kinds = [kind for kind, opening in _CAPTURES.items() if re.match(opening, start, re.DOTALL)]
    if b"\0" in start and not (start.startswith((b"PAR1", b"DBN")) or wide_encoding(start)):
        words = re.findall("p?itch|pcap", source.name.lower())
        kinds += [kind for kind in _CAPTURES if set(words) & set(kind.lower().split())]
    if kinds:
        raise NotMarketData(
            f"{source.path}: this is {kinds[0]}, which is not read; convert it to LOBSTER "
            "messages or Databento's mbo, or give TAQ quotes"
        )


def _utf8_blocks(source: Unpacked) -> Iterator[bytes]:
    encoding = wide_encoding(source.peek(4096))
    decoder = codecs.getincrementaldecoder(encoding)("replace") if encoding else None
    while block := source.read(_BLOCK_BYTES):
        yield decoder.decode(block).encode() if decoder else block


def _dbn_as_csv(source: Unpacked) -> Iterator[bytes]:
    try:
        import databento_dbn as dbn
    except ImportError:
        raise InputError(
            f"{source.path}: DBN files need an extra; pip install 'venue-router[databento]'"
        ) from None
    text = io.BytesIO()
    transcoder = dbn.Transcoder(
        text, dbn.Encoding("csv"), dbn.Compression("none"), pretty_px=True, pretty_ts=False
    )
    try:
        while block := source.read(_BLOCK_BYTES // 4):
            transcoder.write(block)
            transcoder.flush()
            yield text.getvalue()
            text.seek(0)
            text.truncate()
    except (dbn.DBNError, ValueError) as error:
        raise InputError(
            f"{source.path}: the DBN cannot be decoded ({error}); download it again, in one schema"
        ) from None
    if transcoder.buffer():
        raise InputError(f"{source.path}: the file is cut short; copy or download it again")


class _TextFile:
    def __init__(self, source: Unpacked, blocks: Iterator[bytes], known: Container[str]) -> None:
        self.path, self.name, self._source = source.path, source.name, source
        self._blocks = self._whole_lines(blocks)
        self._first = next(self._blocks, b"").removeprefix(codecs.BOM_UTF8)
        start = self._first[: 2**16].decode(errors="replace")
        if not start.strip():
            raise InputError(f"{self.path}: the file is empty; give one with rows")
        if "\0" in start:
            raise NotMarketData(f"{self.path}: this is not CSV, Parquet or DBN; export it as one")
        lines = start.split("\n", HEADER_LINES)
        self.first_line, self.second_line = (line.strip() for line in [*lines, ""][:2])
        self.header = find_header(lines, known)

    @property
    def fraction_read(self) -> float:
        return self._source.fraction_read

    def _whole_lines(self, blocks: Iterator[bytes]) -> Iterator[bytes]:
        rest = b""
        for block in blocks:
            block = rest + block
            end = block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1
            block, rest = block[:end], block[end:]
            if len(rest) > MAX_LINE_BYTES:
                raise InputError(f"{self.path}: a line is over 1 MB; give CSV, Parquet or DBN")
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if block:
                yield block
        if rest := rest.rstrip(b"\x1a"):
            yield rest.replace(b"\r", b"\n")

    def frames(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        header = self.header or Header(0, ",", ("",) * (self.first_line.count(",") + 1))
        first = b"".join(self._first.split(b"\n", header.line)[header.line :])
        self._first = b""
        line = header.line + 1
        for block in chain([first], self._blocks):
            frame = self._parse(block, header, columns, line).with_row_index("line", line)
            line += block.count(b"\n")
            self._check_last_row(block, header, line)
            yield frame

    def _parse(
        self, block: bytes, header: Header, columns: Mapping[str, int], line: int
    ) -> pl.DataFrame:
        # One heading more than the file has catches the rows that are too long.
        columns = {**columns, "overflow": len(header.names)}
        headings = header.separator.join(f"c{at}" for at in range(len(header.names) + 1))
        if b' "' in block:
            block = re.sub(rb'(?m)(^|[,;|\t]) +"', rb'\1"', block)
        try:
            frame = pl.read_csv(
                headings.encode() + b"\n" + block,
                separator=header.separator,
                columns=sorted(set(columns.values())),
                infer_schema=False,
                truncate_ragged_lines=True,
                encoding="utf8-lossy",
            )
        except pl.exceptions.PolarsError:
            raise InputError(
                f"{self.path}: a row from line {line} on cannot be split; check its quotation marks"
            ) from None
        return frame.select(**{field: f"c{at}" for field, at in columns.items()})

    def _check_last_row(self, block: bytes, header: Header, line: int) -> None:
        last = block[block.rfind(b"\n") + 1 :].strip(b" ")
        short = last.count(header.separator.encode()) < len(header.names) - 1
        if last and short and not last.startswith(b"END"):
            raise InputError(
                f"{self.path}, line {line}: the file is cut short in mid-row; "
                "copy or download it again"
            )


class _ParquetFile:
    def __init__(self, source: Unpacked, stack: ExitStack) -> None:
        self.path, self.name = source.path, source.name
        self.fraction_read = 0.0
        location = source.path
        if source.compressed:  # Parquet is read from its end
            location = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "unpacked"
            with location.open("wb") as copy:
                shutil.copyfileobj(cast(IO[bytes], source), copy)
        with self._readable():
            self._scan = pl.scan_parquet(location.resolve(), glob=False)
            self._schema = self._scan.collect_schema()
        self._names = tuple(self._schema.names())
        self.header: Header | None = Header(0, ",", self._names)
        self.first_line, self.second_line = ",".join(self._names), ""

    @contextmanager
    def _readable(self) -> Iterator[None]:
        try:
            yield
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            raise InputError(
                f"{self.path}: the file is cut short or damaged; copy or download it again"
            ) from None

    def frames(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        for name in (self._names[at] for at in columns.values()):
            if self._schema[name].is_nested():
                raise InputError(f"{self.path}: column {name!r} is nested; give one value to a row")
        wanted = {field: pl.nth(at) for field, at in columns.items()}
        with self._readable():
            total = self._scan.select(pl.len()).collect().item()
        for start in range(0, total, _PARQUET_ROWS):
            with self._readable():
                frame = self._scan.slice(start, _PARQUET_ROWS).select(**wanted).collect()
            self.fraction_read = (start + len(frame)) / total
            yield frame.with_row_index("line", start + 1).with_columns(
                overflow=pl.lit(None, pl.String)
            )
