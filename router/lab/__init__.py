"""Doing runs: one or many, in this process, on workers or on a cluster."""
