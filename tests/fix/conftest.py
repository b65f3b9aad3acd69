"""A plain FIX client for the tests, and `sor serve` on a free loopback port."""

import contextlib
import itertools
import os
import socket
import subprocess
import sys

import pytest
import simplefix

SOR = [sys.executable, "-c", "import sys, router.cli; sys.exit(router.cli.main())"]
HEADER = {8, 34, 43, 49, 50, 52, 56, 57, 97, 115, 116, 122, 128, 129, 142, 143, 144, 145}
_names = itertools.count(1)


def split(text):
    return [tuple(field.split("=", 1)) for field in text.split("|") if field]


def encode(text, sender="A", number=1):
    """`35=D|11=a` as bytes. A header field that is given wins, and `tag=-` leaves one out."""
    pairs = split(text)
    header = {"8": "FIX.4.2", "49": sender, "56": "SOR", "34": number, "52": "20141001-14:00:00"}
    given = {tag for tag, _ in pairs}
    message = simplefix.FixMessage()
    pairs.sort(key=lambda pair: int(pair[0]) not in HEADER)
    for tag, value in [*((tag, header[tag]) for tag in header if tag not in given), *pairs]:
        if value != "-":
            message.append_pair(tag, value)
    return message.encode()


class Fields(dict):
    @classmethod
    def of(cls, pairs):
        """Of market data, the group's entries are in `entries`."""
        fields = part = cls()
        fields.entries = []
        for tag, value in pairs:
            if 268 in fields and tag == (279 if fields[35] == "X" else 269):
                fields.entries.append(part := cls())
            assert tag not in part
            (fields if tag == 10 else part)[tag] = value
        assert len(fields.entries) == int(fields.get(268, 0))
        return fields

    def has(self, text):
        """Assert that it holds these fields; `tag=-` is one that it must not hold."""
        wanted = {int(tag): value for tag, value in split(text)}
        assert {tag: self.get(tag, "-") for tag in wanted} == wanted, self
        return self


def parse(parser):
    """The parser's next message, with its length and checksum verified."""
    message = parser.get_message()
    if message is None:
        return None
    assert message.encode() == message.encode(raw=True)
    return Fields.of((tag, value.decode(errors="surrogateescape")) for tag, value in message)


def decode(data):
    parser = simplefix.FixParser()
    parser.append_buffer(data)
    return list(iter(lambda: parse(parser), None))


class Client:
    def __init__(self, port, name):
        self.port, self.name, self.number = port, name, 0
        self.connect()

    def connect(self):
        self.socket = socket.create_connection(("127.0.0.1", self.port), timeout=20)
        self._parser = simplefix.FixParser()

    def encode(self, text):
        self.number += 1
        return encode(text, self.name, self.number)

    def send(self, *texts):
        self.socket.sendall(b"".join(map(self.encode, texts)))

    def read(self):
        """The next message; None once the connection has closed."""
        while (message := parse(self._parser)) is None:
            data = self.socket.recv(4096)
            if not data:
                return None
            self._parser.append_buffer(data)
        return message

    def expect(self, text):
        message = self.read()
        assert message is not None, f"disconnected while waiting for {text}"
        return message.has(text)

    def ask(self, text, answer):
        self.send(text)
        return self.expect(answer)

    def log_on(self, extra=""):
        return self.ask(f"35=A|98=0|108=30|{extra}", "35=A")

    def is_quiet(self):
        """Assert that it is served, and that nothing else was waiting for it."""
        self.ask("35=1|112=quiet", "35=0|112=quiet")


class Server:
    def __init__(self, process):
        self.process, self._clients = process, []
        self.greeting = process.stdout.readline()
        assert "127.0.0.1:" in self.greeting, process.stderr.read()
        self.port = int(self.greeting.rpartition(":")[2])

    def connect(self, name=None):
        self._clients.append(Client(self.port, name or f"C{next(_names)}"))
        return self._clients[-1]

    def client(self, name=None):
        client = self.connect(name)
        client.log_on()
        return client

    def hang_up(self):
        while self._clients:
            self._clients.pop().socket.close()


@contextlib.contextmanager
def serving(*flags, env=None):
    command = [*SOR, "serve", "--port", "0", *map(str, flags)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, env=os.environ | (env or {}), **pipes) as process:
        try:
            server = Server(process)
            try:
                yield server
            finally:
                server.hang_up()
            process.terminate()
            status, said = process.wait(20), process.stderr.read()
            # A replay tells how it read its data.
            assert status == 0 and ("Traceback" not in said if "--quotes" in flags else not said)
        finally:
            process.kill()


@pytest.fixture(scope="session")
def wire():
    """The helpers, for tests that need no socket."""
    return sys.modules[__name__]


@pytest.fixture(scope="session")
def _default_server():
    with serving() as server:
        yield server


@pytest.fixture
def server(_default_server):
    """`sor serve` with no flags but the port."""
    yield _default_server
    _default_server.hang_up()
