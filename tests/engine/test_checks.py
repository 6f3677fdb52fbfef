def test_check_runs_nothing_and_writes_nothing(project):
    project.study()
    finished = project.cli("check")
    assert (finished.code, finished.err) == (0, "")
    assert "2 variables" in finished.out
    assert project.calls() == []
    assert not project.results.exists()


def test_check_run_prints_the_outputs_and_the_study_takes_over_its_baseline(project):
    project.study(variables={"x": {"bounds": [0, 1], "baseline": 0.3}, "y": [0, 1]})
    finished = project.cli("check", "--run")
    assert "f  0.75" in finished.out
    assert project.status()["runs"] == 0
    project.cli("run")
    assert (len(project.calls()), project.calls().count((0.3, 0.5))) == (6, 1)
    assert (project.results / "runs/000001/out").exists()


def test_a_trial_on_an_earlier_model_is_not_taken_over(project):
    variables = {"x": {"bounds": [0, 1], "baseline": 0.3}, "y": [0, 1]}
    project.study("y=5", variables=variables)
    project.cli("check", "--run")
    project.study(variables=variables, budget=1)
    project.cli("run")
    assert project.runs()[0].outputs["f"] == 0.75


def test_fresh_does_not_take_a_trial_over(project):
    project.study(variables={"x": {"bounds": [0, 1], "baseline": 0.3}, "y": [0, 1]}, budget=1)
    project.cli("check", "--run")
    project.cli("run", "--fresh")
    assert project.calls() == [(0.3, 0.5)] * 2


def test_check_run_exits_1_with_the_reason_and_the_end_of_the_log(project):
    project.study("echo mesh is inverted; exit 3")
    finished = project.cli("check", "--run")
    assert finished.code == 1
    assert "exit status 3" in finished.err
    assert "| mesh is inverted" in finished.err


def test_a_deck_with_too_few_digits_is_warned_of(project):
    project.study(variables={"x": [1, 1.001], "y": [0, 1]})
    project.write("deck.j2", "{{ '%.2f' % x }} {{ '%.4f' % y }}")
    finished = project.cli("check")
    assert finished.code == 0
    (warning,) = finished.err.splitlines()
    assert "variables.x: the decks cannot tell designs apart" in warning


def test_a_variable_that_nothing_uses_is_warned_of(project):
    project.study(variables={"x": [0, 1], "y": [0, 1], "z": [0, 1]})
    (warning,) = project.cli("check").err.splitlines()
    assert "variables.z: no deck, command, objective or constraint uses this variable" in warning


def test_an_output_that_never_changes_is_warned_of(project):
    project.study('printf "f = $x\\ng = 7\\n" > out; exit')
    err = project.cli("run").err
    assert "the output 'g' never changes" in err
    assert "'f'" not in err
