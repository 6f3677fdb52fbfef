import sys

import pytest

import workbench


def test_a_missing_extra_names_what_to_install(project, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.setitem(sys.modules, "dask_jobqueue", None)
    project.study(execution={"use": "dask", "cluster": {"use": "pbs"}})
    finished = project.cli("run")
    assert finished.code == 2
    assert "pip install distributed dask-jobqueue" in " ".join(finished.err.split())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"address": "tcp://127.0.0.1:1", "cluster": {"use": "pbs"}}, "not both"),
        ({"cluster": {"use": "pbs", "cores": 4}}, "set execution.cores"),
        ({"cluster": {"use": "torque"}}, "'pbs', 'lsf', 'sge'"),
    ],
)
def test_bad_options_are_refused_with_their_line(project, options, words):
    project.study(execution={"use": "dask", **options})
    with pytest.raises(workbench.StudyError, match=rf"study.yaml:\d+: execution.*{words}"):
        workbench.load_study(project.path)
