"""From an OrderCancelReplaceRequest to what it changes."""

from collections.abc import Callable
from decimal import Decimal
from typing import Final, TypedDict

import attrs

from router.errors import InputError
from router.fix.message import Message
from router.fix.order_entry import STOPS, UNPRICED
from router.fix.orders import FixOrder, Terms
from router.fix.tags import Tag, label
from router.order import Order

#: What an `Order` does not show, or shows differently as time passes.
_KEPT_AS_SENT: Final = (Tag.Policy, Tag.Account, Tag.ExpireTime, Tag.ExpireDate)


class Changes(TypedDict, total=False):
    """The keywords of the router's `replace`."""

    qty: int
    limit: Decimal | str
    display: int
    stop: Decimal
    discretion: Decimal


def read_replace(
    order: FixOrder, message: Message, read: Callable[[Message], Order]
) -> tuple[Terms, Changes]:
    """What the message leaves out stays as it is."""
    assert order.terms is not None
    sent, before = order.terms
    fields = _restated(sent, message.fields)
    after = read(Message(message.type, fields))
    after = attrs.evolve(after, expire=before.expire) if after.expire and before.expire else after
    free = {name: getattr(before, name) for name in Changes.__annotations__}
    if attrs.evolve(after, **free) != before or any(
        fields.get(tag) != sent.get(tag) for tag in _KEPT_AS_SENT
    ):
        raise InputError("only quantities and prices can be replaced; cancel, and send it anew")
    if (after.stop is None) != (before.stop is None) and (after.stop or not order.triggered):
        raise InputError(f"{label(Tag.StopPx)} cannot come or go; cancel, and send it anew")
    if (after.discretion is None) != (before.discretion is None):
        raise InputError(
            f"{label(Tag.DiscretionOffset)} cannot come or go; cancel, and send it anew"
        )
    changes = Changes(qty=after.qty)
    if after.limit != before.limit:
        changes["limit"] = after.limit or "market"
    if after.display is not None and after.display != before.display:
        changes["display"] = after.display
    if after.stop is not None and after.stop != before.stop:
        changes["stop"] = after.stop
    if after.discretion is not None and after.discretion != before.discretion:
        changes["discretion"] = after.discretion
    return Terms(fields, after), changes


def _restated(sent: dict[int, str], replace: dict[int, str]) -> dict[int, str]:
    kind, fields = replace.get(Tag.OrdType, sent[Tag.OrdType]), dict(sent)
    fields.pop(Tag.MaxShow, None)  # It was no limit to the old quantity, so it is none to the new.
    if kind in UNPRICED:
        fields.pop(Tag.Price, None)
    if kind not in STOPS:
        fields.pop(Tag.StopPx, None)
    return fields | replace
