"""The session layer, with no sockets and a clock of our own."""

import random

import pytest

from router.fix.framing import Framer, frame
from router.fix.session import Session
from router.fix.tags import MsgType, Tag

LOGON = "35=A|98=0|108=30"


class Peer:
    def __init__(self, wire, **options):
        self.wire, self.now, self.orders = wire, 0.0, []
        self.session = Session("SOR", "A", **options)
        self.session.handlers = {"H": lambda message: self.orders.append(message.text(Tag.ClOrdID))}

    def say(self, number, text, *answers):
        [message] = Framer().feed(self.wire.encode(text, "A", number))
        if self.session.logged_on:
            self.session.receive(message, self.now)
        else:
            self.session.log_on(message, self.now)
        return self.hears(*answers)

    def raw(self, data, *answers):
        for message in filter(None, Framer().feed(data)):
            self.session.receive(message, self.now)
        return self.hears(*answers)

    def read(self):
        data = b"".join(iter(lambda: self.session.take_output(self.now), b""))
        assert self.session.outbox.backlog == 0
        return self.wire.decode(data)

    def hears(self, *answers):
        messages = self.read()
        assert len(messages) == len(answers), messages
        return [message.has(answer) for message, answer in zip(messages, answers, strict=True)]

    def at(self, now, *answers):
        self.now = now
        self.session.tick(now)
        self.hears(*answers)

    def report(self, *names):
        for name in names:
            self.session.send(MsgType.EXECUTION_REPORT, [(Tag.ExecID, name)])


@pytest.fixture
def peer(wire):
    peer = Peer(wire, keep=10)
    peer.say(1, LOGON, "35=A|34=1|49=SOR|56=A|98=0|108=30|141=-")
    return peer


def test_silence_brings_a_heartbeat_then_a_test_request_then_the_end(peer):
    peer.at(29)
    peer.at(30, "35=0")
    peer.at(36, "35=1|112=TEST")
    peer.at(71)
    peer.at(72, "35=5")
    assert not peer.session.logged_on


def test_an_answered_test_request_keeps_the_session(peer):
    peer.at(36, "35=1")
    peer.say(2, "35=0|112=2")
    peer.at(71, "35=0")
    assert peer.session.logged_on


def test_an_interval_of_zero_means_no_heartbeats(wire):
    peer = Peer(wire)
    peer.say(1, "35=A|108=0", "35=A|108=0")
    peer.at(1e6)


def test_a_gap_is_asked_for_once_and_acted_on_in_order(peer):
    peer.say(4, "35=H|11=c", "35=2|7=2|16=0")
    peer.say(5, "35=H|11=d")
    peer.say(2, "35=H|11=a|43=Y|122=20141001-14:00:00")
    peer.say(3, "35=4|123=Y|36=4|43=Y")
    peer.say(4, "35=H|11=c|43=Y|122=20141001-14:00:00")
    assert peer.orders == ["a", "c", "d"]


def test_a_gap_that_stays_is_asked_for_again(peer):
    peer.say(3, "35=0", "35=2|7=2")
    peer.now = 6
    peer.say(4, "35=0", "35=2|7=2")


def test_a_resend_request_is_served_across_a_gap(peer):
    peer.report("x")
    peer.hears("34=2")
    peer.say(3, "35=2|7=2|16=0", "35=8|34=2|43=Y", "35=2|7=2")
    peer.say(2, "35=4|123=Y|36=3|43=Y")
    peer.say(4, "35=1|112=t", "35=0|112=t")


def test_a_number_that_is_too_low_ends_the_connection(peer):
    peer.say(1, "35=H|11=a", "35=5|58=MsgSeqNum too low, expecting 2 but received 1")
    assert (peer.orders, peer.session.logged_on) == ([], False)


def test_a_repeat_of_what_was_seen_has_its_first_sending_time_checked(peer):
    peer.say(2, "35=0")
    peer.say(2, "35=0|43=Y|122=20141001-14:00:00.900")
    peer.say(2, "35=0|43=Y", "35=3|45=2|371=122|373=1")
    peer.say(3, "35=1|112=t", "35=0")
    peer.say(2, "35=0|43=Y|122=20141001-14:00:01", "35=3|45=2|373=10", "35=5")


def test_a_resend_request_that_is_too_low_is_served_before_the_logout(peer):
    peer.say(1, "35=2|7=1|16=0", "35=4|34=1|36=2", "35=5|34=2")


