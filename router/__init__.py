"""A smart order router over simulated exchanges. Start with `open_router` or `BlockingRouter`."""

import importlib
from typing import TYPE_CHECKING

from router import neighbours

if TYPE_CHECKING:
    from router.errors import InputError
    from router.lab.notebook import compare, run
    from router.order import Order
    from router.reports import Fill, Report
    from router.results.frames import load_results
    from router.runtime.accounts import Position
    from router.runtime.blocking import BlockingClient, BlockingRouter, Venue
    from router.runtime.clients import Client
    from router.runtime.driver import run_virtual
    from router.runtime.sequencer import RouterClosed
    from router.runtime.streams import FellBehind
    from router.runtime.tickets import Ticket
    from router.runtime.trio_router import Router, open_router
    from router.sources.recorded import RecordingOptions, open_recording
    from router.sources.synthetic import SyntheticSettings

__all__ = [
    "BlockingClient",
    "BlockingRouter",
    "Client",
    "FellBehind",
    "Fill",
    "InputError",
    "Order",
    "Position",
    "RecordingOptions",
    "Report",
    "Router",
    "RouterClosed",
    "SyntheticSettings",
    "Ticket",
    "Venue",
    "compare",
    "load_results",
    "open_recording",
    "open_router",
    "run",
    "run_virtual",
]

neighbours.check_not_hidden()
# It finds the compiled core, which has modules of this package too.
importlib.import_module("venues")

# A name is loaded on first use, so that `sor --help` pays for none of them.
_HOMES = {
    "errors": ("InputError",),
    "lab.notebook": ("compare", "run"),
    "results.frames": ("load_results",),
    "order": ("Order",),
    "reports": ("Fill", "Report"),
    "runtime.accounts": ("Position",),
    "runtime.blocking": ("BlockingClient", "BlockingRouter", "Venue"),
    "runtime.clients": ("Client",),
    "runtime.driver": ("run_virtual",),
    "runtime.sequencer": ("RouterClosed",),
    "runtime.streams": ("FellBehind",),
    "runtime.tickets": ("Ticket",),
    "runtime.trio_router": ("Router", "open_router"),
    "sources.recorded": ("RecordingOptions", "open_recording"),
    "sources.synthetic": ("SyntheticSettings",),
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"router.{home}"), name)
        raise AttributeError(f"module 'router' has no attribute {name!r}")
