"""Verdicts, on costs that are made up so that the truth is known."""

import random

from router.tca.paired import Judge, best_cell, break_down
from router.tca.pool import Pool
from router.tca.tally import ALL, Cost, Tally
from venues.prices import CENT

QTY = 1000


def pool(cents, **sides):
    """Each list has the cost a share of each seed."""
    made = Pool("seed")
    groups = {ALL: cents} | {("side", side): each for side, each in sides.items()}
    for seed in range(len(cents)):
        blocks = {key: [Cost(QTY, round(each[seed] * CENT * QTY))] for key, each in groups.items()}
        made.add(Tally(blocks=blocks), seed)
    return made


def test_sixteen_like_cells_seldom_have_a_winner():
    chance, named, marked = random.Random(1), 0, 0
    for _ in range(300):
        cells = [[pool([chance.gauss(2, 1) for _ in range(8)])] for _ in range(16)]
        named += best_cell(cells, 0.01)["difference"]["verdict"] == "cheaper"
        gaps = [Judge(15, 0.01).difference(each.units, cells[0][0].units) for (each,) in cells[1:]]
        marked += any(gap["verdict"] != "no clear difference" for gap in gaps)
    assert 0 < named <= 15 and 0 < marked <= 22


def test_the_best_cell_is_reported_on_the_seeds_that_did_not_choose_it():
    lucky, better = pool([0, 0, 0, 5.1, 5, 4.9]), pool([4, 4, 4, 4.1, 4, 3.9])
    best = best_cell([[pool([5] * 6)], [better], [lucky]], 0.01)
    assert (best["cell"], best["chosen_cents"], best["difference"]["cents"]) == (2, -5, 0)
    best = best_cell([[pool([5] * 6)], [better]], 0.01)
    assert (best["difference"]["cents"], best["difference"]["verdict"]) == (-1, "cheaper")


def test_a_difference_too_small_to_matter_is_not_called_cheaper():
    gap = Judge(1, 0.01).difference(pool([1.995, 2.995, 0.995]).units, pool([2, 3, 1]).units)
    assert gap["high"] < 0
    assert (gap["verdict"], gap["negligible"]) == ("no clear difference", True)


def test_a_breakdown_finds_where_a_policy_wins():
    baseline = pool([2] * 4, buy=[2] * 4, sell=[2] * 4)
    rival = pool([1.5] * 4, buy=[1, 1.1, 0.9, 1], sell=[1, 3, 2.5, 1.5])
    rows = break_down([baseline, rival], baseline)[1]["side"]
    assert [(row["group"], row["difference"]["verdict"]) for row in rows] == [
        ("buy", "cheaper"),
        ("sell", "no clear difference"),
    ]


def test_robust_says_when_the_answer_rests_on_the_model(bench, monkeypatch):
    from router.sources.recorded.replay import Replay

    # Giving up is cheap, unless the model is thin.
    def value_to_finish(self, symbol, sign, qty):
        return qty * (1010 if self.model == 0.5 else 1001) * CENT

    monkeypatch.setattr(Replay, "value_to_finish", value_to_finish)
    bench.quotes("10:00:00,Z,10.00,50,10.02,50")
    bench.orders(*(f"10:00:0{second},o{second},XYZ,buy,100," for second in (1, 3, 5)))
    quitter = "class Quit(Policy):\n    def decide(self, order, market):\n        yield Abandon()"
    bench.write("q.py", f"from policies import Abandon, Policy\n{quitter}")
    line = (
        "compare --quotes quotes.csv --orders orders.csv --robust --out out --policy sweep --policy"
    )
    said = bench.ok(line, "q.py:Quit").text
    assert "Fill rates differ: 0.0% for q.py:Quit, 100.0% for sweep." in said
    assert "not survive: with the model thinner, q.py:Quit goes from cheaper to costlier." in said
    assert "rests on the charge for unfilled shares" in said
    assert "survives with the model off, thinner and thicker" in bench.ok(line, "spray").text
