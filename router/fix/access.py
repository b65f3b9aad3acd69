"""Who may log on, and where the acceptor may listen."""

import hmac
import ipaddress
from typing import Final

import attrs

from router.errors import InputError
from router.fix.message import Malformed, Message
from router.fix.tags import BEGIN_STRING, Tag
from router.fix.validation import validate

_LONGEST_COMP_ID: Final = 64
_COMP_ID_RULE: Final = f"1 to {_LONGEST_COMP_ID} printable ASCII characters, without /"


class LogonRefused(Exception):
    """The message says why, and may be shown to whoever asked."""

    def __init__(self, why: str, flaw: Malformed | None = None) -> None:
        super().__init__(why)
        #: Set if the Logon is to get a Reject before its Logout.
        self.flaw = flaw


def _is_comp_id(name: str) -> bool:
    printable = name.isascii() and name.isprintable() and bool(name.strip())
    return printable and len(name) <= _LONGEST_COMP_ID and "/" not in name


@attrs.frozen(kw_only=True)
class Access:
    comp_id: str = "SOR"
    #: The SenderCompIDs that may log on; with none, any may.
    clients: frozenset[str] = frozenset()
    password: str | None = attrs.field(default=None, repr=False)

    def __attrs_post_init__(self) -> None:
        named = [("--comp-id", self.comp_id), *(("--allow", name) for name in sorted(self.clients))]
        for flag, name in named:
            if not _is_comp_id(name):
                raise InputError(f"{flag}: {name!r:.80} must be {_COMP_ID_RULE}")
        if self.password == "":
            raise InputError("the password is empty; give one, or leave it unset")

    def listening_address(self, host: str) -> str:
        """The IP address to bind. Names are not looked up: they could stand for anything."""
        try:
            address = ipaddress.ip_address("127.0.0.1" if host.lower() == "localhost" else host)
        except ValueError:
            raise InputError(f"--host: {host!r} is not an IP address; try 127.0.0.1") from None
        if not address.is_loopback and not (self.clients and self.password):
            raise InputError(
                f"--host {host} is beyond loopback, which needs both a list of clients (--allow) "
                "and a password (--password-file or SOR_FIX_PASSWORD)"
            )
        return str(address)

    def check(self, logon: Message) -> str:
        """The client's name, or `LogonRefused`. No session is touched before this has passed."""
        fields = logon.fields
        if fields[Tag.BeginString] != BEGIN_STRING:
            raise LogonRefused(f"BeginString (8) must be {BEGIN_STRING}")
        try:
            client, target = logon.text(Tag.SenderCompID), logon.text(Tag.TargetCompID)
            number = logon.whole(Tag.MsgSeqNum)
            logon.text(Tag.SendingTime)
            logon.whole(Tag.HeartBtInt)
        except Malformed as flaw:
            raise LogonRefused(str(flaw)) from None
        if not _is_comp_id(client):
            raise LogonRefused(f"SenderCompID (49) must be {_COMP_ID_RULE}")
        if not self._knows_password(logon) or (self.clients and client not in self.clients):
            raise LogonRefused("unknown client or wrong password")
        if target != self.comp_id:
            raise LogonRefused(f"TargetCompID (56) must be {self.comp_id}")
        if fields.get(Tag.EncryptMethod, "0") != "0":
            raise LogonRefused("EncryptMethod (98) must be 0")
        if not number:
            raise LogonRefused("MsgSeqNum (34) starts at 1")
        try:
            validate(logon)
        except Malformed as flaw:
            raise LogonRefused(str(flaw), flaw) from None
        return client

    def _knows_password(self, logon: Message) -> bool:
        return self.password is None or any(
            hmac.compare_digest(_as_bytes(logon.fields.get(tag, "")), _as_bytes(self.password))
            for tag in (Tag.RawData, Tag.Password)
        )


def _as_bytes(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")
