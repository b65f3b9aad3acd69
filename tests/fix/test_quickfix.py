"""A real QuickFIX initiator, validating every message against a FIX 4.2 dictionary.

Debian ships no dictionary, so one is made from the library's own FIX 4.2 headers.
"""

import contextlib
import hashlib
import queue
import re
import shutil
import subprocess
import threading
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import pytest

SOURCE = Path(__file__).with_name("initiator.cpp")
HEADERS = Path("/usr/include/quickfix")
pytestmark = pytest.mark.skipif(
    not (HEADERS.is_dir() and shutil.which("g++")), reason="needs libquickfix-dev and g++"
)

#: The headers pool the values of every version of FIX. These are the ones that 4.2 has.
VALUES = {
    "ExecType": "0123456789ABCDE",
    "OrdStatus": "0123456789ABCDE",
    "ExecTransType": "0123",
    "Side": "123456789",
    "OrdType": "123456789ABCDEFGHIP",
    "CommType": "123",
    "OrdRejReason": range(9),
    "CxlRejReason": range(4),
    "CxlRejResponseTo": "12",
    "ExecRestatementReason": range(6),
    "SessionRejectReason": range(12),
    "BusinessRejectReason": range(6),
    "MDEntryType": range(10),
    "MDUpdateAction": range(3),
    "MDReqRejReason": range(9),
    "QuoteCondition": "ABCDEFGHI",
    "SecurityTradingStatus": range(1, 21),
}
REQUIRED_IN_ALL = {"BeginString", "BodyLength", "MsgType", "SenderCompID", "TargetCompID"}
REQUIRED_IN_ALL |= {"MsgSeqNum", "SendingTime", "CheckSum"}


def add_fields(parent, code, required):
    """The fields that a C++ class sets, with its nested classes as repeating groups."""
    parents = [parent]
    for field, group, end in re.findall(r"FIX::(\w+)\);|class (\w+): public FIX::Group|(};)", code):
        if group:
            parents[-1][-1].tag = "group"
            parents.append(parents[-1][-1])
        elif end:
            parents.pop()
        else:
            SubElement(parents[-1], "field", name=field, required="NY"[field in required])
        if not parents:
            return


def make_dictionary():
    root = Element("fix", type="FIX", major="4", minor="2")
    shared = (HEADERS / "fix42/Message.h").read_text()
    for part in ("Header", "Trailer"):
        code = shared.partition(f"class {part}")[2]
        add_fields(SubElement(root, part.lower()), code, REQUIRED_IN_ALL)
    messages = SubElement(root, "messages")
    for path in sorted((HEADERS / "fix42").glob("*.h")):
        code = path.read_text()
        if kind := re.search(r'return FIX::MsgType\("(\w+)"\)', code):
            message = SubElement(messages, "message", name=path.stem, msgtype=kind[1], msgcat="app")
            add_fields(message, code, set(re.findall(r"set\(a(\w+)\);", code)))
    numbers = dict(re.findall(r"int (\w+) = (\d+);", (HEADERS / "FixFieldNumbers.h").read_text()))
    used = {element.get("name") for element in root.iter() if element.tag in ("field", "group")}
    fields = SubElement(root, "fields")
    for kind, name in re.findall(r"DEFINE_(\w+)\((\w+)\)", (HEADERS / "FixFields.h").read_text()):
        if name in used:
            field = SubElement(fields, "field", name=name, number=numbers[name], type=kind)
            for value in VALUES.get(name, ()):
                SubElement(field, "value", enum=str(value))
    return root


@pytest.fixture(scope="session")
def program(request, tmp_path_factory):
    cache = getattr(request.config, "cache", None)
    folder = cache.mkdir("quickfix") if cache else tmp_path_factory.mktemp("quickfix")
    built = folder / hashlib.sha256(SOURCE.read_bytes()).hexdigest()[:16]
    if not built.exists():
        fresh = tmp_path_factory.mktemp("build") / "initiator"
        # The headers have exception specifications, which C++17 removed.
        flags = ["-std=c++14", "-Wno-deprecated", "-lquickfix", "-pthread"]
        subprocess.run(["g++", SOURCE, "-o", fresh, *flags], check=True)
        shutil.move(fresh, built)
    return built


