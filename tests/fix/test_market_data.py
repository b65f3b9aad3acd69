"""Market data over an otherwise empty market, in virtual time."""

import itertools
import random

import pytest

from router.core.simulation import Simulation
from router.fix.framing import Framer
from router.fix.market_clock import MarketClock
from router.fix.market_data import MarketData
from router.fix.session import Session
from router.fix.tags import MsgType, Tag
from router.fix.ticker import open_tickers
from router.fix.tradable import offer
from router.order import Order
from router.settings.venue_set import load_venue_set
from venues.prices import to_units
from venues.times import HOUR, SECOND

FIVE = load_venue_set("five")


def request(terms="263=1|264=1|265=1", types="012", symbol="55=XYZ", name="m"):
    kinds = "|".join(f"269={kind}" for kind in types)
    return f"35=V|262={name}|{terms}|267={len(types)}|{kinds}|146={symbol.count('55=')}|{symbol}"


class Subscriber:
    def __init__(self, wire):
        self.wire, self.simulation, self.numbers = wire, Simulation(FIVE), itertools.count(1)
        self.security, symbols = self.simulation.market.security("XYZ"), ["XYZ", "ABC"]
        self.session = Session("SOR", "A", keep=10)
        clock = MarketClock(self.simulation.date, lambda: self.simulation.scheduler.now)
        tickers = open_tickers(self.simulation.market, symbols)
        MarketData(self.session, tickers, offer(FIVE, symbols), clock)
        self.send("35=A|108=0").read()

    def send(self, text):
        [message] = Framer().feed(self.wire.encode(text, "A", next(self.numbers)))
        (self.session.receive if self.session.logged_on else self.session.log_on)(message, 0)
        return self

    def order(self, side, qty, limit, venue):
        order = Order(symbol="XYZ", side=side, qty=qty, limit=limit, venue=venue)
        self.simulation.manager.submit(order)
        return self.wait(SECOND)

    def wait(self, duration):
        self.simulation.scheduler.run_until(self.simulation.scheduler.now + duration)
        return self

    def read(self):
        return self.wire.decode(b"".join(iter(lambda: self.session.take_output(0), b"")))

    def hears(self, head, *entries):
        [message] = self.read()
        for entry, wanted in zip(message.has(head).entries, entries, strict=True):
            entry.has(wanted)


@pytest.fixture
def me(wire):
    me = Subscriber(wire)
    me.order("buy", 100, "9.99", "EDGX").order("buy", 200, "10.00", "BATS")
    return me.order("buy", 300, "10.00", "EDGA").order("sell", 100, "10.02", "EDGX")


def test_the_nbbo_and_then_its_changes_and_trades(me):
    me.send(request()).hears(
        "35=W|262=m|55=XYZ",
        "269=0|270=10.00|271=500|272=20141001|273=14:00:04.000|275=-|276=D",
        "269=1|270=10.02|271=100",
    )
    assert not me.order("buy", 100, "9.98", "BX").read()
    me.order("buy", 100, "10.02", "EDGX").hears(
        "35=X|262=m", "279=0|269=2|55=XYZ|270=10.02|271=100|275=EDGX|387=100", "279=2|269=1|270=-"
    )
    me.order("buy", 100, "10.01", "BX").hears("35=X", "279=1|269=0|270=10.01|271=100")
    me.order("sell", 100, "10.05", "BX").hears("35=X", "279=0|269=1|270=10.05")
    assert not me.send("35=V|262=m|263=2").order("sell", 100, "10.04", "BX").read()


@pytest.mark.parametrize("terms", ["264=0", "264=1|266=N"])
def test_each_venues_top(me, terms):
    tops = "275=EDGA|271=300|276=C", "275=BATS|271=200", "275=EDGX|270=9.99"
    me.send(request(f"263=1|{terms}", "0")).hears("35=W", *tops)
    me.order("sell", 200, "10.00", "BATS").hears("35=X", "279=2|269=0|275=BATS")


def test_one_venue_by_its_mic_in_full_refreshes(me):
    me.send(request("263=1|264=1|265=0", symbol="55=XYZ|207=XBOS")).hears("35=W|268=0")
    assert not me.order("buy", 100, "10.02", "EDGX").read()
    me.order("buy", 100, "9.00", "BX").hears("35=W", "269=0|270=9.00|275=BX")


