"""A suite: trials, and the tables and verdicts that are drawn from their rows."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from importlib import import_module

from benchmarks import suites
from benchmarks.store import Rows
from benchmarks.trial import Trial


@dataclass(frozen=True)
class Table:
    header: Sequence[str]
    lines: Sequence[Sequence[str]]
    caption: str = ""


@dataclass(frozen=True)
class Verdict:
    """A target, and how the rows stand against it."""

    target: str
    measured: str
    met: bool
    needs: Sequence[Trial]
    """The trials that it rests on. Until all have rows it is shown as provisional, or not run."""


Report = Iterable[Table | Verdict]


@dataclass(frozen=True)
class Suite:
    """Each module of `benchmarks.suites` holds one, as `SUITE`, and gives it its name."""

    title: str
    description: str
    trials: Sequence[Trial]
    report: Callable[[Rows], Report]
    """Is given the rows of all suites, and must cope with any being absent."""
    notes: Sequence[str] = ()
    """Short remarks to follow the tables, such as the likely cause of a miss."""
    documented: bool = True
    """False for a suite that is for tuning only."""


def names() -> list[str]:
    return sorted(
        module.name.replace("_", "-")
        for module in pkgutil.iter_modules(suites.__path__)
        if not module.name.startswith("_")
    )


def load(name: str) -> Suite:
    suite: Suite = import_module(f"{suites.__name__}.{name.replace('-', '_')}").SUITE
    return suite
