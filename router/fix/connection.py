"""One TCP connection: it carries a session's bytes and keeps its time."""

import math
from collections.abc import Callable, Container, Iterator
from contextlib import suppress
from typing import Final

import trio

from router.fix.framing import Framer, Oversized
from router.fix.message import Message
from router.fix.session import Session

#: Small, so that a client with much to say takes turns with the others.
_READ_SIZE: Final = 4_096
#: With this many messages unread, nothing more is read from the client until it catches up.
_MAX_BACKLOG: Final = 20_000
#: How long a client may take to log on, or to read one batch of messages.
_PATIENCE_SECONDS: Final = 10.0
_CLOSING_SECONDS: Final = 1.0
_GONE: Final = (trio.BrokenResourceError, trio.ClosedResourceError)


class Connection:
    def __init__(self, stream: trio.abc.HalfCloseableStream, ignored: Container[int]) -> None:
        self._stream = stream
        self._framer = Framer(ignored)
        self._unread: Iterator[Message | None] = iter(())
        self._output, self._drained = trio.Event(), trio.Event()
        self._serving = trio.CancelScope()
        self.ended = trio.Event()

    async def first_message(self) -> Message | None:
        """None if it is garbled, or does not come in time."""
        with trio.move_on_after(_PATIENCE_SECONDS), suppress(Oversized, *_GONE):
            while data := await self._stream.receive_some(_READ_SIZE):
                self._unread = self._framer.feed(data)
                for message in self._unread:
                    return message
        return None

    async def carry(self, session: Session, logon: Message, log: Callable[[str], None]) -> None:
        """Serve the session until it logs out or the connection is lost."""
        session.on_output = lambda: self._output.set()
        try:
            session.log_on(logon, trio.current_time())
            if session.logged_on:
                log("logged on")
            with self._serving:
                async with trio.open_nursery() as nursery:
                    nursery.start_soon(self._read, session, log)
                    await self._write(session)
                    nursery.cancel_scope.cancel()
        finally:
            log(f"ended: {session.farewell}" if session.leaving else "disconnected")
            session.disconnected()
            self.ended.set()

    async def _read(self, session: Session, log: Callable[[str], None]) -> None:
        try:
            while session.logged_on:
                now = trio.current_time()
                for message in self._unread:
                    if message is None:
                        log("sent a garbled message, which was ignored")
                    else:
                        session.receive(message, now)
                while session.outbox.backlog > _MAX_BACKLOG:
                    self._drained = trio.Event()
                    await self._drained.wait()
                    session.heard(trio.current_time())
                data = await self._stream.receive_some(_READ_SIZE)
                if not data:
                    break
                self._unread = self._framer.feed(data)
        except Oversized as error:
            session.end(str(error))
        except _GONE:
            pass
        if session.logged_on:
            # What is written from here on would be lost; kept back, it counts as missed.
            self._serving.cancel()

    async def _write(self, session: Session) -> None:
        while True:
            session.tick(trio.current_time())
            self._output = trio.Event()
            data = b"" if self._serving.cancel_called else session.take_output(trio.current_time())
            if data:
                if not await self.send(data):
                    return
                self._drained.set()
            elif session.logged_on:
                if session.leaving and self._serving.deadline == math.inf:
                    # The time to answer a Logout starts once all before it has been written.
                    self._serving.relative_deadline = _CLOSING_SECONDS
                with trio.move_on_at(session.deadline):
                    await self._output.wait()
            else:
                return

    async def send(self, data: bytes) -> bool:
        """False if the client has gone, or has stopped reading."""
        with trio.move_on_after(_PATIENCE_SECONDS), suppress(*_GONE):
            await self._stream.send_all(data)
            return True
        return False

    async def close(self) -> None:
        """Closing on unread bytes resets a connection, which can destroy a Logout on its way."""
        with trio.move_on_after(_CLOSING_SECONDS), suppress(*_GONE):
            await self._stream.send_eof()
            while await self._stream.receive_some():
                pass
        await self._stream.aclose()
