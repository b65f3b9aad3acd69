"""Every way in gives the same answer whatever a host has done to `decimal`."""

import decimal
import io
from contextlib import contextmanager

import pytest

import router
from router import BlockingRouter, Order, SyntheticSettings, open_recording
from router.cli import main
from router.testing import ScriptedMarket, stress_policy

ORDERS = """time,symbol,side,qty,limit,stop
10:00:00.5,XYZ,buy,1234,12345.670000000001,
10:00:01.25,XYZ,sell,777,,123.45
"""
QUOTES = """time,symbol,exchange,bid,bid_size,ask,ask_size
2018-01-02 10:00:00,XYZ,Z,"1,234.560000000000001",300,"1,234.58",300
2018-01-02 10:00:05,XYZ,Z,1234.56,300,1234.59,300
"""


@contextmanager
def hostile():
    """Two digits, rounded up, and any use of them an error."""
    signals = list(decimal.DefaultContext.traps)
    with decimal.localcontext(prec=2, rounding=decimal.ROUND_UP, Emax=2, traps=signals) as context:
        context.clear_flags()
        yield
    assert not any(context.flags.values())


def embedded(folder):
    (folder / "set.toml").write_text('extends = "five"\n[venues.EDGX.fees]\nremove = "0.0123%"\n')
    market, journal = SyntheticSettings(price="123.47", fade_delay="1.234ms"), io.StringIO()
    with BlockingRouter(folder / "set.toml", market=market, journal=journal) as host:
        reports = host.wait(host.submit(Order.buy("XYZ", 1234, limit="12345.67")), "1.2345s")
        told = [(str(report), report.to_dict()) for report in reports]
    return told, host.position("XYZ").to_dict(), host.fees, host.now, journal.getvalue()


def replayed(folder):
    (folder / "quotes.csv").write_text(QUOTES)
    with BlockingRouter(market=open_recording(folder / "quotes.csv")) as host:
        host.advance("1s")
        return host.quote("XYZ").to_dict()


def from_python(folder):
    (folder / "orders.csv").write_text(ORDERS)
    results = router.run(orders=folder / "orders.csv")
    return results.orders.write_csv(), results.fills.write_csv()


def from_the_command(folder):
    (folder / "orders.csv").write_text(ORDERS)
    assert main(["run", "--orders", str(folder / "orders.csv"), "--out", str(folder / "run")]) == 0
    assert main(["audit", str(folder / "run")]) == 0
    return [(folder / "run" / name).read_text() for name in ("orders.csv", "events.jsonl")]


def in_tests(folder):
    stress_policy("sweep", seeds=1)
    market = ScriptedMarket("sweep")
    market.quote("BATS", ask="123.47")
    return market.fills(market.buy(100))


@pytest.mark.parametrize("use", [embedded, replayed, from_python, from_the_command, in_tests])
def test_the_hosts_context_is_neither_used_nor_changed(use, tmp_path):
    for name in ("hostile", "usual"):
        (tmp_path / name).mkdir()
    with hostile():
        answer = use(tmp_path / "hostile")
    assert answer == use(tmp_path / "usual")
