import pytest

import workbench


def load(project, constraint, **keys):
    curves = {"gain": {"file": "a.csv", "column": 2}, "hz": {"file": "a.csv", "column": 1}}
    project.study(constraints=[constraint], minimize="x", **keys)
    return workbench.load_study(project.path, {"simulator.outputs": curves})


@pytest.mark.parametrize(
    "constraint",
    [
        "max(gain[hz > 1000]) <= -40",
        "mean(gain[hz > 1000]) <= 0",
        "hz[gain < -3][0] >= 5",
        "gain[2000] <= 1",
    ],
)
@pytest.mark.filterwarnings("error")
def test_what_only_a_real_curve_can_tell_is_not_refused(project, constraint):
    assert load(project, constraint).layout.n_ineq == 1


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("gain <= 1", "a curve has no fixed length, and this uses the values of 'gain'"),
        ("integral(gain) <= 1", "cannot take 1 arguments"),
        ("max(gain) <= 1 / zero", "is not a finite number"),
        ("rho[metal] * x <= 1", "no entry 'titanium'. Did you mean 'titanum'"),
    ],
)
def test_faults_show_before_any_run(project, constraint, cause):
    variables = {"x": [0, 1], "metal": {"choices": ["steel", "alu", "titanium"]}}
    constants = {"zero": 0, "rho": {"steel": 7.8, "alu": 2.7, "titanum": 4.5}}
    with pytest.raises(workbench.StudyError, match=cause):
        load(project, constraint, variables=variables, constants=constants)
