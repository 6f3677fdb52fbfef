"""`predict` and `evaluate` on a real solver. The report's command is tested with the report."""

import json
import re
import subprocess
import sys

import pytest

import workbench


def test_predict_estimates_an_untried_design_and_runs_nothing(project):
    project.study(budget=14, constraints=["g <= 0.9"])
    project.cli("run")
    done = project.cli("predict", "x=0.5", "y=0.5", "--json")
    found = json.loads(done.out)
    assert found["predicted"]["f"]["value"] == pytest.approx(0.59, abs=1e-6)
    assert found["margins"]["g <= 0.9"]["value"] == pytest.approx(-0.1, abs=1e-6)
    assert (done.code, done.err, found["extrapolates"]) == (0, "", False)

    done = project.cli("predict", "x=1.5", "y=0.5")
    assert done.code == 0
    assert "extrapolates" in done.err
    assert re.search(r"g <= 0.9 +-1.1 +\+- \S+ +BROKEN", done.out)
    assert len(project.calls()) == 14


def test_a_plugin_that_takes_a_built_in_surrogates_name_stops_no_report_or_prediction(project):
    project.write(
        "mine.py",
        """
        import workbench

        @workbench.hookimpl
        def workbench_surrogates():
            return dict.fromkeys(["gp", "polynomial", "rbf"], "nowhere:Model")
        """,
    )
    project.study(budget=16, plugins=["mine.py"])
    assert "Report:" in project.cli("run").out
    found = json.loads(project.cli("predict", "x=0.5", "y=0.5", "--json").out)
    assert found["predicted"]["f"]["value"] == pytest.approx(0.59, abs=1e-6)


def test_evaluate_runs_one_design_beyond_the_budget_and_never_twice(project):
    project.study(budget=3)
    project.cli("run")
    best = project.status()["best"]["variables"]
    done = project.cli("evaluate", "y=0")
    assert done.code == 0
    assert "Run 4 is feasible, and the best so far" in done.out
    assert project.calls()[3:] == [(best["x"], 0)]
    assert project.status()["best"]["source"] == "evaluate"
    assert "is run 4" in (project.results / "report.html").read_text(encoding="utf-8")

    again = project.cli("evaluate", "y=0.0", "--json")
    assert "not run again" in again.err
    assert json.loads(again.out)["id"] == 4
    assert len(project.calls()) == 4


def test_evaluate_before_any_run_starts_from_the_baseline_and_runs_only_that_design(project):
    project.study(variables={"x": [0, 1], "y": {"bounds": [0, 1], "baseline": 0.25}})
    assert project.cli("evaluate", "x=0.125").code == 0
    assert project.calls() == [(0.125, 0.25)]


@pytest.mark.parametrize(
    ("assignment", "reason"),
    [
        ("x=0.75", "it breaks 'x + y <= 1' (the value is 1.25)"),
        ("x=2", "x = 2 is outside its bounds, [0, 1]"),
        ("x=0", "it has no value in 'slender'"),
        ("z=0", "unknown variable 'z'"),
    ],
)
def test_evaluate_refuses_a_design_that_the_study_rules_out(project, assignment, reason):
    project.study(derived={"slender": "y / x"}, constraints=["x + y <= 1"])
    done = project.cli("evaluate", assignment)
    assert (done.code, project.calls(), project.status()["pending"]) == (2, [], 0)
    assert reason in done.err


def test_a_failed_evaluation_is_recorded_with_its_log_and_not_repeated(project):
    project.study('if [ "$x" = 0.25 ]; then echo diverged; exit 9; fi')
    project.cli("evaluate", "x=0.5")
    for _ in range(2):
        done = project.cli("evaluate", "x=0.25")
        assert done.code == 1
        assert "diverged" in done.err
        assert "workbench retry" in done.err
    assert (len(project.calls()), project.status()["failed"]) == (2, 1)


def test_evaluate_takes_up_its_own_unfinished_run(project):
    project.study()
    project.cli("evaluate", "x=0.5")
    pending = {"id": 2, "variables": {"x": 0.25, "y": 0.5}, "source": "evaluate"}
    with (project.results / "journal.jsonl").open("a") as journal:
        journal.write(json.dumps({"run": pending}) + "\n")
    assert "Run 2 is" in project.cli("evaluate", "x=0.25").out
    assert project.calls() == [(0.5, 0.5), (0.25, 0.5)]


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", "-m", "workbench", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip() for line in lines.splitlines()}


def test_help_imports_no_numerical_library():
    modules = imported_by("--help")
    assert "typer" in modules
    assert not modules & {"numpy", "scipy", "pydantic", "plotly", "sklearn"}


def test_status_imports_nothing_of_the_report_or_of_the_studys_surrogate(project):
    project.study(optimizer={"use": "glosade", "local_surrogate": "svr"})
    modules = imported_by("status", project.path)
    assert "workbench.results.results" in modules
    assert not modules & {"plotly", "sklearn", "workbench.report"}


def test_the_trade_off_example_runs_from_init_alone(project):
    folder = project.path / "t"
    project.command("init", "truss-tradeoff", folder)
    assert project.command("run", folder, "--set=budget=12", "--set=optimizer=lhs").code == 0
    results = workbench.load_results(workbench.load_study(folder))
    # Six bars of 360 in and four diagonals, of 20 in², at 0.1 lb/in³.
    weight = 0.1 * 20 * 360 * (6 + 4 * 2**0.5)
    assert results.baseline.objectives["weight"] == pytest.approx(weight)
    weights, deflections = zip(*(run.objectives.values() for run in results.front), strict=True)
    assert len(weights) > 1
    assert (list(weights), list(deflections)) == (sorted(weights), sorted(deflections)[::-1])
