"""The policies of one run. Each is loaded once for it, with a memory that no other run shares."""

import attrs

from policies import Policy
from router.errors import InputError
from router.settings.policy_choice import PolicyChoice, choose_policy
from router.settings.venue_set import VenueSet


class PoliciesInUse:
    def __init__(self, venue_set: VenueSet) -> None:
        self._venue_set = venue_set
        #: By name: the choice as it was last given, and as this run has it.
        self._in_use: dict[str, tuple[PolicyChoice, PolicyChoice]] = {}
        self._routes: dict[str | type, PolicyChoice] = {}

    def get(self, choice: PolicyChoice) -> PolicyChoice:
        given, own = self._in_use.get(choice.name, (None, None))
        if own is None:
            make = choice.make if choice.reload is None else choice.reload()
            own = attrs.evolve(choice, make=make, memory={})
        elif choice is given or choice is own or choice.reload is not None:
            return own
        else:
            own = attrs.evolve(choice, memory=own.memory)
        self._in_use[choice.name] = (choice, own)
        return own

    def for_slice(self, policy: str | type) -> PolicyChoice:
        if not (
            isinstance(policy, str) or (isinstance(policy, type) and issubclass(policy, Policy))
        ):
            raise InputError(f"{policy!r:.60} is neither a policy's name nor its class")
        if policy not in self._routes:
            self._routes[policy] = self.get(choose_policy(policy, self._venue_set))
        return self._routes[policy]
