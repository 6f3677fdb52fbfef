import json

import numpy as np
import openpyxl
import pytest

import workbench


@pytest.fixture
def filled(rig):
    """Four designs, with the mass of each as its id."""
    return [row | {"mass": row["id"], "stress": 100} for row in rig.take("ask", "-n", 4)]


def masses(rig):
    return {run["id"]: run["outputs"].get("mass") for run in rig.runs()}


def widths(rig):
    return [run["variables"]["width"] for run in rig.runs()]


def test_results_come_back_in_any_order_in_parts_and_twice(rig, filled):
    blank = filled[1] | {"mass": "", "stress": ""}
    first = rig.give("tell", [filled[3], blank, filled[0]])
    assert "Recorded 2 runs; waiting for 2 designs." in first.out
    assert "Recorded 2 runs; 2 told before." in rig.give("tell", filled[::-1]).out
    assert masses(rig) == {1: 1, 2: 2, 3: 3, 4: 4}
    assert widths(rig) == [float(row["width"]) for row in filled]
    assert rig.project.status()["spent"] == 4


@pytest.mark.parametrize(
    ("cells", "status", "error"),
    [
        ({"status": "FAILED"}, "failed", "was reported as 'FAILED'"),
        ({"status": "timed out", "error": "power cut"}, "timeout", "power cut"),
        ({"error": "specimen slipped"}, "failed", "specimen slipped"),
        ({"mass": "failed"}, "failed", "failed in output 'mass': the table has 'failed'"),
        ({"mass": 1, "stress": "nan"}, "failed", "failed in output 'stress': the table has 'nan'"),
    ],
)
def test_a_failure_is_recorded_with_its_reason(rig, cells, status, error):
    row = rig.take("ask")[0] | cells
    rig.give("tell", [row])
    assert [(run["status"], run["error"]) for run in rig.runs()] == [(status, error)]
    assert "1 told before" in rig.give("tell", [row]).out


def test_a_row_that_is_partly_filled_in_is_waited_for(rig, filled):
    changes = [{"stress": ""}, {"stress": "#DIV/0!"}, {"status": "running"}]
    finished = rig.give("tell", [row | cells for row, cells in zip(filled, changes, strict=False)])
    assert "for: line 2 (no stress), line 3 (no stress), line 4 (no final status)" in finished.err
    assert rig.project.status()["pending"] == 4


@pytest.mark.parametrize("form", [".6g", ".10g", ".3f", ".5E"])
def test_a_design_that_a_spreadsheet_rounded_is_the_one_that_was_asked(rig, filled, form):
    finished = rig.give("tell", [r | {"width": format(float(r["width"]), form)} for r in filled])
    assert widths(rig) == [float(row["width"]) for row in filled]
    assert finished.err == ""


def test_a_design_that_the_rig_could_not_set_is_recorded_as_it_was_run(rig, filled):
    rows = [filled[0] | {"width": 33}, filled[1] | {"width": 81, "mass": 0.1}]
    finished = rig.give("tell", rows)
    assert f"run 1 (width = 33.0 in place of {filled[0]['width']})" in finished.err
    assert "not used: run 2 (width = 81.0 is outside [20, 80])" in finished.err
    assert (widths(rig), rig.project.status()["best"]["id"]) == ([33, 81], 1)
    assert rig.runs()[0]["note"]["asked"]["width"] == float(filled[0]["width"])
    assert "2 told before" in rig.give("tell", rows).out


def test_the_rig_may_set_several_designs_to_one(rig):
    rig.study(variables={"width": {"bounds": [20, 80], "baseline": 40}})
    for row in rig.take("ask", "-n", 3)[::-1]:
        rig.give("tell", [row | {"width": 40, "mass": row["id"], "stress": 1}])
    assert (widths(rig), masses(rig)) == ([40, 40, 40], {1: 1, 2: 2, 3: 3})


def test_a_design_that_could_not_be_set_is_not_asked_for_again(rig):
    rig.study(variables={"width": {"bounds": [20, 80], "baseline": 33.3}})
    rig.give("tell", [rig.take("ask")[0] | {"width": 35, "mass": 1, "stress": 1}])
    again = [row["width"] for row in rig.take("ask", "-n", 2)]
    assert (len(again), "33.3" in again) == (2, False)


def test_ids_alone_or_designs_alone_are_enough(rig, filled):
    rig.give("tell", "ID;Mass;Stress\n2;2,0;99,5\n")
    rounded = [row | {"width": round(float(row["width"]), 1)} for row in filled[2:]]
    rig.give("tell", [{k: v for k, v in row.items() if k != "id"} for row in rounded])
    assert masses(rig) == {2: 2, 3: 3, 4: 4}


