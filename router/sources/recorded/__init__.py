"""Recorded market data: TAQ, Databento and LOBSTER files, read once and replayed at will.

Importing this package loads neither polars nor numpy; opening a recording does.
"""

from router.sources.recorded.options import RecordingOptions
from router.sources.recorded.recording import Recording, open_recording

__all__ = ["Recording", "RecordingOptions", "open_recording"]
