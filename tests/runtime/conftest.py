import io
import json

import pytest

from router.events import Quote


class Journal(io.StringIO):
    def lines(self, *events):
        lines = map(json.loads, self.getvalue().splitlines())
        return [line for line in lines if line["event"] in events]


@pytest.fixture
def journal():
    return Journal()


@pytest.fixture
def offer():
    """A venue's quote of XYZ, with a bid that is out of the way."""

    def make(venue, ask="10.01", size=100, **more):
        return Quote("XYZ", venue, bid="9.90", bid_size=100, ask=ask, ask_size=size, **more)

    return make
