"""Run every benchmark, or those named: `python -m benchmarks book replay`.

After `make fast`, each runs in pure Python and then compiled.
"""

import os
import subprocess
import sys

from benchmarks.timing import IS_COMPILED

NAMES = ("book", "replay", "routing", "commands", "growth", "fix_load")

for name in sys.argv[1:] or NAMES:
    if name not in NAMES:
        sys.exit(f"no benchmark is called {name!r}; use any of: {', '.join(NAMES)}")
    # A process each: a command's peak memory starts from that of the process that ran it.
    for build in ("pure Python", "compiled") if IS_COMPILED else ("pure Python",):
        print(f"{name}, {build}", flush=True)
        environment = os.environ | {"SOR_PURE": "0" if build == "compiled" else "1"}
        if subprocess.call([sys.executable, "-m", f"benchmarks.{name}"], env=environment):
            sys.exit(f"{name} failed")
