"""The simulator for any solver that reads files and writes files."""

from __future__ import annotations

from collections.abc import Sequence

from pydantic import Field

from workbench import Finding
from workbench.solver import DeckSimulator, Keys, Step, Steps


class TemplateSimulator(DeckSimulator):
    """Renders decks from templates, runs commands, and reads outputs from what they write."""

    class Options(DeckSimulator.Options):
        steps: Steps = Field([], description="The commands of a run, in order.")

    def steps(self) -> Sequence[tuple[Keys, Step]]:
        return [(("steps", index), step) for index, step in enumerate(self.options.steps)]

    def check(self) -> Sequence[Finding]:
        findings = list(super().check())
        if not self.options.steps:
            findings.append(Finding("there is no command to run. List one here", ("steps",)))
        if not self.options.outputs:
            findings.append(Finding("there is no output to read. Define one here", ("outputs",)))
        return findings
