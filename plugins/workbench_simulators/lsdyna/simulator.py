"""Runs LS-DYNA, whose exit status says little and which can end normally after one cycle."""

from __future__ import annotations

import contextlib
import importlib.util
import re
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
from pydantic import Field

from workbench import Design, Finding, RunFailure
from workbench.solver import Adapter, Input, Keys, OutputOptions, Step, read_number, search, suggest
from workbench_simulators.lsdyna import cards
from workbench_simulators.lsdyna.ascii import PARSERS
from workbench_simulators.lsdyna.reader import MISSING_EXTRA, LsDynaReader

_DECK = "main.k"
_MESSAGES = ("lsdyna.log", "messag", "mes0000")
_NORMAL = r"\s*".join("Normaltermination")
_ERROR = r"\s+".join("Errortermination")
_CAUSE = r"\*\*\* Error.*(?:\n.*\S.*)?"
_PROBLEM_TIME = r"Problem time\s*=\s*(\S+)"
# The log prints five digits of the time.
_SHORTFALL = 1e-3


class LsDynaSimulator(Adapter):
    """LS-DYNA on your own deck. A `column` is read from its text databases, or from binout."""

    class Options(Adapter.Options):
        deck: Input = Field(description=f"The keyword deck, written as {_DECK}. It may be plain.")
        parameters: dict[str, str | float] = Field(
            {}, description="Values for *PARAMETER by name, each as inside a placeholder."
        )
        memory: str | None = Field(None, pattern=r"^\d+[mMgG]?$", description="Such as 100m.")
        end_time: float | None = Field(
            None, ge=0, description="The time that a good run reaches. By default the deck's own."
        )

    def templates(self) -> Mapping[str, Input]:
        return {_DECK: self.options.deck, **super().templates()}

    def texts(self) -> Mapping[Keys, str]:
        return {
            ("parameters", name): text if "{{" in (text := str(value)) else f"{{{{ {text} }}}}"
            for name, value in self.options.parameters.items()
        }

    def solver_steps(self) -> list[Step]:
        options = self.options
        # MPP takes its count of processes from the launcher.
        words = [options.program or "lsdyna", f"i={_DECK}"]
        words += [] if options.launcher else ["ncpu={{ cores }}"]
        words += [f"memory={options.memory}"] if options.memory else []
        return [self.solver_step("lsdyna", " ".join(words), exit_codes=list(range(256)))]

    def result_of(self, options: OutputOptions) -> tuple[str, str]:
        database = (options.name or "").partition(".")[0]
        has_text_form = database in PARSERS and options.file != "binout"
        return database if has_text_form else "binout", "lsdyna"

    def result_file(self, name: str, run_folder: Path) -> Path:
        if name in (*PARSERS, "binout") and not (run_folder / name).exists():
            name = min((path.name for path in run_folder.glob("binout*")), default=name)
        return super().result_file(name, run_folder)

    def decks(self, design: Design, run_folder: Path) -> Mapping[str, bytes]:
        decks = super().decks(design, run_folder)
        values = {str(keys[1]).lower(): v for keys, v in self.fill(design, run_folder).items()}
        try:
            # Latin-1 carries any byte through unchanged.
            return {
                name: cards.set_parameters(deck.decode("latin-1"), values).encode("latin-1")
                for name, deck in decks.items()
            }
        except ValueError as error:
            raise RunFailure(f"in rendering: {error}") from error

    def check_decks(self, decks: Mapping[str, bytes]) -> Iterator[Finding]:
        text = b"\n".join(decks.values()).decode("latin-1")
        defined = cards.parameter_names(text)
        for name in (name for name in self.options.parameters if name.lower() not in defined):
            message = f"no *PARAMETER in 'deck' or 'inputs' is '{name}'. {suggest(name, defined)}"
            yield Finding(message, ("parameters", name))
        if self.options.end_time is None and cards.end_time(text) is None:
            message = "the deck's end time is unknown, so an early end would pass. Set end_time"
            yield Finding(message, ("deck",), warning=True)
        binary = self.options.launcher or any(o.file == "binout" for o in self.readings().values())
        if binary and not importlib.util.find_spec("dynars"):
            yield Finding(MISSING_EXTRA, ("outputs",), warning=True)

    def judge(self, step: str, design: Design, run_folder: Path) -> None:
        if step != "lsdyna":
            return
        logs = list(self._logs(run_folder))
        if _last(logs, _ERROR) or not _last(logs, _NORMAL):
            first = next((hit.match[0] for log in logs for hit in search(log, _CAUSE)), "")
            raise ValueError(f"no normal termination. {' '.join(first.split())}".rstrip(". "))
        end = self.options.end_time
        if end is None:
            decks = b"\n".join((run_folder / name).read_bytes() for name in self.templates())
            end = cards.end_time(decks.decode("latin-1"))
        if end:
            reached, slack = self._time_reached(logs, run_folder)
            if reached + slack < end * (1 - _SHORTFALL):
                raise ValueError(f"it ended normally, but at time {reached:g} of {end:g}")

    def _logs(self, run_folder: Path) -> Iterator[Path]:
        """Those that this run wrote. An earlier job's may have been copied in with its deck."""
        for name in _MESSAGES:
            with contextlib.suppress(ValueError):
                yield self.result_file(name, run_folder)

    def _time_reached(self, logs: list[Path], run_folder: Path) -> tuple[float, float]:
        """The last time that is on record, and by how much the record can lag."""
        if match := _last(logs, _PROBLEM_TIME):
            return read_number(match[1]), 0.0
        glstat = LsDynaReader(LsDynaReader.Options()).read(self.result_file("glstat", run_folder))
        times = np.asarray(glstat.get("glstat.time", []))
        return times.max(initial=0.0), np.diff(times).max(initial=0.0)


def _last(logs: list[Path], regex: str) -> re.Match[str] | None:
    hits = deque((hit for log in logs for hit in search(log, regex)), maxlen=1)
    return hits[0].match if hits else None
