"""The application layer over an otherwise empty market, in virtual time."""

import itertools
import random
from decimal import Decimal

import pytest

from router.core.simulation import Simulation
from router.fix.blotter import Blotter
from router.fix.framing import Framer
from router.fix.ids import Ids
from router.fix.market_clock import MarketClock
from router.fix.session import Session
from router.fix.tradable import offer
from router.order import Order
from router.runtime.accounts import read_replace
from router.settings.venue_set import load_venue_set
from venues.times import HOUR, MICROSECOND, SECOND

BUY = "35=D|11=a|55=XYZ|54=1|38=300|40=2|44=10.00"
MICS = {"XBOS": "BX", "XBXO": "BX", "XMIO": "MIAX", "EPRL": "MIAX", "XNYS": "NYSE", "BATS": "BATS"}
FIVE = load_venue_set("five")


class Trader:
    def __init__(self, wire, simulation, tradable, name):
        self.wire, self.simulation, self.name = wire, simulation, name
        self.numbers, self.parents = itertools.count(1), {}
        self.session = Session("SOR", name)
        clock = MarketClock(simulation.date, lambda: simulation.scheduler.now)
        self.blotter = Blotter(self.session, self, tradable, clock, Ids())
        self.session.log_on(self._message("35=A|108=0"), 0)
        self.read()

    def submit(self, order, policy):
        self.last = order, policy
        self.parents[order.id] = self.simulation.manager.submit(
            order, client=self.name, policy=policy, on_report=self.blotter.on_report
        )
        return True

    def cancel(self, order_id):
        self.simulation.manager.cancel(self.parents[order_id])

    def replace(self, order_id, changes):
        change = read_replace(**dict.fromkeys(("limit", "display", "stop", "discretion")) | changes)
        self.simulation.manager.change(self.parents[order_id], change)

    def _message(self, text):
        [message] = Framer().feed(self.wire.encode(text, self.name, next(self.numbers)))
        return message

    def send(self, *texts):
        for text in texts:
            self.session.receive(self._message(text), 0)
        return self

    def read(self, wait=SECOND):
        self.simulation.scheduler.run_until(self.simulation.scheduler.now + wait)
        return self.wire.decode(b"".join(iter(self.session.outbox.take, b"")))

    def hears(self, *answers, wait=SECOND):
        messages = self.read(wait)
        assert len(messages) == len(answers), messages
        return [message.has(answer) for message, answer in zip(messages, answers, strict=True)]


@pytest.fixture
def traders(wire):
    simulation = Simulation(FIVE)
    tradable = offer(FIVE, ["XYZ"])
    return [Trader(wire, simulation, tradable, name) for name in "AB"]


@pytest.fixture
def me(traders):
    return traders[0]


@pytest.fixture
def other(traders):
    return traders[1]


def sell(qty, name="s"):
    return f"35=D|11={name}|55=XYZ|54=2|38={qty}|40=2|44=10.00|100=EDGX"


def changed(text, changes):
    return "|".join(
        {field.split("=")[0]: field for field in f"{text}|{changes}".split("|")}.values()
    )


def test_a_fill_follows_the_new_and_names_market_liquidity_and_fee(me, other):
    other.send(sell(100)).hears("150=0")
    me.send(f"{BUY}|1=acct").hears(
        "35=8|11=a|1=acct|20=0|150=0|39=0|55=XYZ|54=1|38=300|40=2|44=10.00|151=300|14=0|6=0"
        "|60=20141001-14:00:03.000",
        "150=1|39=1|32=100|31=10.00|30=EDGX|58=liquidity=remove|12=0.30|13=3|151=200|14=100|6=10.00",
    )
    other.hears("11=s|150=2|39=2|58=liquidity=add|12=-0.20|151=0")


