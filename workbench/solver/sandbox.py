"""The Jinja environment of decks and commands: what they can call, and how values are written."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import Any

import jinja2
import numpy as np
from jinja2 import meta, nodes
from jinja2.runtime import Context
from jinja2.sandbox import SandboxedEnvironment

from workbench.errors import suggest
from workbench.solver.numbers import fit_number
from workbench.study.expressions import find_key
from workbench.study.functions import FUNCTIONS

_MOST_REPEATS = 10**7
_MOST_BITS = 4096


def plain(value: Any) -> Any:
    """A copy of a value in which NumPy's numbers and arrays are Python's."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return value


def spell(value: Any, number_width: int | None = None) -> str:
    """A value as it appears in a deck or a command. A vector's items are parted by blanks."""
    if isinstance(value, str | jinja2.Undefined):
        return str(value)
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        if not math.isfinite(value):
            raise ValueError(f"a placeholder's value is {value}")
        return fit_number(value, number_width) if number_width else str(value)
    if isinstance(value, Mapping):
        raise ValueError("a placeholder's value is a mapping. Name one key, or use '| tojson'")
    if isinstance(value, Iterable):
        return " ".join(spell(item, number_width) for item in value)
    raise ValueError(f"a placeholder's value is {value!r}, not a number or text")


def fixed(value: Any, width: int, per_line: int | None = None) -> str:
    """A field of exactly `width` characters; for a vector, a field for each item."""
    if isinstance(value, Iterable) and not isinstance(value, str):
        fields = [fixed(item, width) for item in value]
        count = per_line or len(fields) or 1
        return "\n".join("".join(fields[i : i + count]) for i in range(0, len(fields), count))
    return (
        fit(value, width).ljust(width)
        if isinstance(value, str)
        else f"{fit(value, width):>{width}}"
    )


def fit(value: Any, width: int) -> str:
    """A value in at most `width` characters."""
    if isinstance(value, int | float):
        return fit_number(int(value) if isinstance(value, bool) else value, width)
    if len(text := spell(value)) > width:
        raise ValueError(f"'{text}' does not fit in {width} characters")
    return text


def _on_lists(function: Callable[..., Any]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):
            return plain(function(*arguments))

    return call


class Sandbox(SandboxedEnvironment):
    """Jinja's sandbox, in which an undefined name is an error and nothing is trimmed."""

    intercepted_binops = frozenset(["*", "**"])

    def __init__(self, finalize: Callable[[Any], str] = spell, **settings: Any) -> None:
        # Asking for the context keeps Jinja from calling this while it compiles constants.
        @jinja2.pass_context
        def write(_: Context, value: Any) -> str:
            return finalize(value)

        super().__init__(
            undefined=jinja2.StrictUndefined,
            keep_trailing_newline=True,
            auto_reload=False,
            finalize=write,
            **settings,
        )
        self.filters.update(fixed=fixed, fit=fit)
        self.globals.update({name: _on_lists(each) for name, each in FUNCTIONS.items()})
        self.globals.update(pi=math.pi, zip=zip)
        del self.globals["lipsum"]

    def getitem(self, obj: Any, argument: Any) -> Any:
        # A study's mappings have text for keys, where a choice may be a number.
        if isinstance(obj, dict) and isinstance(argument, int | float) and argument not in obj:
            texts = {key: item for key, item in obj.items() if isinstance(key, str)}
            argument = find_key(texts, argument) or argument
        return super().getitem(obj, argument)

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        if operator == "**" and isinstance(left, int) and isinstance(right, int):
            if abs(left) > 1 and left.bit_length() * right > _MOST_BITS:
                raise OverflowError(f"{left} ** {right} is too large")
        elif operator == "*":
            for items, count in ((left, right), (right, left)):
                repeated = isinstance(items, str | list | tuple) and isinstance(count, int)
                if repeated and len(items) * count > _MOST_REPEATS:
                    raise OverflowError(f"{count} repeats are too many")
        return super().call_binop(context, operator, left, right)


def names_read(tree: nodes.Template) -> set[str]:
    """The names that a template takes from outside itself."""
    return {node.name for node in tree.find_all(nodes.Name) if node.ctx == "load"}


def names_set(tree: nodes.Template) -> set[str]:
    """The names that a template defines anywhere, or that it tests for being defined."""
    names = {node.name for node in tree.find_all(nodes.Name) if node.ctx != "load"}
    names |= {node.name for node in tree.find_all(nodes.Macro)}
    for guard in tree.find_all((nodes.Filter, nodes.Test)):
        assert isinstance(guard, nodes.Filter | nodes.Test)
        guards = guard.name in ("default", "d", "defined", "undefined")
        if guards and isinstance(guard.node, nodes.Name):
            names.add(guard.node.name)
    return names


def unknown_names(tree: nodes.Template, known: Set[str]) -> Iterator[tuple[int, str]]:
    """The line and a message for each undefined name, also in branches that are seldom taken."""
    assert tree.environment is not None
    unknown = meta.find_undeclared_variables(tree) - known - names_set(tree)
    # A function's name is a misspelling too, unless it is called: "{{ max }}".
    called = {id(call.node) for call in tree.find_all(nodes.Call)}
    uncalled = FUNCTIONS.keys() - known - names_set(tree)
    for node in tree.find_all(nodes.Name):
        if node.name in unknown or (node.name in uncalled and id(node) not in called):
            unknown.discard(node.name)
            yield node.lineno, f"unknown name '{node.name}'. {suggest(node.name, sorted(known))}"


def describe_fault(error: Exception) -> str:
    """Words for whatever a template raised."""
    if isinstance(error, jinja2.TemplateError):
        return str(error.message).rstrip(".")
    return str(error) or type(error).__name__
