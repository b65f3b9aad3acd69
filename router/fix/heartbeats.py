"""When a quiet connection is due a Heartbeat or a TestRequest. Times are in seconds."""

import math

import attrs


@attrs.define
class Heartbeats:
    #: HeartBtInt; 0 turns them off.
    interval: int = 0
    last_heard: float = 0.0
    last_sent: float = 0.0
    #: A TestRequest awaits its answer. No Heartbeat goes to a client that seems to be gone.
    tested: bool = False

    @property
    def patience_ends(self) -> float:
        patience = self.interval + max(0.5, self.interval / 5)
        return self.last_heard + patience * (2 if self.tested else 1)

    @property
    def deadline(self) -> float:
        if not self.interval:
            return math.inf
        return min(math.inf if self.tested else self.last_sent + self.interval, self.patience_ends)
