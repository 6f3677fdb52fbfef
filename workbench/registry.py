"""Finds plugins, and their components by name."""

from __future__ import annotations

import functools
import inspect
import logging
import pkgutil
import sys
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

from workbench import hookspecs
from workbench.contracts.component import Component
from workbench.contracts.executor import Executor
from workbench.contracts.handler import ConstraintHandler
from workbench.contracts.optimizer import Optimizer
from workbench.contracts.simulator import Reader, Simulator
from workbench.contracts.surrogate import Surrogate
from workbench.errors import Finding, StudyError, suggest

log = logging.getLogger("workbench")
C = TypeVar("C", bound=Component)

HOOKS: dict[type[Component], str] = {
    Optimizer: "workbench_optimizers",
    Surrogate: "workbench_surrogates",
    ConstraintHandler: "workbench_constraint_handlers",
    Simulator: "workbench_simulators",
    Reader: "workbench_readers",
    Executor: "workbench_executors",
}
_HOOK_NAMES = [name for name in vars(hookspecs) if name.startswith("workbench_")]


@dataclass(frozen=True)
class Offer:
    """A component under the name that a plugin gave it."""

    name: str
    provider: str
    """The distribution, or the local file."""
    target: object
    """The class, or "package.module:Class"."""


class Registry:
    """The installed plugins, and the local files of one study."""

    def __init__(self, files: Sequence[Path] = ()) -> None:
        self.files = tuple(files)
        self.broken: list[str] = []
        """What is wrong with each installed plugin that could not be used."""
        self._manager = pluggy.PluginManager("workbench")
        self._manager.add_hookspecs(hookspecs)
        self._providers: dict[str, str] = {}
        self._offers: dict[type[Component], list[Offer]] = {}
        for point in entry_points(group="workbench"):
            provider = point.dist.name if point.dist else point.module
            try:
                self.add(point.load(), provider)
            except Exception as error:
                self._report(provider, error)
        for path in files:
            self._add_file(path)

    def add(self, plugin: object, provider: str) -> None:
        """Registers a module or an object that has hook implementations."""
        for name in dir(plugin):
            marked = self._manager.parse_hookimpl_opts(plugin, name)
            hook = (marked and marked.get("specname")) or name
            if marked and hook not in _HOOK_NAMES and not marked.get("optionalhook"):
                raise ValueError(f"unknown hook '{hook}'. {suggest(hook, _HOOK_NAMES)}")
            if not marked and name in _HOOK_NAMES and inspect.isroutine(getattr(plugin, name)):
                raise ValueError(f"{name} is not marked with @workbench.hookimpl")
        name = f"{provider}/{len(self._providers)}"
        self._providers[name] = provider
        self._manager.register(plugin, name)

    def offers(self, kind: type[Component]) -> list[Offer]:
        """What the plugins have of one kind, sorted by name."""
        if kind not in self._offers:
            self._offers[kind] = sorted(self._collect(kind), key=lambda offer: offer.name)
        return self._offers[kind]

    def find(self, kind: type[C], name: str) -> type[C]:
        """The class that has this name. Raises `ValueError` with advice if there is none."""
        offers = self.offers(kind)
        matches = [offer for offer in offers if name in (offer.name, _qualified(offer))]
        if len(matches) > 1:
            names = " or ".join(f"'{_qualified(offer)}'" for offer in matches)
            raise ValueError(f"two plugins have a {kind.kind} named '{name}'. Write {names}")
        if not matches:
            advice = suggest(name, [offer.name for offer in offers])
            raise ValueError(" ".join([f"unknown {kind.kind} '{name}'.", advice, *self.broken]))
        return self.load(kind, matches[0])

    def load(self, kind: type[C], offer: Offer) -> type[C]:
        """The class of an offer. Raises `ValueError` if it is broken."""
        subject = f"the {kind.kind} '{offer.name}' of {offer.provider}"
        try:
            target = offer.target
            found = pkgutil.resolve_name(target) if isinstance(target, str) else target
        except Exception as error:
            raise ValueError(f"{subject} cannot be loaded: {_describe(error)}") from error
        if not (isinstance(found, type) and issubclass(found, kind)):
            raise ValueError(f"{subject} is not a subclass of workbench.{kind.__name__}")
        if missing := sorted(found.__abstractmethods__):
            raise ValueError(f"{subject} does not implement {', '.join(missing)}")
        return found

    def notify(self, hook: str, **arguments: Any) -> None:
        """Calls each observer. One that raises stops neither the others nor the study."""
        for observer in getattr(self._manager.hook, hook).get_hookimpls():
            try:
                observer.function(*(arguments[name] for name in observer.argnames))
            except Exception as error:
                provider = self._providers[observer.plugin_name]
                log.warning("%s of %s failed: %s", hook, provider, _describe(error))

    def _collect(self, kind: type[Component]) -> Iterator[Offer]:
        # Calling each implementation by itself keeps one broken plugin from hiding the rest.
        for hook in getattr(self._manager.hook, HOOKS[kind]).get_hookimpls():
            provider = self._providers[hook.plugin_name]
            try:
                classes = dict(hook.function())
            except Exception as error:
                self._report(provider, error)
                continue
            for name, target in classes.items():
                yield Offer(name, provider, target)

    def _add_file(self, path: Path) -> None:
        if not path.is_file():
            raise StudyError(Finding(f"the plugin file {path} does not exist", ("plugins",)))
        try:
            self.add(_import_file(path), path.name)
        except Exception as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(path)]
            line = lines[-1] if lines else getattr(error, "lineno", None)
            raise StudyError(Finding(_describe(error), file=str(path), line=line)) from error

    def _report(self, provider: str, error: Exception) -> None:
        message = f"The plugin {provider} is broken: {_describe(error)}"
        if message not in self.broken:
            self.broken.append(message)
            log.warning("%s", message)


@functools.cache
def installed() -> Registry:
    """The registry of a study that has no local plugin files."""
    return Registry()


def _import_file(path: Path) -> ModuleType:
    # Compiling the source ourselves avoids bytecode caches, which miss an edit within a second.
    module = ModuleType(f"workbench_local_{path.stem}_{abs(hash(path)):x}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(path.read_bytes(), str(path), "exec", dont_inherit=True), vars(module))
    return module


def _qualified(offer: Offer) -> str:
    return f"{offer.provider}:{offer.name}"


def _describe(error: Exception) -> str:
    return str(error) if type(error) is ValueError else f"{type(error).__name__}: {error}"