def test_a_snapshot_has_the_last_trade_and_nothing_follows(me):
    me.order("sell", 50, "10.00", "BATS").order("sell", 70, "10.00", "EDGA")
    first, second = me.send(request("263=0|264=1", "2", "55=XYZ|55=ABC")).read()
    first.has("55=XYZ|387=120").entries[0].has("269=2|271=70|275=EDGA")
    second.has("55=ABC|268=0")
    assert not me.order("sell", 50, "10.00", "BATS").read()


@pytest.mark.parametrize(
    ("message", "answer"),
    [
        (request(symbol="55=XYZ|55=NONE", name="n"), "35=Y|262=n|281=0"),
        (request(symbol="55=XYZ|207=MARS", name="n"), "35=Y|281=0"),
        (request(), "35=Y|262=m|281=1"),
        (request("263=1|264=5", name="n"), "35=Y|281=5"),
        (request(types="07", name="n"), "35=Y|281=8"),
        ("35=V|262=n|263=2", "35=Y|281=-"),
        (request("263=1", name="n"), "35=3|371=264|373=1"),
        (request("263=9|264=1"), "35=3|371=263|373=5"),
        (request(types="", name="n"), "35=3|371=269|373=1"),
        (request().replace("267=3", "267=2"), "35=3|371=267"),
        ("35=e|324=s|55=NONE|263=1", "35=f|324=s|326=20"),
        ("35=e|324=s|55=XYZ|263=2", "35=j|379=s|380=1"),
    ],
)
def test_a_bad_request_is_refused_whole(me, message, answer):
    me.send(request()).read()
    me.send(message).hears(answer)


def test_a_subscriber_is_told_of_halts(me):
    me.send(request(types="2")).read()
    me.security.halt()
    me.hears("35=f|55=XYZ|326=2|325=Y")
    assert [each[35] for each in me.send(request("263=0|264=1", name="n")).read()] == ["W", "f"]
    me.security.resume()
    me.wait(60 * SECOND).hears("35=f|326=3")


def test_trading_status_alone(me):
    me.send("35=e|324=s|55=XYZ|263=1").hears("35=f|324=s|55=XYZ|325=N|326=17")
    me.security.halt(duration=SECOND)
    assert [each[326] for each in me.wait(11 * HOUR).read()] == ["2", "3", "18"]


def test_a_slow_subscriber_gets_the_latest_and_queues_nothing(me):
    me.send(request()).read()
    for qty in range(1, 1_501):
        me.security.tape.report_trade(0, to_units("10.01"), qty)
        me.security.tape.publish(0, (to_units("10.01"), qty, to_units("10.02"), 100))
    assert me.session.outbox.backlog == 0
    *trades, bid = [entry for message in me.read() for entry in message.entries]
    assert [int(trade[271]) for trade in trades] == list(range(501, 1_501))
    trades[-1].has(f"387={sum(range(1_501))}")
    bid.has("279=1|269=0|270=10.01|271=1500")


@pytest.mark.parametrize("seed", range(3))
def test_the_updates_add_up_to_a_snapshot(me, seed):
    chance, book = random.Random(seed), {}
    me.send(request("263=1|264=0", "01"))
    for last in [False] * 60 + [True]:
        side, venue = chance.choice(["buy", "sell"]), chance.choice(["EDGX", "BATS", "BX"])
        me.order(side, 100 * chance.randint(1, 4), f"10.0{chance.randrange(4)}", venue)
        for message in me.read() if last or chance.random() < 0.5 else ():
            for entry in message.entries:
                key, action = (entry[269], entry[275]), entry.get(279, "0")
                assert (book.pop(key, None) is None) == (action == "0")
                book |= {} if action == "2" else {key: (entry[270], entry[271])}
    [snapshot] = me.send(request("263=0|264=0", "01", name="n")).read()
    assert book == {(each[269], each[275]): (each[270], each[271]) for each in snapshot.entries}


def test_it_is_not_resent_crowds_out_no_report_and_ends_with_the_connection(me):
    me.session.send(MsgType.EXECUTION_REPORT, [(Tag.ExecID, "x")])
    for name in range(20):
        me.send(request(name=name)).read()
    report, gap = me.send("35=2|7=2|16=0").read()
    assert (report[17], gap[35], gap[34], gap[36]) == ("x", "4", "3", "23")
    me.session.disconnected()
    me.order("buy", 100, "10.02", "EDGX").send("35=A|108=0").hears("35=A|34=23")
