"""Reading a journal a line at a time: whole lines, in sequence, in time order, under its seal."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Final

from router.audit.books import Breach, Line
from router.errors import InputError

#: The newest format that this audit knows.
FORMAT: Final = 2
_BYTE_ORDER_MARK: Final = b"\xef\xbb\xbf"
_SEAL: Final = b',"sha256"'


def _no_constant(name: str) -> None:
    raise ValueError(name)


_decode: Final = json.JSONDecoder(parse_float=Decimal, parse_constant=_no_constant).decode


def read_lines(raw_lines: Iterable[bytes], source: str) -> Iterator[Line]:
    """The seal is checked after the last line is taken, so that a plainer breach is found first."""
    digest, number, time = hashlib.sha256(), 0, ""
    seal = None
    for number, raw in enumerate(raw_lines, 1):
        text = (raw.removeprefix(_BYTE_ORDER_MARK) if number == 1 else raw).rstrip(b"\r\n")
        if seal is not None and not text:
            continue
        line = _parse(text, number)
        if number == 1:
            _check_header(line, source)
        if seal is not None:
            raise Breach("complete", "it comes after the journal's end", line=number)
        _check_place(line, number, time)
        time = line["time"]
        if line["event"] == "end":
            seal = (line.get("sha256"), number)
            digest.update(text.partition(_SEAL)[0])
        else:
            digest.update(text + b"\n")
        yield line
    if seal is None:
        raise Breach("complete", "the journal stops before its end line", line=number + 1)
    if seal[0] != digest.hexdigest():
        raise Breach("seal", "the journal was changed after it was written", line=seal[1])


def _parse(text: bytes, number: int) -> Line:
    try:
        line = _decode(text.decode())
    except (ValueError, ArithmeticError, RecursionError):
        line = None
    if not isinstance(line, dict):
        raise Breach("complete", "it is cut short, or is not a JSON object", line=number)
    return line


def _check_header(line: Line, source: str) -> None:
    version = line.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{source}: it has format {version}, and this version reads up to {FORMAT}; "
            "upgrade venue-router"
        )
    if version not in range(1, FORMAT + 1) or line.get("event") != "run":
        raise Breach("complete", "the journal does not start with its run line", line=1)


def _check_place(line: Line, number: int, last_time: str) -> None:
    time = line.get("time")
    if line.get("seq") != number:
        problem = f"its seq is {line.get('seq')}, so a line is missing or repeated"
    elif not (isinstance(time, str) and isinstance(line.get("event"), str)):
        problem = "it has no time or no event"
    elif time < last_time:
        problem = f"time runs backwards, from {last_time} to {time}"
    else:
        return
    raise Breach("complete", problem, line.get("order_id"), number)
