"""Helpers for testing a policy. With pytest, the `sor_market` fixture is `ScriptedMarket`."""

from router.stress.batch import stress_policy
from router.testing.scripted import ScriptedMarket

__all__ = ["ScriptedMarket", "stress_policy"]
