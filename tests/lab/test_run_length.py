"""With no stated end, a run lasts as long as its schedules need."""

import pytest

POLLING = """
from policies import CENT, SECOND, Policy, Rest, Wait

class Polling(Policy):
    def decide(self, order, market):
        if order.unrouted:
            yield Rest("EDGX", order.unrouted, 9000 * CENT)
        yield Wait(market.now + SECOND)
"""


@pytest.mark.parametrize(
    ("policy", "end", "reason"),
    [
        ("twap(duration=4min)", "", ""),
        ("twap(duration=4min)", 'end = "10:02"', "run_ended"),
        ("polling.py:Polling", "", "run_ended"),
    ],
)
def test_a_schedule_outlasts_the_usual_end(bench, policy, end, reason):
    bench.orders("10:00:00,a,XYZ,sell,2000," if "twap" in policy else "10:00:00,a,XYZ,buy,100,")
    bench.write("polling.py", POLLING)
    bench.write("study.toml", f'policies = ["{policy}"]\n{end}\norders.file = "orders.csv"')
    bench.sor("run study.toml --out out")
    (order,) = bench.rows("out/orders.csv")
    assert order["reason"] == reason
    assert bench.journal()[-1]["time"][11:16] <= "10:04"
