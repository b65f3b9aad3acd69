"""The examples in the README and the manual run, and their links lead somewhere."""

import importlib
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

from router.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)([^\n]*)\n(.*?)^```", re.DOTALL | re.MULTILINE)
LINK = re.compile(r"\]\((?!http)([^)#]*)#?([^)]*)\)")
TITLE = re.compile(r'title="([^"]+)"')


def name(page):
    return str(page.relative_to(ROOT))


def has_examples(page):
    return any(language in ("python", "sh") for language, _, _ in BLOCK.findall(page.read_text()))


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name)
def test_examples_run(page, tmp_path, monkeypatch):
    """A block with a title is a file for later blocks. Python blocks share their names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    names = {"__name__": "__main__"}
    for language, info, code in BLOCK.findall(page.read_text()):
        if title := TITLE.search(info):
            Path(title[1]).write_text(code)
        elif language == "python":
            exec(compile(code, name(page), "exec"), names)
        elif language == "sh":
            subprocess.run(["bash", "-euo", "pipefail", "-c", code], check=True, timeout=600)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text()), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(BLOCK.sub("", page.read_text())):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_reference_lists_every_command_and_flag():
    reference = (ROOT / "docs/api.md").read_text()
    rows = dict(re.findall(r"^\| \[`sor (\w+)(.*)", reference, re.MULTILINE))
    commands = get_command(app).commands
    assert set(rows) == set(commands)
    for word, command in commands.items():
        row = rows[word] + (rows["run"] if "Those of `run`" in rows[word] else "")
        flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
        assert set(re.findall(r"--[a-z-]+", row)) == flags, word


@pytest.mark.parametrize(
    "module", ["router", "router.events", "router.faults", "router.testing", "policies"]
)
def test_the_reference_lists_every_export(module):
    reference, exports = (ROOT / "docs/api.md").read_text(), importlib.import_module(module)
    for export in exports.__all__:
        assert getattr(exports, export) is not None
        assert re.search(rf"`{export}\b", reference), export