def raw(text, number=2):
    header = f"49=A|56=SOR|34={number}|52=20141001-14:00:00"
    return frame(f"{text}|".replace("HEADER", header).replace("|", "\x01").encode())


@pytest.mark.parametrize(
    ("message", "answer"),
    [
        ("35=H|11=a|HEADER", "371=49|373=-"),
        ("35=H|HEADER|11=a|97=Y", "371=97|373=-"),
        ("35=H|HEADER|93=1|89=x|11=a", "371=11|373=-"),
        ("35=H|HEADER|11=a|354=900|355=x", "371=354|373=5"),
        ("35=H|HEADER|11=a|354=x|355=x", "371=354|373=6"),
    ],
)
def test_fields_out_of_place_are_rejected(peer, message, answer):
    peer.raw(raw(message), f"35=3|45=2|{answer}")
    peer.say(3, "35=H|11=next|11=next|52=20141001-14:00:00.123456")
    assert peer.orders == ["next"]


@pytest.mark.parametrize("sent_again", [False, True])
def test_what_a_wrong_length_ran_into_is_asked_for_unless_it_comes_again(peer, sent_again):
    first, second = raw("35=H|HEADER|11=a"), raw("35=H|HEADER|11=b", 3)
    peer.raw(first.replace(b"\x019=4", b"\x019=6") + second + (first + second) * sent_again)
    peer.at(1, *["35=2|7=2"] * (not sent_again))
    assert peer.orders == ["a", "b"] * sent_again


def test_a_sequence_reset_goes_forward_only(peer):
    peer.say(99, "35=4|36=10")
    peer.say(99, "35=4|36=5", "35=3|371=36|373=5")
    peer.say(10, "35=4|123=Y|36=10", "35=3|45=10|371=36|373=5")
    peer.say(11, "35=1|112=t", "35=0|112=t")


def test_a_resend_repeats_reports_and_fills_the_gaps(peer):
    peer.report("x")
    [first] = peer.hears("34=2|43=-")
    peer.say(2, "35=1|112=t", "34=3")
    peer.say(3, "35=1|112=t", "34=4")
    peer.report("y")
    peer.hears("34=5")
    peer.say(
        4,
        "35=2|7=1|16=0",
        "35=4|34=1|43=Y|123=Y|36=2",
        f"35=8|34=2|43=Y|17=x|122={first[52]}",
        "35=4|34=3|36=5",
        "35=8|34=5|43=Y|17=y",
    )
    peer.say(5, "35=2|7=3|16=3", "35=4|34=3|36=4")
    peer.say(6, "35=2|7=5|16=999999", "34=5")


@pytest.mark.parametrize(
    ("message", "answer"),
    [
        ("35=H", "35=3|45=2|371=11|372=H|373=1"),
        ("35=H|11=a|52=-", "35=3|371=52|373=1"),
        ("35=H|11=a|49=-", "35=3|371=49|373=1"),
        ("35=H|11=a|58=", "35=3|371=58|373=4"),
        ("35=H|11=a|11=b", "35=3|371=11|373=-"),
        ("35=H|11=a|-4=b", "35=3|373=0"),
        ("35=H|11=" + "a" * 300, "35=3|371=11|373=5"),
        ("35=H|11=a|43=Y|122=20141001-15:00:00", "35=3|371=122|373=10"),
        ("35=1", "35=3|371=112|373=1"),
        ("35=2|7=x|16=0", "35=3|371=7|373=6"),
        ("35=2|7=9|16=0", "35=3|371=7|373=5"),
        ("35=H|11=a|43=Y", "35=3|371=122|373=1"),
        ("35=H|11=a|43=Y|52=20141001-14:00:00.100|122=20141001-14:00:00.200", "35=3|373=10"),
        ("35=H|11=a|43=maybe", "35=3|371=43|373=6"),
        ("35=0|52=banana", "35=3|371=52|373=6"),
        ("35=0|999=x", "35=3|371=999|372=0|373=0"),
        ("35=0|5000=x", "35=3|371=5000|373=0"),
        ("35=0|-1=x", "35=3|371=-1|373=0"),
        ("35=0|99999999999=x", "35=3|373=0"),
        ("35=0|55=XYZ", "35=3|371=55|373=2"),
        ("35=5|11=a", "35=3|371=11|372=5|373=2"),
        ("35=3", "35=3|371=45|373=1"),
        ("35=H|11=a|112=x", "35=3|371=112|373=2"),
        ("35=0|115=FUND|116=", "35=3|371=116|373=4|128=FUND|129=-"),
        ("35=R|128=BROKER", "35=j|115=BROKER"),
        (LOGON, "35=3|372=A"),
        ("35=*", "35=3|373=11"),
        ("35=R|55=A|55=B", "35=j|45=2|372=R|380=3"),
    ],
)
def test_a_bad_message_is_rejected_and_uses_up_its_number(peer, message, answer):
    peer.say(2, message, answer)
    peer.say(3, "35=H|11=next")
    assert peer.orders == ["next"]


