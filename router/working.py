"""Working a parent: one step at a time, from what has reached the router.

A step settles, in this order: ending, replacing, auctions, halts, the protection limit, the
policy's decision, and the remainder that the policy leaves.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Final

from policies import Abandon, Action, Cancel, Recall, Rest, Take, Wait
from router import rooc
from router.consulting import PolicyFault, consult
from router.feed import Feed
from router.outlook import Outlook
from router.parents import Parent
from venues.phases import Phase
from venues.prices import BUY, SELL, Price, tighter, within
from venues.protection import PROTECTION_RULE, protection_limit, protection_reference
from venues.reasons import Reason, Refusal
from venues.tape import side_of
from venues.terms import Auction, OrderType, Reprice, TimeInForce
from venues.times import MARKET_OPEN, Time

if TYPE_CHECKING:
    from router.desk import Desk

ROOC_RULE: Final = "ROOC (SR-EDGA-2014-10)"


class Working:
    def __init__(self, desk: Desk) -> None:
        self._desk = desk
        self._settings = desk.settings
        self._scheduler = desk.scheduler
        self._dispatch = desk.dispatch
        self._journal = desk.journal

    def wake(self, parent: Parent) -> None:
        """Take a step once all that is already due at this instant has arrived."""
        if not parent.step_is_due:
            parent.step_is_due = True
            self._scheduler.at(self._scheduler.now, self.step, parent)

    def step(self, parent: Parent) -> None:
        parent.step_is_due = False
        feed = parent.feed
        if not parent.open or feed is None:
            return
        feed.catch_up()
        if parent.rests_at is not None and not parent.children:
            self.forget_rest(parent, feed)
        wait = self._advance(parent, feed)
        if parent.open:
            self._sleep(parent, feed, wait)

    def _sleep(self, parent: Parent, feed: Feed, wait: Wait | None) -> None:
        """A venue's answer or a change of phase always wakes it; `wait` says what else does."""
        until, quotes = wait or (None, False)
        feed.watch_quotes(parent, quotes or parent.protection_pending)
        if parent.cooldowns and quotes:
            now = self._scheduler.now
            ends = [each.until for each in parent.cooldowns.values() if each.until > now]
            until = min(ends if until is None else [*ends, until], default=None)
        alarm = parent.alarm
        if alarm is None or alarm[0] != until or alarm[2] is None:
            self._scheduler.cancel(alarm)
            parent.alarm = None if until is None else self._scheduler.at(until, self.step, parent)

    def _advance(self, parent: Parent, feed: Feed) -> Wait | None:
        now = self._scheduler.now
        if now >= parent.expires and not _in_closing_auction(parent):
            parent.ending = parent.ending or Refusal(Reason.EXPIRED)
        if parent.ending is not None:
            return self._end(parent, feed, parent.ending)
        if parent.replacement is not None and not self._desk.replacing.advance(parent, feed):
            return None
        if parent.auctions and self._attend_auction(parent, feed, now):
            return None
        if feed.halted:
            parent.awaits_quotes = True
            ends = parent.immediate or parent.order.cancel_on_halt
            return self._end(parent, feed, Refusal(Reason.HALT)) if ends else None
        if parent.immediate and parent.attended is not None:
            return self._end(parent, feed, Refusal(Reason.AUCTION_OVER))
        if parent.order.tif is TimeInForce.RHO and now < MARKET_OPEN:
            return Wait(MARKET_OPEN)
        if parent.protection_pending or parent.awaits_nbbo_after_auction:
            self.fix_protection(parent, feed)
            if parent.awaits_nbbo_after_auction:
                return Wait(quotes=True)
        if parent.elders and any(elder.recalled and elder.open for elder in parent.elders):
            return Wait(quotes=True)
        if parent.recalled and parent.children:
            return None
        return self._decide(parent, feed, now)

    def _end(self, parent: Parent, feed: Feed, why: Refusal) -> Wait | None:
        parent.ending = why
        self.forget_rest(parent, feed)
        if parent.children:
            self._dispatch.pull_all(parent, feed)
        else:
            self._desk.cancelled(parent, why)
        return None

    # Price protection

    def fix_protection(self, parent: Parent, feed: Feed) -> None:
        """NBO plus N ticks. It is fixed once, at the first NBO, and anew after an auction."""
        sign, ticks = parent.sign, parent.order.protection
        ticks = self._settings.protection if ticks is None else ticks
        if parent.awaits_nbbo_after_auction:
            listing = rooc.listing_phase(feed)
            if not (feed.best(BUY) and feed.best(SELL) and listing and listing.trades):
                return
            parent.awaits_nbbo_after_auction = False
        parent.protection_limit, parent.protection_pending = None, ticks != "off"
        reference = None if feed.halted else self._reference(parent, feed)
        if ticks == "off" or reference is None:
            return
        limit = protection_limit(sign, reference, ticks, feed.security.instrument.ticks)
        parent.protection_limit, parent.protection_pending = limit, False
        if self._journal is not None:
            self._journal.protection_fixed(parent, reference, ticks)
        for child in parent.children.values():
            if child.limit is not None and not within(sign, child.limit, limit):
                self._dispatch.pull(child, feed)

    def _reference(self, parent: Parent, feed: Feed) -> Price | None:
        sign, home = parent.sign, self._home(feed)
        near, far = feed.best(sign), feed.best(-sign)
        if near is None or far is None or sign * near <= sign * far:
            return far
        away = [quote for seat, quote in enumerate(feed.quotes) if seat != home]
        nears, fars = ([side_of(quote, side)[0] for quote in away] for side in (sign, -sign))
        return protection_reference(
            sign,
            home_near=side_of(feed.quotes[home], sign)[0] or None,
            home_far=side_of(feed.quotes[home], -sign)[0] or None,
            away_near=max(filter(None, nears), key=lambda price: sign * price, default=None),
            away_far=min(filter(None, fars), key=lambda price: sign * price, default=None),
        )

    def _home(self, feed: Feed) -> int:
        """The home venue's seat; or the first, for an instrument that home does not trade."""
        engine = feed.security.by_venue.get(self._settings.home)
        return 0 if engine is None else engine.seat

    # Auctions

    def _attend_auction(self, parent: Parent, feed: Feed, now: Time) -> bool:
        """Move the order into the auction that is due. True while it is in one, or on its way."""
        due = rooc.next_auction(parent, feed, now, self._settings.close_from)
        attending = [child for child in parent.children.values() if child.terms.auction]
        for child in attending:
            if rooc.overtaken(child, feed, due):
                self._dispatch.pull(child, feed)
        listing = feed.security.listing
        if listing is None or (due is None and not attending):
            return False
        if not attending and not feed.links[listing.seat].up:
            return False
        auction = attending[0].terms.auction if attending else due
        self.forget_rest(parent, feed)
        parent.recalled = False
        for child in parent.children.values():
            if not child.terms.auction:
                self._dispatch.pull(child, feed)
        if parent.unrouted and auction is due and feed.phases[listing.seat] is not Phase.CLOSED:
            # Only the limit bounds an auction fill.
            parent.protection_limit, parent.protection_pending = None, False
            self._note(parent, feed, f"joins the {auction} auction", ROOC_RULE)
            terms = parent.terms(auction=auction, cancel_on_halt=parent.order.cancel_on_halt)
            self._dispatch.send(parent, feed, listing.seat, parent.unrouted, parent.limit, terms)
            parent.awaits_nbbo_after_auction = True
            self._desk.renew_policy(parent)
        return True

    # The policy

    def _decide(self, parent: Parent, feed: Feed, now: Time) -> Wait | None:
        view = (parent, feed, self._home(feed), self._desk.seed, now)
        if parent.order.tif is TimeInForce.FOK:
            return self._fill_or_kill(parent, feed, Outlook(*view))
        actions = consult(parent, feed, Outlook(*view))
        if parent.recalled:
            parent.recalled = False
            feed.wake_waiting()
        if isinstance(actions, PolicyFault):
            self._desk.faults.append(actions)
            return self._end(parent, feed, Refusal(Reason.POLICY_ERROR, str(actions)))
        if actions:
            return self._carry_out(parent, feed, actions)
        if not parent.unrouted:
            return None
        if any(child.in_flight for child in parent.children.values()):
            return None
        return self._settle_remainder(parent, feed, Outlook(*view))

    def _carry_out(self, parent: Parent, feed: Feed, actions: list[Action]) -> Wait | None:
        if self._journal is not None and not all(type(action) is Wait for action in actions):
            self._journal.decided(parent, feed, actions)
        wait = None
        for action in actions:
            if isinstance(action, Take):
                seat = feed.security.by_venue[action.venue].seat
                terms = parent.terms(tif=TimeInForce.IOC, iso=bool(action.iso), type=action.type)
                self._dispatch.send(
                    parent, feed, seat, action.qty, action.price, terms, action.delay
                )
            elif isinstance(action, Rest):
                self._rest(parent, feed, action, Reprice.SLIDE)
            elif isinstance(action, Cancel):
                self.forget_rest(parent, feed)
                self._dispatch.pull(parent.children[action.child_id], feed)
            elif isinstance(action, Recall):
                self._recall_elders(parent, feed)
                wait = Wait(None if parent.elders else self._scheduler.now, quotes=True)
            elif isinstance(action, Abandon):
                return self._end(parent, feed, Refusal(Reason.ABANDONED))
            else:
                wait = action
        answer_is_coming = any(child.in_flight for child in parent.children.values())
        if wait is not None and wait.until is not None and wait.until >= parent.expires:
            wait = Wait(None, wait.quotes)
        if parent.unrouted and not answer_is_coming:
            return Wait(None if wait is None else wait.until, quotes=True)
        return wait

    def _rest(self, parent: Parent, feed: Feed, rest: Rest, reprice: Reprice) -> None:
        order, engine = parent.order, feed.security.by_venue[rest.venue]
        never_shown = rest.type in (OrderType.MIDPOINT, OrderType.ROUTE_PEG)
        terms = parent.terms(
            type=rest.type,
            post_only=bool(rest.post_only),
            display=None if never_shown else order.display,
            reprice=reprice,
            cancel_on_halt=order.cancel_on_halt,
        )
        self._dispatch.send(parent, feed, engine.seat, rest.qty, rest.price, terms)

    def _recall_elders(self, parent: Parent, feed: Feed) -> None:
        outlook = Outlook(parent, feed, self._home(feed), self._desk.seed, self._scheduler.now)
        parent.elders = outlook.elders()
        for elder in parent.elders:
            elder.recalled = True
            self.forget_rest(elder, feed)
            self._note(elder, feed, f"is recalled, to route with {parent.key}", "MIAX Rule 529")
            self._dispatch.pull_all(elder, feed)

    def _fill_or_kill(self, parent: Parent, feed: Feed, outlook: Outlook) -> Wait | None:
        """It cannot be promised across venues, so it goes whole to one, once."""
        if parent.children:
            return None
        home, best = outlook.home, outlook.best_offers
        enough = [offer for offer in best if offer.size >= parent.qty]
        if enough:
            venue = min(enough, key=lambda offer: offer.venue != home.name).venue
        elif best:
            venue = max(best, key=lambda offer: offer.size).venue
        elif home.available:
            venue = home.name
        else:
            return self._end(parent, feed, Refusal(Reason.FOK))
        seat, limit = feed.security.by_venue[venue].seat, outlook.reach
        for other, quote in enumerate(feed.quotes):
            if other != seat:
                limit = tighter(parent.sign, limit, side_of(quote, -parent.sign)[0] or None)
        self._note(parent, feed, "goes whole to one venue")
        terms = parent.terms(tif=TimeInForce.FOK)
        self._dispatch.send(parent, feed, seat, parent.unrouted, limit, terms)
        parent.ending = Refusal(Reason.FOK)
        return None

    # What the policy leaves

    def _settle_remainder(self, parent: Parent, feed: Feed, outlook: Outlook) -> Wait | None:
        """Rest it at home at its limit if that is inside the protection limit; else cancel it."""
        sign, far, limit = parent.sign, outlook.far, parent.limit
        home = self._home(feed)
        on_offer = far is not None and within(sign, far, outlook.reach)
        if far is not None:
            parent.awaits_quotes = False
        elif not feed.phases[home].trades:
            parent.awaits_quotes = True
        if feed.lags(sign) or (on_offer and feed.is_taking(sign)):
            return Wait(quotes=True)
        inside = limit is not None and within(sign, limit, parent.protection_limit)
        protected = parent.protection_limit is not None and not (
            inside or (far is not None and within(sign, far, parent.protection_limit))
        )
        if protected and not (parent.awaits_quotes and not parent.immediate):
            why = Refusal(Reason.PRICE_PROTECTION, rule=PROTECTION_RULE)
        elif parent.immediate:
            why = Refusal(Reason.IOC)
        elif limit is None and not (on_offer or parent.awaits_quotes):
            why = Refusal(Reason.NO_LIQUIDITY if far or parent.filled else Reason.NO_NBBO)
        elif limit is not None and inside and not on_offer and outlook.available(home):
            return self._rest_at_home(parent, feed, home, limit)
        else:
            return Wait(quotes=True)
        self._note(parent, feed, "gives up the remainder", why.rule)
        return self._end(parent, feed, why)

    def _rest_at_home(self, parent: Parent, feed: Feed, home: int, limit: Price) -> Wait | None:
        self._note(parent, feed, "rests the remainder at home, at its limit", PROTECTION_RULE)
        rest = Rest(feed.links[home].name, parent.unrouted, limit)
        self._rest(parent, feed, rest, parent.order.reprice)
        if parent.rests_at is None:
            parent.rests_at = limit
            feed.resting[parent.sign].add(parent)
        return None

    def forget_rest(self, parent: Parent, feed: Feed) -> None:
        if parent.rests_at is not None:
            feed.resting[parent.sign].remove(parent)
            parent.rests_at = None

    def _note(self, parent: Parent, feed: Feed, what: str, rule: str | None = None) -> None:
        if self._journal is not None:
            self._journal.noted(parent, feed, what, rule)


def _in_closing_auction(parent: Parent) -> bool:
    return any(child.terms.auction is Auction.CLOSE for child in parent.children.values())
