"""Real signals to a real `workbench run`. The solver waits at a gate, so nothing is timed."""

import os
import resource
import signal

import psutil
import pytest

GATED = '[ $id -gt {free} ] && until [ -e "$home/gate" ]; do sleep 0.1; done'


def start_until_gated(project, free, workers, **keys):
    project.study(GATED.format(free=free), execution={"workers": workers}, **keys)
    process = project.spawn()
    project.wait_until(lambda: len(project.calls()) == free + workers)
    return process


def press_ctrl_c(process):
    os.killpg(process.pid, signal.SIGINT)


def await_line(process, text):
    assert any(text in line for line in process.stderr)


def assert_exact(project, budget, calls):
    assert [run.id for run in project.runs()] == list(range(1, budget + 1))
    assert project.status()["failed"] == 0
    assert (len(project.calls()), len(set(project.calls()))) == (calls, budget)


def test_the_first_ctrl_c_lets_running_solves_finish(project):
    process = start_until_gated(project, free=2, workers=2)
    press_ctrl_c(process)
    await_line(process, "Ctrl-C again ends them")
    project.write("gate", "")
    out, _ = process.communicate()
    assert process.returncode == 130
    assert "4 runs" in out
    assert project.cli("run").code == 0
    assert_exact(project, budget=6, calls=6)


def test_a_study_interrupted_twice_with_four_workers_ends_with_its_exact_budget(project):
    process = start_until_gated(project, free=3, workers=4, budget=10)
    press_ctrl_c(process)
    await_line(process, "Ctrl-C again ends them")
    press_ctrl_c(process)
    assert process.wait() == 130
    assert project.processes() == []
    assert len(project.runs()) == 3

    process = project.spawn()
    project.wait_until(lambda: len(project.calls()) == 11)
    process.terminate()
    assert process.wait() == 130
    assert project.processes() == []

    project.write("gate", "")
    assert project.cli("run").code == 0
    assert_exact(project, budget=10, calls=18)


def test_a_solver_that_writes_results_when_told_to_stop_is_not_believed(project):
    project.study(
        "trap 'printf \"f = 0\\ng = 0\\n\" > out; exit 0' TERM; touch up; sleep 300 & wait"
    )
    process = project.spawn()
    project.wait_until((project.results / "runs/000001/up").exists)
    process.terminate()
    process.wait()
    project.study(budget=1)
    assert project.cli("run").code == 0
    assert project.status()["best"]["outputs"]["f"] > 0


def test_solves_that_finish_after_a_kill_are_collected(project):
    process = start_until_gated(project, free=2, workers=3, budget=8)
    process.kill()
    process.communicate()
    project.write("gate", "")
    project.wait_until(lambda: not project.processes())
    assert project.cli("run", keep="none").code == 0
    assert [path.parent.name[-1] for path in sorted(project.results.glob("runs/*/out"))] == [
        "1",
        "2",
    ]
    assert_exact(project, budget=8, calls=8)


def test_solves_that_still_run_after_a_kill_are_awaited_and_not_started_again(project):
    process = start_until_gated(project, free=2, workers=3, budget=8)
    process.kill()
    process = project.spawn()
    await_line(process, "budget 8, 2 done")
    project.write("gate", "")
    assert process.wait() == 0
    assert_exact(project, budget=8, calls=8)


def test_an_adopted_solve_is_ended_like_any_other(project):
    start_until_gated(project, free=0, workers=1).kill()
    process = project.spawn()
    await_line(process, "budget 6")
    process.terminate()
    assert process.wait() == 130
    assert project.processes() == []
    assert project.runs() == []


def test_a_solver_whose_worker_was_killed_too_is_ended_before_its_design_runs_again(project):
    process = start_until_gated(project, free=1, workers=1, budget=2)
    workers = psutil.Process(process.pid).children()
    for victim in (process, *workers):
        victim.kill()
    orphans = [p for p in project.processes() if p.name() == "sh"]
    process = project.spawn()
    project.wait_until(lambda: len(project.calls()) == 3)
    assert orphans
    assert not set(orphans) & set(project.processes())
    project.write("gate", "")
    assert process.wait() == 0
    assert_exact(project, budget=2, calls=3)


def test_a_worker_that_is_killed_loses_its_run_without_blaming_the_design(project):
    process = start_until_gated(project, free=0, workers=1, budget=1)
    psutil.Process(process.pid).children()[0].kill()
    await_line(process, "run 1 was lost")
    project.write("gate", "")
    assert process.wait() == 0
    assert_exact(project, budget=1, calls=2)


def test_a_design_that_hangs_can_be_given_up_and_the_study_goes_on_without_it(project):
    project.study("[ $id = 2 ] && sleep 600", budget=3)
    process = project.spawn()
    project.wait_until(lambda: len(project.calls()) == 2)
    process.kill()
    process.wait()
    assert project.cli("exclude", 2, "--reason", "it hangs").code == 0
    assert project.processes() == []
    assert project.cli("run").code == 0
    assert [run.error for run in project.runs()] == [None, "was excluded: it hangs", None]
    assert len(project.calls()) == 3


def test_excluding_a_run_that_finished_after_a_kill_keeps_its_outputs(project):
    start_until_gated(project, free=0, workers=1).kill()
    project.write("gate", "")
    project.wait_until((project.results / "runs/000001/.workbench-outcome.json").exists)
    assert project.cli("exclude", 1).code == project.cli("exclude", 1, "--undo").code == 0
    assert project.status()["best"]["outputs"]["g"] == pytest.approx(sum(project.calls()[0]))


def test_fresh_ends_orphans_before_it_reuses_their_folders(project):
    start_until_gated(project, free=1, workers=1).kill()
    project.study(budget=2)
    assert project.cli("run", "--fresh").code == 0
    assert project.processes() == []
    (aside,) = project.path.glob("results-*")
    assert (aside / "runs/000001/out").exists()


def test_a_second_run_is_refused_while_status_and_report_work(project):
    process = start_until_gated(project, free=2, workers=1)
    second = project.cli("run")
    assert second.code == 1
    assert "already running" in second.err
    assert (project.status()["runs"], project.status()["pending"]) == (2, 1)
    assert project.cli("report").code == 0
    project.write("gate", "")
    assert process.wait() == 0


def test_a_template_edited_while_the_study_runs_stops_it_before_it_mixes_models(project):
    process = start_until_gated(project, free=1, workers=1)
    project.write("deck.j2", "{{ y }} {{ x }} {{ run_id }} \n")
    project.write("gate", "")
    _, err = process.communicate()
    assert process.returncode == 1
    assert "edited while the study ran: file deck.j2 changed" in err
    assert len(project.calls()) == len(project.runs()) == 2


def test_a_journal_that_cannot_grow_gives_a_clear_error_and_loses_nothing(project):
    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (4000, resource.RLIM_INFINITY))

    project.study(budget=20)
    process = project.spawn(preexec_fn=limit_file_size)
    _, err = process.communicate()
    assert process.returncode == 1
    assert "journal.jsonl cannot be written: File too large" in err
    assert "Traceback" not in err
    assert 0 < len(project.runs()) < 20
    assert project.cli("run").code == 0
    assert_exact(project, budget=20, calls=20)
