"""Fifty FIX clients against `sor serve` on loopback, as fast as it will go.

The orders come in fives: two that take from the synthetic market through the router, two that
meet each other at a venue, and one that the router rests and the client then cancels. Every
report is checked: numbered without a gap, a New first, and exactly one end to each order.
"""

import argparse
import re
import resource
import selectors
import socket
import subprocess
import sys
import time

from router.fix.framing import frame
from router.fix.message import sending_time

CLIENTS = 50
TARGET = 2_000
#: Orders that each client keeps under way.
WINDOW = 10
SERVE = [sys.executable, "-c", "import sys, router.cli; sys.exit(router.cli.main())", "serve"]
MIX = [
    "55=XYZ|54=1|38=1|40=1|59=3",
    "55=XYZ|54=2|38=1|40=1|59=3",
    "55=XYZ|54=1|38=100|40=P|18=M|100=BATS",
    "55=XYZ|54=2|38=100|40=P|18=M|100=BATS",
    "55=XYZ|54=1|38=100|40=2|44=90",
]
MESSAGE = re.compile(rb"\x0135=(.)\x01.*?\x0134=(\d+)\x01(.*?)\x0110=\d{3}\x01")
REPORT = re.compile(rb"\x0111=([^\x01]+)\x01.*?\x01150=(.)\x01.*?\x01151=(\d+)\x01")


class Client:
    def __init__(self, name: str, port: int, orders: int) -> None:
        self.socket = socket.create_connection(("127.0.0.1", port))
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.name, self.orders = name, orders
        self.sent = self.received = self.started = self.ended = self.fills = 0
        self.unread, self.tidied = b"", False
        self.unacknowledged: dict[int, float] = {}
        self.open: set[int] = set()
        self.delays: list[float] = []
        self.socket.sendall(self.message("A", "98=0|108=0"))

    def message(self, kind: str, body: str) -> bytes:
        self.sent += 1
        text = f"35={kind}|49={self.name}|56=SOR|34={self.sent}|52={sending_time()}|{body}|"
        return frame(text.replace("|", "\x01").encode())

    def read(self) -> None:
        data = self.socket.recv(1 << 16)
        if not data:
            raise SystemExit(f"{self.name} was disconnected")
        self.unread, end, output = self.unread + data, 0, []
        for match in MESSAGE.finditer(self.unread):
            self.received, end = self.received + 1, match.end()
            if int(match[2]) != self.received or match[1] not in b"A89":
                raise SystemExit(f"{self.name} did not expect {match[0]!r}")
            if report := REPORT.search(match[3]):
                output += self.hear(int(report[1].lstrip(b"x")), report[2], int(report[3]))
        self.unread = self.unread[end:]
        while self.started < min(self.orders, self.ended + WINDOW):
            number, self.started = self.started, self.started + 1
            self.unacknowledged[number] = time.perf_counter()
            terms = f"11={number}|21=1|60={sending_time()}|{MIX[number % len(MIX)]}"
            output.append(self.message("D", terms))
        if self.started == self.orders and not self.unacknowledged and not self.tidied:
            # Other traders take some of the pairs' shares. The rest would wait for the market.
            self.tidied = True
            output += [self.cancel(each) for each in self.open if "100=" in MIX[each % len(MIX)]]
        self.socket.sendall(b"".join(output))

    def cancel(self, number: int) -> bytes:
        symbol_and_side = "|".join(MIX[number % len(MIX)].split("|")[:2])
        return self.message("F", f"11=x{number}|41={number}|{symbol_and_side}")

    def hear(self, number: int, kind: bytes, leaves: int) -> list[bytes]:
        if kind == b"0":
            self.delays.append(time.perf_counter() - self.unacknowledged.pop(number))
            self.open.add(number)
            return [self.cancel(number)] if number % len(MIX) == len(MIX) - 1 else []
        if number not in self.open:
            raise SystemExit(
                f"{self.name}: ExecType {kind!r} for order {number}, which is not open"
            )
        self.fills += kind in b"12"
        if not leaves:
            self.open.remove(number)
            self.ended += 1
        return []


def drive(clients: list[Client]) -> None:
    with selectors.DefaultSelector() as selector:
        for client in clients:
            selector.register(client.socket, selectors.EVENT_READ, client)
        while selector.get_map() and (ready := selector.select(timeout=20)):
            for key, _ in ready:
                key.data.read()
                if key.data.ended == key.data.orders:
                    selector.unregister(key.fileobj)


def run(orders_each: int) -> tuple[list[Client], float, float]:
    """The clients, the seconds that they took, and the server's CPU seconds from start to exit."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    with subprocess.Popen([*SERVE, "--port", "0"], stdout=subprocess.PIPE, text=True) as server:
        clients = []
        try:
            assert server.stdout is not None
            port = int(server.stdout.readline().rpartition(":")[2])
            start = time.perf_counter()
            clients = [Client(f"C{number}", port, orders_each) for number in range(CLIENTS)]
            drive(clients)
            seconds = time.perf_counter() - start
        finally:
            for client in clients:
                client.socket.close()
            server.terminate()
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return clients, seconds, after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main(orders_each: int = 1_000) -> bool:
    """Print the figures. True if nothing was lost and the target was met."""
    *_, idle = run(0)
    clients, seconds, cpu = run(orders_each)
    orders = CLIENTS * orders_each
    lost = orders - sum(client.ended for client in clients)
    delays = sorted(delay for client in clients for delay in client.delays)
    print(f"FIX: {CLIENTS} clients, {orders:,} orders in {seconds:.1f} s, {lost} lost")
    print(f"  {orders / seconds:,.0f} orders a second (target {TARGET:,})")
    print(f"  {(cpu - idle) / orders * 1e6:.0f} us of server CPU an order")
    print(
        f"  {sum(client.received for client in clients):,} messages back, "
        f"{sum(client.fills for client in clients):,} of them fills"
    )
    print(f"  {delays[len(delays) // 2] * 1e3:.0f} ms from order to New, median, at full load")
    return not lost and orders / seconds >= TARGET


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--orders-each", type=int, default=1_000)
    sys.exit(0 if main(parser.parse_args().orders_each) else 1)
