"""Run every benchmark, or those named: `python -m benchmarks book replay`."""

import subprocess
import sys

NAMES = ("book", "replay", "routing", "commands", "growth", "fix_load")

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"no benchmark is called {name!r}; use any of: {', '.join(NAMES)}")
    # A process each: a command's peak memory starts from that of the process that ran it.
    if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]):
        sys.exit(f"{name} failed")
