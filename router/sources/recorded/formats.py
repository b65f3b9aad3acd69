"""Telling what a file is, and which of the files found are for which use."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from pathlib import Path
from typing import Final

import attrs

from router.errors import InputError
from router.inputs.tables import column_key
from router.sources.recorded import databento, lobster, taq
from router.sources.recorded.files import NotMarketData, open_data
from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.paths import find_files
from router.sources.recorded.reader import Content, Reader
from router.sources.recorded.stamps import Clock, date_in_name
from router.sources.recorded.taq_columns import KEYS

#: What a folder or a pattern is searched for, by the flag that it was given to.
_SOUGHT: Final = {
    Content.QUOTES: (Content.QUOTES, Content.ORDERS),
    Content.TRADES: (Content.TRADES, Content.STATUS),
    Content.STATUS: (Content.STATUS,),
}


@attrs.frozen
class Chosen:
    path: Path
    role: Content
    content: Content
    #: One of several, so that its folder's name may be what gives its day.
    among_many: bool
    #: A pipe cannot be opened twice.
    kept_open: Reader | None


class Shelf:
    """The files of one recording, each looked into before any is read."""

    def __init__(
        self, options: RecordingOptions, lots: Mapping[str, int], stack: ExitStack
    ) -> None:
        self._options, self._lots, self._stack = options, lots, stack
        #: Files in folders that are no market data of ours.
        self.passed_over: dict[Path, None] = {}
        #: Whether trades lie beside the quotes.
        self.saw_trades = False

    def choose(self, given: Sequence[Path], role: Content, with_quotes: bool) -> list[Chosen]:
        found, chosen, complaint = find_files(given), [], None
        many = len(found) > 1
        for path, named in found:
            with ExitStack() as stack:
                try:
                    reader = stack.enter_context(self._open(path, role, many))
                except NotMarketData as error:
                    if named:
                        raise
                    complaint, self.passed_over[path] = complaint or error, None
                    continue
                if named:
                    _check_role(reader, role, with_quotes)
                elif reader.content not in _SOUGHT[role]:
                    self.saw_trades |= reader.content is Content.TRADES
                    self.passed_over.pop(path, None)
                    continue
                keep = not many or not path.is_file()
                if keep:
                    self._stack.enter_context(stack.pop_all())
                self.passed_over.pop(path, None)
                chosen.append(Chosen(path, role, reader.content, many, reader if keep else None))
        if found and not chosen:
            raise complaint or InputError(f"{given[0]}: no file there holds {role.value}; check it")
        return chosen

    def open(self, file: Chosen) -> AbstractContextManager[Reader]:
        if file.kept_open:
            return nullcontext(file.kept_open)
        return self._open(file.path, file.role, file.among_many)

    @contextmanager
    def _open(self, path: Path, role: Content, among_many: bool) -> Iterator[Reader]:
        options = self._options
        column_map = options.quote_columns if role is Content.QUOTES else options.trade_columns
        known = KEYS | databento.KEYS | set(map(column_key, column_map.values()))
        with open_data(path, known) as file:
            date = options.date or date_in_name(file.name) or date_in_name(path.name)
            if among_many:
                date = date or date_in_name(path.parent.name)
            clock = Clock(date, options.time_zone)
            if databento.is_databento(file) and not column_map:
                yield databento.DatabentoReader(file, options)
            elif not column_map and (columns := lobster.find_columns(file)):
                yield lobster.LobsterReader(file, columns, options, clock)
            else:
                yield taq.TaqReader(file, column_map, options, clock, self._lots)


def _check_role(reader: Reader, role: Content, with_quotes: bool) -> None:
    content, fix = reader.content, None
    if role is Content.QUOTES and content not in _SOUGHT[role]:
        fix = "give it as --trades, with that day's quotes as --quotes"
    elif role is Content.STATUS and content is not role:
        fix = "the status file must be in Databento's status schema"
    elif role is Content.TRADES:
        if content is Content.ORDERS:
            fix = "give it alone, as --quotes"
        elif content is Content.QUOTES and not (with_quotes and "price" in reader.columns):
            fix = "give it as --quotes"
        elif content is Content.STATUS and not with_quotes:
            fix = "add that day's quotes as --quotes"
    if fix:
        raise InputError(f"{reader.file.path} holds {content.value}; {fix}")
