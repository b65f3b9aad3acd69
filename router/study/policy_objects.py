"""A caller's policy class or instance, packed so that every run, anywhere, gets its own copy."""

import contextlib
import copy
import io
import sys
import typing
from typing import Any, NamedTuple

from policies import Policy
from policies.catalogue import SHIPPED
from router.errors import InputError


class PackedPolicy(NamedTuple):
    label: str
    #: Its class, with the globals that it uses as they stood.
    pickled: bytes
    #: The parameters that an instance was made with.
    fixed: tuple[str, ...] = ()


def pack_policy(policy: object, label: str | None = None) -> str | PackedPolicy:
    """A name stays one, and a shipped class becomes its name."""
    if isinstance(policy, str):
        return policy
    if isinstance(policy, Policy):
        given = {key: value for key, value in vars(policy).items() if not key.startswith("_")}
        spelt = ", ".join(f"{key}={_spell(value)}" for key, value in given.items())
        label = label or type(policy).__name__ + f"({spelt})" * bool(given)
        return PackedPolicy(label, _pickle(_class_of(policy), label), tuple(given))
    if not (isinstance(policy, type) and issubclass(policy, Policy)):
        raise InputError(f"policy: {policy!r:.60} is not a policy; extend policies.Policy")
    shipped = next((name for name, kind in SHIPPED.items() if kind is policy), None)
    return shipped or PackedPolicy(label or policy.__name__, _pickle(policy, policy.__name__))


def _spell(value: object) -> str:
    return str(value) if isinstance(value, int | float | str) else type(value).__name__


def _class_of(instance: Policy) -> type[Policy]:
    """One whose instances start as copies of this."""
    kind, state = type(instance), dict(vars(instance))

    def start(self: Policy, **parameters: Any) -> None:
        vars(self).update(parameters | copy.deepcopy(state))

    start.__annotations__ = {}
    return type(kind.__name__, (kind,), {"__init__": start, "__module__": "__main__"})


def _pickle(kind: type[Policy], label: str) -> bytes:
    import cloudpickle  # type: ignore[import-untyped]

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, thing: object) -> Any:
            reduced = super().reducer_override(thing)
            if getattr(reduced, "__len__", None) and reduced[0].__name__ == "_make_skeleton_class":
                return _untracked(thing, *reduced)
            return reduced

    modules = {sys.modules.get(base.__module__) for base in kind.__mro__ if base is not object}
    already = cloudpickle.list_registry_pickle_by_value()
    content = io.BytesIO()
    with contextlib.ExitStack() as stack:
        # By value even from a module: a worker may not have it, and its globals would be shared.
        for module in filter(None, modules):
            package = module.__name__.partition(".")[0]
            if package not in ("policies", *sys.stdlib_module_names, *already):
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            Pickler(content).dump(kind)
        except Exception as error:
            raise InputError(
                f"policy {label} cannot be copied for each run ({error}); "
                "let it open or import that thing itself, and not take it from a global"
            ) from None
    return content.getvalue()


def _untracked(kind: Any, make: Any, arguments: Any, state: Any, *rest: Any) -> tuple[Any, ...]:
    """cloudpickle gives back the very class that it was given, unless its tracking id is None."""
    members, slots = state
    with contextlib.suppress(NameError):
        # A worker lacks the module in which annotations that are text would be looked up.
        hints = typing.get_type_hints(kind, include_extras=True)
        members["__annotations__"] = {key: hints[key] for key in members.get("__annotations__", ())}
    return make, (*arguments[:4], None, *arguments[5:]), (members, slots), *rest
