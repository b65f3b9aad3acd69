"""Which build runs. A stand-in for the built files is enough, as they are found and not loaded."""

import os
import shutil
import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

import pytest

from venues import compiled

ASK = """
import importlib.util, multiprocessing, venues

def ask():
    print(venues.compiled.RUNNING, "|", importlib.util.find_spec("venues.book").origin, flush=True)

if __name__ == "__main__":
    ask()
    worker = multiprocessing.get_context("spawn").Process(target=ask)
    worker.start()
    worker.join()
"""


class Checkout:
    def __init__(self, root):
        self.root, self.build = root, root / "build" / "fast"
        self.built = self.build / "venues" / f"book{EXTENSION_SUFFIXES[0]}"
        for folder in (self.built.parent, root / "venues", root / "router"):
            folder.mkdir(parents=True)
        for name in ("__init__.py", "compiled.py"):
            shutil.copy(Path(compiled.ROOT, "venues", name), root / "venues")
        (root / "venues" / "book.py").write_text("LOT = 100\n")
        (root / "router" / "limits.py").write_text("MOST = 100\n")
        (root / "ask.py").write_text(ASK)
        self.built.touch()
        sources = {
            str(file.relative_to(root)): file.read_bytes() for file in root.glob("[rv]*/*.py")
        }
        (self.build / compiled.MANIFEST).write_text(f"{compiled.digest(sources)}\nvenues.book\n")

    def ask(self, pure="0"):
        """What runs, whether a module comes from the build, and the warnings. A worker agrees."""
        said = subprocess.run(
            [sys.executable, "-S", "ask.py"],
            cwd=self.root,
            env=os.environ | {"SOR_PURE": pure},
            capture_output=True,
            text=True,
            check=True,
        )
        own, workers = said.stdout.splitlines()
        assert own == workers
        running, origin = own.split(" | ")
        return running, not origin.endswith(".py"), said.stderr.splitlines()


@pytest.fixture
def checkout(tmp_path):
    return Checkout(tmp_path)


def test_a_build_of_these_sources_runs_unless_it_is_turned_off_or_removed(checkout):
    assert checkout.ask() == ("compiled", True, [])
    assert checkout.ask(pure="1") == ("pure Python", False, [])
    shutil.rmtree(checkout.build)
    assert checkout.ask() == ("pure Python", False, [])


@pytest.mark.parametrize("name", ["venues/book.py", "router/limits.py"])
def test_an_edit_is_never_hidden_though_it_keeps_the_size_and_the_time(checkout, name):
    file = checkout.root / name
    before = file.stat()
    file.write_text(file.read_text().replace("100", "200"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    running, from_build, (warning,) = checkout.ask()
    assert (running, from_build) == ("pure Python: the compiled core is out of date", False)
    assert "make fast" in warning


@pytest.mark.parametrize("lost", ["module", "manifest"])
def test_a_part_of_a_build_is_not_used(checkout, lost):
    (checkout.built if lost == "module" else checkout.build / compiled.MANIFEST).unlink()
    running, from_build, warnings = checkout.ask()
    assert running.startswith("pure Python: ") and not from_build and len(warnings) == 1


def test_the_version_names_the_build():
    command = [sys.executable, "-m", "router", "--version"]
    assert subprocess.check_output(command, text=True).endswith(f" ({compiled.RUNNING})\n")
