"""A SimPy model that trades. SimPy owns the clock, in nanoseconds since midnight.

python examples/simpy_host.py
"""

import random

import simpy

from router import BlockingRouter, Order, Report

SECOND = 1_000_000_000


class Market:
    """Keeps a router in step with SimPy, and makes each order's end a SimPy event."""

    def __init__(self, env: simpy.Environment, router: BlockingRouter) -> None:
        self._env, self._router = env, router
        self._endings: dict[str, simpy.Event] = {}
        self._order_sent = env.event()
        env.process(self._keep_time())

    def trade(self, order: Order) -> simpy.Event:
        self._hear(self._router.advance_to(self._env.now))
        ending = self._endings[self._router.submit(order).id] = self._env.event()
        if not self._order_sent.triggered:
            self._order_sent.succeed()
        return ending

    def _keep_time(self):
        env, router = self._env, self._router
        while not router.closed:
            yield env.timeout(router.next_time - env.now) | self._order_sent
            self._order_sent = env.event()
            self._hear(router.advance_to(env.now))

    def _hear(self, reports: list[Report]) -> None:
        for report in reports:
            if report.status != "open":
                self._endings.pop(report.order_id).succeed(report)


def customer(env: simpy.Environment, market: Market, dealer: simpy.Resource, order: Order):
    """Customers queue for the one dealer, who works an order at a time."""
    arrived = env.now
    with dealer.request() as turn:
        yield turn
        report = yield market.trade(order)
    waited = (env.now - arrived) / SECOND
    print(f"{order.side:4} {report.filled:4} of {order.qty:4} at {report.avg_price:.4f}", end="")
    print(f", {waited:.3f} s after arriving")


def arrivals(env: simpy.Environment, market: Market, count: int):
    dice, dealer, customers = random.Random(1), simpy.Resource(env), []
    for _ in range(count):
        yield env.timeout(dice.randrange(SECOND))
        side, qty = dice.choice(["buy", "sell"]), 100 * dice.randint(1, 9)
        order = Order(symbol="XYZ", side=side, qty=qty, protection=5)
        customers.append(env.process(customer(env, market, dealer, order)))
    yield env.all_of(customers)


def main() -> None:
    with BlockingRouter("five", seed=7) as router:
        env = simpy.Environment(initial_time=router.now)
        env.run(env.process(arrivals(env, Market(env, router), 8)))
        held = router.position("XYZ")
        print(f"position {held.qty}, fees {held.fees}")


if __name__ == "__main__":
    main()
