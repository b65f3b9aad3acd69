"""Run every benchmark, or those named: `python -m benchmarks book replay`."""

import importlib
import sys

NAMES = ("book", "replay", "routing", "commands", "growth", "fix_load")

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"no benchmark is called {name!r}; use any of: {', '.join(NAMES)}")
    sys.argv[1:] = []
    importlib.import_module(f"benchmarks.{name}").main()
