"""The session layer for one client: sequence numbers, recovery and heartbeats.

It does no I/O. Messages and the passing of time come in, and bytes are taken from `outbox`.
A session outlives its connections. `now` is in seconds, on any steady clock.
"""

import math
from collections.abc import Callable, Mapping
from typing import Final

from router.fix.message import Fields, Malformed, Message, pack, plain
from router.fix.outbox import Outbox
from router.fix.tags import BEGIN_STRING, DEFINED_TYPES, MsgType, RejectReason, Tag
from router.limits import MAX_FIX_KEPT, MAX_NAME_LENGTH

#: Messages held while a gap is filled. The resend brings any more again.
_MAX_EARLY: Final = 1_000
_ASK_AGAIN_AFTER: Final = 5.0
_UNSUPPORTED_MESSAGE_TYPE: Final = 3


class Session:
    def __init__(self, comp_id: str, client: str, keep: int = MAX_FIX_KEPT) -> None:
        self.comp_id, self.client = comp_id, client
        self.outbox = Outbox(comp_id, client, keep)
        #: The application's part, by MsgType. A handler may raise `Malformed`.
        self.handlers: Mapping[str, Callable[[Message], None]] = {}
        #: Called when there is something to take from the outbox.
        self.on_output: Callable[[], None] = lambda: None
        #: Once this is False again, the connection is to be flushed and closed.
        self.logged_on = False
        #: Whether this connection has been given its Logout, and why.
        self.leaving, self.farewell = False, ""
        self._expected = 1
        #: By number; None stands for a message that was acted on when it came.
        self._early: dict[int, Message | None] = {}
        self._gap_ends, self._gap_moved = 0, 0.0
        self._interval = 0
        self._last_heard = self._last_sent = 0.0
        self._tested = False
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

    def send(self, kind: MsgType, fields: Fields = ()) -> None:
        """Without a connection it is numbered and kept, for the client to ask for."""
        self.outbox.put(kind, pack(fields))
        self.on_output()

    def take_output(self, now: float) -> bytes:
        data = self.outbox.take()
        if data:
            self._last_sent = now
        return data

    # Beginning and ending

    def log_on(self, logon: Message, now: float) -> None:
        """Begin a connection, with a Logon that has passed `Access.check`."""
        number, self._interval = logon.whole(Tag.MsgSeqNum), logon.whole(Tag.HeartBtInt)
        self.logged_on, self._tested, self.leaving = True, False, False
        self._last_heard = self._last_sent = now
        self._early, self._gap_ends = {}, 0
        answer: Fields = [(Tag.EncryptMethod, 0), (Tag.HeartBtInt, self._interval)]
        if logon.flag(Tag.ResetSeqNumFlag):
            self._expected = number + 1
            self.outbox.restart([*answer, (Tag.ResetSeqNumFlag, "Y")])
            self.on_output()
            return
        self.outbox.open()
        if number < self._expected:
            self.end(f"{self._too_low(number)}; log on with ResetSeqNumFlag (141) = Y to restart")
            return
        self.send(MsgType.LOGON, answer)
        self._sequence(number, None, now)

    def log_out(self, why: str) -> None:
        """Ask the client to log out. It may still ask for a resend before it answers."""
        if self.logged_on and not self.leaving:
            self.leaving, self.farewell = True, why
            self.send(MsgType.LOGOUT, [(Tag.Text, plain(why))])

    def end(self, why: str) -> None:
        """Log out, and wait for no answer."""
        self.log_out(why)
        self.logged_on = False
        self.outbox.seal()
        self.on_output()

    def disconnected(self) -> None:
        self.logged_on, self._early = False, {}
        self.outbox.close()

    def _answer_logout(self, _: Message) -> None:
        self.end("logged out")

    # Time

    @property
    def deadline(self) -> float:
        """When `tick` next has something to do."""
        if not (self._interval and self.logged_on):
            return math.inf
        return min(self._last_sent + self._interval, self._patience_ends)

    @property
    def _patience_ends(self) -> float:
        patience = self._interval + max(0.5, self._interval / 5)
        return self._last_heard + patience * (2 if self._tested else 1)

    def tick(self, now: float) -> None:
        if now < self.deadline:
            return
        self._last_sent = now
        if now < self._patience_ends:
            self.send(MsgType.HEARTBEAT)
        elif self._tested:
            self.end("no answer to a TestRequest")
        else:
            self._tested = True
            self.send(MsgType.TEST_REQUEST, [(Tag.TestReqID, self.outbox.next_number)])

    def heard(self, now: float) -> None:
        self._last_heard, self._tested = now, False

    def _answer_test(self, message: Message) -> None:
        self.send(MsgType.HEARTBEAT, [(Tag.TestReqID, message.text(Tag.TestReqID))])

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
            if not message.flag(Tag.PossDupFlag):
                self.end(self._too_low(number))
        elif number > self._expected and kind in (MsgType.RESEND_REQUEST, MsgType.LOGOUT):
            # Were these to wait their turn, each side could be waiting for the other.
            self._act(message, number)
            self._sequence(number, None, now)
        else:
            self._sequence(number, message, now)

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
            if self._expected > self._gap_ends or now >= self._gap_moved + _ASK_AGAIN_AFTER:
                self._gap_ends, self._gap_moved = number - 1, now
                wanted = [(Tag.BeginSeqNo, self._expected), (Tag.EndSeqNo, 0)]
                self.send(MsgType.RESEND_REQUEST, wanted)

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
            if handler is None:
                self._refuse_type(kind, number)
            else:
                _check_header(message)
                handler(message)
        except Malformed as flaw:
            self._reject(message, number, flaw)

    def _refuse_type(self, kind: str, number: int) -> None:
        if kind not in DEFINED_TYPES and not kind.startswith("U"):
            raise Malformed(Tag.MsgType, RejectReason.INVALID_TYPE, "is not a FIX 4.2 type")
        fields: Fields = [
            (Tag.RefSeqNum, number),
            (Tag.RefMsgType, kind[:MAX_NAME_LENGTH]),
            (Tag.BusinessRejectReason, _UNSUPPORTED_MESSAGE_TYPE),
            (Tag.Text, f"the application messages taken are {', '.join(self.handlers)}"),
        ]
        self.send(MsgType.BUSINESS_REJECT, fields)

    def _reject(self, message: Message, number: int, flaw: Malformed) -> None:
        fields: Fields = [
            (Tag.RefSeqNum, number),
            (Tag.RefTagID, flaw.tag),
            (Tag.RefMsgType, message.type[:MAX_NAME_LENGTH] or None),
            (Tag.SessionRejectReason, flaw.reason),
            (Tag.Text, plain(str(flaw))),
        ]
        self.send(MsgType.REJECT, fields)


def _check_header(message: Message) -> None:
    """SendingTime is not held against our clock: the client may run on a simulated one."""
    if message.flaw is not None:
        raise message.flaw
    message.text(Tag.SenderCompID)
    message.text(Tag.TargetCompID)
    sent, to_the_second = message.text(Tag.SendingTime), slice(len("20141001-14:00:00"))
    if message.fields.get(Tag.OrigSendingTime, "")[to_the_second] > sent[to_the_second]:
        raise Malformed(Tag.OrigSendingTime, RejectReason.SENDING_TIME, "is after SendingTime")


def _restarts(logon: Message) -> bool:
    """Whether it is a sound request to reset sequence numbers on a live connection."""
    try:
        logon.whole(Tag.HeartBtInt)
    except Malformed:
        return False
    return logon.flag(Tag.ResetSeqNumFlag) and logon.whole(Tag.MsgSeqNum) == 1


def _refuse_second_logon(_: Message) -> None:
    problem = "= Y, MsgSeqNum 1 and a HeartBtInt are required in a second Logon"
    raise Malformed(Tag.ResetSeqNumFlag, RejectReason.WRONG_VALUE, problem)


def _ignore(_: Message) -> None:
    pass
