"""`sor serve` as its users meet it, on loopback."""

import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
import trio
import trio.testing

from router.cli import main
from router.errors import InputError
from router.fix.acceptor import Acceptor
from router.fix.access import Access
from router.fix.tags import MsgType

REST = "35=D|11=a|55=XYZ|54=1|38=100|40=2|44=50"
TAKE = "35=D|11=t|55=XYZ|54=1|38=1|40=1|9001=sweep|9002=off"


def test_with_no_flags_it_trades_xyz_near_100(server):
    client = server.client()
    client.ask(TAKE, "49=SOR|150=0")
    assert 98 < float(client.expect("150=2")[31]) < 102


def test_the_example(server):
    example = Path(__file__).parents[2] / "examples" / "fix_client.py"
    for _ in range(2):
        command = [sys.executable, example, "--port", str(server.port)]
        output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
        steps = [
            output.index(word) for word in ("new", "fill", "replaced", "canceled", "logged out")
        ]
        assert steps == sorted(steps)


@pytest.mark.parametrize("reset", [False, True])
def test_a_report_made_while_away_arrives_after_the_reconnect(server, reset):
    client, other = server.client(), server.client()
    client.ask("35=D|11=a|55=XYZ|54=1|38=1|40=2|44=50", "150=0|34=2")
    client.send("35=G|11=b|41=a|38=1|44=200", "35=5")
    client.expect("150=E")
    client.expect("35=5|34=4")
    client.socket.close()
    other.ask(TAKE, "150=0")
    other.expect("150=2")
    client.connect()
    if reset:
        client.number = 0
        client.log_on("141=Y")
        client.expect("34=2|150=5")
    else:
        assert int(client.log_on()[34]) > 5
        client.ask("35=2|7=5|16=5", "34=5|43=Y|150=5")


def test_bad_clients_disturb_no_other(server):
    good = server.client()
    good.ask(REST, "150=0")

    client = server.client()
    client.socket.sendall(client.encode(REST).replace(b"XYZ", b"XYY"))
    client.ask("35=0", "35=2|7=2")

    client = server.client()
    client.ask(f"{REST}|58={'x' * 100_000}", "35=5")
    assert client.read() is None

    for first in (b"hello\r\n", server.connect().encode(REST)):
        client = server.connect()
        client.socket.sendall(first)
        assert client.read() is None

    twin = server.connect(good.name)
    twin.send("35=A|98=0|108=30|141=Y")
    assert twin.read() is None

    good.ask("35=H|11=a", "34=3|39=0")


@pytest.mark.parametrize("field", ["56=OTHER", "8=FIX.4.4", "98=1", "108=-", "108=-5", "49=a/b"])
def test_a_bad_logon_is_told_what_is_wrong(server, field):
    client, tag = server.connect(), field.split("=")[0]
    rest = "" if tag == "108" else "|108=30"
    assert f"({tag})" in client.ask(f"35=A|{field}{rest}", "35=5")[58]
    assert client.read() is None


@pytest.mark.parametrize(("field", "reason"), [("999=x", 0), ("55=XYZ", 2), ("141=maybe", 6)])
def test_a_logon_that_is_not_fix_gets_a_reject_first(server, field, reason):
    client = server.connect()
    client.ask(f"35=A|108=30|50=ANN|{field}", f"35=3|45=1|372=A|373={reason}|57=ANN")
    client.expect("35=5|34=2")


def test_listed_custom_tags_are_ignored(wire):
    with wire.serving("--ignore-tags", "5700,8000-9999", "--ignore-tags", 9003) as server:
        client = server.connect()
        client.log_on("8001=x")
        client.ask(f"{REST}|5700=a|5700=b|9999=|9003=noon", "150=0")
        assert "--ignore-tags" in client.ask(f"{TAKE}|5701=x", "150=8")[58]
        assert "Policy" in client.ask(REST.replace("11=a", "11=b|9001=none"), "150=8")[58]


