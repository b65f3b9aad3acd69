"""`sor fit`: a tape made from known numbers gives them back, and the study that it writes runs."""

import tomllib
from pathlib import Path

import pytest

from router import BlockingRouter, InputError, Order
from router.cli import main
from router.sources.fitting import fit
from router.study.study import Flags, load_study

KNOWN = """
[venues.NYSE]
engine = "generic"
taq_code = "N"
[venues.BYX]
engine = "generic"
taq_code = "Y"
[market]
price = 42
volatility = "3%"
flow_share = "50%"
median_spread = 3
spread_variation = 0.4
quote_size = 8
join_rate = "60%"
fade_rate = "40%"
refill_delay = "2s"
takers_per_second = 1
take_size = 4
take_variation = 1
repeat_rate = "50%"
fee_minded_rate = 0
customers_per_second = 0
volume_curve = [1]
volatility_curve = [1]
spread_curve = [1]
venues = { NYSE = { join = 1.3, size = 1.5 }, BYX = { join = 0.7, size = 0.5, gap = 4 } }
"""


def fit_files(folder, out, *flags, trades=True):
    files = ["--quotes", str(folder / "quotes.csv.gz")]
    files += ["--trades", str(folder / "trades.csv.gz")] * trades
    return main(["fit", *files, *flags, "--out", str(out)])


def tape(folder, end):
    (folder / "known.toml").write_text(KNOWN)
    span = ["--start", "10:00", "--end", end]
    assert main(["tape", str(folder / "known.toml"), *span, "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tape(tmp_path_factory.mktemp("tape"), "11:00")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fit, "_TRIAL_QUOTES", 25_000)
        assert fit_files(folder, folder / "fitted.toml") == 0
    return folder / "fitted.toml"


def test_known_numbers_come_back(fitted):
    found = load_study(str(fitted), Flags()).market
    known = load_study(str(fitted.with_name("known.toml")), Flags()).market
    assert found.volatility == pytest.approx(known.volatility, rel=0.2)
    for key in ("price", "median_spread", "takers_per_second", "take_size"):
        assert getattr(found, key) == pytest.approx(getattr(known, key), rel=0.15), key
    for key in ("flow_share", "repeat_rate", "fade_rate", "spread_variation"):
        assert getattr(found, key) == pytest.approx(getattr(known, key), abs=0.15), key
    assert found.refill_delay == pytest.approx(known.refill_delay, rel=0.5)
    for name, share in known.venues.items():
        own = found.venues[name]
        assert own.join * found.join_rate == pytest.approx(share.join * known.join_rate, abs=0.1)
        assert own.size * found.quote_size == pytest.approx(share.size * known.quote_size, rel=0.15)
    assert found.venues["BYX"].gap > 2 * found.venues["NYSE"].gap


def test_each_number_says_what_it_rests_on_and_the_page_plots_them(fitted):
    text = fitted.read_text(encoding="utf-8")
    basis = {line.split()[0]: line.partition("# ")[2][:6] for line in text.splitlines() if line}
    numbers = set(tomllib.loads(text)["market"]) - {"fitted_to", "venues"}
    assert {basis[key] for key in numbers} == {"fitted", "assume"}
    assert (basis["volatility"], basis["trade_ahead_rate"]) == ("fitted", "assume")
    # An hour shows no shape of the day.
    assert basis["volume_curve"] == "assume"
    assert fitted.with_suffix(".html").read_text(encoding="utf-8").count("<polyline") >= 20


def test_the_study_runs_on_the_days_venues(fitted, tmp_path):
    short = tmp_path / "short.toml"
    short.write_text(fitted.read_text().replace('end = "11:00"', 'end = "10:05"'))
    assert main(["run", str(short), "--policy", "sweep", "--out", str(tmp_path / "out")]) == 0
    rows = (tmp_path / "out" / "fills.csv").read_text().splitlines()[1:]
    assert {row.split(",")[4] for row in rows} >= {"NYSE", "BYX"}
    assert "XYZ on 2014-10-01" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("spelt", [str, Path])
def test_the_study_serves_as_a_market_in_python(fitted, spelt):
    with BlockingRouter(market=spelt(fitted)) as market:
        assert "BYX" in market.venues
        ticket = market.submit(Order.buy("XYZ", 100))
        market.advance("1s")
        assert ticket.filled == 100
        assert float(market.quote("XYZ").ask) == pytest.approx(42, abs=1)


def test_a_misspelt_venue_is_refused(fitted, tmp_path):
    wrong = tmp_path / "wrong.toml"
    wrong.write_text(fitted.read_text().replace("NYSE = { join", "NYSR = { join"))
    with pytest.raises(InputError, match=r"market\.venues\.NYSR.*NYSE"):
        BlockingRouter(market=wrong)


def test_quotes_alone_leave_the_takers_assumed(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(fit, "_TRIAL_QUOTES", 1)
    assert fit_files(tape(tmp_path, "10:10"), tmp_path / "quotes.toml", trades=False) == 0
    assert "takers, so their numbers are assumed" in " ".join(capsys.readouterr().out.split())
    lines = (tmp_path / "quotes.toml").read_text().splitlines()
    assert "# assumed" in next(line for line in lines if line.startswith("takers_per_second"))


@pytest.mark.parametrize(
    ("out", "message"),
    [("a.toml", "too little of XYZ"), ("known.toml", "not from sor fit"), ("a", "ends in .toml")],
)
def test_what_cannot_be_fitted_is_refused_and_nothing_is_lost(tmp_path, capsys, out, message):
    before = sorted(tape(tmp_path, "10:01").iterdir())
    assert fit_files(tmp_path, tmp_path / out) != 0
    assert message in capsys.readouterr().err
    assert sorted(tmp_path.iterdir()) == before
    assert (tmp_path / "known.toml").read_text() == KNOWN