@pytest.mark.parametrize(
    ("field", "answers"),
    [
        ("49=B", ["35=3|373=9", "35=5"]),
        ("56=X", ["35=3|373=9", "35=5"]),
        ("8=FIX.4.4", ["35=5"]),
        ("34=-", ["35=5"]),
    ],
)
def test_a_message_of_another_session_ends_the_connection(peer, field, answers):
    peer.say(2, f"35=H|11=a|{field}", *answers)
    assert (peer.orders, peer.session.logged_on) == ([], False)


def test_a_logout_is_answered_and_an_answer_is_not(peer):
    peer.say(2, "35=5", "35=5")
    peer.session.disconnected()
    peer.say(3, LOGON, "35=A|34=3")
    peer.session.log_out("bye")
    peer.hears("35=5|58=bye")
    peer.say(4, "35=5")
    assert not peer.session.logged_on


def test_nothing_follows_the_last_logout(peer):
    peer.session.end("bye")
    peer.report("late")
    peer.hears("35=5")
    peer.session.disconnected()
    peer.say(1, f"{LOGON}|141=Y", "35=A", "17=late")


def test_a_logon_that_is_too_low_is_told_the_mend(peer):
    peer.session.disconnected()
    [logout] = peer.say(1, LOGON, "35=5")
    assert "ResetSeqNumFlag" in logout[58]


def test_both_sides_recover_after_a_drop(peer):
    peer.session.disconnected()
    peer.report("x")
    peer.say(3, LOGON, "35=A|34=3", "35=2|34=4|7=2")
    peer.say(4, "35=2|7=2|16=0", "35=8|34=2|17=x|43=Y", "35=4|34=3|36=5")
    peer.say(2, "35=H|11=a|43=Y|122=20141001-14:00:00")
    peer.say(3, "35=4|123=Y|36=5|43=Y")
    peer.say(5, "35=H|11=b")
    assert peer.orders == ["a", "b"]


def test_a_reset_brings_what_was_never_sent_and_only_once(peer):
    peer.report("seen")
    peer.hears("17=seen")
    peer.report("queued")
    peer.session.disconnected()
    peer.report("away")
    reset = f"{LOGON}|141=Y"
    peer.say(1, reset, "35=A|34=1|141=Y", "34=2|17=queued|43=-", "34=3|17=away")
    peer.say(1, reset, "35=A|34=1|141=Y")


def test_what_is_no_longer_kept_is_not_lost_silently(peer):
    peer.session.disconnected()
    peer.report(*range(2, 20))
    peer.say(2, LOGON, "35=A|34=20")
    kept = [f"35=8|34={number}|17={number}" for number in range(11, 20)]
    peer.say(3, "35=2|7=2|16=0", "35=4|34=2|36=11", *kept, "35=4|34=20", "35=B|34=21")


def test_nor_is_it_lost_silently_at_a_reset(peer):
    peer.session.disconnected()
    peer.report(*range(20))
    peer.say(1, f"{LOGON}|141=Y", "35=A", "35=B", *(f"17={name}" for name in range(13, 20)))


@pytest.mark.parametrize("seed", range(10))
def test_every_report_arrives_once_through_any_drops(wire, seed):
    chance, peer = random.Random(seed), Peer(wire)
    sent, expected, made, received = 0, 1, 0, []

    def say(text):
        nonlocal sent
        sent += 1
        [message] = Framer().feed(wire.encode(text, "A", sent))
        (peer.session.log_on if text == LOGON else peer.session.receive)(message, 0)

    for last in [False] * 20 + [True]:
        say(LOGON)
        say(f"35=2|7={expected}|16=0")
        count = chance.randrange(30)
        peer.report(*range(made, made + count))
        made += count
        messages = peer.read()
        for message in messages if last else messages[: chance.randrange(len(messages))]:
            if int(message[34]) == expected:
                expected = int(message.get(36, expected + 1))
                received += [int(message[17])] if message[35] == "8" else []
        peer.session.disconnected()
    assert received == list(range(made))
