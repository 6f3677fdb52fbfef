"""What the results folder adds to the runs: the logs of failures, and the study as it was run."""

from __future__ import annotations

import platform
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import yaml

from workbench.errors import StudyError
from workbench.results.record import Record
from workbench.results.results import Results
from workbench.study.document import MAX_BYTES, parse_document
from workbench.study.schema import StudyFile
from workbench.text import read_text, tail

_MOST_LOGS = 10


@dataclass(frozen=True)
class Cause:
    """Runs that failed in one way, with the end of the latest one's log."""

    runs: Sequence[Record]
    log: str


@dataclass(frozen=True)
class Origin:
    text: str
    """The study as it was last run."""
    data: Mapping[str, Any]
    edited: str
    """The study that judges the runs in this report, if that is another."""

    def setting(self, key: str) -> Any:
        """The value of a key of the study, or the name of the component that it chooses."""
        default, value = StudyFile.model_fields[key].default, self.data.get(key)
        value = value.get("use") if isinstance(value, dict) else value
        return default if value is None else value


def causes(results: Results) -> tuple[list[Cause], int]:
    """The most common causes, and how many runs failed by others."""
    groups = results.failures()
    common = [Cause(runs, _log_tail(results, runs[-1])) for runs in groups[:_MOST_LOGS]]
    return common, sum(map(len, groups[_MOST_LOGS:]))


def origin(results: Results) -> Origin:
    """A study that was run with `--set seed=3` is reported with that seed, whatever its file says."""
    document = results.study.document
    text = document.text
    if document.overridden or not text:
        text = yaml.safe_dump(document.data, sort_keys=False, allow_unicode=True)
    location = results.location
    if location and _is_within(location.snapshot, location.path):
        try:
            last = parse_document(read_text(location.snapshot, MAX_BYTES), "")
        except StudyError:
            last = document
        if isinstance(last.data, dict) and last.data != document.data:
            return Origin(last.text, last.data, edited=text)
    return Origin(text, document.data, edited="")


def versions() -> dict[str, str]:
    packages = {name: version(name) for name in ("design-workbench", "numpy", "scipy", "plotly")}
    return packages | {"Python": platform.python_version()}


def _log_tail(results: Results, run: Record) -> str:
    return tail(run.log) if run.log and _is_within(run.log, results.folder) else ""


def _is_within(file: Path, folder: Path | None) -> bool:
    """A report is passed on, so a journal or a link must not draw other files into it."""
    return folder is not None and file.is_file() and file.resolve().is_relative_to(folder)
