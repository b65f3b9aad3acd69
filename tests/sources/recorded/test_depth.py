"""Order-by-order data in the real book, through LOBSTER's messages. Run for both sides."""

import pytest

from router.errors import InputError
from venues.prices import BUY, SELL, to_units
from venues.terms import Auction

NAME = "ABC_2019-03-04_34200000_57600000_message_50.csv"
ADD, CANCEL, DELETE, EXECUTE, HIDDEN, CROSS, HALT = range(1, 8)


class Book:
    """Written for our buys: a price is in cents better than $10.00, and side 1 is ours."""

    def __init__(self, record, session, sign):
        self._record, self._session, self.sign = record, session, sign

    def price(self, cents):
        return f"{10 + self.sign * cents / 100:.2f}"

    def play(self, *messages):
        lines = [
            f"{36000 + second},{kind},{id},{size},"
            f"{cents if kind == HALT else 100_000 + self.sign * cents * 100},{self.sign * side}\n"
            for second, kind, id, size, cents, side in messages
        ]
        self.played = self._session(self._record("".join(lines), name=NAME)).until("10:00:00")

    def send(self, qty, cents, **terms):
        send = self.played.buy if self.sign == BUY else self.played.sell
        send("NASDAQ", qty, self.price(cents), **terms)

    def fills_by(self, second):
        fills = self.played.until(f"10:00:{second:02d}").fills
        prices = {self.price(cents): cents for cents in range(-9, 10)}
        return [(int(qty), prices[price]) for qty, _, price in map(str.split, fills)]

    def shown(self, side):
        return self.played.security.engines[0].sides[self.sign * side].top()[1]


@pytest.fixture(params=[BUY, SELL])
def book(request, record, session):
    return Book(record, session, request.param)


def test_an_order_walks_real_depth_and_what_it_took_stays_taken(book):
    book.play((0, ADD, 1, 100, 1, -1), (0, ADD, 2, 200, 2, -1), (1, CANCEL, 2, 20, 2, -1))
    book.send(150, 2)
    assert book.fills_by(1) == [(100, 1), (50, 2)]
    assert book.shown(-1) == 130
    assert book.played.replay.far_touch("ABC", book.sign) == to_units(book.price(1))


def test_we_fill_only_when_an_order_behind_us_does(book):
    book.play(
        (0, ADD, 1, 100, 0, 1),
        (1, ADD, 2, 100, 0, 1),
        (1, ADD, 3, 100, -1, 1),
        (2, EXECUTE, 1, 100, 0, 1),
        (3, EXECUTE, 2, 30, 0, 1),
        (4, DELETE, 2, 70, 0, 1),
        (5, EXECUTE, 3, 100, -1, 1),
    )
    book.send(50, 0)
    assert book.fills_by(2) == []
    assert book.fills_by(5) == [(30, 0), (20, 0)]


def test_only_a_reserve_orders_slice_is_ahead(book):
    book.play((0, ADD, 1, 1, 5, -1), (1, ADD, 2, 500, 0, 1), (2, EXECUTE, 2, 500, 0, 1))
    book.send(400, 0, display=100)
    assert book.fills_by(2) == [(100, 0)]


def test_a_hidden_execution_changes_no_shown_book(book):
    book.play((0, ADD, 1, 100, 0, 1), (0, ADD, 2, 100, 5, -1), (1, HIDDEN, 0, 40, 0, 1))
    book.send(50, -1)
    assert (book.fills_by(1), book.shown(1), book.shown(-1)) == ([], 100, 100)


def test_our_shown_order_goes_before_a_hidden_one(book):
    book.play((0, ADD, 1, 100, 0, 1), (0, ADD, 2, 100, 5, -1), (1, HIDDEN, 0, 40, 1, 1))
    book.send(50, 1)
    assert book.fills_by(1) == [(40, 1)]


def test_an_order_that_crosses_ours_trades_at_our_price(book):
    book.play((0, ADD, 1, 100, 0, 1), (1, ADD, 2, 80, 1, -1))
    book.send(50, 2)
    assert (book.fills_by(1), book.shown(-1)) == ([(50, 2)], 30)


def test_an_order_that_was_never_added_is_entered_by_its_id(book):
    book.play((0, ADD, 9, 100, 0, 1), (1, CANCEL, 4, 30, 0, 1), (2, DELETE, 4, 20, 0, 1))
    assert book.shown(1) == 150


def test_orders_that_history_passes_over_were_cancelled_unseen(book):
    book.play((0, ADD, 1, 100, 1, 1), (0, ADD, 2, 70, 0, 1), (1, EXECUTE, 2, 30, 0, 1))
    assert (book.fills_by(1), book.shown(1)) == ([], 40)
    book.play((0, ADD, 1, 100, 1, 1), (1, ADD, 2, 70, 1, -1))
    assert (book.fills_by(1), book.shown(1)) == ([], 0)


def test_a_halt_hides_the_book_and_its_messages_still_count(book):
    book.play(
        (0, ADD, 1, 100, 1, -1),
        (1, HALT, 0, 0, -1, -1),
        (2, HALT, 0, 0, 0, -1),
        (2, CANCEL, 1, 40, 1, -1),
        (3, HALT, 0, 0, 1, -1),
    )
    assert (book.fills_by(2), book.played.security.halted, book.shown(-1)) == ([], True, 0)
    assert (book.fills_by(3), book.played.security.halted, book.shown(-1)) == ([], False, 60)


def test_a_cross_is_the_listing_markets_auction(record, session):
    text = "36000.5,1,1,100,100000,1\n57600.2,6,-1,9000,100200,-1\n"
    played = session(record(text, name=NAME), listing="NASDAQ").until("15:00")
    played.buy("NASDAQ", 300, "11", auction=Auction.CLOSE)
    assert played.until("16:01").fills == ["300 at 10.02"]


def test_a_renamed_file_needs_its_symbol_and_a_shallow_one_is_flagged(record):
    text = "36000.5,1,1,100,100000,1\n"
    with pytest.raises(InputError, match="give one with --symbol"):
        record(text, name="2019-03-04.csv")
    assert record(text, name="2019-03-04.csv", symbols=["Z"]).symbols == ("Z",)
    assert "only 5 levels" in record(text, name=NAME.replace("50.", "5.")).notes[0]