def test_a_told_result_changes_only_on_request(rig, filled):
    rig.give("tell", filled[:1])
    corrected = [filled[0] | {"mass": 10}, filled[1]]
    refused = rig.give("tell", corrected)
    assert (refused.code, "mass = 10.0 in place of 1.0. Use --replace" in refused.err) == (2, True)
    assert masses(rig) == {1: 1}
    rig.give("tell", corrected, "--replace")
    assert (masses(rig), rig.project.status()["spent"]) == ({1: 10, 2: 2}, 2)


def test_a_failed_test_can_be_done_again(rig, filled):
    rig.give("tell", [filled[0] | {"mass": "NaN"}])
    rig.give("tell", filled[:1])
    assert (masses(rig), rig.project.status()["failed"]) == ({1: 1}, 0)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        ({"id": 99}, "no design was handed out with the id '99'"),
        ({"id": 3}, "this row has the id 3, but the design of run 2"),
        ({"id": "", "width": 21}, "no design that was handed out has these values"),
        ({"material": "stele"}, "'stele' is not a choice of material. Did you mean 'steel'?"),
        ({"mass": "2 kg"}, "column 'mass': '2 kg' is not a number"),
    ],
)
def test_one_bad_row_stops_the_whole_table(rig, filled, cells, cause):
    refused = rig.give("tell", [filled[0], filled[1] | cells])
    assert (refused.code, f"table.csv:3: {cause}" in refused.err) == (2, True)
    assert rig.runs() == []


def test_two_results_for_one_run_are_refused(rig, filled):
    refused = rig.give("tell", [filled[0], filled[0] | {"mass": 7}])
    assert (refused.code, "run 1 is in the table twice" in refused.err) == (2, True)


def test_import_leaves_the_designs_that_are_out_to_tell(rig, filled):
    assert "Use `workbench tell`: line 2 (run 1)" in rig.give("import", filled).err
    assert rig.runs() == []


def test_a_workbook_is_filled_in_and_told(rig):
    rig.study(outputs={"mass": None, "stress": {"size": 2}})
    rig.cli("ask", "-n", 2, "--to", rig.path / "t.xlsx")
    book = openpyxl.load_workbook(rig.path / "t.xlsx")
    assert [cell.value for cell in book.active["F1:H1"][0]] == ["mass", "stress[0]", "stress[1]"]
    book.active["F3"], book.active["G3"], book.active["H3"] = 1.5, 10, 20
    book.save(rig.path / "t.xlsx")
    assert rig.cli("tell", rig.path / "t.xlsx").err == ""
    assert [(r["id"], r["outputs"]) for r in rig.runs()] == [(2, {"mass": 1.5, "stress": [10, 20]})]


def test_a_json_table_is_filled_in_and_told(rig):
    runs = rig.take("ask", "-n", 2, name="t.json")
    runs[1]["outputs"] = {"mass": 1.5, "stress": 10}
    rig.give("tell", json.dumps(runs), name="t.json")
    assert masses(rig) == {2: 1.5}


def test_python_tells_outputs_and_failures_by_id_and_observers_hear_of_each(rig):
    rig.project.write(
        "watch.py",
        """
        import workbench

        @workbench.hookimpl
        def workbench_run_finished(run, results):
            with (results.folder / "heard").open("a") as file:
                print(run.id, run.status, len(results.runs), file=file)
        """,
    )
    rig.study(plugins=["watch.py"], outputs={"mass": None, "stress": {"size": 2}})
    study = workbench.load_study(rig.path)
    assert list(workbench.ask(study, 4)) == [1, 2, 3, 4]
    good = {"mass": np.float64(0.1) + 0.2, "stress": np.array([1, 2]), "width": 25}
    workbench.tell(study, {3: good, 1: None})
    results = workbench.tell(study, {3: good, 2: "it slipped"})
    assert results.best.outputs == {"mass": 0.30000000000000004, "stress": [1, 2]}
    assert (results.best.variables["width"], results.runs[1].error) == (25, "it slipped")
    assert (results.folder / "heard").read_text() == "3 ok 1\n1 failed 2\n2 failed 3\n"
    with pytest.raises(workbench.StudyError, match="Did you mean 'mas'"):
        workbench.tell(study, {4: {"mas": 1, "stress": (1, 2)}})
