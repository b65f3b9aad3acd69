"""A FIX 4.2 client: it gets a quote, buys, then rests, replaces and cancels an order.

Start `sor serve`, then run `python examples/fix_client.py`. It is over too soon to need
heartbeats or resends; a client that stays connected should use a FIX engine.
"""

import argparse
import socket
import sys
import uuid

import simplefix

EXEC_TYPES = {
    "0": "new",
    "1": "partial fill",
    "2": "fill",
    "4": "canceled",
    "5": "replaced",
    "6": "pending cancel",
    "8": "rejected",
    "C": "expired",
    "E": "pending replace",
}


class Client:
    def __init__(self, connection: socket.socket, name: str) -> None:
        self._connection, self._name = connection, name
        self._parser = simplefix.FixParser()
        self._sent = 0

    def send(self, kind: str, fields: dict[int, object]) -> None:
        self._sent += 1
        message = simplefix.FixMessage()
        for tag, value in {8: "FIX.4.2", 35: kind, 49: self._name, 56: "SOR"}.items():
            message.append_pair(tag, value)
        message.append_pair(34, self._sent)
        message.append_utc_timestamp(52)
        for tag, value in fields.items():
            message.append_pair(tag, value)
        if kind in ("D", "F", "G"):
            message.append_utc_timestamp(60)
        self._connection.sendall(message.encode())

    def receive(self) -> dict[int, str]:
        while (message := self._parser.get_message()) is None:
            data = self._connection.recv(4096)
            if not data:
                sys.exit("the server closed the connection")
            self._parser.append_buffer(data)
        return {tag: value.decode() for tag, value in message}

    def expect(self, kind: str) -> dict[int, str]:
        message = self.receive()
        if message[35] != kind:
            sys.exit(f"refused: {message.get(58, message)}")
        return message

    def follow(self, until: str | None = None) -> None:
        """Print execution reports, up to one of that ExecType or the order's last."""
        while True:
            report = self.expect("8")
            line = f"{report[11]}: {EXEC_TYPES[report[150]]}"
            if 30 in report:
                line += f", {report[32]} at {report[31]} on {report[30]}, fee {report[12]}"
            print(f"{line} ({report[58]})" if 58 in report else line)
            if report[150] == until or report[151] == "0":
                return


def trade(client: Client) -> None:
    client.send("A", {98: 0, 108: 30, 141: "Y"})
    client.expect("A")

    # A snapshot of the national best offer.
    client.send("V", {262: "offer", 263: 0, 264: 1, 267: 1, 269: 1, 146: 1, 55: "XYZ"})
    offer = client.expect("W")
    print(f"offer: {offer[271]} at {offer[270]}" if 270 in offer else "offer: none")

    buy = {21: 1, 55: "XYZ", 54: 1}

    # A market order, swept up to 3 ticks beyond the best offer.
    client.send("D", {11: "take", **buy, 38: 500, 40: 1, 9001: "sweep", 9002: 3})
    client.follow()

    # A limit order, straight to BATS. Each request names the one before it in tag 41.
    client.send("D", {11: "rest", **buy, 38: 100, 40: 2, 44: "90.00", 100: "BATS"})
    client.follow(until="0")
    client.send("G", {11: "move", 41: "rest", **buy, 38: 200, 40: 2, 44: "90.50", 100: "BATS"})
    client.follow(until="5")
    client.send("F", {11: "pull", 41: "move", 55: "XYZ", 54: 1, 38: 200})
    client.follow()

    client.send("5", {})
    client.expect("5")
    print("logged out")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--port", type=int, default=9878)
    port = parser.parse_args().port
    try:
        connection = socket.create_connection(("127.0.0.1", port), timeout=10)
    except ConnectionRefusedError:
        sys.exit(f"nothing is listening on port {port}; start `sor serve` first")
    with connection:
        # A client's ClOrdIDs stay used for as long as the server runs, so each run is a new one.
        trade(Client(connection, f"EXAMPLE-{uuid.uuid4().hex[:8]}"))


if __name__ == "__main__":
    main()
