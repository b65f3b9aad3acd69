"""The audit: a run worked out again from its journal, sharing no logic with what made it."""
