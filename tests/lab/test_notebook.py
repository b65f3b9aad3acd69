"""`router.run` and `router.compare`."""

from __future__ import annotations

import subprocess
import sys
import threading

import pytest

import router
from policies import SECOND, Abandon, Duration, Policy, sweep
from policies.sweeps import Sweep

SMALL = {"end": "10:00:10", "orders": {"count": 8, "buy_rate": 1}}
SEEN = []
LOCK = threading.Lock()


class Tiring(Policy):
    """Gives up once its globals have seen enough orders."""

    patience: int = 5
    pause: Duration = SECOND

    def decide(self, order, market):
        if order.id not in SEEN:
            SEEN.append(order.id)
        if len(SEEN) > self.patience:
            yield Abandon()
        elif not order.in_flight:
            yield from sweep(order.unrouted, market.best_offers)


def test_they_give_what_the_commands_do(bench):
    bench.ok("compare small.toml --policy sweep --policy timer --seeds 2 --out out")
    results = router.compare("small.toml", policies=[Sweep, "timer"], seeds=2)
    assert results.summary | {"runs": 0} == bench.summary() | {"runs": 0}
    assert results.fills.equals(router.load_results("out").fills)
    bench.ok("run small.toml --seed 3 --out one")
    router.run("small.toml", seed=3, out="two")
    assert bench.files("two") == bench.files("one")


def test_every_run_has_its_own_copy_of_a_class_and_its_globals():
    results = router.compare(SMALL, policies=[Tiring, Tiring(patience=2)], seeds=2)
    worked = results.orders.filter(results.orders["filled"] > 0)
    assert sorted(worked.group_by("policy", "seed").len().rows()) == [
        ("Tiring", 0, 5),
        ("Tiring", 1, 5),
        ("Tiring(patience=2)", 0, 2),
        ("Tiring(patience=2)", 1, 2),
    ]
    assert not SEEN
    assert Tiring.decide.__globals__ is globals()


def test_a_grid_tunes_a_class_on_workers_as_it_does_here():
    asked = {"policies": [Tiring], "grid": {"policy.patience": range(1, 9, 4)}, "seeds": 2}
    here, there = router.compare(SMALL, **asked), router.compare(SMALL, workers=2, **asked)
    assert here.summary == there.summary
    assert here.orders.equals(there.orders)
    assert set(here.orders["policy.patience"]) == {"1", "5"}


def test_a_script_with_no_main_guard_may_use_workers(bench):
    bench.write(
        "script.py",
        f"""import threading, time, router
from policies.sweeps import Sweep
threading.Thread(target=time.sleep, args=(60,), daemon=True).start()  # so that nothing forks
class Mine(Sweep): pass
print(router.compare({SMALL}, policies=["sweep", Mine], seeds=2, workers=2))""",
    )
    said = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert said.stdout.count("no clear difference between sweep and Mine") == 1, said.stderr


def test_results_show_as_a_table_and_their_scratch_folder_goes_with_them():
    results = router.run(SMALL, policy=type("<b>Bold", (Sweep,), {}))
    page, folder = results._repr_html_(), results.folder
    assert "<td>&lt;b&gt;Bold</td>" in page
    assert f"<td>{results.summary['result']['shortfall']['cents']:.3f}</td>" in page
    del results
    assert not folder.exists()


def test_what_cannot_be_a_policy_is_one_message():
    class Locked(Sweep):
        def check(self):
            assert LOCK

    with pytest.raises(router.InputError, match="Locked cannot be copied for each run"):
        router.run(SMALL, policy=Locked)
    with pytest.raises(router.InputError, match="is not a policy"):
        router.compare(SMALL, policies=["sweep", len])
