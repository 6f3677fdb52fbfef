"""The simulator that renders decks, runs steps and reads outputs. Adapters extend it."""

from __future__ import annotations

import hashlib
import sys
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from workbench.choice import Choice
from workbench.contracts import component
from workbench.contracts.simulator import Design, Output, Outputs, Reader, RunFailure, Simulator
from workbench.errors import Finding, Keys, StudyError, suggest
from workbench.shipped import TEMPLATES
from workbench.solver import extract
from workbench.solver.commands import Line
from workbench.solver.decks import Deck, Input
from workbench.solver.launch import Launcher
from workbench.solver.outputs import OutputOptions
from workbench.solver.runner import StepRunner
from workbench.solver.sandbox import plain
from workbench.solver.staging import Staging
from workbench.solver.steps import RunFile, Step

_Input = Annotated[Input, BeforeValidator(lambda given: given, json_schema_input_type=str | Input)]
_RUN_NAMES = ("study_dir", "run_dir", "run_id", "python", "cores")


class DeckSimulator(Simulator):
    """A subclass gives `steps`, and overrides whatever else it knows about its solver."""

    class Options(component.Options):
        inputs: dict[RunFile, _Input] = Field({}, description="Templates, by the name to write.")
        copy_: list[str] = Field([], alias="copy", description="Files to copy for each run.")
        link: list[str] = Field([], description="Large files to link to, which no step changes.")
        outputs: dict[str, OutputOptions] = Field({}, description="The values to read, by name.")

    @abstractmethod
    def steps(self) -> Mapping[Keys, Step]:
        """The steps in order, each under the keys of the option that a fault in it is due to."""

    def templates(self) -> Mapping[str, Input]:
        """What to render, by the name in the run's folder."""
        return dict(self.options.inputs)

    def readings(self) -> Mapping[str, OutputOptions]:
        """What to read from result files, by the output's name."""
        return dict(self.options.outputs)

    def values(self, design: Design, run_folder: Path) -> dict[str, Any]:
        """All that templates and commands see."""
        name = run_folder.name
        run_id = int(name) if name.isascii() and name.isdigit() else 0
        study_dir, cores = str(self.context.study_dir), self.context.cores
        given = (study_dir, str(run_folder), run_id, sys.executable, cores)
        return dict(zip(_RUN_NAMES, given, strict=True)) | plain(dict(design))

    def judge(self, step: str, design: Design, run_folder: Path) -> None:
        """Called with a step's name once it has ended well. Raises `ValueError` to fail the run."""

    def evaluate(self, design: Design, run_folder: Path) -> Outputs:
        run_folder = run_folder.absolute()
        try:
            self._staging.fill(run_folder, self.decks(design, run_folder))
        except OSError as error:
            raise RunFailure(f"in writing its inputs: {error}") from error
        values = self.values(design, run_folder)
        with Launcher(run_folder) as launcher:
            for runner in self._runners.values():
                runner.run(values, launcher)
                try:
                    self.judge(runner.name, design, run_folder)
                except (OSError, ValueError) as error:
                    raise runner.failure(str(error)) from error
        try:
            return self.read(design, run_folder)
        except RunFailure as failure:
            if not launcher.abandoned:
                raise
            advice = "A step left processes running, which were ended. Make it wait for them"
            raise RunFailure(f"{failure.reason}. {advice}", log=failure.log) from failure

    def decks(self, design: Design, run_folder: Path) -> Mapping[str, bytes]:
        values = self.values(design, run_folder)
        try:
            return {name: deck.render(values) for name, deck in self._decks.items()}
        except StudyError as error:
            raise RunFailure(f"in rendering: {error}") from error

    def read(self, design: Design, run_folder: Path) -> Outputs:
        values = self.values(design, run_folder)
        contents: dict[tuple[Path, Reader], Outputs] = {}
        outputs = {}
        for name, (options, file, reader) in self._readings.items():
            place = ""
            try:
                path = self._staging.result(run_folder, file.text(values))
                place = f"{path.name}: "
                if reader is None:
                    outputs[name] = extract.from_text(path, options)
                    continue
                if (path, reader) not in contents:
                    contents[path, reader] = reader.read(path)
                outputs[name] = extract.from_reader(contents[path, reader], options)
            except (OSError, ValueError) as error:
                reason = f"in output '{name}': {place}{error}"
                raise RunFailure(reason, log=self._last_log or None, solved=True) from error
        return outputs

    def outputs(self) -> Mapping[str, Output]:
        return {name: options.describe() for name, options in self.readings().items()}

    def names_used(self) -> set[str] | None:
        in_decks = [deck.names() for deck in self._decks.values()]
        if None in in_decks:
            return None
        in_steps = [runner.names() for runner in self._runners.values()]
        return set().union(*filter(None, in_decks), *in_steps) & self.context.example.keys()

    def files(self) -> Sequence[Path]:
        values = self._example_values
        scripts = [path for runner in self._runners.values() for path in runner.scripts(values)]
        templates = [path for path in self._template_paths if not path.is_relative_to(TEMPLATES)]
        return list(dict.fromkeys([*templates, *self._staging.sources.values(), *scripts]))

    def fingerprint(self) -> Mapping[str, str]:
        marks = {f"step {each.number}": each.fingerprint() for each in self._runners.values()}
        for name, given in self.templates().items():
            marks[f"input '{name}'"] = given.model_dump_json(exclude_defaults=True)
        for path in self._template_paths:
            if path.is_relative_to(TEMPLATES):
                label = f"shipped template '{path.relative_to(TEMPLATES).as_posix()}'"
                marks[label] = hashlib.sha256(path.read_bytes()).hexdigest()[:16]
        return marks

    def check(self) -> Sequence[Finding]:
        findings = list(self._staging.faults)
        values, rendered = self._example_values, {}
        for name, deck in self._decks.items():
            keys = ("inputs", name) if name in self.options.inputs else ()
            faults, rendered[name] = list(deck.check(values.keys())), b"#!"
            try:
                rendered[name] = rendered[name] if faults else deck.render(values)
            except StudyError as error:
                faults += error.findings
            if name in self._staging.sources or self._staging.is_linked(name):
                faults.append(Finding(f"{name} is also copied or linked"))
            findings += [fault if fault.file else replace(fault, keys=keys) for fault in faults]
        logs = [runner.log for runner in self._runners.values()]
        for place, runner in self._runners.items():
            findings += [replace(f, keys=place + f.keys) for f in runner.check(values, rendered)]
            if logs.index(runner.log) + 1 != runner.number:
                findings.append(Finding(f"two steps are named '{runner.name}'", place))
        return [*findings, *self._check_outputs()]

    def _check_outputs(self) -> Iterator[Finding]:
        declared = self.outputs()
        for name, (options, file, _) in self._readings.items():
            keys = ("outputs", name)
            for message in file.check(self._example_values.keys()):
                yield Finding(message, (*keys, "file"))
            if file.source and self._staging.is_linked(file.source):
                message = f"{file.source} is linked, so all runs would share it. Copy it instead"
                yield Finding(message, (*keys, "file"))
            if options.against and options.against not in declared:
                message = (
                    f"unknown output '{options.against}'. {suggest(options.against, declared)}"
                )
                yield Finding(message, (*keys, "against"))

    @cached_property
    def _example_values(self) -> dict[str, Any]:
        return self.values(self.context.example, Path("/runs/000000"))

    @cached_property
    def _staging(self) -> Staging:
        return Staging(self.context.study_dir, self.options.copy_, self.options.link)

    @cached_property
    def _decks(self) -> dict[str, Deck]:
        return {name: Deck(each, self.context.study_dir) for name, each in self.templates().items()}

    @property
    def _template_paths(self) -> list[Path]:
        return [path for deck in self._decks.values() for path in deck.paths]

    @cached_property
    def _runners(self) -> dict[Keys, StepRunner]:
        return {
            keys: StepRunner(step, number, self._staging, self.context)
            for number, (keys, step) in enumerate(self.steps().items(), 1)
        }

    @property
    def _last_log(self) -> str:
        return next((runner.log for runner in reversed(self._runners.values())), "")

    @cached_property
    def _readings(self) -> dict[str, tuple[OutputOptions, Line, Reader | None]]:
        """Outputs that ask for the same reader share one, and so each file is parsed once."""
        readers: dict[str, Reader] = {}
        readings = {}
        for name, options in self.readings().items():
            choice = options.reader or _default_reader(options)
            reader = readers.setdefault(repr(choice), choice.build()) if choice else None
            readings[name] = (options, Line(options.file or self._last_log), reader)
        return readings


def _default_reader(options: OutputOptions) -> Choice[Reader] | None:
    if options.name is None:
        return None
    spec: dict[str, Any] = {"use": "json"}
    if not (options.path or (options.file or "").lower().endswith(".json")):
        spec = {"use": "table" if options.column else "key-value", "decimal": options.decimal}
    return Choice.resolve(Reader, spec)  # type: ignore[type-abstract]
