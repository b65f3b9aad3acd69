import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from router.fix.framing import Framer, Oversized, frame


def ids(*chunks):
    framer = Framer()
    messages = [message for chunk in chunks for message in framer.feed(chunk)]
    return [message and message.fields[112] for message in messages]


def probe(name):
    return frame(b"35=1\x01112=%b\x01" % name)


def test_our_framing_is_what_simplefix_writes(wire):
    assert probe(b"a") == wire.encode("35=1|49=-|56=-|34=-|52=-|112=a")


def test_messages_may_be_cut_anywhere_and_end_with_newlines():
    data = probe(b"a") + b"\r\n" + probe(b"b") + probe(b"8=FIX.4.2")
    assert ids(data) == ids(*(bytes([byte]) for byte in data)) == ["a", "b", "8=FIX.4.2"]


@pytest.mark.parametrize(
    "garbled",
    [
        probe(b"x").replace(b"112=x", b"112=y"),
        probe(b"x").replace(b"9=11", b"9=5"),
        probe(b"x").replace(b"9=11", b"9=25"),
        probe(b"x").replace(b"9=11", b"9=9000"),
        probe(b"x").replace(b"9=11", b"9=-1"),
        probe(b"x")[:-9],
        frame(b"112=x\x0135=1\x01"),
        frame(b"35=1\x01x=1\x01"),
        frame(b"35=1\x0110=000\x01112=x\x01"),
        frame(b""),
        b"GET / HTTP/1.1\r\n\r\n",
    ],
)
def test_a_garbled_message_costs_only_itself(garbled):
    assert ids(probe(b"a") + garbled + probe(b"b")) == ["a", None, "b"]


def test_raw_data_may_hold_the_delimiter():
    [message] = Framer().feed(frame(b"35=A\x0195=8\x0196=a\x0110=1\x01b\x01"))
    assert message.fields[96] == "a\x0110=1\x01b"


@pytest.mark.parametrize("data", [b"8=FIX.4.2\x019=999999999\x01", b"x" * 70_000])
def test_an_oversized_message_is_not_waited_for(data):
    with pytest.raises(Oversized):
        ids(data)


PIECES = [
    b"8=FIX.4.2\x01",
    b"9=",
    b"5",
    b"\x01",
    b"35=",
    b"10=",
    b"=",
    b"95=",
    b"96=",
    b"\xff",
    b"-",
]


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=12), st.booleans())
def test_the_stream_recovers_from_any_noise(pieces, framed):
    noise = frame(b"35=0\x01%b\x01" % b"".join(pieces)) if framed else b"".join(pieces)
    framer = Framer()
    try:
        *_, last = framer.feed(noise + probe(b"a") * 200)
    except Oversized:
        return
    assert last.fields[112] == "a"
