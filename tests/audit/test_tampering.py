"""Any one change to a journal fails its audit."""

from decimal import Decimal

import pytest

from router.stress.scenario import draw_scenario
from router.stress.trial import run_scenario

EVENTS = (
    *("run", "instrument", "end", "order", "cancel", "replace", "report", "protection"),
    *("decision", "child_sent", "cancel_sent", "replace_sent", "child_accepted"),
    *("child_rejected", "child_queued", "child_posted", "child_routed", "child_filled"),
    *("child_cancelled", "child_replaced", "child_change_refused", "trade", "phase_changed"),
    *("bands_changed", "short_sales_restricted", "notice", "fault_started", "fault_ended"),
)
#: The numbers that the rules work out again, so that a new seal does not hide a change.
DERIVED = {
    "order": ("qty",),
    "report": ("qty", "filled", "trade_id"),
    "protection": ("reference", "ticks", "protection_limit"),
    "child_sent": ("qty",),
    "trade": ("trade_id", "qty", "price"),
    "child_filled": ("trade_id", "qty", "price", "fee"),
    "child_cancelled": ("qty",),
    "child_replaced": ("qty", "limit"),
}


@pytest.fixture(scope="module")
def journals():
    """For each kind of line, a short journal that has one."""
    found = {}
    for seed in range(200):
        journal = run_scenario(draw_scenario(seed)).journal
        for event in EVENTS:
            if f'"event":"{event}"' in journal:
                found[event] = min(found.get(event, journal), journal, key=len)
        if len(found) == len(EVENTS):
            return found
    pytest.fail(f"no seed has {set(EVENTS) - set(found)}")


def numbers(value):
    """Every (holder, key) of a number, however deep."""
    for key, item in value.items() if isinstance(value, dict) else enumerate(value):
        if isinstance(item, dict | list):
            yield from numbers(item)
        elif type(item) in (int, Decimal) and key != "format":
            yield value, key


def nudge(number):
    return 1 if isinstance(number, int) else Decimal("0.0001")


@pytest.mark.parametrize("event", EVENTS)
def test_any_number_altered(journals, forge, event):
    forgery = forge(journals[event])
    assert forgery.breach(forgery.as_edited()) is None
    for holder, key in list(numbers(forgery.find(event)[-1]))[:20]:
        original = holder[key]
        holder[key] += nudge(original)
        assert forgery.breach(forgery.as_edited()) is not None, key
        holder[key] = original


@pytest.mark.parametrize("event", EVENTS)
def test_a_line_removed_repeated_or_cut_short_is_named(journals, forge, event):
    forgery = forge(journals[event])
    number = forgery.find(event)[0]["seq"]
    before, line, after = forgery.raw[: number - 1], forgery.raw[number - 1], forgery.raw[number:]
    assert forgery.breach(before + after).line == number
    assert forgery.breach([*before, line, line, *after]).line == number + 1
    assert forgery.breach([*before, line[:-1], *after]).line == number
    assert forgery.breach([*before, line[: len(line) // 2]]).line == number
    assert forgery.breach(before).line == number


@pytest.mark.parametrize("event", DERIVED)
def test_a_new_seal_does_not_hide_an_altered_number(journals, forge, event):
    forgery = forge(journals["child_replaced" if event == "child_replaced" else "child_routed"])
    changes = [(line, key) for line in forgery.find(event) for key in DERIVED[event] if key in line]
    assert changes
    for line, key in changes[:12]:
        if event == "child_sent" and forgery.find("child_rejected", child_id=line["child_id"]):
            continue
        original = line[key]
        line[key] += nudge(original) * (1000 if key == "reference" else 1)
        breach = forgery.breach()
        assert breach is not None and breach.rule != "seal", (line, key)
        line[key] = original


@pytest.mark.parametrize(
    "event",
    ["order", "report", "child_sent", "child_accepted", "trade", "child_filled", "child_cancelled"],
)
def test_a_new_seal_does_not_hide_a_line_removed_or_repeated(journals, forge, event):
    forgery = forge(journals["child_routed"])
    lines = forgery.lines
    assert forgery.find(event)
    for line in forgery.find(event)[:6]:
        index = line["seq"] - 1
        for forged in (lines[:index] + lines[index + 1 :], lines[: index + 1] + lines[index:]):
            forgery.lines = forged
            assert forgery.breach() is not None, line


def test_line_ends_and_a_byte_order_mark_are_no_change(journals, forge):
    forgery = forge(journals["trade"])
    first, *others = (line + b"\r\n" for line in forgery.raw)
    assert forgery.breach([b"\xef\xbb\xbf" + first, *others, b"\r\n"]) is None


@pytest.mark.parametrize("junk", [None, "text", [], {}, True, -1])
def test_a_value_of_the_wrong_kind_is_a_breach_and_no_crash(play, junk):
    forgery = play('{ quote = "BATS", ask = 10.00, size = 100 }, { buy = 100, id = "a" }')
    for line in forgery.lines:
        for key, value in list(line.items()):
            line[key] = junk
            if junk != value:
                assert "line" in str(forgery.breach(forgery.as_edited())), (line, key)
            line[key] = value
