import numpy as np
import pytest

import workbench

STUDY = """
variables: {x: {bounds: [0, 1], size: 2}, n: {bounds: [1, 9], type: integer}}
constants: {scale: 2}
simulator: {use: python, function: "model.py:evaluate"}
minimize: mass
constraints: [stress <= 1]
optimizer: random
budget: 4
"""
MODEL = """
import os, time
{top}
def evaluate(design):
    run = int(os.path.basename(os.getcwd()))
    {body}
    return dict(mass=design["scale"] * design["n"], stress=design["x"])
"""


def write(project, body="pass", top=""):
    project.write("study.yaml", STUDY)
    project.write("model.py", MODEL.format(top=top, body=body))


def test_a_function_gets_the_design_and_its_vectors_are_learned_from_the_first_run(project):
    write(project, "print('meshing', run)")
    results = workbench.run(workbench.load_study(project.path, {"optimizer": "auto", "budget": 12}))
    assert len(results.runs) == 12
    for run in results.runs:
        assert run.outputs == {"mass": 2 * run.variables["n"], "stress": run.variables["x"]}
    assert (results.runs[2].folder / "python.log").read_text() == "meshing 3\n"


def test_a_function_that_raises_crashes_hangs_or_gives_nan_costs_only_that_run(project):
    faults = [
        "raise KeyError('mesh')",
        "os.abort()",
        "os.system('sleep 300')",
        "return {'mass': float('nan'), 'stress': [0, 0]}",
        "return None",
        "raise SystemExit(0)",
    ]
    write(project, "\n    ".join(f"if run == {i}: {fault}" for i, fault in enumerate(faults, 2)))
    assert project.cli("run", budget=8, simulator__timeout=2).code == 0
    runs = project.runs()
    assert [run.status for run in runs] == [
        "ok",
        "failed",
        "failed",
        "timeout",
        *["failed"] * 3,
        "ok",
    ]
    causes = [
        "KeyError: 'mesh' (line 5)",
        "SIGABRT",
        "timed out at the limit of 2 s",
        "output 'mass': nan",
        "gave None",
    ]
    for run, cause in zip(runs[1:], causes, strict=False):
        assert cause in run.error
    assert project.processes() == []


@pytest.mark.parametrize(
    ("top", "function", "cause"),
    [
        ("import numpyy", "model.py:evaluate", "No module named 'numpyy' (line 2)"),
        ("def", "model.py:evaluate", "SyntaxError"),
        ("", "model:evalute", "no function 'evalute'. It has: evaluate"),
        ("", "modle.py:evaluate", "modle.py does not exist"),
        ("", "model.py", "write it as model.py:evaluate"),
    ],
)
def test_a_function_that_cannot_be_loaded_is_refused_before_any_run(project, top, function, cause):
    write(project, top=top)
    finished = project.cli("run", simulator__function=function)
    assert finished.code == 2
    assert cause in finished.err


def test_a_misspelt_output_stops_it_at_the_first_run_which_is_kept(project):
    write(project)
    finished = project.cli("run", minimize="mas")
    assert finished.code == 2
    assert "unknown name 'mas'. Did you mean the output 'mass'?" in finished.err
    assert [run.status for run in project.runs()] == ["ok"]


def test_a_function_that_gains_the_output_it_lacked_is_run_again(project):
    write(project, "return {'other': 1}")
    assert project.cli("run").code == 1
    write(project)
    assert project.cli("run").code == 0
    assert project.status()["failed"] == 0


def test_an_edit_to_a_package_is_noticed_and_numpy_overrides_are_taken(project):
    write(project)
    (project.path / "model").mkdir()
    module = (project.path / "model.py").rename(project.path / "model/__init__.py")
    overrides = {"simulator.function": "model:evaluate", "constants.scale": np.float64(3)}
    workbench.run(workbench.load_study(project.path, overrides))
    module.write_text(module.read_text() + "\n")
    with pytest.raises(workbench.StudyError, match=r"model/__init__\.py changed"):
        workbench.run(workbench.load_study(project.path, overrides))


def test_an_edit_to_a_module_that_the_function_imports_is_noticed(project):
    write(project, top="from physics import G")
    project.write("physics.py", "G = 9.81")
    assert project.cli("run").code == 0
    project.write("physics.py", "G = 1.62")
    assert "file physics.py changed" in project.cli("run").err
