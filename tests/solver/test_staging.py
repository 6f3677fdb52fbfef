import pytest


def test_copies_are_the_runs_own_and_links_are_shared(bench):
    library = bench.write("data/steel.lib", "old")
    library.chmod(0o444)
    mesh = bench.write("mesh.msh", "nodes")
    steps = [
        {"run": "echo new > steel.lib; cat data/steel.lib mesh.msh; echo y = 1", "shell": True}
    ]
    bench.run(copy=["data", "data/*.lib"], link=["mesh.msh", "*.msh"], steps=steps, outputs={})
    assert (bench.folder / "step1.log").read_text().startswith("oldnodes")
    assert library.read_text() == "old"
    assert (bench.folder / "mesh.msh").resolve() == mesh


@pytest.mark.parametrize("script", ["true", "echo started >> case/out"])
def test_a_copied_file_is_never_read_as_a_result(bench, script):
    bench.write("case/out", "y = 99\n")
    outputs = {"y": {"file": "case/out", "key": "y"}}
    failure = bench.failure(copy=["case"], steps=[{"run": script, "shell": True}], outputs=outputs)
    assert "case/out still holds what was copied in" in failure.reason


def test_a_copied_file_that_the_solver_rewrites_is_a_result(bench):
    bench.write("out", "y = 99\n")
    steps = [{"run": "sleep 0.02; echo y = 99 > out", "shell": True}]
    assert (
        bench.run(copy=["out"], steps=steps, outputs={"y": {"file": "out", "key": "y"}})["y"] == 99
    )


def test_a_copied_file_is_no_evidence_of_success(bench):
    bench.write("status", "done")
    steps = [{"run": "echo y = 1", "require": {"file": "status", "regex": "done"}}]
    assert "copied in" in bench.failure(copy=["status"], steps=steps).reason


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"link": ["out"], "outputs": {"y": {"file": "out", "key": "y"}}}, "out is linked"),
        ({"link": ["out"], "inputs": {"out": "out"}}, "also copied or linked"),
        ({"copy": ["step1.log"]}, "would replace the input"),
        ({"copy": ["out", "old/out"]}, "two files would be named out"),
        ({"copy": ["."]}, "holds the study itself"),
    ],
)
def test_files_that_would_clash_are_refused(bench, options, cause):
    for name in ("out", "old/out", "step1.log"):
        bench.write(name, "y = 1")
    (fault,) = bench.faults(**options)
    assert cause in fault
