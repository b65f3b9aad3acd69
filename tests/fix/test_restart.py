"""What `sor serve` leaves behind, and what its next run makes of an old client."""

import signal

import pytest

from router import load_results
from router.cli import main

TAKE = "35=D|55=XYZ|54=1|38=1|40=1|9001=sweep|9002=off"
REST = "35=D|55=XYZ|54=1|38=100|40=2|44=50"
AGAIN = "43=Y|122=20141001-14:00:00"


def sor(capsys, *arguments):
    status = main(list(map(str, arguments)))
    return status, "".join(capsys.readouterr())


def test_each_run_keeps_its_records_and_its_own_ids(wire, tmp_path, capsys):
    out, reports = tmp_path / "out", []
    for name, stop in [("=old", signal.SIGINT), ("new", signal.SIGTERM)]:
        with wire.serving("--out", out) as server:
            client = server.client("OMS")
            if name == "new":
                client.ask(f"{TAKE}|11==old|97=Y", "150=8|103=8")
                assert "another server" in sor(capsys, "serve", "--port", 0, "--out", out)[1]
            reports += [client.ask(f"{TAKE}|11={name}", "150=0"), client.expect("150=2")]
            reports += [client.ask(f"{REST}|11=rest", "150=0")]
            server.client().ask(f"{REST}|11=rest", "150=0")
            client.ask(f"{REST}|11=odd|59=5", "150=8")
            server.hang_up()
            server.process.send_signal(stop)
            assert server.process.wait(60) == 0
    assert len({each[17] for each in reports}) == 6 and len({each[37] for each in reports}) == 4

    for folder, fill in [(out / "earlier-1", reports[1]), (out, reports[4])]:
        results = load_results(folder)
        assert results.orders["status"].to_list() == ["filled", "cancelled", "cancelled"]
        assert results.fills.select("order_id", "venue").rows() == [(fill[37], fill[30])]
        assert "filled" in repr(results)
        for name in (fill[37], fill[11], f"OMS/{fill[11]}"):
            status, story = sor(capsys, "explain", out, name, *["--run", 2] * (folder != out))
            assert status == 0 and fill[30] in story
    assert sor(capsys, "explain", out, reports[1][37])[0] == 0
    assert "several clients" in sor(capsys, "explain", out, "rest")[1]
    assert "TimeInForce" in sor(capsys, "explain", out, "odd")[1]
    status, verdicts = sor(capsys, "audit", out)
    assert status == 0 and verdicts.count("no breach") >= 2
    assert '"\'=old"' in (out / "earlier-1" / "client-orders.csv").read_text()


def test_a_replay_with_no_order_leaves_a_folder_too(wire, tmp_path, capsys):
    quotes = tmp_path / "quotes.csv"
    quotes.write_text(
        "DT,EX,SYMBOL,BID,BIDSIZ,ASK,ASKSIZ\n2018-01-02 10:00:00,K,ABC,20,5,20.02,5\n"
    )
    with wire.serving("--quotes", quotes, "--out", tmp_path):
        pass
    results = load_results(tmp_path)
    assert results.orders.is_empty() and results.summary["market"]["kind"] == "recorded"
    assert sor(capsys, "audit", tmp_path)[0] == 0


def test_a_file_that_is_not_ours_is_left_alone(tmp_path, capsys):
    (tmp_path / "orders.csv").write_text("mine")
    status, said = sor(capsys, "serve", "--port", 0, "--out", tmp_path)
    assert status == 2 and "orders.csv" in said
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_an_order_numbered_before_the_first_logon_is_not_traded_again(server):
    client = server.connect()
    client.number = 2
    client.log_on()
    client.expect("35=2|7=1")
    client.number = 0
    client.send("35=4|43=Y|123=Y|36=2")
    client.ask(f"{TAKE}|11=a|{AGAIN}", "150=8|39=8|103=8")
    client.number = 3
    client.ask(f"{REST}|11=b|{AGAIN}", "150=0")


@pytest.mark.parametrize(("first_sent", "answer"), [("10:00:00", "103=8"), ("14:00:00", "150=0")])
def test_nor_is_one_that_was_sent_before_the_start(server, first_sent, answer):
    client = server.connect()
    client.log_on("141=Y")
    client.ask(f"{REST}|11=a|43=Y|122=20141001-{first_sent}", answer)


@pytest.mark.parametrize(
    ("made", "answer"),
    [
        ("20141001-10:00:00", "103=8"),
        ("20141001-14:00:00", "150=0"),
        ("20120103-10:00:00", "150=0"),
    ],
)
def test_nor_a_resent_one_that_was_made_before_the_start(server, made, answer):
    server.client().ask(f"{REST}|11=a|97=Y|60={made}", answer)
