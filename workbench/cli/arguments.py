"""The arguments that every command on a study shares."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from workbench.errors import Finding, StudyError

if TYPE_CHECKING:
    from workbench.study.study import Study

StudyPath = Annotated[
    Path, typer.Argument(metavar="STUDY", help="A study file, or the folder with study.yaml.")
]
Out = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="The results folder; by default, results beside the study."),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY.PATH=VALUE", help="Override a value of the study file."),
]
Fresh = Annotated[bool, typer.Option("--fresh", help="Move earlier results aside.")]
KeepRuns = Annotated[
    bool, typer.Option("--keep-runs", help="Keep earlier runs though the model was edited.")
]


def open_study(path: Path, settings: list[str] | None) -> Study:
    from workbench.study.document import parse_document
    from workbench.study.loader import load_study

    overrides = {}
    for setting in settings or []:
        key, equals, text = setting.partition("=")
        if not (equals and key.strip()):
            raise StudyError(f"--set {setting}: write it as key.path=value")
        value = parse_document(text, f"--set {key}")
        if value.faults:
            raise StudyError(*(Finding(fault.message, file=value.name) for fault in value.faults))
        overrides[key.strip()] = value.data
    return load_study(path, overrides)
