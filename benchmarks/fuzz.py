"""Coverage-guided fuzzing, with atheris: `python -m benchmarks.fuzz session -max_total_time=60`.

Whatever follows the target goes to libFuzzer. Everything runs in this process, with no socket.
An input that fails is saved in the current folder; give its path to play it again.
"""

import datetime
import random
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

import atheris

FUZZED = ["router.fix", "router.inputs", "router.timing", "venues.times", "venues.prices"]

with atheris.instrument_imports(include=FUZZED):
    from router.core.simulation import Simulation
    from router.errors import InputError
    from router.fix.access import Access, LogonRefused
    from router.fix.blotter import Blotter
    from router.fix.framing import Framer, Oversized, frame
    from router.fix.ids import Ids
    from router.fix.market_clock import MarketClock
    from router.fix.market_data import MarketData
    from router.fix.message import Message, read_timestamp
    from router.fix.session import Session
    from router.fix.tags import TAG_NAMES
    from router.fix.ticker import open_tickers
    from router.fix.tradable import offer
    from router.inputs.dates import DateStyle, find_zone
    from router.inputs.numbers import NumberStyle
    from router.order import read_price
    from router.runtime.accounts import read_replace
    from router.settings.venue_set import load_venue_set
    from router.timing import read_span, read_time
    from venues.times import DAY, MILLISECOND

VENUES = load_venue_set("five")
TRADABLE = offer(VENUES, ["XYZ"])
HEADER = b"49=A|56=SOR|34=%d|52=20141001-14:00:00"
LOGON = b"35=A|^|98=0|108=30"
ORDER = b"35=D|^|11=a|55=XYZ|54=1|38=300|"


def on_the_wire(text: bytes, number: int) -> bytes:
    """`|` is the delimiter and `^` a sound header. Few mutations would get a checksum right."""
    return frame((text.replace(b"^", HEADER % number) + b"|").replace(b"|", b"\x01"))


def fuzz_framing(data: bytes) -> None:
    """A line that starts with `+` is framed, and any other goes as it is."""
    parts = data.split(b"\n")
    stream = b"".join(on_the_wire(part[1:], 1) if part[:1] == b"+" else part for part in parts)
    framer, step = Framer({5000}), len(parts[0]) or 1
    with suppress(Oversized):
        for start in range(0, len(stream), step):
            for message in filter(None, framer.feed(stream[start : start + step])):
                assert message.tags[:3] == (8, 9, 35) and message.tags[-1] == 10
                with suppress(LogonRefused):
                    Access().check(message)
        # Whatever came before, the stream recovers.
        *_, last = framer.feed(on_the_wire(b"35=1|58=" + b"x" * 8_200, 1) * 3)
        assert last is not None and last.type == "1"


class Server:
    """One client's session, orders and market data, over an empty market."""

    def __init__(self) -> None:
        self.simulation, self.parents = Simulation(VENUES), {}
        self.session, self.now = Session("SOR", "A", keep=8), 0.0
        clock = MarketClock(self.simulation.date, lambda: self.simulation.scheduler.now)
        self.blotter = Blotter(self.session, self, TRADABLE, clock, Ids())
        MarketData(self.session, open_tickers(self.simulation.market, ["XYZ"]), TRADABLE, clock)

    def submit(self, order, policy) -> bool:
        manager, hear = self.simulation.manager, self.blotter.on_report
        self.parents[order.id] = manager.submit(order, policy=policy, on_report=hear)
        return True

    def cancel(self, order_id) -> None:
        self.simulation.manager.cancel(self.parents[order_id])

    def replace(self, order_id, changes) -> None:
        change = read_replace(**dict.fromkeys(("limit", "display", "stop", "discretion")) | changes)
        self.simulation.manager.change(self.parents[order_id], change)

    def hear(self, message: Message) -> None:
        if self.session.logged_on:
            self.session.receive(message, self.now)
        elif message.type == "A":
            with suppress(LogonRefused):
                Access().check(message)
                self.session.log_on(message, self.now)

    def answers(self) -> Iterator[Message | None]:
        scheduler = self.simulation.scheduler
        scheduler.run_until(scheduler.now + MILLISECOND)
        self.session.tick(self.now)
        assert self.session.deadline > self.now or self.session.outbox.backlog
        while data := self.session.take_output(self.now):
            yield from Framer().feed(data)
        assert self.session.outbox.backlog == 0
        if not self.session.logged_on:
            self.session.disconnected()


def fuzz_session(data: bytes) -> None:
    """A line is a message, or `!` a dropped connection, `.` silence, `>` or `<` a slipped number.

    Every answer must be well framed, with no empty field.
    """
    server, number = Server(), 0
    for line in [LOGON, *data.split(b"\n")]:
        if line == b"!":
            server.session.disconnected()
        elif line == b".":
            server.now += 19
        elif line in (b">", b"<"):
            number += 1 if line == b">" else -1
        else:
            number += 1
            for message in filter(None, Framer().feed(on_the_wire(line, number))):
                server.hear(message)
        for answer in server.answers():
            assert answer is not None and answer.flaw is None and all(answer.values), answer