class Initiator:
    def __init__(self, process, wire):
        self._process, self._wire, self._lines = process, wire, queue.Queue()
        self.log = []
        self.reader = threading.Thread(target=lambda: list(map(self._lines.put, process.stdout)))
        self.reader.start()

    def do(self, *commands):
        print(";".join(commands), file=self._process.stdin, flush=True)

    def wait_for(self, what):
        while True:
            kind, _, text = self._lines.get(timeout=20).strip().partition(" ")
            fields = self._wire.Fields.of(
                (int(tag), value) for tag, value in self._wire.split(text)
            )
            self.log.append((kind, fields))
            if what in (kind, f"{kind} {fields.get(35)}"):
                return fields
            assert (kind, fields.get(35)) != ("sent", "3"), f"QuickFIX rejected a message: {fields}"

    def gets(self, *answers):
        return [self.wait_for("app").has(answer) for answer in answers]


@pytest.fixture
def start(program, server, wire, tmp_path):
    @contextlib.contextmanager
    def start(name, dictionary, server=server):
        (tmp_path / "FIX42.xml").write_bytes(tostring(dictionary))
        settings = f"""[SESSION] ConnectionType=initiator BeginString=FIX.4.2 SenderCompID={name}
            TargetCompID=SOR SocketConnectHost=127.0.0.1 SocketConnectPort={server.port}
            HeartBtInt=30 StartTime=00:00:00 EndTime=00:00:00 UseDataDictionary=Y
            DataDictionary=FIX42.xml [DEFAULT] ReconnectInterval=1"""
        (tmp_path / "settings").write_text("\n".join(settings.split()))
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([program, "settings"], cwd=tmp_path, text=True, **pipes) as process:
            initiator = Initiator(process, wire)
            try:
                initiator.wait_for("logon")
                yield initiator
            finally:
                process.kill()
                initiator.reader.join()

    return start


def order(name, terms, kind="D"):
    return f"35={kind}|11={name}|21=1|55=XYZ|60=20141001-14:00:00|{terms}"


def test_it_trades_drops_and_recovers_every_report_once(start, server):
    with start("QUICK", make_dictionary()) as quick:
        quick.do(order("take", "54=1|38=1|40=1|9001=sweep|9002=off"))
        _, fill = quick.gets("11=take|150=0", "11=take|150=2|39=2|32=1|13=3")
        assert 95 < float(fill[31]) < 105 and fill[30] and fill[58].startswith("liquidity=")

        quick.do(order("rest", "54=1|38=100|40=2|44=50"))
        quick.gets("150=0")
        quick.do(order("moved", "41=rest|54=1|38=200|40=2|44=51", "G"))
        quick.gets("150=E", "150=5|11=moved|38=200|44=51.00")
        quick.do("35=H|11=moved|55=XYZ|54=1", order("gone", "41=moved|54=1|38=200", "F"))
        quick.gets("20=3|39=5", "150=6", "150=4|11=gone|41=moved")

        quick.do(
            order("late", "41=gone|54=1", "F"),
            order("take", "54=1|38=1|40=1"),
            order("gtx", "54=1|38=1|40=1|59=5"),
            "35=H|11=nothing|55=XYZ|54=1",
            "35=R|131=quote",
            order("sideless", "38=1|40=1"),
        )
        quick.gets("35=9|102=0", "150=8|103=6", "150=8|103=0", "103=5", "35=j")
        quick.wait_for("admin 3").has("371=54")

        # Their answers are on the wire, or not yet made, as it drops; and one is sent while away.
        names = [f"n{number}" for number in range(50)]
        orders = [order(name, "54=1|38=1|40=1|9001=sweep|9002=off") for name in names]
        quick.do(*orders[:-1], "drop", orders[-1])
        quick.wait_for("logout")
        quick.do("connect")
        recovered = [quick.wait_for("app") for _ in range(2 * len(names))]
        assert any(report.get(43) == "Y" for report in recovered)
        for name in names:
            assert [report[150] for report in recovered if report[11] == name] == ["0", "2"]

        quick.do("logout")
        quick.wait_for("admin 5")
        received = [fields for kind, fields in quick.log if kind == "app"]
        assert received[-1] is recovered[-1]
        exec_ids = [fields[17] for fields in received if fields.get(20) == "0"]
        assert len(exec_ids) == len(set(exec_ids))


