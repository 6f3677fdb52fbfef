"""`workbench init`: copies a shipped project."""

from __future__ import annotations

import shlex
import shutil
from pathlib import Path
from typing import Annotated

import typer

from workbench.cli.terminal import say, table
from workbench.errors import StudyError, suggest
from workbench.shipped import PROJECTS

_SCHEMA_FILE = "study.schema.json"


def init(
    example: Annotated[str | None, typer.Argument(help="Leave it out to list them.")] = None,
    directory: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="By default, the example's name.")
    ] = None,
) -> None:
    """Copy an example study, or a starter for your own solver, ready to run."""
    studies = {path.parent.name: path for path in sorted(PROJECTS.glob("*/study.yaml"))}
    if example is None:
        rows = [[name, _first_line(path).lstrip("# ")] for name, path in studies.items()]
        say(f"Examples, for `workbench init EXAMPLE [DIR]`:\n{table(rows)}")
        return
    if example not in studies:
        raise StudyError(f"unknown example '{example}'. {suggest(example, studies)}")
    source, target = studies[example].parent, directory or Path(example)
    ignore = shutil.ignore_patterns("results*", "__pycache__")
    names = sorted(path.name for path in source.iterdir())
    names = [name for name in names if name not in ignore(str(source), names)]
    if taken := [str(target / name) for name in names if (target / name).exists()]:
        raise StudyError(f"{', '.join(taken)} would be overwritten. Choose another folder.")
    shutil.copytree(source, target, ignore=ignore, dirs_exist_ok=True)
    _wire_schema(target)
    place = shlex.quote(str(target))
    say(f"Copied {example} to {target}. Next:")
    say(f"  workbench check {place} --run\n  workbench run {place}")


def _first_line(path: Path) -> str:
    return path.read_text(encoding="utf-8").partition("\n")[0]


def _wire_schema(target: Path) -> None:
    """Gives editors with the YAML language server completion and checks in the study file."""
    from workbench.study.json_schema import schema_text

    (target / _SCHEMA_FILE).write_text(schema_text(), encoding="utf-8")
    study = target / "study.yaml"
    study.write_bytes(
        f"# yaml-language-server: $schema={_SCHEMA_FILE}\n".encode() + study.read_bytes()
    )
