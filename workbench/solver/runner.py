"""Runs one step and judges how it went; and beforehand, finds what would keep it from starting."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from workbench.contracts.simulator import RunFailure, SimulatorContext
from workbench.errors import Finding, Keys, suggest
from workbench.processes import describe_exit
from workbench.solver import programs
from workbench.solver.commands import Line
from workbench.solver.launch import Launcher
from workbench.solver.scan import search
from workbench.solver.staging import Staging
from workbench.solver.steps import Evidence, Step

Values = Mapping[str, Any]

_SHELL_WORDS = re.compile(
    r"[.:]|cd|source|export|set|unset|exec|eval|exit|trap|ulimit|umask|read|wait|command|type"
    r"|alias|if|for|while|until|case|module|.*[^\w./+-].*"
)


class StepRunner:
    """A step at its place in the chain. `number` counts from 1."""

    def __init__(
        self, step: Step, number: int, staging: Staging, context: SimulatorContext
    ) -> None:
        self.step = step
        self.number = number
        self.name = step.name or f"step{number}"
        self.log = f"{self.name}.log"
        self._staging = staging
        self._context = context
        self._run, self._launcher = Line(step.run), Line(step.launcher)
        self._stdin = Line(step.stdin or "")
        self._env = {name: Line(text) for name, text in step.env.items()}
        self._inherited = dict(os.environ)
        """Taken once, since reading `os.environ` decodes every name and value."""
        self._inline = "\n" in self._stdin.source

    def names(self) -> set[str]:
        """The names that the step reads."""
        return set().union(*(line.names() for _, line in self._lines()))

    def fingerprint(self) -> str:
        """What decides the step's result. The launcher only decides where it runs."""
        extras = self.step.model_dump(include={"shell", "stdin", "env"}, exclude_defaults=True)
        return f"{self.step.run} {json.dumps(extras, sort_keys=True) if extras else ''}".strip()

    def scripts(self, values: Values) -> Iterator[Path]:
        """The programs and scripts in the study's folder that the command names."""
        study_dir = self._context.study_dir
        with contextlib.suppress(ValueError):
            for word in self._launcher.words(values) + self._run.words(values):
                path = study_dir / word.rstrip(";")
                ours = path.is_relative_to(study_dir) and word != values["python"]
                if ours and programs.is_script(path):
                    yield path

    def failure(self, cause: str, log: str | None = None) -> RunFailure:
        """A failure of the run in this step."""
        label = f"'{self.name}'" if self.step.name else self.number
        return RunFailure(f"in step {label}: {cause}", log=log or self.log)

    def run(self, values: Values, launcher: Launcher) -> None:
        """Raises `RunFailure` unless the step ends well."""
        folder, started = launcher.run_folder, time.monotonic()
        try:
            env = self._environment(values)
            words = self._words(values, env.get("PATH"), folder)
            stdin = self._stdin_file(values, folder)
            code = launcher.run(
                words, env=env, stdin=stdin, log=folder / self.log, timeout=self.step.timeout
            )
        except ValueError as error:
            raise self.failure(str(error)) from error
        except OSError as error:
            raise self.failure(f"cannot start: {error.strerror}: {error.filename}") from error
        if code is None:
            failure = self.failure(f"timed out at the limit of {self.step.timeout:g} s")
            failure.status = "timeout"
            raise failure
        forbidden = next(self._forbidden(folder), None)
        if code not in self.step.exit_codes:
            cause = f"{describe_exit(code)} after {time.monotonic() - started:.3g} s"
            raise self.failure(f"{cause}; {forbidden[0]}" if forbidden else cause)
        if forbidden:
            raise self.failure(*forbidden)
        for evidence in self.step.require:
            self._require(evidence, folder)

    def check(self, values: Values, decks: Mapping[str, bytes]) -> Iterator[Finding]:
        """Keys are relative to the step. `decks` are the rendered inputs of a typical design."""
        faults = [
            Finding(message, keys)
            for keys, line in self._lines()
            for message in line.check(values.keys())
        ]
        yield from faults
        present = {*decks, *self._staging.sources}
        if self.log in present:
            yield Finding(f"the step's log would replace the input {self.log}. Rename the step")
        if faults:
            return
        try:
            yield from self._check_command(values, decks)
            stdin = self._stdin.text(values)
        except ValueError as error:
            yield Finding(str(error))
            return
        given = stdin in decks or self._staging.source(stdin) or Path(stdin).is_absolute()
        if stdin and not (self._inline or given) and self.number == 1:
            advice = f"{suggest(stdin, sorted(present))} Text to send must end with a line break"
            yield Finding(f"no input is named '{stdin}'. {advice}", ("stdin",))

    def _lines(self) -> list[tuple[Keys, Line]]:
        lines: list[tuple[Keys, Line]] = [(("env", k), line) for k, line in self._env.items()]
        return [((), self._run), (("launcher",), self._launcher), (("stdin",), self._stdin), *lines]

    def _environment(self, values: Values) -> dict[str, str]:
        return self._inherited | {name: line.text(values) for name, line in self._env.items()}

    def _words(self, values: Values, search_path: str | None, folder: Path) -> list[str]:
        launcher = self._launcher.words(values)
        if self.step.shell:
            return [*launcher, "/bin/sh", "-c", self._run.script(values)]
        command = self._run.words(values)
        if not command:
            raise ValueError("the command is empty")
        for words in filter(None, (launcher, command)):
            found = programs.locate(words[0], search_path, [folder, self._context.study_dir])
            # A launcher may find the program where we cannot, as in a container.
            if not found and words is (launcher or command):
                raise ValueError(f"the program '{words[0]}' was not found")
            if found and (words is (launcher or command) or not shutil.which(words[0])):
                words[0] = str(found)
        return launcher + command

    def _stdin_file(self, values: Values, folder: Path) -> Path | None:
        text = self._stdin.text(values)
        if not self._inline:
            return folder / text if text else None
        path = folder / f"{self.name}.stdin"
        path.write_text(text, encoding="utf-8")
        return path

    def _forbidden(self, folder: Path) -> Iterator[tuple[str, str]]:
        """The cause and the file, for each sign of failure."""
        for evidence in self.step.forbid:
            for path in filter(Path.is_file, _matching(folder, evidence.file or self.log)):
                name = path.relative_to(folder).as_posix()
                if evidence.regex is None:
                    if path.stat().st_size:
                        yield f"it wrote {name}", name
                elif hit := next(search(path, evidence.regex), None):
                    words = hit.match.groupdict().get("cause") or hit.line
                    yield f"{name} says: {' '.join(words.split())[:300]}", name

    def _require(self, evidence: Evidence, folder: Path) -> None:
        try:
            path = self._staging.result(folder, evidence.file or self.log)
        except ValueError as error:
            raise self.failure(str(error)) from None
        if evidence.regex and not any(search(path, evidence.regex)):
            name = path.relative_to(folder).as_posix()
            raise self.failure(f"{name} lacks the required '{evidence.regex}'", name)

    def _check_command(self, values: Values, decks: Mapping[str, bytes]) -> Iterator[Finding]:
        search_path = self._environment(values).get("PATH")
        if launcher := self._launcher.words(values):
            yield from self._check_program(launcher[0], search_path, decks, ("launcher",))
        if self.step.shell:
            first = next(iter(self._run.script(values).split()), ":")
            if not _SHELL_WORDS.fullmatch(first) and "/" not in first:
                yield from self._check_program(first, search_path, decks)
            return
        if syntax := self._run.shell_syntax(values):
            yield Finding(f"'{syntax}' needs a shell. Add shell: true, or quote it")
        program, *arguments = self._run.words(values) or [""]
        yield from self._check_program(program, search_path, decks)
        for word in arguments:
            given = Path(word).as_posix() in decks or self._staging.source(word)
            relative = not (given or Path(word).is_absolute())
            if relative and programs.is_script(self._context.study_dir / word):
                advice = f"Write {{{{ study_dir }}}}/{word}, or list it under 'copy'"
                message = f"the command runs in the run's folder, which lacks {word}. {advice}"
                yield Finding(message, warning=self.number > 1)
            elif word.startswith(values["study_dir"]) and not os.path.lexists(word):
                yield Finding(f"{word} does not exist", warning=True)

    def _check_program(
        self, word: str, search_path: str | None, decks: Mapping[str, bytes], keys: Keys = ()
    ) -> Iterator[Finding]:
        study_dir, doubtful = self._context.study_dir, self._context.remote
        if (deck := decks.get(Path(word).as_posix())) is not None:
            fault = programs.header_fault(deck[:256], search_path)
            fault = fault and f"the program {word} {fault}"
        elif found := self._staging.source(word) or programs.locate(word, search_path, [study_dir]):
            fault = programs.start_fault(found, search_path)
        else:
            fault = programs.describe_missing(word, search_path, study_dir)
            made_earlier = self.number > 1 and word.startswith("./")
            doubtful = doubtful or made_earlier or (bool(self.step.launcher) and not keys)
        if fault:
            yield Finding(fault, keys, warning=doubtful)


def _matching(folder: Path, name: str) -> list[Path]:
    return [folder / name] if (folder / name).exists() else sorted(folder.glob(name))
