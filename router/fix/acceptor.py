"""The acceptor: it takes connections, and gives each to its client's session."""

import errno
import logging
import os
import socket
from collections.abc import Callable, Container
from typing import Final

import trio

from router.errors import InputError
from router.fix.access import Access, LogonRefused
from router.fix.connection import Connection
from router.fix.message import Message, pack, plain
from router.fix.outbox import Outbox
from router.fix.session import Session
from router.fix.tags import MsgType, Tag
from router.fix.validation import rejection
from router.limits import MAX_FIX_CLIENTS, MAX_NAME_LENGTH

_GRACE_SECONDS: Final = 1.0
_LONGEST_FAREWELL_SECONDS: Final = 60.0
_log: Final = logging.getLogger("router")


async def listen(access: Access, host: str, port: int) -> trio.SocketListener:
    address = access.listening_address(host)
    try:
        [listener] = await trio.open_tcp_listeners(port, host=address)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            fix = "choose another with --port, or --port 0 for any free one"
            raise InputError(f"port {port} on {address} is in use; {fix}") from None
        problem = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        fix = "change --host or --port"
        raise InputError(f"cannot listen on {address} port {port}: {problem}; {fix}") from None
    return listener


def address_of(listener: trio.SocketListener) -> str:
    host, port, *_ = listener.socket.getsockname()
    return f"[{host}]:{port}" if listener.socket.family == socket.AF_INET6 else f"{host}:{port}"


class Acceptor:
    def __init__(
        self,
        access: Access,
        enrol: Callable[[Session], object],
        log: Callable[[str], None] = lambda line: None,
        ignored: Container[int] = (),
    ) -> None:
        """`enrol` gives a new client's session its application layer."""
        self._access, self._enrol, self._log = access, enrol, log
        self._ignored, self._began = ignored, trio.current_time()
        self._sessions: dict[str, Session] = {}
        self._connections: dict[str, Connection] = {}
        #: Set: the reason that every Logon is refused.
        self._closed: str | None = None

    async def serve(self, stream: trio.abc.HalfCloseableStream) -> None:
        connection = Connection(stream, self._ignored)
        logon = await connection.first_message()
        if logon is None or logon.type != MsgType.LOGON:
            self._log("dropped a connection that did not begin with a valid Logon")
        else:
            try:
                await self._admit(connection, logon)
            except LogonRefused as refusal:
                await self._refuse(connection, logon, refusal)
            except Exception:
                # A fault in serving one client must not take the market from the others.
                _log.exception("a FIX connection failed, and was dropped")
        await connection.close()

    async def _admit(self, connection: Connection, logon: Message) -> None:
        client = self._access.check(logon)
        # A client that reconnects at once may be here before the end of its last connection.
        with trio.move_on_after(_GRACE_SECONDS):
            while client in self._connections:
                await self._connections[client].ended.wait()
        if client in self._connections:
            # FIX has no Logout sent here, as it would take a number from the live session.
            self._log(f"{client} is logged on already; dropped its second connection")
            return
        session = self._session(client)
        self._connections[client] = connection
        try:
            await connection.carry(session, logon, lambda line: self._log(f"{client} {line}"))
        finally:
            del self._connections[client]

    def _session(self, client: str) -> Session:
        if self._closed is not None:
            raise LogonRefused(self._closed)
        if client not in self._sessions:
            if len(self._sessions) >= MAX_FIX_CLIENTS:
                raise LogonRefused(f"a run takes {MAX_FIX_CLIENTS:,} clients; reuse a SenderCompID")
            self._sessions[client] = Session(self._access.comp_id, client, run_began=self._began)
            self._enrol(self._sessions[client])
        return self._sessions[client]

    async def _refuse(self, connection: Connection, logon: Message, why: LogonRefused) -> None:
        """A Logout from outside any session, addressed as the client expects."""
        client = plain(logon.fields.get(Tag.SenderCompID, "")[:MAX_NAME_LENGTH]) or "UNKNOWN"
        self._log(f"{client} was refused: {why}")
        outbox = Outbox(self._access.comp_id, client)
        outbox.open()
        route = logon.return_route
        if why.flaw is not None:
            number = logon.whole(Tag.MsgSeqNum)
            outbox.put(MsgType.REJECT, route + pack(rejection(logon, number, why.flaw)))
        outbox.put(MsgType.LOGOUT, route + pack([(Tag.Text, plain(str(why)))]))
        await connection.send(outbox.take())

    async def log_everyone_out(self, why: str) -> None:
        """Returns when all have read what waits for them, or have gone or stopped reading."""
        self._closed = why
        for session in self._sessions.values():
            session.log_out(why)
        with trio.move_on_after(_LONGEST_FAREWELL_SECONDS):
            for connection in list(self._connections.values()):
                await connection.ended.wait()