def test_it_subscribes_to_quotes_trades_and_status(start):
    wanted = "265=1|267=3|269=0|269=1|269=2|146=1"
    with start("WATCHER", make_dictionary()) as quick:
        quick.do("35=e|324=s|55=XYZ|263=1", f"35=V|262=no|263=1|264=1|{wanted}|55=NONE")
        quick.gets("35=f|326=17", "35=Y|281=0")
        quick.do(f"35=V|115=FUND|262=nbbo|263=1|264=1|{wanted}|55=XYZ")
        bid, offer, *_ = quick.wait_for("app W").has("262=nbbo|128=FUND").entries
        assert 95 < float(bid[270]) <= float(offer[270]) < 105
        quick.do(f"35=V|262=tops|263=1|264=0|{wanted}|55=XYZ")
        assert len({entry[275] for entry in quick.wait_for("app W").entries}) > 1
        quick.do(order("take", "54=1|38=1000|40=1|9001=sweep|9002=off"))
        heard = set()
        while not heard >= {(name, kind) for name in ("nbbo", "tops") for kind in "12"}:
            update = quick.wait_for("app X")
            heard |= {(update[262], entry[269]) for entry in update.entries}


#: Each kind of order, sent before the open, and the ExecTypes of its reports.
KINDS = {
    "stop": ("54=1|40=3|99=50", "0D2"),
    "stop-limit": ("54=2|40=4|99=150|44=50", "0D2"),
    "till-time": ("54=1|40=2|44=50|59=6|126=20141001-13:31:00", "0C"),
    "market-on-open": ("54=1|40=1|59=2", "02"),
    "limit-on-open": ("54=1|40=2|44=50|59=2", "04"),
    "short-exempt": ("54=6|40=2|44=50", "02"),
}
LATE_KINDS = {
    "market-on-close": ("54=1|40=5", "02"),
    "limit-on-close": ("54=1|40=B|44=150", "02"),
    "till-cancel": ("54=1|40=2|44=50|59=1", "0"),
    "peg-offset": ("54=1|40=P|18=R|211=-5|100=BATS", "0C"),
}


@pytest.mark.parametrize(("time", "kinds"), [("09:25:00", KINDS), ("15:40:00", LATE_KINDS)])
def test_it_sends_each_kind_of_order(start, wire, time, kinds):
    with (
        wire.serving("--start", time, "--speed", 60 if kinds is KINDS else 200) as server,
        start("BROKER", make_dictionary(), server) as quick,
    ):
        quick.do(*(order(name, f"38=1|{terms}") for name, (terms, _) in kinds.items()))
        heard = dict.fromkeys(kinds, "")
        while any(len(heard[name]) < len(kinds[name][1]) for name in kinds):
            report = quick.wait_for("app 8")
            heard[report[11]] += report[150]
            assert kinds[report[11]][1].startswith(heard[report[11]]), report


def test_it_changes_the_size_shown_and_makes_a_limit_a_market_order(start):
    with start("CHANGER", make_dictionary()) as quick:
        quick.do(order("a", "54=1|38=200|40=2|44=50|111=100|100=XNYS"))
        quick.do(order("b", "41=a|54=1|38=200|40=2|44=50|111=200|100=XNYS", "G"))
        quick.gets("150=0", "150=E", "150=5|11=b")
        quick.do(order("c", "54=1|38=1|40=2|44=50|9001=sweep"))
        quick.do(order("d", "41=c|54=1|38=1|40=1", "G"))
        quick.gets("150=0", "150=E|40=2", "150=5|40=1|44=-", "150=2|11=d")


def test_the_validation_can_fail(start):
    dictionary = make_dictionary()
    report = dictionary.find("messages/message[@name='ExecutionReport']")
    report.remove(report.find("field[@name='LeavesQty']"))
    with start("PICKY", dictionary) as quick:
        quick.do(order("a", "54=1|38=1|40=2|44=50|59=3"))
        quick.wait_for("sent 3").has("371=151")
