"""Check that the compiled core writes what pure Python does, byte for byte.

It plays the shipped studies, every shipped policy, stress seeds, and the real data under $SOR_DATA.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from policies.catalogue import SHIPPED
from venues import compiled

_ROOT = Path(compiled.ROOT)


def _commands() -> Iterator[tuple[str, list[str]]]:
    for study in sorted((_ROOT / "config" / "studies").glob("*.toml")):
        yield study.stem, ["compare", study.stem, "--seeds", "1"]
    policies = [f"--policy={name}" for name in SHIPPED]
    yield "policies", ["compare", "demo", *policies, "--seeds", "1", "--workers", "2"]
    if "SOR_DATA" in os.environ:
        data = Path(os.environ["SOR_DATA"])
        day = [f"--{name}={data}/taq-day/{name}.csv.gz" for name in ("quotes", "trades")]
        for policy in ("timer", "passive"):
            orders = f"--orders={data}/taq-day/orders.csv"
            yield f"real-day-{policy}", ["run", *day, orders, f"--policy={policy}"]
        for file in sorted(data.glob("lobster/MSFT*message*")):
            yield "order-by-order", ["run", f"--quotes={file}", "--policy=passive"]


def _write(folder: Path, seeds: int, only: list[str]) -> None:
    """In the build that this process runs."""
    from router.cli import main as sor
    from router.stress.scenario import draw_scenario
    from router.stress.trial import run_scenario

    for name, arguments in _commands():
        if only and name not in only:
            continue
        if sor([*arguments, "--out", str(folder / name)]) or not any(
            folder.glob(f"{name}/**/*.jsonl")
        ):
            sys.exit(f"sor {' '.join(arguments)} failed, or wrote no journal")
    (folder / "stress").mkdir(parents=True)
    for seed in range(seeds):
        outcome = run_scenario(draw_scenario(seed))
        (folder / "stress" / f"{seed}.jsonl").write_text(f"{outcome.journal}{outcome.broken}")


def _results(folder: Path) -> dict[str, bytes]:
    files = [*folder.rglob("*.jsonl"), *folder.rglob("*.csv")]
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="*", help="of the runs, only these")
    parser.add_argument("--seeds", type=int, default=300, help="how many stress seeds")
    parser.add_argument("--write", type=Path, help="only write this build's results, to here")
    options = parser.parse_args()
    if options.write:
        _write(options.write, options.seeds, options.only)
        return
    if compiled.RUNNING != compiled.COMPILED:
        sys.exit(f"there is nothing to compare with {compiled.RUNNING}; run `make fast`")
    with tempfile.TemporaryDirectory() as scratch:
        folders = {pure: Path(scratch, pure) for pure in "10"}
        runs = [
            subprocess.Popen(
                [sys.executable, "-m", "tools.compare_builds", *sys.argv[1:], f"--write={folder}"],
                env=os.environ | {"SOR_PURE": pure},
                stdout=subprocess.DEVNULL,
            )
            for pure, folder in folders.items()
        ]
        if [run.wait() for run in runs] != [0, 0]:
            sys.exit("a run failed")
        pure, fast = map(_results, folders.values())
    differ = sorted(name for name in pure.keys() | fast.keys() if pure.get(name) != fast.get(name))
    if differ or not pure:
        sys.exit(f"{len(differ)} of {len(pure)} files differ: {' '.join(differ[:20])}")
    journals = sum(name.endswith(".jsonl") for name in pure)
    print(f"The builds agree on {journals} journals and {len(pure) - journals} tables.")


if __name__ == "__main__":
    main()
