import pytest

from router.errors import InputError
from router.settings.venue_set import load_venue_set
from venues.market import Market
from venues.prices import CENT
from venues.scheduler import Scheduler

OPTION = "ABC   190315C00010000"


def taq(codes):
    rows = (f"2019-03-04 10:00:00,{code},10,1,11,1,ABC\n" for code in codes)
    return "DT,EX,BID,BIDSIZ,ASK,ASKSIZ,SYMBOL\n" + "".join(rows)


def first_day(recording):
    return recording.replay(recording.days[0])


def played(replay, venue_set):
    market = Market(list(venue_set.venues.values()), venue_set.instruments, Scheduler())
    replay.attach(market)
    market.scheduler.run_until(replay.end)
    return market.security(replay.symbols[0])


def test_exchanges_that_the_set_lacks_become_generic_venues(record):
    replay, base = first_day(record(taq("KPQT"))), load_venue_set("five")
    fitted = replay.venue_set(base)
    assert list(fitted.venues) == [*base.venues, "ARCA", "NASDAQ"]
    assert fitted.venues["ARCA"].fees.remove.per_unit == 3 * CENT // 10
    assert replay.venue_set(fitted) == fitted
    assert played(replay, fitted).tape.nbbo() == (1000 * CENT, 300, 1100 * CENT, 300)
    with pytest.raises(InputError, match="no place for 'P'"):
        played(replay, base)


@pytest.mark.parametrize("name", ["five", "options-2014"])
def test_miax_and_pearl_are_two_venues_and_an_option_is_an_option(record, name):
    header = "ts_recv,publisher_id,bid_px_00,ask_px_00,bid_sz_00,ask_sz_00,symbol\n"
    rows = (f"2019-03-04T15:00:00Z,{each},1.0,1.1,{each},1,{OPTION}\n" for each in (28, 31, 33, 36))
    replay = first_day(record(header + "".join(rows)))
    security = played(replay, replay.venue_set(load_venue_set(name)))
    sizes = {engine.name: engine.top()[1] for engine in security.engines if engine.top()[1]}
    assert sizes == {"MIAX": 28, "PEARL": 31, "BX": 33, "BATS": 36}
    assert security.instrument.multiplier == 100


@pytest.mark.parametrize(("size", "listing"), [(300, "NYSE"), (90_000, "NASDAQ")])
def test_the_listing_market_is_the_one_with_the_auctions(record, size, listing):
    trades = "DT,EX,PRICE,SIZE,COND,SYMBOL\n2019-03-04 09:30:01,N,10,200,O,ABC\n"
    trades += f"2019-03-04 09:30:01,Q,10,{size},@O X,ABC\n"
    replay = first_day(record(taq("NQ"), trades))
    assert replay.venue_set(load_venue_set()).instruments["ABC"].listing == listing


def test_the_venue_that_plays_an_exchange_does_not_hang_on_another_symbol(record):
    text = taq("H") + f"2019-03-04 10:00:00,MIAX,1,1,1.1,1,{OPTION}\n"
    quoting = []
    for symbols in (["ABC"], ["ABC", OPTION]):
        replay = first_day(record(text, symbols=symbols))
        security = played(replay, replay.venue_set(load_venue_set("five")))
        quoting.append([(engine.name, engine.top()) for engine in security.engines])
    assert quoting[0] == quoting[1]


def test_what_one_symbols_data_lacks_is_told_beside_anothers(record):
    quotes = taq("K") + taq("K").partition("\n")[2].replace("ABC", "DEF")
    trades = "DT,EX,SYMBOL,SIZE,PRICE\n2019-03-04 15:00:00,K,DEF,100,10\n"
    replay = first_day(record(quotes, trades, symbols=["ABC", "DEF"]))
    told = " ".join(replay.notes(load_venue_set("five")))
    assert "than the data of ABC (10:00:00 to 10:00:00)." in told and "no trades in ABC," in told


def test_look_alikes_in_two_files_stay_apart(record, tmp_path):
    (tmp_path / "day").mkdir()
    (tmp_path / "day" / "class.csv").write_text(taq("K").replace("ABC", "ABC.A"))
    (tmp_path / "day" / "preferred.csv").write_text(taq("P").replace("ABC", "ABC-A"))
    assert list(first_day(record(tmp_path / "day", symbols=["ABC.A"])).exchanges) == ["K"]
