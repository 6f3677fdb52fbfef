"""Runs CalculiX, which exits 0 after many an error and reads only part of a long number."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from pydantic import Field

from workbench import Design, RunFailure
from workbench.solver import Adapter, Input, OutputOptions, Step, read_lines, read_number

_JOB = "job"
_NUMBER_WIDTH = 20
_SUSPECT = re.compile(rb"(?:^|[,=])[ \t]*([-+.\deEdD]{21,}|[-+]?nan|[-+]?inf)[ \t\r]*(?=,|$)", re.M)
_TIMED = ("*STATIC", "*DYNAMIC", "*VISCO", "*HEATTRANSFER", "*COUPLEDTEMP", "*UNCOUPLEDTEMP")
_DEEPEST_INCLUDE = 10
_FAULTS = [
    r"(?P<cause>\*ERROR.*(?:\n {5,}\S.*)*)",
    r"(?P<cause>Card image cannot be inter.*\n.*\n.*)",
    r"(?P<cause>\*WARNING.*parameter not recognized.*\n.*)",
]


class CalculixSimulator(Adapter):
    """CalculiX (ccx) on your own deck. A `column` or `key` is read from the .dat file."""

    class Options(Adapter.Options):
        deck: Input = Field(description=f"The template of the input deck, written as {_JOB}.inp.")

    def templates(self) -> Mapping[str, Input]:
        templates = {f"{_JOB}.inp": self.options.deck, **super().templates()}
        return {
            name: each.model_copy(update={"number_width": each.number_width or _NUMBER_WIDTH})
            for name, each in templates.items()
        }

    def solver_steps(self) -> list[Step]:
        command = f"{self.options.program or 'ccx'} -i {_JOB}"
        env = {"OMP_NUM_THREADS": "{{ cores }}"}
        return [self.solver_step("ccx", command, env=env, forbid=_FAULTS, require="Job finished")]

    def result_of(self, options: OutputOptions) -> tuple[str, str]:
        return f"{_JOB}.dat", "calculix"

    def decks(self, design: Design, run_folder: Path) -> Mapping[str, bytes]:
        decks = super().decks(design, run_folder)
        for name in (name for name in decks if name.lower().endswith(".inp")):
            for match in _SUSPECT.finditer(decks[name]):
                if _is_misread(number := match[1].decode()):
                    line = decks[name].count(b"\n", 0, match.end()) + 1
                    raise RunFailure(
                        f"in rendering: {name}:{line}: CalculiX would misread {number}. "
                        f"It takes finite numbers of up to {_NUMBER_WIDTH} characters"
                    )
        return decks

    def judge(self, step: str, design: Design, run_folder: Path) -> None:
        if step != "ccx":
            return
        reached = _step_times(run_folder / f"{_JOB}.sta")
        for number, (procedure, period) in _periods(run_folder).items():
            # Only a static step is sure to be listed in the status file.
            time = reached.get(number, 0.0 if procedure == "*STATIC" else period)
            if time < period * (1 - 1e-5):
                raise ValueError(f"*STEP {number} stopped at time {time:g} of {period:g}")


def _is_misread(number: str) -> bool:
    try:
        return not math.isclose(read_number(number), read_number(number[:_NUMBER_WIDTH]))
    except ValueError:
        return bool(re.search(r"\d|nan|inf", number))


def _step_times(status_file: Path) -> dict[int, float]:
    """The time that each step's last converged increment reached."""
    rows = map(str.split, read_lines(status_file) if status_file.exists() else ())
    converged = (row for row in rows if len(row) == 7 and "".join(row[:4]).isdecimal())
    return {int(row[0]): read_number(row[5]) for row in converged}


def _periods(run_folder: Path) -> dict[int, tuple[str, float]]:
    """The procedure and the length of each step that runs through time, by its number."""
    periods: dict[int, tuple[str, float]] = {}
    step, timed = 0, False
    for card in _cards(run_folder, f"{_JOB}.inp"):
        keyword, _, rest = card.partition(",")
        if keyword == "*RESTART" and "READ" in rest:
            # A restart numbers its steps from another job's.
            return {}
        step += keyword == "*STEP"
        if timed and not card.startswith("*") and (period := rest.partition(",")[0]):
            periods[step] = periods[step][0], read_number(period)
        if timed := keyword.startswith(_TIMED) and "STEADYSTATE" not in rest:
            periods[step] = keyword, 1.0
    return periods


def _cards(run_folder: Path, name: str, depth: int = 0) -> Iterator[str]:
    """A deck's lines as CalculiX sees them: in capitals, with no blanks, comments or includes."""
    for line in read_lines(run_folder / name):
        card = "".join(line.split())
        if card.upper().startswith("*INCLUDE") and depth < _DEEPEST_INCLUDE:
            included = line.partition("=")[2].strip().strip('"')
            yield from _cards(run_folder, included, depth + 1)
        elif card and not card.startswith("**"):
            yield card.upper()
