import json
import shutil
import subprocess
import tempfile
from pathlib import Path

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import workbench
from workbench.exchange.exporting import export_runs
from workbench.exchange.importing import import_runs
from workbench.results.ledger import Entry
from workbench.study.loader import study_from_data

FORMATS = ["csv", "tsv", "xlsx", "json"]
HOSTILE = ["=1+1", "@SUM(A1)", "-2+3", "+x", "a; rm x", "</script>", "[red]", "#N/A"]
ODD = ["010", "a, b", "none", "'a", '"b"', " c", "d\te", "Ünï", "TRUE"]
MODEL = """
    import math

    def evaluate(design):
        if design["a"][0] > 0.8:
            raise ValueError("=HYPERLINK(1), mesh\\n tangled \\x1b[0m")
        mass = math.pi * design["k"] / 3 + sum(design["a"])
        return {
            "mass": mass,
            "error": 0.1 + 0.2,
            "stress": [mass / 7, -1e-310, 1.7976931348623157e308],
            "force": [math.sin(i + mass) for i in range(1 + 1300 * design["id"])],
            "verdict": design["label"],
        }
"""


def summary(runs):
    keys = ("id", "status", "variables", "outputs", "objectives", "margins", "feasible", "error")
    # JSON tells 2 from 2.0 and 0.0 from -0.0, which == does not.
    return json.dumps([{key: run[key] for key in keys} for run in runs], sort_keys=True, indent=1)


def test_every_format_comes_back_to_the_last_digit(rig):
    rig.project.write("model.py", MODEL)
    rig.study(
        variables={
            "a": {"bounds": [0, 1], "size": 3},
            "k": {"bounds": [1e-3, 1e7], "scale": "log"},
            "id": {"bounds": [0, 2], "type": "integer"},
            "gauge": {"bounds": [0, 1.2], "step": 0.1},
            "label": {"choices": HOSTILE + ODD},
            "ribbed": {"choices": [True, False]},
        },
        simulator={"use": "python", "function": "model.py:evaluate"},
        outputs=None,
        derived={"half": "a / 2"},
        minimize="-mass",
        constraints=["stress[0] <= 1e5", "a <= 2"],
        budget=17,
    )
    rig.cli("run")
    runs = rig.runs()
    assert {run["status"] for run in runs} == {"ok", "failed"}
    assert {run["variables"]["label"] for run in runs} == {*HOSTILE, *ODD}
    for suffix in FORMATS:
        file, copy = rig.path / f"all.{suffix}", ("--out", rig.path / suffix)
        rig.cli("export", "--to", file)
        assert "ignored" not in rig.cli("import", file, *copy).err
        assert summary(rig.runs(*copy)) == summary(runs), suffix
        assert "Imported 0 runs" in rig.cli("import", file).out


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_declared_curve_comes_back_whatever_its_length(project, rig, suffix):
    simulator = {"steps": ["true"], "outputs": {"force": {"file": "f.csv", "column": "F"}}}
    project.study(simulator=simulator, minimize="max(force)")
    curves = [[1 / 3], [i / 7 for i in range(2500)]]
    runs = [{"variables": {"x": i, "y": 0}, "outputs": {"force": c}} for i, c in enumerate(curves)]
    rig.give("import", json.dumps(runs), name="in.json")
    rig.cli("export", "--to", rig.path / f"all.{suffix}")
    rig.cli("import", rig.path / f"all.{suffix}", "--out", rig.path / "copy")
    assert [run["outputs"]["force"] for run in rig.runs("--out", rig.path / "copy")] == curves


@settings(max_examples=25)
@given(
    st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=2, max_size=2),
    st.text(min_size=1),
    st.sampled_from(FORMATS),
)
def test_any_number_and_any_choice_comes_back(numbers, text, suffix):
    variables = {"c": {"choices": [text, "another"]}}
    keys = {"outputs": ["f", "g"], "minimize": "f", "budget": 1, "optimizer": "lhs"}
    study = study_from_data({"variables": variables} | keys)
    entry = Entry(1, {"c": text}, "ok", dict(zip("fg", numbers, strict=True)))
    with tempfile.TemporaryDirectory() as folder:
        export_runs(workbench.Results(study, [entry]), Path(folder, f"t.{suffix}"))
        (run,) = import_runs(study, Path(folder, f"t.{suffix}"), folder).added
    assert repr((run.variables, run.outputs)) == repr((entry.variables, entry.outputs))


def hostile_runs(rig):
    rig.study(variables={"label": {"choices": HOSTILE}}, minimize="-mass")
    rig.give("import", [{"mass": -1.5, "stress": 1, "label": label} for label in HOSTILE])


def test_text_that_looks_like_a_formula_is_marked_in_csv_and_numbers_are_not(rig):
    hostile_runs(rig)
    rows = rig.take("export")
    assert [row["label"] for row in rows[:5]] == ["'=1+1", "'@SUM(A1)", "'-2+3", "'+x", "a; rm x"]
    assert (rows[0]["mass"], rows[0]["'-mass"]) == ("-1.5", "1.5")


def test_a_workbook_holds_text_as_text_and_numbers_as_numbers(rig):
    hostile_runs(rig)
    rig.cli("export", "--to", rig.path / "t.xlsx")
    page = openpyxl.load_workbook(rig.path / "t.xlsx").active
    columns = {cells[0].value: cells[1:] for cells in page.iter_cols()}
    assert [(cell.value, cell.data_type) for cell in columns["label"]] == [
        (t, "s") for t in HOSTILE
    ]
    assert (columns["mass"][0].value, columns["feasible"][0].value) == (-1.5, True)


@pytest.mark.skipif(not shutil.which("ssconvert"), reason="Gnumeric is not installed")
@pytest.mark.parametrize(("ours", "theirs"), [("csv", "xlsx"), ("xlsx", "xlsx")])
def test_a_real_spreadsheet_computes_no_text(rig, ours, theirs):
    hostile_runs(rig)
    written, saved = rig.path / f"ours.{ours}", rig.path / f"theirs.{theirs}"
    rig.cli("export", "--to", written)
    subprocess.run(["ssconvert", "--recalc", written, saved], check=True, capture_output=True)
    rig.cli("import", saved, "--out", rig.path / "copy")
    assert rig.facts("--out", rig.path / "copy") == rig.facts()


def test_the_front_is_marked_if_there_are_several_objectives(rig):
    points = [(1, 9), (2, 2), (3, 3), (0, 300)]
    design = {"ribs": 1, "material": "alu"}
    rig.give("import", [design | {"width": 30 + m, "mass": m, "stress": s} for m, s in points])
    assert "front" not in rig.take("export")[0]
    rig.study(minimize=["mass", "stress"])
    assert [row["front"] for row in rig.take("export")] == ["true", "true", "false", "false"]
    assert [run["front"] for run in rig.runs()] == [True, True, False, False]


def test_export_needs_no_lock_and_writes_nothing_else(rig):
    assert rig.runs() == []
    assert not rig.project.results.exists()
    rig.give("import", "width,ribs,material,mass,stress\n30,2,alu,1,2\n")
    with workbench.load_results(workbench.load_study(rig.path)).location.lock():
        assert [row["margin: stress <= 250"] for row in rig.take("export")] == ["248.0"]


def test_an_unknown_format_is_refused(rig):
    refused = rig.cli("export", "--to", rig.path / "runs.xls")
    assert (refused.code, ".csv, .tsv, .xlsx, .json" in refused.err) == (2, True)
