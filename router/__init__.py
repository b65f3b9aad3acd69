"""A smart order router over simulated exchanges. Start with `open_router` or `BlockingRouter`."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from router.errors import InputError
    from router.order import Order
    from router.runtime.driver import run_virtual

__all__ = ["InputError", "Order", "run_virtual"]

# A name is loaded on first use, so that `sor --help` pays for none of them.
_HOMES = {
    "errors": ("InputError",),
    "order": ("Order",),
    "runtime.driver": ("run_virtual",),
}


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(importlib.import_module(f"router.{home}"), name)
        raise AttributeError(f"module 'router' has no attribute {name!r}")