@pytest.mark.parametrize("venue", ["-", "EDGX"])
def test_the_id_chains_through_replace_and_cancel(me, other, venue):
    [new] = me.send(f"{BUY}|100={venue}").hears("150=0")
    me.send("35=G|11=b|41=a|55=XYZ|54=1|38=400|40=2|44=10.00").hears(
        "150=E|39=E|11=b|41=a|38=300", f"150=5|39=5|11=b|41=a|38=400|151=400|37={new[37]}"
    )
    other.send(sell(100))
    me.hears("150=1|11=b|41=-")
    me.send("35=G|11=c|41=b|38=400|44=9.99").hears("150=E", "150=5|39=1|44=9.99|151=300")
    me.send("35=F|11=x|41=a").hears("35=9|11=x|41=a|39=1|434=1|102=2")
    me.send("35=F|11=d|41=c").hears("150=6|39=6|11=d|41=c", "150=4|39=4|11=d|41=c|151=0|14=100")
    me.send("35=F|11=e|41=d").hears("35=9|39=4|102=0")
    me.send("35=H|11=a").hears("20=3|17=0|11=d|150=4|39=4|14=100")


def test_requests_sent_with_the_order_wait_for_its_new(me):
    me.send(f"{BUY}|100=EDGX", "35=H|11=a", "35=G|11=b|41=a|38=200", "35=F|11=c|41=b").hears(
        "150=0|39=0|20=0", "20=3|39=0", "150=E", "150=6", "150=5|39=6|11=b", "150=4|11=c|41=b"
    )


def test_requests_sent_with_an_order_that_is_rejected_are_too_late(me):
    order = changed(BUY, "44=10.001|100=EDGX")
    me.send(order, "35=F|11=b|41=a").hears("150=8|39=8|103=0", "35=9|39=8|102=0")


def test_a_fill_that_overtakes_a_cancel(me, other):
    me.send(f"{BUY}|100=EDGX").hears("150=0")
    other.send(sell(300)).read(wait=MICROSECOND)
    me.send("35=F|11=b|41=a", "35=F|11=c|41=a").hears(
        "150=6", "35=9|11=c|102=3", "150=2|39=2|11=a|151=0", "35=9|11=b|41=a|39=2|102=0"
    )


@pytest.mark.parametrize(
    "change",
    ["59=3", "54=2", "55=ABC", "40=4|99=11", "100=BATS", "389=0.01", "9001=sweep", "44=9.001"],
)
def test_a_replace_that_cannot_be_honoured_leaves_the_order_alone(me, change):
    me.send(BUY).read()
    me.send(f"35=G|11=b|41=a|38=200|{change}").read()[-1].has("35=9|11=b|434=2|102=2|39=0")
    me.send("35=H|11=a").hears("11=a|39=0|38=300|44=10.00")


def test_a_repeated_id_is_rejected_and_the_first_order_stands(me):
    me.send(BUY, changed(BUY, "38=5")).hears("150=0", "150=8|103=6|39=0|11=a|38=300|151=300")
    me.send(f"{BUY}|97=Y").hears("20=3|39=0")
    me.send("35=F|11=a|41=a").hears("35=9|39=0|102=2")
    assert len(me.parents) == 1


def test_a_forgotten_order_still_holds_its_id(me, monkeypatch):
    monkeypatch.setattr("router.fix.blotter.MAX_FIX_KEPT", 1)
    me.send(f"{BUY}|59=3", changed(BUY, "11=b|59=3")).read()
    me.send("35=H|11=a|55=XYZ|54=1", BUY).hears("103=5", "150=8|103=6")


def test_no_client_reaches_the_orders_of_another(me, other):
    [new] = me.send(BUY).hears("150=0")
    other.send(f"35=F|11=x|41=a|37={new[37]}").hears("35=9|37=NONE|39=8|102=1")
    other.send("35=G|11=y|41=a|38=1").hears("35=9|37=NONE|102=1|434=2")
    other.send("35=H|11=a|55=XYZ|54=1").hears("37=NONE|20=3|39=8|103=5|38=0")
    other.send(BUY).hears("150=0")
    me.hears()


def test_nor_through_self_trade_prevention(me, other):
    me.send(f"{BUY}|100=EDGX|9007=cancel_oldest|9008=manager").hears("150=0")
    other.send(f"{sell(100)}|9007=cancel_oldest|9008=manager").hears("150=0", "150=2")
    me.hears("150=1")
    me.send(f"{sell(100)}|9007=decrement|9008=manager").hears(
        "11=s|150=0", "11=a|150=D|378=5|38=200|151=100|39=1", "11=s|150=4"
    )


