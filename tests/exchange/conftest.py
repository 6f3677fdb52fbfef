"""A study that is run by hand, and the tables that go to it and come from it."""

import csv
import json

import pytest
import yaml

STUDY = {
    "variables": {
        "width": {"bounds": [20, 80], "unit": "mm"},
        "ribs": {"bounds": [0, 6], "type": "integer"},
        "material": {"choices": ["steel", "alu"]},
    },
    "outputs": {"mass": {"unit": "kg"}, "stress": None},
    "minimize": "mass",
    "constraints": ["stress <= 250"],
    "optimizer": "lhs",
    "budget": 8,
}


class Rig:
    def __init__(self, project):
        self.project, self.path, self.cli = project, project.path, project.cli
        self.study()

    def study(self, **keys):
        self.project.write("study.yaml", yaml.safe_dump(STUDY | keys, sort_keys=False))

    def give(self, command, content, *arguments, name="table.csv"):
        """Runs `import` or `tell` on text, bytes or a list of rows."""
        file = self.path / name
        if isinstance(content, list):
            with file.open("w", newline="", encoding="utf-8") as stream:
                writer = csv.DictWriter(stream, list(content[0]))
                writer.writeheader()
                writer.writerows(content)
        else:
            file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return self.cli(command, file, *arguments)

    def take(self, command, *arguments, name="taken.csv"):
        """The rows that `export` or `ask` writes."""
        finished = self.cli(command, "--to", self.path / name, *arguments)
        assert finished.code == 0, finished.err
        with (self.path / name).open(newline="", encoding="utf-8-sig") as stream:
            return json.load(stream) if name.endswith(".json") else list(csv.DictReader(stream))

    def runs(self, *arguments):
        return self.take("export", *arguments, name="runs.json")

    def facts(self, *arguments):
        """The status, the variables and the outputs of each run."""
        return [(r["status"], r["variables"], r["outputs"]) for r in self.runs(*arguments)]


@pytest.fixture
def rig(project):
    return Rig(project)
