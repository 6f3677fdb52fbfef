"""Whole studies on a shell script, from the study file to the journal."""

import pytest


def test_a_solver_that_exits_0_with_no_number_fails_and_is_never_the_best(project):
    project.study(
        """
        case $id in
            2) exit ;;
            3) : > out; exit ;;
            4) printf 'f = NaN\\ng = 0\\n' > out; exit ;;
            5) printf 'f = -Inf\\ng = 0\\n' > out; exit ;;
            6) printf 'f = ********\\ng = 0\\n' > out; exit ;;
        esac
        """
    )
    assert project.cli("run").code == 0
    good, *bad = project.runs()
    assert [(run.status, run.outputs) for run in bad] == [("failed", {})] * 5
    assert [run.error.removeprefix("failed in output 'f': ") for run in bad] == [
        "the file 'out' does not exist",
        "out is empty",
        "out: 'NaN' is not a finite number",
        "out: '-Inf' is not a finite number",
        "out: '********' is a number that overflowed its field",
    ]
    assert project.status()["best"]["id"] == good.id


def test_the_search_closes_in_on_where_a_solver_starts_to_crash(project):
    crash = 'awk "BEGIN { exit ($x > 0.7) }" || kill -SEGV $$'
    project.study(crash, variables={"x": [0, 1], "y": [0, 0]}, optimizer="auto", budget=24)
    assert project.cli("run").code == 0
    runs = project.runs()
    assert [run.status == "failed" for run in runs] == [run.variables["x"] > 0.7 for run in runs]
    assert project.status()["best"]["variables"]["x"] == pytest.approx(0.7, abs=0.005)
    assert sum(run.status == "failed" for run in runs) < len(runs) / 2
    assert sum(run.variables["x"] > 0.72 for run in runs[12:]) <= 2


@pytest.mark.parametrize(
    ("header", "mode", "cause"),
    [(b"#!/bin/sh\n", 0o644, "not executable"), (b"#!/bin/sh\r\n", 0o755, "CRLF")],
)
def test_a_program_that_cannot_start_costs_nothing(project, header, mode, cause):
    project.study()
    (project.path / "solver").write_bytes(header)
    (project.path / "solver").chmod(mode)
    finished = project.cli("run", simulator__steps__0__run="./solver")
    assert (finished.code, project.results.exists()) == (2, False)
    assert cause in finished.err


def test_the_solver_gets_plain_digits_and_is_read_as_fortran_means(project):
    project.write(
        "study.yaml",
        """
        variables:
          gauge: {bounds: [0.2, 0.4], step: 0.1}
          ribs: {bounds: [3, 3], type: integer}
        derived: {noisy: 0.1 + 0.2, tiny: -1.2345678e-10, twice: 2 * ribs}
        simulator:
          inputs: {deck: deck.j2}
          steps:
            - cp deck seen
            - echo v = 1.5D+03 4.25-310 .5 1. -1.0E+00-2.0E+00
          outputs: {v: {key: v, size: 6}}
        minimize: gauge * v[0]
        optimizer: random
        budget: 3
        """,
    )
    deck = b"\t\xb5 ${x}\r\n%s\r\n"
    fields = b"{{ gauge }} {{ ribs }} {{ twice }}|{{ [noisy, tiny] | fixed(10) }}|"
    (project.path / "deck.j2").write_bytes(deck % fields)
    assert project.cli("run").code == 0
    runs = project.runs()
    assert sorted((run.folder / "seen").read_bytes() for run in runs) == [
        deck % (gauge + b" 3 6|       0.3-.12346E-9|") for gauge in (b"0.2", b"0.3", b"0.4")
    ]
    assert runs[0].outputs["v"] == [1500, 4.25e-310, 0.5, 1, -1, -2]


def test_a_column_that_a_solver_does_not_write_is_told_with_those_that_it_does(project):
    project.study("printf 'time,Fx\\n0,1\\n' > force.csv")
    finished = project.cli("check", "--run", simulator__outputs__g="{file: force.csv, column: z}")
    assert finished.code == 1
    assert "in output 'g': force.csv: there is no 'z'. It has: time, Fx" in finished.err
