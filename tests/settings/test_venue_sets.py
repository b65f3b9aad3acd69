import pytest

from router import InputError
from router.testing import ScriptedMarket


@pytest.fixture
def write(tmp_path):
    def write(text, name="set.toml", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return write


def fees_of_a_take(venues, venue):
    market = ScriptedMarket(venues=venues)
    market.quote(venue, ask="10.00")
    order = market.buy(100, venue=venue, limit="10.00")
    market.wait("1s")
    return market, order


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('extends = "five"\nvenues.EDGX.fees.remove = 0.001', "utf-8"),
        ('format = 1\r\nEXTENDS = " Five "\r\n[Venues.edgx.FEES]\r\nRemove = "$0.001"', "utf-16"),
        ('extends = "five" # caf\xe9\nvenues.EDGX.fees.remove = "0.01%"', "cp1252"),
    ],
)
def test_a_set_extends_a_shipped_one_and_changes_one_number(write, text, encoding):
    path = write(text, encoding=encoding)
    for venue, fees in (("EDGX", "0.10"), ("BATS", "0.30")):
        market, order = fees_of_a_take(path, venue)
        market.assert_order(order, fees=fees)


def test_a_set_extends_a_file_beside_it_and_drops_a_venue(write):
    write('extends = "five"\nvenues.MINE = { engine = "edgx", fees.remove = 0.002 }', "base.toml")
    path = write('extends = "base.toml"\nvenues.BX = false')
    market, order = fees_of_a_take(path, "MINE")
    market.assert_order(order, fees="0.20")
    with pytest.raises(InputError, match="'BX' is unknown"):
        market.quote("BX", ask="10.00")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ('venues.EDGX.latancy = "1ms"', "venues.EDGX.latancy: unknown key; did you mean 'latency'"),
        ("venues.EDGX.latency = 5", "venues.EDGX.latency: '5' is not a duration"),
        ('venues.EDGX.engine = "edgz"', "venues.EDGX.engine: 'edgz' is unknown; did you mean"),
        ('venues.EDGX.refresh_pause = "1s"', 'only a venue with engine = "miax"'),
        ('venues.EDGX.hours = ["20:00", "04:00"]', "venues.EDGX.hours: must be two values"),
        ('venues.EDGX.taq_code = "Z"', "venues.BATS.taq_code: EDGX has that code too"),
        ("venues.EDGX.fees.add = 0.0000000001", "venues.EDGX.fees.add: .* nine decimal places"),
        ("venues.EDGX.fees.add = nan", "venues.EDGX.fees.add: NaN must be a number"),
        ("venues.EDGX = 3", "venues.EDGX: must be a table"),
        ('venues.NEW.latency = "1ms"', "venues.NEW: needs an engine"),
        ('router.home = "EDGZ"', "router.home: 'EDGZ' is unknown"),
        ('router.route_timer = "2s"', "router.route_timer: '2s' is too long"),
        ("router.protection = -1", 'router.protection: .* or "off"'),
        ('instruments.ABC.listing = "EDGX"', "instruments.ABC.listing: EDGX runs no auctions"),
        ('instruments.ABC.underlying = "XYZ"', "instruments.ABC.underlying: only an option"),
        ('ruoter.home = "EDGX"', "ruoter: unknown key; did you mean 'router'"),
        ("format = 2", "needs a newer venue-router"),
        ("router.route_timer = 200ms", "line 2.*straight quotes"),
    ],
)
def test_a_mistake_names_its_place_and_its_mend(write, change, message):
    with pytest.raises(InputError, match=rf"set\.toml: .*{message}"):
        ScriptedMarket(venues=write(f'extends = "five"\n{change}'))


def test_sets_that_extend_each_other_are_refused(write):
    with pytest.raises(InputError, match="circle"):
        ScriptedMarket(venues=write('extends = "set.toml"'))


def test_an_unknown_name_suggests_a_shipped_set():
    with pytest.raises(InputError, match="did you mean 'equities-2014'"):
        ScriptedMarket(venues="equities2014")


def test_a_venue_with_another_engine_sheds_the_old_ones_keys(write):
    market = ScriptedMarket(venues=write('extends = "five"\nvenues.BX.engine = "edga"'))
    market.quote("BX", bid="10.00", ask="10.02")
    order = market.buy(100, venue="BX", type="mdo")
    market.wait("1s")
    market.assert_order(order, discretion="10.01")


def test_an_instrument_is_found_whatever_its_letter_case(write):
    market = ScriptedMarket(venues=write('extends = "five"\ninstruments.abc.ticks = "nickel"'))
    order = market.buy(100, symbol="ABC", limit="1.01")
    market.assert_order(order, status="rejected", reason="off_tick")
