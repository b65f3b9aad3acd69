"""Writing out what `attrs.define` would generate, since mypyc makes only a plain class a struct.

Every other line keeps its number, so a traceback from compiled code points into the real source.
"""

import ast

#: Policies and hosts are handed these, so they stay attrs classes, as do all that are frozen.
_PUBLIC = ("MarketEvent",)


def write_out(source: str, path: str) -> str:
    lines = [*source.split("\n"), "", ""]
    fields_of: dict[str, list[ast.AnnAssign]] = {}
    public = set(_PUBLIC)
    for node in ast.parse(source).body:
        if not isinstance(node, ast.ClassDef) or (options := _options(node)) is None:
            continue
        bases = [ast.unparse(base) for base in node.bases]
        if public.intersection((node.name, *bases)):
            public.add(node.name)
            continue
        try:
            fields = [field for base in bases for field in fields_of[base]]
            fields += [each for each in node.body if isinstance(each, ast.AnnAssign)]
            fields_of[node.name] = fields
            _replace(lines, node, _members(node, fields, options))
        except (KeyError, ValueError) as error:
            place = f"{path}, line {node.lineno}"
            raise SystemExit(f"{place}: {node.name} cannot be a plain class: {error}") from None
    return "\n".join([*lines, "from typing import ClassVar" if fields_of else "", ""])


def _options(node: ast.ClassDef) -> dict[str, object] | None:
    """The arguments of its `attrs.define`, or None if it has none."""
    for decorator in node.decorator_list:
        if ast.unparse(decorator).partition("(")[0] == "attrs.define":
            keywords = decorator.keywords if isinstance(decorator, ast.Call) else []
            return {str(each.arg): ast.literal_eval(each.value) for each in keywords}
    return None


def _members(
    node: ast.ClassDef, fields: list[ast.AnnAssign], options: dict[str, object]
) -> list[str]:
    """A line each."""
    if unknown := options.keys() - {"eq", "repr", "weakref_slot"}:
        raise ValueError(f"it uses {', '.join(sorted(unknown))}")
    names = [ast.unparse(field.target) for field in fields]
    name, parameters, steps = node.name, ["self"], []
    for each, field in zip(names, fields, strict=True):
        kind, default, value = ast.unparse(field.annotation), field.value, each
        if each.startswith("_") or kind.startswith("ClassVar"):
            raise ValueError(f"{each} is not an ordinary field")
        if isinstance(default, ast.Call) and ast.unparse(default.func).startswith("attrs."):
            if [keyword.arg for keyword in default.keywords] != ["factory"]:
                raise ValueError(f"{each} has more than a default or `attrs.field(factory=)`")
            parameters.append(f"{each}: {f'{kind} | None'!r} = None")
            value = f"({ast.unparse(default.keywords[0].value)})() if {each} is None else {each}"
        else:
            parameters.append(f"{each}: {kind!r}{f' = {ast.unparse(default)}' if default else ''}")
        steps.append(
            f"self.{each} = {value}"
            if field not in node.body
            else f"self.{each}: {kind!r} = {value}"
        )
    members = [
        f"__match_args__: 'ClassVar[tuple[str, ...]]' = {tuple(names)}",
        f"def __init__({', '.join(parameters)}) -> None: {'; '.join(steps)}",
    ]
    if options.get("eq", True):
        same = " and ".join(f"self.{each} == other.{each}" for each in names)
        test = f"isinstance(other, {name}) and type(other) is type(self) and {same}"
        members.append(f"def __eq__(self, other: object) -> bool: return {test}")
    if options.get("repr", True):
        shown = ", ".join(f"{each}={{self.{each}!r}}" for each in names)
        members.append(f"def __repr__(self) -> str: return f'{name}({shown})'")
    return members


def _replace(lines: list[str], node: ast.ClassDef, members: list[str]) -> None:
    """The members take the lines of the decorator and the fields, and the blank ones after."""
    methods = [each for each in node.body if isinstance(each, ast.FunctionDef)]
    if len(node.decorator_list) > 1 or any(each.name.startswith("__attrs") for each in methods):
        raise ValueError("it has a second decorator, or a hook for attrs")
    start, end = node.decorator_list[0].lineno - 1, (node.end_lineno or 0) + 2
    if methods:
        end = min(each.lineno for each in (methods[0], *methods[0].decorator_list)) - 1
    if not all(
        isinstance(each, ast.AnnAssign | ast.Expr | ast.Pass)
        for each in node.body[: len(node.body) - len(methods)]
    ):
        raise ValueError("only its fields may come before its methods")
    written = [lines[node.lineno - 1], *(f"    {member}" for member in members)]
    lines[start:end] = written + [""] * (end - start - len(written))
