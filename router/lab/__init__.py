"""Studies: what to run, how to run it, what it cost, and how sure that is."""

from router.lab.frames import Results, load_results

__all__ = ["Results", "load_results"]
