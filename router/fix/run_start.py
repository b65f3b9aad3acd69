"""Where this run began, in one client's numbers and by its clock, which may be a simulated one."""

from typing import Self

import attrs

from router.fix.message import Message
from router.fix.tags import Tag
from venues.times import DAY, MILLISECOND, SECOND


@attrs.define
class RunStart:
    number: int
    #: Nanoseconds since 1970.
    time: int

    @classmethod
    def of(cls, logon: Message, seconds_ago: float) -> Self:
        """From the client's first Logon. The time is the latest that its clock can have read."""
        ago = max(0, round(seconds_ago * SECOND) - _precision(logon, Tag.SendingTime))
        return cls(logon.whole(Tag.MsgSeqNum), logon.timestamp(Tag.SendingTime) - ago)

    def follows(self, message: Message) -> bool:
        """Whether the message repeats one that may have gone to a server before this one."""
        if message.flag(Tag.PossResend) and Tag.TransactTime in message.fields:
            made = message.timestamp(Tag.TransactTime) + _precision(message, Tag.TransactTime)
            # One that is further off is by another clock, such as the market's.
            if self.time - DAY < made <= self.time:
                return True
        return message.flag(Tag.PossDupFlag) and (
            message.whole(Tag.MsgSeqNum) < self.number
            or message.timestamp(Tag.OrigSendingTime) < self.time
        )


def _precision(message: Message, tag: int) -> int:
    return MILLISECOND if "." in message.text(tag) else SECOND
