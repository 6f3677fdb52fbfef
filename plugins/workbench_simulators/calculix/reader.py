"""Reads the .dat file that *NODE PRINT, *EL PRINT, *FREQUENCY and *BUCKLE write."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from workbench import Outputs, Reader
from workbench.solver import read_lines, read_number, split_fields
from workbench_simulators.readers import LazyValues

_HEADING = re.compile(r" ?([a-z].*?) ?(?:\((.*)\) ?)?for set (\S+) and time +(\S+)")
# The tables of contacts and sections name no set. They are not read, but they end the one before.
_OTHER_HEADING = re.compile(r"\s*[a-z]+ ")
# The last columns of each list of modes. A frequency is followed by its imaginary part.
_LISTS = {"EIGENVALUEOUTPUT": ["frequency", ""], "BUCKLINGFACTOROUTPUT": ["buckling"]}
_LABELS = ("elem", "element", "integ.pnt.", "node")
_STRESSES = ["sxx", "syy", "szz", "sxy", "sxz", "syz"]


def _mises(stress: Sequence[float]) -> float:
    xx, yy, zz, *shears = stress
    normal = ((xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2) / 2
    return math.sqrt(normal + 3 * sum(shear**2 for shear in shears))


_DERIVED: dict[str, tuple[list[str], Callable[[Sequence[float]], float]]] = {
    "mises": (_STRESSES, _mises),
    "displacement": (["vx", "vy", "vz"], lambda vector: math.hypot(*vector)),
}


@dataclass
class _Block:
    """One table of the file. Rows are left as text until they are asked for."""

    prefix: str
    """`SET.` for rows of nodes or elements, `SET.total.` for totals, and nothing for modes."""
    components: list[str]
    time: str = ""
    rows: list[str] = field(default_factory=list)

    def names(self) -> list[str]:
        derived = [name for name, (parts, _) in _DERIVED.items() if parts == self.components]
        return [self.prefix + name for name in (*self.components, *derived) if name]

    def column(self, name: str, label: str | None = None) -> list[float]:
        """A component of every row, or of the rows of one node or element."""
        component = name.removeprefix(self.prefix)
        parts, combine = _DERIVED.get(component, ([component], lambda values: values[0]))
        places = [self.components.index(part) - len(self.components) for part in parts]
        # A row in local axes ends with their name or an "L".
        rows = (split_fields(re.sub(r" (?!NaN|Inf)[A-Z_]\S*\s*$", "", row)) for row in self.rows)
        chosen = [row for row in rows if label in (None, row[0])]
        if any(len(row) < len(self.components) for row in chosen):
            raise ValueError(f"a row of {name} is cut short")
        return [combine([read_number(row[place]) for place in places]) for row in chosen]


class CalculixReader(Reader):
    """A CalculiX .dat file: `SET.total.fz`, `SET.vz`, `SET.vz.NODE`, `SET.mises`, `frequency`."""

    def read(self, path: Path) -> Outputs:
        return _Results(path)


class _Results(LazyValues):
    def __init__(self, path: Path) -> None:
        self._path = path

    def __iter__(self) -> Iterator[str]:
        names = (name for block in _blocks(self._path) for name in block.names())
        return iter(dict.fromkeys(["time", *names]))

    def __getitem__(self, name: str) -> list[float]:
        if name == "time":
            times = dict.fromkeys(block.time for block in _blocks(self._path))
            return [read_number(time) for time in times if time]
        stem, _, label = name.rpartition(".")
        wanted = (stem if label.isdecimal() else name).lower()
        history: list[float] = []
        last = None
        for block in _blocks(self._path):
            if found := next((each for each in block.names() if each.lower() == wanted), None):
                last = block, found
                if label.isdecimal():
                    history += _one(block.column(found, label), name)
                elif block.prefix.endswith(".total."):
                    history += block.column(found)
        if last is None:
            raise KeyError(name)
        return history or last[0].column(last[1])


def _one(values: list[float], name: str) -> list[float]:
    if len(values) != 1:
        raise ValueError(f"{name} fits {len(values)} rows at one time, not one")
    return values


def _blocks(path: Path) -> Iterator[_Block]:
    """Every table but the mode shapes, which would pass for the latest displacements."""
    block: _Block | None = None
    mode: list[tuple[str, str, str]] | None = None
    for line in read_lines(path):
        heading, banner = _HEADING.match(line), re.fullmatch(r"\s*(?:[A-Z] +){8,}\w+\s*", line)
        if not (heading or banner):
            if block and re.match(r"\s*(?:[-\d*]|NaN|Inf)", line):
                block.rows.append(line)
            if not _OTHER_HEADING.match(line):
                continue
        if block:
            yield block
        block = None
        if heading:
            # A mode prints each table once, so a repeat or another time starts the next step.
            mark = heading[1], heading[3], heading[4]
            if mode is not None and mark not in mode and all(m[2] == mark[2] for m in mode):
                mode.append(mark)
            else:
                block, mode = _open_block(*heading.groups()), None
        elif (title := "".join(line.split())) in _LISTS:
            block = _Block("", _LISTS[title])
        elif title.startswith("EIGENVALUENUMBER"):
            mode = []
    if block:
        yield block


def _open_block(title: str, legend: str | None, group: str, time: str) -> _Block:
    listed = re.split(r"\s*,\s*", re.sub(r"\).*\(", ",", legend or ""))
    components = [name for name in listed if name and name not in _LABELS]
    total = title.startswith(("total", "center"))
    quantity = "_".join(title.removeprefix("total").split())
    if title.startswith("center"):
        components = ["x", "y", "z"]
    elif len(components) <= 1:
        components = [quantity]
    elif "inertia" in title:
        components = [f"{quantity}_{each}" for each in components]
    return _Block(f"{group}.total." if total else f"{group}.", components, time)
