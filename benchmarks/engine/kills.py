"""Kills at random moments.

Studies of 40 runs on three workers are started and killed with SIGKILL again and again, at seeded
moments from start-up on. One kill in four takes the workers too. After one in three, the journal
is cut at a random byte. The solver notes each start, and each study is then run to its end. A run
may start twice only if its worker was killed before it had an outcome.
"""

from __future__ import annotations

import contextlib
import random
import subprocess
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

import workbench
from benchmarks.engine.commands import WORKBENCH, write_study
from benchmarks.suite import Table

BUDGET = 40
_SOLVER = 'read a b < deck; echo "$a $b" >> "$(dirname "$0")/calls"; sleep 0.1; echo "f = $a"'


@dataclass
class Tally:
    studies: int = 0
    kills: int = 0
    cuts: int = 0
    lost: int = 0
    repeated: int = 0
    wrong_budget: int = 0


def measure(folder: Path) -> Table:
    tally = kill_and_resume(folder, kills=200, seed=0)
    header = ["Studies", "Kills", "Cuts", "Runs lost", "Runs made twice", "Budgets not exact"]
    return Table(header, [[str(count) for count in vars(tally).values()]])


def kill_and_resume(folder: Path, kills: int, seed: int) -> Tally:
    tally, rng = Tally(), random.Random(seed)
    while tally.kills < kills:
        tally.studies += 1
        study = folder / str(tally.studies)
        write_study(study, _SOLVER, budget=BUDGET, execution={"workers": 3}, seed=tally.studies)
        _torment(study, tally, kills, rng)
    return tally


def _torment(study: Path, tally: Tally, kills: int, rng: random.Random) -> None:
    recorded: dict[int, Any] = {}
    excused: Counter[str] = Counter()
    journal = study / "results" / "journal.jsonl"
    while tally.kills < kills and len(recorded) < BUDGET - 6:
        with_workers = rng.random() < 1 / 4
        _start_and_kill(study, with_workers, rng)
        tally.kills += 1
        now = _runs(study)
        tally.lost += sum(now.get(i, run) != run for i, run in recorded.items())
        recorded |= now
        if with_workers:
            excused.update(_without_outcome(study))
        if rng.random() < 1 / 3 and journal.exists():
            tally.cuts += 1
            journal.write_bytes(journal.read_bytes()[: rng.randrange(journal.stat().st_size + 1)])
    subprocess.run([*WORKBENCH, "run", study], capture_output=True, check=True)
    final, calls = _runs(study), Counter(_calls(study))
    tally.lost += sum(final.get(i) != run for i, run in recorded.items())
    tally.repeated += sum(max(0, count - 1 - excused[design]) for design, count in calls.items())
    tally.wrong_budget += not len(final) == len(calls) == BUDGET


def _start_and_kill(study: Path, with_workers: bool, rng: random.Random) -> None:
    before = len(_calls(study))
    with subprocess.Popen(
        [*WORKBENCH, "run", study], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        moment = rng.choice(["opening", "starting", "running", "running"])
        lock = study / "results" / ".lock"
        if moment == "opening":
            _await(
                process,
                lambda: any(Path(f.path) == lock for f in psutil.Process(process.pid).open_files()),
            )
        elif moment == "starting":
            _await(process, lambda: bool(psutil.Process(process.pid).children()))
        else:
            _await(process, lambda: len(_calls(study)) > before)
        time.sleep(rng.uniform(0, 0.01 if moment == "opening" else 0.25))
        workers = (
            psutil.Process(process.pid).children()
            if with_workers and process.poll() is None
            else []
        )
        process.kill()
    for worker in workers:
        with contextlib.suppress(psutil.Error):
            worker.kill()


def _await(process: subprocess.Popen[bytes], condition: Callable[[], bool]) -> None:
    while process.poll() is None:
        with contextlib.suppress(psutil.Error):
            if condition():
                return
        time.sleep(0.004)


def _runs(study: Path) -> dict[int, Any]:
    results = workbench.load_results(workbench.load_study(study))
    return {run.id: (run.variables, run.outputs, run.entry.started) for run in results.runs}


def _calls(study: Path) -> list[str]:
    return (study / "calls").read_text().splitlines() if (study / "calls").exists() else []


def _without_outcome(study: Path) -> list[str]:
    jobs = map(workbench.Job.load, study.glob("results/runs/??????"))
    return [" ".join(map(str, job.design["x"])) for job in jobs if job and not job.outcome()]
