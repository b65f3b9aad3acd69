"""The classes that mypyc is given behave as the attrs classes in the source do."""

import ast

import pytest

from tools.compile import is_compiled
from tools.plain_classes import write_out
from venues import compiled

SOURCE = '''import attrs


@attrs.define
class Event:
    """It has a time."""

    time: int


@attrs.define(weakref_slot=False)
class Filled(Event):
    #: A comment.
    rule: str | None = None
    pieces: list[int] = attrs.field(factory=list)

    @property
    def qty(self) -> int:
        return sum(self.pieces)


@attrs.define(eq=False, repr=False)
class Queued(Event):
    pass
'''


@pytest.mark.parametrize("source", [SOURCE, write_out(SOURCE, "x.py")], ids=["attrs", "plain"])
def test_both_are_made_compared_and_shown_alike(source):
    names = {"__name__": __name__}
    exec(source, names)
    event, filled = names["Event"], names["Filled"]
    assert repr(filled(1, pieces=[2, 3])) == "Filled(time=1, rule=None, pieces=[2, 3])"
    assert filled(1, "a", [2, 3]).qty == 5
    assert filled(1).pieces is not filled(1).pieces
    assert filled(1) == filled(time=1) and filled(1) != filled(2) and filled(1) != event(1)
    assert filled.__match_args__ == ("time", "rule", "pieces")
    assert names["Queued"](4).time == 4


def test_what_would_behave_otherwise_is_refused():
    with pytest.raises(SystemExit, match=r"x\.py, line 12: Filled .* pieces has more than"):
        write_out(SOURCE.replace("factory=list", "converter=list"), "x.py")


def functions(source):
    nodes = ast.walk(ast.parse(source))
    return {(node.name, node.lineno) for node in nodes if isinstance(node, ast.FunctionDef)}


def test_every_compiled_module_can_be_written_out_and_keeps_its_line_numbers():
    sources = {path: text for path, text in compiled.read_sources().items() if is_compiled(path)}
    assert "venues/engine.py" in sources
    for path, text in sources.items():
        assert functions(text) <= functions(write_out(text.decode(), path)), path
