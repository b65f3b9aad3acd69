"""A nursery that its caller does not know of."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import trio


@asynccontextmanager
async def open_own_nursery() -> AsyncIterator[trio.Nursery]:
    """A lone error leaves the block as it was raised, and not in a group."""
    failure = None
    try:
        async with trio.open_nursery() as nursery:
            yield nursery
    except BaseExceptionGroup as group:
        if len(group.exceptions) > 1:
            raise
        failure = group.exceptions[0]
    if failure is not None:
        # Out here it keeps its own cause and context.
        raise failure
