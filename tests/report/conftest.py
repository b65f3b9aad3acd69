"""Run folders of every shape, each made once by the real commands."""

import contextlib
import io
import sys

import pytest

from router.cli import main

SHORT = 'end = "10:00:10"\nseeds = 3\n[orders]\ncount = 12\n'
ORDERS = "time,id,symbol,side,qty,limit\n"
QUOTES = "time,exchange,bid,bid_size,ask,ask_size,symbol\n"
LONG_NAME = "timer(route_timer=50ms, reroute=true, size_multiple=4)"
MARKUP = "</script></title></svg><script>alert(1)</script>"


def quotes(*dates):
    """BATS offers 100 at 10.02 and EDGA 100 at 10.03."""
    rows = ("10:00:00,Z,10.00,1,10.02,1", "10:00:00,J,9.99,1,10.03,1", "10:01:00,Z,10.00,1,10.02,1")
    return QUOTES + "".join(f"{date} {row},XYZ\n" for date in dates for row in rows)


FILES = {
    "quotes.csv": quotes("2018-01-02"),
    "days.csv": quotes("2018-01-02", "2018-01-03"),
    "twelve.csv": QUOTES
    + "".join(f"2018-01-02 10:00:00,{code},10.00,1,10.02,1,XYZ\n" for code in "ABJKMNPTVXYZ"),
    "orders.csv": ORDERS + "10:00:01,alpha,XYZ,buy,300,\n10:00:05,rests,XYZ,sell,100,10.50\n",
    "dated.csv": ORDERS
    + "2018-01-02 10:00:01,first,XYZ,buy,100,\n2018-01-03 10:00:01,second,XYZ,buy,200,\n",
    "large.csv": ORDERS + "10:00:01,all,XYZ,buy,1200,\n",
    "unfilled.csv": ORDERS + "10:00:01,low,XYZ,buy,100,1.00\n",
    "rejected.csv": ORDERS + "10:00:01,odd,XYZ,buy,100,10.001\n",
    "markup.csv": ORDERS + f'10:00:01,"{MARKUP}""",XYZ,buy,5000,\n',
    "markup.toml": f"""description = "{MARKUP}"
end = "10:00:03"
seeds = 2
[router]
home = "<script>"
[venues."<script>"]
engine = "edgx"
[venues.AWAY]
engine = "bats"
""",
    "worked.csv": "time,id,symbol,side,qty,stop\n10:00:01,=up,XYZ,buy,3000,\n"
    "10:00:02,down,XYZ,sell,400,\n10:00:03,stopped,XYZ,buy,100,1.00\n",
    "deep.csv": QUOTES
    + "".join(f"2018-01-02 10:{at:02}:00,Z,10.00,500,10.02,500,XYZ\n" for at in range(25)),
    "block.csv": ORDERS + "10:00:01,block,XYZ,buy,20000,\n",
    "worked.toml": 'end = "10:00:40"\nseeds = 2\n',
    "fills.csv": "time,order_id,venue,qty,price,fee\n"
    "2018-01-02 10:00:01.5,alpha,BATS,100,10.02,0.3\n",
    "minutes.toml": 'end = "10:02:20"\nseeds = 2\n[orders]\ncount = 16\n',
    "short.toml": f"unfilled_penalty = 2\n{SHORT}",
    "options.toml": f'extends = "options-2014"\n{SHORT}',
    "grid.toml": f'{SHORT}[grid]\npolicy.route_timer = ["0ms", "1s"]\nrouter.protection = [0, 3]\n',
    "rates.toml": f"{SHORT}[grid]\nmarket.answer_rate = [0, 1]\n",
    "wide.toml": 'end = "10:00:01"\nseeds = 2\n[orders]\ncount = 2\n'
    f"[grid]\nrouter.protection = {list(range(13))}\n",
    "halt.toml": """start = "10:00"
end = "10:00:20"
events = [
    { at = "10:00:00.1", bands = [5, 15] },
    { at = "10:00:00.5", halt = "XYZ", duration = "2s" },
    { at = "10:00:15", halt = "XYZ" },
]
faults = [
    { at = "10:00:00.1", kind = "down", venue = "MIAX", duration = "100ms" },
    { at = "10:00:00.2", kind = "slow", venue = "NYSE", delay = "5ms" },
]
""",
    "broken.py": f"""from policies import Policy
class Broken(Policy):
    def decide(self, order, market):
        raise ValueError("{MARKUP}")
""",
}
COMMANDS = {
    "replay": "run --quotes quotes.csv --orders orders.csv",
    "days": "run --quotes days.csv --orders dated.csv",
    "twelve": "run --quotes twelve.csv --orders large.csv --policy sweep",
    "unfilled": "run --quotes quotes.csv --orders unfilled.csv",
    "rejected": "run --quotes quotes.csv --orders rejected.csv",
    "rejected-twice": "compare --quotes quotes.csv --orders rejected.csv",
    "halt": "run halt.toml --orders orders.csv --policy rooc",
    "options": "run options.toml",
    "comparison": f"compare short.toml --policy sweep --policy {LONG_NAME.replace(' ', '')}",
    "markup": "compare markup.toml --orders markup.csv --policy timer --policy broken.py:Broken",
    "three": "compare minutes.toml --policy sweep --policy timer --policy passive",
    "robust": "compare --quotes quotes.csv --orders orders.csv --robust",
    "slices": "compare worked.toml --orders worked.csv --policy sweep --policy twap(duration=30s)",
    "long": "run --quotes deep.csv --orders block.csv --policy twap(duration=20m)",
    "real": "tca --quotes quotes.csv --orders orders.csv --fills fills.csv",
    "grid": "compare grid.toml --policy timer",
    "rates": "compare rates.toml --policy sweep --policy timer",
    "wide": "compare wide.toml --policy sweep --policy timer",
}


class Folders:
    names = tuple(COMMANDS)
    markup = MARKUP

    def __init__(self, root):
        self._root = root
        for name, text in FILES.items():
            (root / name).write_text(text, encoding="utf-8")

    def __getitem__(self, name):
        if not (self._root / name).exists():
            said = io.StringIO()
            with (
                pytest.MonkeyPatch.context() as patch,
                contextlib.redirect_stdout(said),
                contextlib.redirect_stderr(said),
            ):
                patch.chdir(self._root)
                patch.setattr(sys, "path", list(sys.path))
                code = main([*COMMANDS[name].split(), "--out", name])
            assert code == (name == "markup"), said.getvalue()
        return self._root / name


@pytest.fixture(scope="session")
def folders(tmp_path_factory):
    return Folders(tmp_path_factory.mktemp("folders"))


@pytest.fixture(params=COMMANDS)
def folder(request, folders):
    return folders[request.param]
