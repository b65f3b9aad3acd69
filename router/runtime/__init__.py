"""The market inside a host program: under Trio, or under a clock that the host owns."""

from router.runtime.driver import drive, run_virtual

__all__ = ["drive", "run_virtual"]
