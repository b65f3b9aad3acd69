"""The seeded fault simulation: hostile markets, a calm phase, and then the audit."""

from router.stress.batch import StressFailure, stress_policy

__all__ = ["StressFailure", "stress_policy"]