def test_nor_through_a_market_makers_quote(me, other):
    quote = f"{BUY}|100=MIAX|9005=market_maker"
    me.send(quote).hears("150=0")
    other.send(quote).hears("150=0")
    me.hears()


def test_the_close_expires_an_order(me):
    me.send(BUY).hears("150=0", "150=C|39=C|151=0", wait=7 * HOUR)


@pytest.mark.parametrize(
    ("tags", "fields"),
    [
        ("38=300.0|21=1|60=20141001-14:00:00|15=USD|167=CS|58=hi|99=0|18=1|110=0|59=0", {}),
        ("54=5|59=3", {"side": "short", "tif": "ioc"}),
        ("40=1|44=0|59=4", {"limit": None, "tif": "fok"}),
        ("386=1|336=REGULAR|111=100", {"tif": "rho", "display": 100}),
        ("9002=3|9003=open close", {"protection": 3, "auctions": "open close"}),
        ("9002=off|9006=cancel", {"protection": "off", "reprice": "cancel"}),
        ("100=BATS|110=200|111=0", {"venue": "BATS", "min_qty": 200, "display": 0}),
        ("18=6 K", {"post_only": True, "cancel_on_halt": True}),
        ("18=f g|9009=Y", {"iso": True, "routable": True, "single_range": True}),
        ("40=P|18=M|44=-", {"type": "midpoint", "limit": None}),
        ("40=P|9004=mdo", {"type": "mdo"}),
        ("388=0|389=0.02|9010=10", {"discretion": "10.02", "partial_post_only": 10}),
        ("204=1", {"capacity": "professional", "firm": "fix/A/"}),
        ("54=6|59=1", {"side": "short_exempt", "tif": "gtc"}),
        ("40=3|44=-|99=10.05", {"limit": None, "stop": "10.05"}),
        ("40=4|99=9.99", {"stop": "9.99"}),
        ("59=2", {"tif": "opg"}),
        ("40=5|44=-", {"tif": "cls", "limit": None}),
        ("40=B|59=0", {"tif": "cls"}),
        ("40=1|44=-|59=7", {"tif": "cls", "limit": None}),
        ("40=P|18=R|211=-0.02", {"type": "peg_primary", "peg_offset": "-0.02"}),
        ("59=6|126=20141001-15:00:00.250", {"expire": "11:00:00.250"}),
        ("59=6|126=20141002-15:00:00", {"tif": "gtc"}),
        ("59=6|432=20141001", {}),
        ("59=6|432=20141002", {"tif": "gtc"}),
        ("52=20260105-02:00:00|59=6|126=20260105-02:00:30", {"expire": "10:00:32"}),
        ("52=20260105-02:00:00|59=6|126=20141001-15:00:00", {"expire": "11:00:00"}),
        ("52=20260105-15:00:00|59=6|432=20260105|168=20260105-15:00:00", {}),
        *((f"100={mic}", {"venue": name}) for mic, name in MICS.items()),
    ],
)
def test_tags_become_order_fields(me, tags, fields):
    me.send(changed(BUY, tags))
    plain = {"id": me.last[0].id, "symbol": "XYZ", "side": "buy", "qty": 300, "limit": Decimal(10)}
    assert me.last == (Order(**plain | fields), None)


def test_a_tag_chooses_the_policy(me):
    assert me.send(f"{BUY}|9001=Sweep").last[1].name == "sweep"