def fuzz_readers(data: bytes) -> None:
    """Each line is a cell. A reader gives a sound value, or the error that becomes a message."""
    cells = data.decode(errors="replace").split("\n")[:3]
    text, date, zone = [*cells, "", ""][:3]
    dates = DateStyle.of(cells, [datetime.date(2018, 1, 2)])
    with suppress(ValueError):
        assert 0 <= dates.moment(text, date, zone)[1] < DAY
    for read in (dates.date, find_zone):
        with suppress(ValueError):
            read(text)
    for separator in ",;":
        numbers = NumberStyle.of(cells, separator)
        with suppress(ValueError):
            assert numbers.amount(text).is_finite()
        with suppress(ValueError):
            numbers.whole(text)
    for read_field in (read_price, read_time, read_span):
        with suppress(InputError):
            assert read_field("field", text) >= 0
    read_timestamp(text)


SESSIONS = [
    ORDER
    + b"40=2|44=10|100=XBOS|111=100|115=F|50=T\n35=G|^|11=b|41=a|38=200|44=9\n35=F|^|11=c|41=b",
    ORDER + b"40=4|44=10|99=9.5|59=6|126=20141001-15:00:00.000\n35=G|^|11=b|41=a|38=9|40=3|99=9",
    ORDER + b"40=P|18=R 6|211=-0.01|100=BATS|432=20141002|168=20141001-14:00:00\n35=H|^|11=a",
    ORDER + b"40=2|44=10|388=0|389=0.02|100=EDGX|9007=decrement\n35=G|^|11=b|41=a|38=300|44=9",
    ORDER + b"40=B|44=10|78=1|79=X|80=1|386=1|336=REGULAR|9001=sweep|9002=3|9003=open|354=1|355=||",
    b"35=V|^|262=m|263=1|264=0|265=1|267=2|269=0|269=2|146=1|55=XYZ|207=EDGX\n"
    + (ORDER + b"40=2|44=10|100=EDGX\n35=D|^|11=s|55=XYZ|54=2|38=1|40=1\n35=V|^|262=m|263=2"),
    b"35=e|^|324=s|55=XYZ|263=1\n35=1|^|112=t\n35=2|^|7=1|16=0\n.\n.\n35=0|^\n35=5|^\n" + LOGON,
    b">\n35=0|^\n<\n<\n35=4|^|43=Y|123=Y|36=4\n35=0|^|43=Y|122=20141001-14:00:00\n35=4|^|36=9",
    b"35=3|^|45=1|373=1\n35=j|^|372=8|380=3\n!\n" + LOGON + b"|141=Y|384=1|372=D|385=S|95=1|96=x",
]
STREAMS = [b"+" + LOGON + b"|95=3|96=a|b|5000=x\n8=FIX.4.2\x019=40\x0135=0\x01\n+35=0|^|-1=x"]
CELLS = [
    b"2018-01-31T09:30:00.250-05:00",
    b"9:30 a.m.\nTue, 2nd Jan 2018\nEurope/London",
    b"20180102-14:30:00.123\n1/2/18\nUTC",
    b"1514903400.5",
    b"$1,250.50\n1.250,5\n1 000",
    b"1.5e3",
    b"250us",
]
TARGETS: dict[str, tuple[Callable[[bytes], None], list[bytes]]] = {
    "framing": (fuzz_framing, STREAMS),
    "session": (fuzz_session, SESSIONS),
    "readers": (fuzz_readers, CELLS),
}


VALUES = [
    *b"0 1 2 3 4 5 6 7 -1 Y N A B M P R a b c m XYZ EDGX 100 10.01 0.0000000001".split(),
    *b"20141001 00010101 20141001-14:00:01 99991231-23:59:60 00010101-00:00:00".split(),
    *(b"", b"9" * 18, b"9" * 20 + b".9", b"0." + b"1" * 200, b"\xff"),
]


def mutate_messages(data: bytes, most: int, seed: int) -> bytes:
    """Mostly by whole fields and messages, as a changed byte seldom gets past the dictionary."""
    chance = random.Random(seed)
    lines = [line.split(b"|") for line in data.split(b"\n")]
    fields, move = chance.choice(lines), chance.randrange(8)
    at = chance.randrange(len(fields))
    if move < 2:
        return atheris.Mutate(data, most)
    if move < 4:
        fields.append(b"%d=%b" % (chance.choice(list(TAG_NAMES)), chance.choice(VALUES)))
    elif move < 6:
        fields[at] = fields[at].partition(b"=")[0] + b"=" + chance.choice(VALUES)
    elif move < 7:
        del fields[at]
    else:
        other = chance.choice(chance.choice(SESSIONS).split(b"\n"))
        lines.insert(chance.randint(0, len(lines)), [other])
    return b"\n".join(map(b"|".join, lines))[:most]


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in TARGETS:
        sys.exit(f"name a target first: {', '.join(TARGETS)}")
    (fuzz, seeds), flags = TARGETS[sys.argv[1]], sys.argv[2:]
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds):
            Path(corpus, str(number)).write_bytes(seed)
        places = [] if any(Path(flag).is_file() for flag in flags) else [corpus]
        usual = ["-timeout=30", "-max_len=1024", "-print_final_stats=1"]
        mutator = {} if fuzz is fuzz_readers else {"custom_mutator": mutate_messages}
        atheris.Setup([sys.argv[0], *usual, *flags, *places], fuzz, **mutator)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
