"""The session layer for one client: sequence numbers, recovery and heartbeats.

It does no I/O. Messages and the passing of time come in, and bytes are taken from `outbox`.
A session outlives its connections. `now` is in seconds, on any steady clock.
"""

import math
from collections.abc import Callable
from typing import Final

from router.fix.heartbeats import Heartbeats
from router.fix.message import Fields, Malformed, Message, pack, plain
from router.fix.outbox import Outbox
from router.fix.run_start import RunStart
from router.fix.tags import BEGIN_STRING, DEFINED_TYPES, MsgType, RejectReason, Tag
from router.fix.validation import check_first_sending, rejection, validate
from router.limits import MAX_FIX_KEPT

#: Messages held while a gap is filled. The resend brings any more again.
_MAX_EARLY: Final = 1_000
_ASK_AGAIN_AFTER: Final = 5.0
#: How long a client has to send again, unasked, what a wrong BodyLength ran together.
_ASK_AFTER_OVERRUN: Final = 0.25
_UNSUPPORTED_MESSAGE_TYPE: Final = 3


class Session:
    def __init__(
        self, comp_id: str, client: str, keep: int = MAX_FIX_KEPT, run_began: float = 0
    ) -> None:
        self.comp_id, self.client, self._run_began = comp_id, client, run_began
        self.outbox = Outbox(comp_id, client, keep)
        #: The application's part, by MsgType. A handler may raise `Malformed`.
        self.handlers: dict[str, Callable[[Message], None]] = {}
        #: Called when there is something to take from the outbox.
        self.on_output: Callable[[], None] = lambda: None
        #: Called when the client has taken all that waited for it, and when it has gone.
        self.on_caught_up: Callable[[], None] = lambda: None
        self.on_disconnect: Callable[[], None] = lambda: None
        #: Once this is False again, the connection is to be flushed and closed.
        self.logged_on = False
        #: Whether this connection has been given its Logout, and why.
        self.leaving, self.farewell = False, ""
        self._expected = 1
        #: By number; None stands for a message that was acted on when it came.
        self._early: dict[int, Message | None] = {}
        self._gap_ends, self._gap_moved = 0, 0.0
        #: The number of a message that was dropped as garbled, and when to ask for it.
        self._dropped, self._ask_at = 0, math.inf
        self._heartbeats = Heartbeats()
        #: Known from the first Logon on.
        self.run_start: RunStart | None = None
        self._own_handlers: dict[str, Callable[[Message], None]] = {
            MsgType.HEARTBEAT: _ignore,
            MsgType.REJECT: _ignore,
            MsgType.BUSINESS_REJECT: _ignore,
            MsgType.TEST_REQUEST: self._answer_test,
            MsgType.RESEND_REQUEST: self._resend,
            MsgType.SEQUENCE_RESET: self._move_sequence,
            MsgType.LOGOUT: self._answer_logout,
            MsgType.LOGON: _refuse_second_logon,
        }

    def send(self, kind: MsgType, fields: Fields = (), route: bytes = b"") -> None:
        """Without a connection it is numbered and kept, for the client to ask for.

        `route` is the `return_route` of the message that it answers.
        """
        self.outbox.put(kind, route + pack(fields))
        self.on_output()

    def take_output(self, now: float) -> bytes:
        if self.logged_on and not (self.leaving or self.outbox.backlog):
            self.on_caught_up()
        data = self.outbox.take()
        if data:
            self._heartbeats.last_sent = now
        return data

    # Beginning and ending

    def log_on(self, logon: Message, now: float) -> None:
        """Begin a connection, with a Logon that has passed `Access.check`."""
        number, interval = logon.whole(Tag.MsgSeqNum), logon.whole(Tag.HeartBtInt)
        self.logged_on, self.leaving = True, False
        self._heartbeats = Heartbeats(interval, now, now)
        self._early, self._gap_ends, self._ask_at = {}, 0, math.inf
        self.run_start = self.run_start or RunStart.of(logon, now - self._run_began)
        answer: Fields = [(Tag.EncryptMethod, 0), (Tag.HeartBtInt, interval)]
        if logon.flag(Tag.ResetSeqNumFlag):
            self._expected, self.run_start.number = number + 1, 0
            self.outbox.restart(logon.return_route + pack([*answer, (Tag.ResetSeqNumFlag, "Y")]))
            self.on_output()
            return
        self.outbox.open()
        if number < self._expected:
            self.end(f"{self._too_low(number)}; log on with ResetSeqNumFlag (141) = Y to restart")
            return
        self.send(MsgType.LOGON, answer, logon.return_route)
        self._sequence(number, None, now)

    def log_out(self, why: str, route: bytes = b"") -> None:
        """Ask the client to log out. It may still ask for a resend before it answers."""
        if self.logged_on and not self.leaving:
            self.leaving, self.farewell = True, why
            self.send(MsgType.LOGOUT, [(Tag.Text, plain(why))], route)

    def end(self, why: str, route: bytes = b"") -> None:
        """Log out, and wait for no answer."""
        self.log_out(why, route)
        self.logged_on = False
        self.outbox.seal()
        self.on_output()

    def disconnected(self) -> None:
        self.logged_on, self._early = False, {}
        self.outbox.close()
        self.on_disconnect()

    def _answer_logout(self, message: Message) -> None:
        self.end("logged out", message.return_route)

    # Time

    @property
    def deadline(self) -> float:
        """When `tick` next has something to do."""
        return min(self._heartbeats.deadline, self._ask_at) if self.logged_on else math.inf

    def tick(self, now: float) -> None:
        heartbeats = self._heartbeats
        if now < self.deadline:
            return
        if now >= self._ask_at:
            self._ask_at = math.inf
            if self._expected <= self._dropped:
                self._ask_for_gap(self._dropped + 1, now)
            return
        heartbeats.last_sent = now
        if now < heartbeats.patience_ends:
            self.send(MsgType.HEARTBEAT)
        elif heartbeats.tested:
            self.end("no answer to a TestRequest")
        else:
            heartbeats.tested = True
            self.send(MsgType.TEST_REQUEST, [(Tag.TestReqID, "TEST")])

    def heard(self, now: float) -> None:
        tested, self._heartbeats.tested = self._heartbeats.tested, False
        self._heartbeats.last_heard = now
        if tested:
            self.on_output()  # The next Heartbeat is due sooner than the connection thinks.

    def _answer_test(self, message: Message) -> None:
        answer = [(Tag.TestReqID, message.text(Tag.TestReqID))]
        self.send(MsgType.HEARTBEAT, answer, message.return_route)

    # Sequence

    def receive(self, message: Message, now: float) -> None:
        if not self.logged_on:
            return
        self.heard(now)
        number, kind = self._identify(message), message.type
        if number is None:
            return
        if kind == MsgType.SEQUENCE_RESET and not message.flag(Tag.GapFillFlag):
            self._act(message, number)  # Its own number does not count.
            self._catch_up(now)
        elif kind == MsgType.LOGON and _restarts(message):
            self.log_on(message, now)
        elif number < self._expected:
            self._seen_before(message, number)
        elif number > self._expected and kind in (MsgType.RESEND_REQUEST, MsgType.LOGOUT):
            # Were these to wait their turn, each side could be waiting for the other.
            self._act(message, number)
            self._sequence(number, None, now)
        elif number > self._expected and message.overrun:
            self._dropped, self._ask_at = number, min(self._ask_at, now + _ASK_AFTER_OVERRUN)
            self.on_output()
        else:
            self._sequence(number, message, now)

    def _seen_before(self, message: Message, number: int) -> None:
        if not message.flag(Tag.PossDupFlag):
            if message.type == MsgType.RESEND_REQUEST:
                self._act(message, number)  # The client leaves with all its reports.
            self.end(self._too_low(number))
            return
        try:
            check_first_sending(message)
        except Malformed as flaw:
            self._reject(message, number, flaw)
            if flaw.reason is RejectReason.SENDING_TIME:
                self.end(str(flaw))

    def _identify(self, message: Message) -> int | None:
        """Its number; or None, with the connection ended, if it is not of this session."""
        fields = message.fields
        try:
            number = message.whole(Tag.MsgSeqNum)
        except Malformed as flaw:
            self.end(str(flaw))
            return None
        if fields[Tag.BeginString] != BEGIN_STRING:
            self.end(f"BeginString (8) must be {BEGIN_STRING}")
            return None
        for tag, name in ((Tag.SenderCompID, self.client), (Tag.TargetCompID, self.comp_id)):
            if (fields.get(tag) or name) != name:
                wrong = Malformed(tag, RejectReason.COMP_ID, f"must be {name}")
                self._expected += number == self._expected
                self._reject(message, number, wrong)
                self.end(str(wrong))
                return None
        return number

    def _too_low(self, number: int) -> str:
        return f"MsgSeqNum too low, expecting {self._expected} but received {number}"

    def _sequence(self, number: int, message: Message | None, now: float) -> None:
        if number == self._expected:
            self._early[number] = message
            self._catch_up(now)
        elif self.logged_on:
            if len(self._early) < _MAX_EARLY:
                self._early.setdefault(number, message)
            self._ask_for_gap(number, now)

    def _ask_for_gap(self, end: int, now: float) -> None:
        if self._expected > self._gap_ends or now >= self._gap_moved + _ASK_AGAIN_AFTER:
            self._gap_ends, self._gap_moved = end - 1, now
            self.send(MsgType.RESEND_REQUEST, [(Tag.BeginSeqNo, self._expected), (Tag.EndSeqNo, 0)])

    def _catch_up(self, now: float) -> None:
        while self.logged_on and self._expected in self._early:
            number, self._gap_moved = self._expected, now
            self._expected += 1
            message = self._early.pop(number)
            if message is not None:
                self._act(message, number)

    def _resend(self, message: Message) -> None:
        first, last = message.whole(Tag.BeginSeqNo), message.whole(Tag.EndSeqNo)
        newest = self.outbox.next_number - 1
        if not 1 <= first <= newest:
            raise Malformed(Tag.BeginSeqNo, RejectReason.WRONG_VALUE, f"must be 1 to {newest}")
        if 0 < last < first:
            raise Malformed(
                Tag.EndSeqNo, RejectReason.WRONG_VALUE, f"must be 0, or {first} or more"
            )
        self.outbox.resend(first, last or newest)
        self.on_output()

    def _move_sequence(self, message: Message) -> None:
        number = message.whole(Tag.NewSeqNo)
        if number < self._expected:
            problem = f"must be at least {self._expected}"
            raise Malformed(Tag.NewSeqNo, RejectReason.WRONG_VALUE, problem)
        self._expected = number
        self._early = {key: held for key, held in self._early.items() if key >= number}

    # Acting on a message whose turn has come

    def _act(self, message: Message, number: int) -> None:
        kind = message.type
        handler = self.handlers.get(kind) or self._own_handlers.get(kind)
        try:
            if handler is None and kind not in DEFINED_TYPES and not kind.startswith("U"):
                raise Malformed(Tag.MsgType, RejectReason.INVALID_TYPE, "is not a FIX 4.2 type")
            validate(message)
            (handler or self._refuse_type)(message)
        except Malformed as flaw:
            self._reject(message, number, flaw)

    def _refuse_type(self, message: Message) -> None:
        why = f"the application messages taken are {', '.join(self.handlers)}"
        self.refuse(message, _UNSUPPORTED_MESSAGE_TYPE, why)

    def refuse(self, message: Message, reason: int, why: str, name: str | None = None) -> None:
        """With a BusinessMessageReject. `name` is the id that the message gave itself."""
        fields: Fields = [
            (Tag.RefSeqNum, message.whole(Tag.MsgSeqNum)),
            (Tag.RefMsgType, message.type),
            (Tag.BusinessRejectRefID, name),
            (Tag.BusinessRejectReason, reason),
            (Tag.Text, plain(why)),
        ]
        self.send(MsgType.BUSINESS_REJECT, fields, message.return_route)

    def _reject(self, message: Message, number: int, flaw: Malformed) -> None:
        self.send(MsgType.REJECT, rejection(message, number, flaw), message.return_route)


def _restarts(logon: Message) -> bool:
    """Whether it is a sound request to reset sequence numbers on a live connection."""
    try:
        validate(logon)
    except Malformed:
        return False
    return logon.flag(Tag.ResetSeqNumFlag) and logon.whole(Tag.MsgSeqNum) == 1


def _refuse_second_logon(_: Message) -> None:
    problem = "= Y, MsgSeqNum 1 and a HeartBtInt are required in a second Logon"
    raise Malformed(Tag.ResetSeqNumFlag, RejectReason.WRONG_VALUE, problem)


def _ignore(_: Message) -> None:
    pass
