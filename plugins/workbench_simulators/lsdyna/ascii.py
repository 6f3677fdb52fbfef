"""Parses LS-DYNA's text databases, giving each quantity the name that it has in binout."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator

from workbench.solver import is_numeric, split_fields

Sample = tuple[str, str, str]
"""A time, a name such as `internal_energy` or `2.z_force`, and a value; all as they are printed."""

_GLSTAT_LINE = re.compile(r"\s*([a-z].*?) *\.+ *(\S+)\s*")
_GLSTAT_NAMES = {
    "total_energy_initial_energy": "energy_ratio",
    "energy_ratio_w_o_eroded_energy": "energy_ratio_wo_eroded",
}
_MATSUM_NAMES = {
    "inten": "internal_energy",
    "kinen": "kinetic_energy",
    "hgeng": "hourglass_energy",
    "eroded_ie": "eroded_internal_energy",
    "eroded_ke": "eroded_kinetic_energy",
    "eroded_he": "eroded_hourglass_energy",
    "+mass": "mass",
    **{f"{axis}-mom": f"{axis}_momentum" for axis in "xyz"},
    **{f"{axis}-rbv": f"{axis}_rbvelocity" for axis in "xyz"},
}
_RCFORC_LINE = re.compile(r"\s*(?:surfa|slave)\s+(\d+)\s+time(.*)", re.IGNORECASE)
_RWFORC_NAMES = ("normal_force", "x_force", "y_force", "z_force")


def _glstat(lines: Iterable[str]) -> Iterator[Sample]:
    time = ""
    for line in lines:
        if match := _GLSTAT_LINE.fullmatch(line):
            name = "_".join(re.findall("[a-z0-9]+", match[1]))
            if name == "time":
                time = match[2]
            elif time:
                yield time, _GLSTAT_NAMES.get(name, name), match[2]


def _matsum(lines: Iterable[str]) -> Iterator[Sample]:
    time = part = ""
    for line in lines:
        for label, value in re.findall(r"([^\s=]+) *= *([^\s=]+)", line):
            if label == "time":
                time, part = value, ""
            elif label == "mat.#":
                part = value
            elif time and part:
                yield time, f"{part}.{_MATSUM_NAMES.get(label, label)}", value


def _rcforc(lines: Iterable[str]) -> Iterator[Sample]:
    """Only the first side of each contact: the second has the same force, reversed."""
    for line in lines:
        if match := _RCFORC_LINE.match(line):
            time, *rest = re.sub(r"(?<= )([xyz]|mass|m[xyz])", r"\1 ", match[2]).split()
            for label, value in zip(rest[::2], rest[1::2], strict=False):
                name = {1: f"{label}_force", 2: f"{label[-1]}_moment"}.get(len(label), label)
                yield time, f"{match[1]}.{name}", value


def _rwforc(lines: Iterable[str]) -> Iterator[Sample]:
    for fields in map(split_fields, lines):
        if len(fields) > 1 and "." in fields[0] and fields[1].isdecimal() and is_numeric(fields[0]):
            for name, value in zip(_RWFORC_NAMES, [*fields[2:], "", "", "", ""], strict=False):
                yield fields[0], f"{fields[1]}.{name}", value


PARSERS: dict[str, Callable[[Iterable[str]], Iterator[Sample]]] = {
    "glstat": _glstat,
    "matsum": _matsum,
    "rcforc": _rcforc,
    "rwforc": _rwforc,
}
