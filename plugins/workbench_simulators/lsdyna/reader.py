"""Reads LS-DYNA's time histories under the same names, from text databases or from binout."""

from __future__ import annotations

import glob
import importlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from workbench import Array, Outputs, Reader
from workbench.solver import read_lines, read_number
from workbench_simulators.lsdyna.ascii import PARSERS
from workbench_simulators.readers import LazyValues

MISSING_EXTRA = (
    "reading binout needs the extra 'binout' of design-workbench, or: pip install dynars"
)


class LsDynaReader(Reader):
    """glstat, matsum, rcforc, rwforc or binout: `glstat.time`, `matsum.2.internal_energy`."""

    def read(self, path: Path) -> Outputs:
        if "binout" in path.name:
            return _Binary(path)
        for database in PARSERS:
            if database in path.name.lower():
                return _Text(path, database)
        raise ValueError(f"the file's name must hold binout or one of {', '.join(PARSERS)}")


class _Text(LazyValues):
    def __init__(self, path: Path, database: str) -> None:
        # A restart repeats times, and the later values are those that the run went on from.
        self._curves: dict[str, dict[str, str]] = defaultdict(dict)
        self._times = self._curves[f"{database}.time"]
        for time, name, value in PARSERS[database](read_lines(path)):
            self._times[time], self._curves[f"{database}.{name}"][time] = time, value

    def __iter__(self) -> Iterator[str]:
        return iter(self._curves)

    def __getitem__(self, name: str) -> list[float]:
        if name not in self._curves:
            raise KeyError(name)
        curve = self._curves[name]
        if gap := next((time for time in self._times if time not in curve), None):
            raise ValueError(f"{name} has no value at time {gap}")
        return [read_number(curve[time]) for time in self._times]


class _Binary(LazyValues):
    def __init__(self, path: Path) -> None:
        try:
            dynars = importlib.import_module("dynars")
        except ImportError:
            raise ValueError(MISSING_EXTRA) from None
        # MPP spreads its databases over binout0000, binout0001 and so on.
        family = glob.escape(str(path).rstrip("0123456789")) + "*"
        try:
            self._file = dynars.parse_binout(family)
        except (OSError, RuntimeError) as error:
            raise ValueError(f"it is not a sound binout file: {error}") from None

    def __iter__(self) -> Iterator[str]:
        return (name for database in self._file.channels([]) for name in self._places(database))

    def __getitem__(self, name: str) -> Array:
        database = name.partition(".")[0]
        if database not in self._file.channels([]):
            raise KeyError(name)
        quantity, column = self._places(database)[name]
        branch = self._branch(database)
        try:
            rows = [self._file.read(*branch, state, quantity) for state in self._states(branch)]
            return np.array(rows, dtype=float)[:, column]
        except (LookupError, RuntimeError) as error:
            raise ValueError(f"{name} cannot be read: {error}") from None

    def _places(self, database: str) -> dict[str, tuple[str, int]]:
        """The quantity and the column of each name in a database."""
        branch = self._branch(database)
        ids = self._metadata(branch, "ids")
        # A contact is listed once for each of its sides.
        sides = self._metadata(branch, "side") or [0] * len(ids)
        places: dict[str, tuple[str, int]] = {}
        for state in self._states(branch)[:1]:
            for quantity in self._file.channels([*branch, state]):
                size = np.size(self._file.read(*branch, state, quantity))
                if size == len(ids) and quantity not in ("time", "cycle"):
                    columns = (column for column, side in enumerate(sides) if side == 0)
                    places |= {f"{database}.{ids[c]}.{quantity}": (quantity, c) for c in columns}
                elif size == 1:
                    places[f"{database}.{quantity}"] = (quantity, 0)
        return places

    @staticmethod
    def _branch(database: str) -> list[str]:
        return [database, "forces"] if database == "rwforc" else [database]

    def _states(self, branch: list[str]) -> list[str]:
        names = [name for name in self._file.channels(branch) if name[1:].isdecimal()]
        return sorted(names, key=lambda name: int(name[1:]))

    def _metadata(self, branch: list[str], name: str) -> list[Any]:
        try:
            return list(self._file.read(*branch, "metadata", name))
        except KeyError:
            return []
