"""Everything said to one client, numbered and kept for resending.

The connection draws bytes from here as fast as the client reads, so a slow reader or a long
resend costs no memory beyond what is kept anyway.
"""

from collections import deque
from typing import Final

from router.fix.framing import frame
from router.fix.message import Fields, pack, sending_time
from router.fix.tags import MsgType, Tag
from router.limits import MAX_FIX_KEPT

#: Session messages are stale by the time of a resend, and a gap fill stands in for them.
_NEVER_RESENT: Final = frozenset(
    {
        MsgType.HEARTBEAT,
        MsgType.TEST_REQUEST,
        MsgType.RESEND_REQUEST,
        MsgType.LOGOUT,
        MsgType.LOGON,
    }
)
#: So is market data. It is not even kept, so that it never pushes out an order's reports.
_NEVER_KEPT: Final = frozenset(
    {MsgType.SNAPSHOT, MsgType.INCREMENTAL_REFRESH, MsgType.SECURITY_STATUS}
)
_BATCH: Final = 200


class Outbox:
    def __init__(self, sender: str, target: str, keep: int = MAX_FIX_KEPT) -> None:
        self._comp_ids = pack([(Tag.SenderCompID, sender), (Tag.TargetCompID, target)])
        self._keep = keep
        self.next_number = 1
        #: How many messages the connection has still to take.
        self.backlog = 0
        #: By number: type, first SendingTime and body.
        self._kept: dict[int, tuple[str, str, bytes]] = {}
        self._kept_numbers: deque[int] = deque()
        #: The newest number that was kept and is no longer.
        self._forgotten = 0
        #: The kept messages that no connection has taken yet.
        self._untaken: set[int] = set()
        self._lost_untaken = False
        #: A gap fill has stood in for forgotten messages, and the client has not been told.
        self._owes_notice = False
        #: A number to send, a range to resend, or the number, type and body of market data.
        self._queue: deque[int | range | tuple[int, str, bytes]] = deque()
        self._live = False

    def open(self) -> None:
        self._queue, self.backlog, self._live = deque(), 0, True

    def seal(self) -> None:
        """The connection gets what is queued and no more: the rest is for the next one."""
        self._live = False

    def close(self) -> None:
        self._queue, self.backlog, self._live = deque(), 0, False

    def put(self, kind: MsgType, body: bytes) -> None:
        number = self.next_number
        self.next_number += 1
        kept = kind not in _NEVER_KEPT
        if kept:
            self._kept[number] = (str(kind), sending_time(), body)
            self._kept_numbers.append(number)
            self._untaken.add(number)
            if len(self._kept) > self._keep:
                self._forget(self._kept_numbers.popleft())
        if self._live:
            self._queue.append(number if kept else (number, kind, body))
            self.backlog += 1

    def _forget(self, number: int) -> None:
        del self._kept[number]
        self._forgotten = number
        if number in self._untaken:
            self._untaken.remove(number)
            self._lost_untaken = True

    def restart(self, logon: bytes) -> None:
        """Number from 1 again: the Logon, and then what the client was never sent."""
        missed = [self._kept[number] for number in sorted(self._untaken)]
        lost, self._lost_untaken = self._lost_untaken, False
        self._kept, self._untaken, self.next_number = {}, set(), 1
        self._kept_numbers, self._forgotten = deque(), 0
        self.open()
        self.put(MsgType.LOGON, logon)
        missed = [entry for entry in missed if entry[0] not in {*_NEVER_RESENT, MsgType.REJECT}]
        room = self._keep - 3  # for the Logon, the News and a first answer
        if lost or len(missed) > room:
            self._announce_loss()
        for kind, _, body in missed[-room:]:
            self.put(MsgType(kind), body)

    def resend(self, first: int, last: int) -> None:
        numbers = range(first, min(last + 1, self.next_number))
        self._queue.append(numbers)
        self.backlog += len(numbers)

    def _announce_loss(self) -> None:
        self._owes_notice = False
        text = f"only the last {self._keep:,} are kept; ask for the status of each open order"
        news: Fields = [(Tag.Headline, "Messages lost"), (Tag.LinesOfText, 1), (Tag.Text, text)]
        self.put(MsgType.NEWS, pack(news))

    def take(self) -> bytes:
        """The next bytes for the connection; empty when there are none."""
        queue, now = self._queue, sending_time().encode()
        messages: list[bytes] = []
        while queue and len(messages) < _BATCH:
            item = queue.popleft()
            if isinstance(item, tuple):
                messages.append(self._frame(item[1], item[0], now, item[2]))
                self.backlog -= 1
                continue
            if isinstance(item, int) and item in self._kept:
                kind, _, body = self._kept[item]
                messages.append(self._frame(kind, item, now, body))
                self._untaken.discard(item)
                self.backlog -= 1
                continue
            numbers = range(item, item + 1) if isinstance(item, int) else item
            message, count = self._repeat(numbers, now)
            messages.append(message)
            self.backlog -= count
            if numbers[count:]:
                queue.appendleft(numbers[count:])
        if self._owes_notice and not queue:
            self._announce_loss()
        return b"".join(messages)

    def _repeat(self, numbers: range, now: bytes) -> tuple[bytes, int]:
        """The first message of a resend, and how many of the numbers it stands for."""
        first, oldest = numbers.start, self._forgotten + 1
        if first < oldest:
            end = min(oldest, numbers.stop)
            self._lost_untaken, self._owes_notice = False, True
            return self._gap_fill(first, end, now), end - first
        if not self._is_resent(first):
            end = next(filter(self._is_resent, numbers), numbers.stop)
            return self._gap_fill(first, end, now), end - first
        kind, first_sent, body = self._kept[first]
        self._untaken.discard(first)
        again = pack([(Tag.PossDupFlag, "Y"), (Tag.OrigSendingTime, first_sent)])
        return self._frame(kind, first, now, again + body), 1

    def _is_resent(self, number: int) -> bool:
        return number in self._kept and self._kept[number][0] not in _NEVER_RESENT

    def _gap_fill(self, first: int, end: int, now: bytes) -> bytes:
        fields: Fields = [
            (Tag.PossDupFlag, "Y"),
            (Tag.OrigSendingTime, now.decode()),
            (Tag.GapFillFlag, "Y"),
            (Tag.NewSeqNo, end),
        ]
        return self._frame(MsgType.SEQUENCE_RESET, first, now, pack(fields))

    def _frame(self, kind: str, number: int, now: bytes, body: bytes) -> bytes:
        parts = (kind.encode(), self._comp_ids, number, now, body)
        return frame(b"35=%b\x01%b34=%d\x0152=%b\x01%b" % parts)