@pytest.mark.parametrize(
    ("tags", "named"),
    [
        ("59=5", "TimeInForce"),
        ("40=6", "OrdType"),
        ("40=3|99=9", "Price"),
        ("40=4", "StopPx"),
        ("40=5", "Price"),
        ("40=B|59=3", "TimeInForce"),
        ("59=6", "ExpireTime"),
        ("59=6|432=20140930", "has passed"),
        ("211=0.01", "PegDifference"),
        ("210=100", "MaxFloor"),
        ("168=20141001-15:00:00", "EffectiveTime"),
        ("99=9", "StopPx"),
        ("54=8", "Side"),
        ("18=G", "ExecInst"),
        ("18=M R", "both"),
        ("44=-", "Price"),
        ("40=1", "Price"),
        ("40=P", "ExecInst"),
        ("44=0", "limit"),
        ("38=0", "qty"),
        ("38=1.5", "OrderQty"),
        ("15=EUR", "Currency"),
        ("167=OPT", "SecurityType"),
        ("59=3|126=20141001-15:00:00", "ExpireTime"),
        ("55=xyz", "unknown_symbol: xyz is not traded here; did you mean 'XYZ'?"),
        ("65=B", "SymbolSfx"),
        ("202=100", "tag 202"),
        ("7777=1", "tag 7777"),
        ("100=MARS", "MARS"),
        ("110=100", "min_qty"),
        ("9002=-1", "protection"),
        ("9003=noon", "auctions"),
        ("9001=sweep|100=EDGX", "Policy"),
        ("9001=policies.sweeps:Sweep", "not offered"),
        ("9001=mine.py:Mine", "not offered"),
    ],
)
def test_what_cannot_be_honoured_is_rejected(me, tags, named):
    [report] = me.send(changed(BUY, tags)).hears("35=8|11=a|150=8|39=8|151=0|14=0")
    assert named in report[58]
    assert report[38] == (tags[3:] if tags.startswith("38=") else "300")


@pytest.mark.parametrize(
    "tags",
    [
        "12=1|13=3",
        "78=2|79=A|80=100|79=B|80=200|81=0",
        "120=USD|121=N",
        "348=1|349=x",
        "64=20141006|66=list|114=Y|210=300|386=0|427=0|18=1 E F|47=A|207=N",
        "453=2|448=me|447=D|452=3|448=you|452=1|802=2|523=a|803=1|523=b|803=2|581=1|526=x",
    ],
)
def test_a_brokers_bookkeeping_does_not_get_an_order_rejected(me, tags):
    me.send(f"{BUY}|{tags}").hears("150=0")


def test_an_option_may_come_with_the_terms_that_fix_requires(wire):
    options = load_venue_set("options-2014")
    me = Trader(wire, Simulation(options), offer(options, ["CALL"]), "A")
    me.send(changed(BUY, "55=CALL|167=OPT|200=201410|201=1|202=100")).hears("150=0")


def test_a_replace_makes_a_limit_a_market_order(me, other):
    other.send(changed(sell(300), "44=10.01")).read()
    me.send(BUY).read()
    me.send("35=G|11=b|41=a|38=300|40=1").hears("150=E", "150=5|40=1|44=-", "150=2|31=10.01")


def test_a_replace_changes_the_size_shown_and_the_next_leaves_it(me):
    me.send(f"{BUY}|100=EDGX", "35=G|11=b|41=a|38=300|111=100").read()
    me.send("35=G|11=c|41=b|38=400").hears("150=E", "150=5")
    assert me.simulation.market.security("XYZ").tape.nbbo()[1] == 100


@pytest.mark.parametrize("offset", ["0.02", "-"])
def test_discretion_moves_with_the_price(me, other, offset):
    me.send(f"{BUY}|100=EDGX|389=0.02", f"35=G|11=b|41=a|38=300|44=9.90|389={offset}")
    me.hears("150=0", "150=E", "150=5|44=9.90")
    other.send(changed(sell(100), "44=9.93|59=3")).hears("150=0", "150=4")
    other.send(changed(sell(100, "t"), "44=9.92|59=3")).hears("150=0", "150=2|31=9.92")


def test_a_stop_is_moved_triggered_and_then_replaced_as_a_limit(me, other):
    me.send(changed(BUY, "40=4|44=9.50|99=10.50")).hears("150=0|40=4|99=10.50")
    me.send("35=G|11=x|41=a|38=300|40=2").hears("35=9|102=2")
    me.send("35=G|11=b|41=a|38=300|99=10.00").hears("150=E|99=10.50", "150=5|99=10.00|44=9.50")
    other.send(sell(100), f"{changed(BUY, '38=100')}|100=EDGX").read()
    me.hears("150=D|39=5|378=4|11=b")
    me.send("35=G|11=c|41=b|38=300|40=2|44=9.60").hears("150=E", "150=5|40=2|99=-|44=9.60")