async def test_a_client_that_never_reads_is_dropped_and_loses_nothing(wire, autojump_clock):
    sessions = []
    acceptor = Acceptor(Access(), sessions.append)
    ours, theirs = trio.testing.lockstep_stream_pair()
    async with trio.open_nursery() as nursery:
        nursery.start_soon(acceptor.serve, theirs)
        await ours.send_all(wire.encode("35=A|108=0"))
    assert 10 <= trio.current_time() <= 12
    assert not sessions[0].logged_on and sessions[0].outbox.next_number == 2


async def test_a_client_that_never_reads_is_soon_not_read_from(wire, autojump_clock, monkeypatch):
    monkeypatch.setattr("router.fix.connection._MAX_BACKLOG", 100)
    ours, theirs = trio.testing.lockstep_stream_pair()
    async with trio.open_nursery() as nursery:
        nursery.start_soon(Acceptor(Access(), id).serve, theirs)
        await ours.send_all(wire.encode("35=A|108=0"))
        with trio.move_on_after(5):
            for number in range(2, 1000):
                await ours.send_all(wire.encode("35=1|112=x", number=number))
    assert 100 < number < 110


@pytest.mark.parametrize("who_leaves", ["server", "client"])
async def test_a_slow_reader_gets_every_report_before_the_logout(wire, autojump_clock, who_leaves):
    sessions, heard = [], b""
    acceptor = Acceptor(Access(), sessions.append)
    ours, theirs = trio.testing.lockstep_stream_pair()

    async def stop():
        await acceptor.log_everyone_out("stopping")
        server.cancel_scope.cancel()

    async with trio.open_nursery() as server:
        server.start_soon(acceptor.serve, theirs)
        await ours.send_all(wire.encode("35=A|108=0"))
        await ours.receive_some()
        for _ in range(1000):
            sessions[0].send(MsgType.EXECUTION_REPORT)
        if who_leaves == "server":
            server.start_soon(stop)
        else:
            await ours.send_all(wire.encode("35=5", number=2))
        async for data in ours:
            heard += data
            await trio.sleep(2)
    assert [message[35] for message in wire.decode(heard)] == ["8"] * 1000 + ["5"]


@pytest.mark.parametrize(("sent", "lasts"), [("", 10), ("35=A|108=30", 72)])
async def test_a_silent_client_is_dropped(wire, autojump_clock, sent, lasts):
    ours, theirs = trio.testing.memory_stream_pair()
    await ours.send_all(sent.encode() and wire.encode(sent))
    await Acceptor(Access(), id).serve(theirs)
    assert lasts <= trio.current_time() <= lasts + 2


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_cancels_what_is_open_and_logs_out(wire, stop):
    with wire.serving() as server:
        client = server.client()
        client.ask(REST, "150=0")
        server.process.send_signal(stop)
        assert client.expect("150=4|39=4")[58].startswith("run_ended")
        client.expect("35=5")
        client.send("35=5")
        assert client.read() is None
        server.hang_up()
        assert (server.process.wait(20), server.process.stdout.read()) == (0, "")


def test_the_end_of_the_day_stops_the_server(wire):
    with wire.serving("--start", "23:59:59", "--speed", 10) as server:
        assert server.process.wait(20) == 0
        assert "day has ended" in server.process.stderr.read()


