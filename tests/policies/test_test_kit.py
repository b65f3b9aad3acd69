import pytest

pytest_plugins = ["pytester"]

CASES = """
extends = "five"

[[case]]
name = "holds"
steps = [
  { quote = "EDGX", ask = 10.02, size = 100 },
  { wait = "1ms" },
  { buy = 100, id = "p" },
  { wait = "1ms" },
  { trades = ["EDGX: p buys 100 from market at 10.02"] },
]

[[case]]
name = "does not hold"
steps = [{ buy = 100, id = "p", limit = 10.00 }, { order = "p", status = "filled" }]
"""


@pytest.mark.parametrize(("flags", "each"), [((), 1), (("--mirror-cases",), 2)])
def test_case_files_are_collected(pytester, flags, each):
    pytester.makefile(".toml", test_mine=CASES, test_other_tool="answer = 42")
    result = pytester.runpytest_subprocess(*flags)
    result.assert_outcomes(passed=each, failed=each)
    result.stdout.fnmatch_lines(['*expected: status = "filled"', '*happened: status = "open"*'])


def test_wrong_fills_fail_with_both_lists(sor_market):
    market = sor_market("sweep")
    market.quote("BATS", ask=10.02)
    order = market.buy(100)
    market.wait("1s")
    market.assert_fills(order, ("BATS", 100, 10.02))
    with pytest.raises(AssertionError, match=r"100 at 10.01 on BATS\n.*100 at 10.02 on BATS"):
        market.assert_fills(order, ("BATS", 100, "10.01"))