def test_an_order_expires_at_its_time(me):
    me.send(f"{BUY}|59=6|126=20141001-14:30:00").hears(
        "150=0", "150=C|39=C|60=20141001-14:30:00.000", wait=HOUR
    )


def test_replies_go_back_by_the_way_that_the_order_came(me, other):
    back = "128=FUND|129=DESK|145=CHI|57=ANN|143=NY|115=-"
    me.send(f"{BUY}|115=FUND|116=DESK|144=CHI|50=ANN|142=NY").hears(f"150=0|{back}")
    me.send(changed(BUY, "11=b|44=9|128=BROKER")).hears("150=0|115=BROKER|128=-")
    other.send(sell(100))
    me.hears(f"150=1|{back}")
    me.send("35=F|11=x|41=none|115=OTHER").hears("35=9|128=OTHER")
    me.send("35=F|11=y|41=a").hears(f"150=6|{back}", f"150=4|{back}")


@pytest.mark.parametrize(
    ("tags", "answer"),
    [
        *((f"{tag}=-", f"371={tag}|373=1") for tag in (11, 55, 54, 38, 40)),
        ("54=Z", "371=54|373=5"),
        ("40=w", "371=40|373=5"),
        ("21=4", "371=21|373=5"),
        ("167=BOO", "371=167|373=5"),
        ("18=6 z", "371=18|373=5"),
        ("59=00", "371=59|373=6"),
        ("114=yes", "371=114|373=6"),
        ("38=+100", "371=38|373=6"),
        ("60=banana", "371=60|373=6"),
        ("60=20140231-14:00:00", "371=60|373=6"),
        ("126=20141001", "371=126|373=6"),
        ("432=2014-10-01", "371=432|373=6"),
        ("78=3|79=A|80=100", "371=78|373=-"),
        ("78=1|80=100|79=A", "371=78|373=-"),
        ("78=0|58=x|79=A", "371=78|373=-"),
        ("38=ten", "371=38|373=6"),
        ("44=1e1", "371=44|373=6"),
        ("44=NaN", "371=44|373=6"),
    ],
)
def test_what_is_not_fix_gets_a_session_reject_and_keeps_its_id_free(me, tags, answer):
    me.send(changed(BUY, tags), BUY).hears(f"35=3|45=2|372=D|{answer}", "150=0")


def test_a_clients_text_stays_text(me):
    name = "caf\u00e9 \x1b[2J 150=2"
    [report] = me.send(changed(BUY, f"11={name}|9006=\x1b\n|15=\x1b\n")).hears("150=8")
    assert report[11] == name
    assert report[58].isprintable()


@pytest.mark.parametrize("seed", range(10))
def test_every_request_gets_one_final_answer_in_any_race(traders, seed):
    chance, asked = random.Random(seed), {trader: [] for trader in traders}
    for number in range(400):
        trader = chance.choice(traders)
        terms = f"11=r{number}|38={chance.randint(1, 4)}00|44=10.0{chance.randrange(3)}"
        kind = chance.choice("DDFGG") if asked[trader] else "D"
        if kind == "D":
            venue, tif = chance.choice(["-", "EDGX", "MIAX"]), chance.choice("0003")
            own = chance.choice(["-", "decrement", "cancel_both"])
            terms += f"|55=XYZ|40=2|54={chance.choice('12')}|100={venue}|59={tif}|9007={own}"
        else:
            terms += f"|41={chance.choice(asked[trader][-3:])}"
        trader.send(f"35={kind}|{terms}")
        asked[trader].append(f"r{number}")
        scheduler = trader.simulation.scheduler
        scheduler.run_until(scheduler.now + chance.choice([0, 100, 400]) * MICROSECOND)
    for trader in traders:
        answered, filled = [], {}
        for message in trader.read(wait=11 * HOUR):
            if message[37] not in filled:
                assert message[150] in "08"
            filled[message[37]] = filled.get(message[37], 0) + int(message.get(32, 0))
            assert int(message.get(14, filled[message[37]])) == filled[message[37]]
            if message[35] == "9" or message[150] in ("0845" if 41 in message else "08"):
                answered.append(message[11])
        assert sorted(answered) == sorted(asked[trader])