def test_the_flags(wire, tmp_path):
    (tmp_path / "password").write_bytes(b"\xef\xbb\xbfopen sesame\r\n")
    flags = ["--comp-id", "MKT", "--allow", "A,B", "--password-file", tmp_path / "password"]
    flags += ["--venues", "equities-2014", "--seed", 3, "--speed", 5, "--start", "11:00"]
    flags += ["--symbol", "xyz"]
    with wire.serving(*flags, "--offer-policy", "brisk=timer(route_timer=1ms)") as server:
        for name, password in [("A", "554=wrong"), ("A", ""), ("C", "554=open sesame")]:
            server.connect(name).ask(f"35=A|56=MKT|108=30|{password}", "35=5")
        server.connect("B").ask("35=A|56=MKT|108=30|554=open sesame", "35=A|34=1")
        client = server.connect("A")
        client.ask("35=A|56=MKT|108=30|95=11|96=open sesame", "35=A|34=1|49=MKT|96=-")
        assert client.ask(f"{REST}|56=MKT|9001=brisk", "150=0")[60].startswith("20141001-15:0")


def test_a_replayed_market_and_a_password_from_the_environment(wire, tmp_path):
    quotes = tmp_path / "quotes.csv"
    quotes.write_text(
        "DATE,TIME_M,EX,SYM_ROOT,BID,BIDSIZ,ASK,ASKSIZ\n"
        "20180102,10:00:00.000,K,ABC,20.00,5,20.02,5\n"
        "20180102,15:00:00.000,K,ABC,21.00,5,21.02,5\n"
    )
    with wire.serving("--quotes", quotes, env={"SOR_FIX_PASSWORD": "word"}) as server:
        server.connect().ask("35=A|108=30", "35=5")
        client = server.connect()
        client.log_on("554=word")
        client.ask(TAKE.replace("XYZ", "ABC"), "150=0")
        assert client.expect("150=2|31=20.02|30=EDGX")[60].startswith("20180102-15:00")


def test_a_busy_port_is_one_message(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert main(["serve", "--port", str(taken.getsockname()[1])]) == 2
    out, err = capsys.readouterr()
    assert not out and "is in use" in err and err.count("\n") == 1


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--host 0.0.0.0", "beyond loopback"),
        ("--host :: --allow A", "beyond loopback"),
        ("--host somewhere", "--host"),
        ("--port 70000", "--port"),
        ("--speed 0", "speed"),
        ("--speed nan", "speed"),
        ("--start noon", "--start"),
        ("--comp-id a/b", "--comp-id"),
        ("--allow ,", "--allow"),
        ("--password-file missing", "missing"),
        ("--offer-policy timer", "--offer-policy"),
        ("--policy timr", "timer"),
        ("--ignore-tags 44", "standard"),
        ("--ignore-tags 400-6000", "standard"),
        ("--ignore-tags 7000-6000", "--ignore-tags"),
        ("--trades t.csv", "--quotes"),
    ],
)
def test_a_mistake_is_refused_before_anything_listens(flags, named, capsys, monkeypatch):
    monkeypatch.delenv("SOR_FIX_PASSWORD", raising=False)
    monkeypatch.setattr(trio, "open_tcp_listeners", lambda *_, **__: pytest.fail("it listened"))
    assert main(["serve", *flags.split()]) == 2
    assert named in capsys.readouterr().err


def test_an_allow_list_and_a_password_permit_any_address():
    with pytest.raises(InputError, match="beyond loopback"):
        Access(password="word").listening_address("::")
    assert Access(clients=frozenset("A"), password="word").listening_address("::") == "::"
    with pytest.raises(InputError):
        Access(clients=frozenset("A"), password="")


def test_the_decimal_context_of_the_program_that_serves_changes_no_price(wire, monkeypatch):
    lowered = "import decimal; decimal.DefaultContext.prec = decimal.getcontext().prec = 2; "
    monkeypatch.setattr(wire, "SOR", [*wire.SOR[:-1], lowered + wire.SOR[-1]])
    with wire.serving() as server:
        client = server.client()
        order = "55=XYZ|54=1|38=1234|40=2|100=EDGX|389=0.02"
        client.ask(f"35=D|11=a|{order}|44=51.23", "150=0|38=1234|44=51.23")
        client.ask(f"35=G|11=b|41=a|{order}|44=51.37", "150=E")
        client.expect("150=5|44=51.37")
