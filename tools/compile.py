"""Compile the core with mypyc into build/fast/, where `venues/compiled.py` finds it.

MYPYC_OPT_LEVEL=0 builds several times sooner, for finding faults.
"""

import io
import os
import shutil
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from tools.plain_classes import write_out
from venues import compiled

MODULES = (
    "venues/*.py",
    "router/core/*.py",
    "router/gateway/*.py",
    "router/sources/recorded/player.py",
    "router/sources/synthetic/venue_book.py",
)
INTERPRETED = (
    "*/__init__.py",
    "venues/compiled.py",
    # Settings are read by their annotations, which mypyc erases.
    *(f"venues/{name}.py" for name in ("fees", "instruments", "prices", "settings", "terms")),
    "venues/replay/profile.py",
    # These are handed users' values, and must answer a wrong one as pure Python does.
    *(f"venues/{name}.py" for name in ("hours", "times", "reasons", "phases", "protection")),
    "router/core/guard.py",
    "router/core/policies_in_use.py",
    "router/core/simulation.py",
    "router/core/watchdog.py",
    "router/gateway/fault_injection.py",
    # These run once.
    "venues/rulebook.py",
    *(f"venues/{name}.py" for name in ("bats", "bx", "dark", "edga", "edgx", "generic", "miax")),
)
LIBRARY = "venue_router"
_FOLDER = Path(compiled.FOLDER)
_MULTIPLY = Path(compiled.ROOT, "tools", "multiply.h")
_WORK = _FOLDER.with_name("mypyc")
#: `make check` finds type errors. Libraries are not read, which would take longer than all else.
_MYPY_SETTINGS = """
[mypy]
follow_imports = skip
ignore_missing_imports = True
[mypy-attr.*,attrs.*,policies.*,router.*,venues.*]
follow_imports = silent
[mypy-numpy.*]
follow_imports_for_stubs = True
"""


def is_compiled(path: str) -> bool:
    return any(fnmatch(path, pattern) for pattern in MODULES) and not any(
        fnmatch(path, pattern) for pattern in INTERPRETED
    )


def _copy(sources: dict[str, bytes], chosen: list[str]) -> None:
    for package in compiled.PACKAGES:
        shutil.rmtree(_WORK / package, ignore_errors=True)
    for path, source in sources.items():
        text = source.decode().replace("\r\n", "\n")
        # Through the packages' public names mypy would read the whole project.
        text = "" if path.startswith("router") and path.endswith("__init__.py") else text
        (_WORK / path).parent.mkdir(parents=True, exist_ok=True)
        (_WORK / path).write_text(write_out(text, path) if path in chosen else text, "utf-8")
    (_WORK / "mypy.ini").write_text(_MYPY_SETTINGS)


@contextmanager
def _without_warnings() -> Iterator[None]:
    """mypyc remarks on each generator expression. docs/architecture.md has the rule for them."""
    said = io.StringIO()
    try:
        with redirect_stdout(said):
            yield
    finally:
        for line in said.getvalue().splitlines():
            if "Treating generator comprehension as list" not in line:
                print(line)


def _build(chosen: list[str], out: Path) -> list[str]:
    """Returns the names of the extension modules."""
    from mypyc.build import mypycify
    from setuptools import Distribution
    from setuptools.command.build_ext import build_ext

    class BuildOnEveryCore(build_ext):
        def build_extensions(self) -> None:
            compile_files = self.compiler.compile

            def in_parallel(files: list[str], **options: Any) -> list[str]:
                with ThreadPoolExecutor(os.cpu_count()) as pool:
                    return list(pool.map(lambda file: compile_files([file], **options)[0], files))

            self.compiler.compile = in_parallel
            super().build_extensions()

    with _without_warnings():
        extensions = mypycify(
            ["--config-file=mypy.ini", *chosen],
            opt_level=os.environ.get("MYPYC_OPT_LEVEL", "2"),
            debug_level="0",
            multi_file=True,
            target_dir="c",
            group_name=LIBRARY,
        )
    for header in Path("c").glob("__native_internal*.h"):
        header.write_text(header.read_text() + _MULTIPLY.read_text())
    for extension in extensions:
        # A fused multiply and add rounds otherwise than Python does.
        extension.extra_compile_args = [*extension.extra_compile_args, "-ffp-contract=off"]
    command = BuildOnEveryCore(Distribution({"ext_modules": extensions}))
    command.build_lib, command.build_temp = str(out), "objects"
    command.parallel = os.cpu_count()
    command.ensure_finalized()
    command.run()
    return [extension.name for extension in extensions]


def main() -> None:
    sources = compiled.read_sources()
    chosen = sorted(filter(is_compiled, sources))
    print(f"Compiling {len(chosen)} modules. This takes a few minutes.", file=sys.stderr)
    _copy(sources, chosen)
    os.chdir(_WORK)
    out = _WORK / "out"
    shutil.rmtree(out, ignore_errors=True)
    from setuptools.errors import CCompilerError, ExecError

    try:
        names = _build(chosen, out)
    except (CCompilerError, ExecError) as error:
        needs = "It needs a C compiler and Python's headers; all works without it, in pure Python."
        sys.exit(f"The core did not compile: {error}\n{needs}")
    (out / compiled.MANIFEST).write_text("\n".join([compiled.digest(sources), *names]) + "\n")
    shutil.rmtree(_FOLDER, ignore_errors=True)
    out.rename(_FOLDER)


if __name__ == "__main__":
    main()
