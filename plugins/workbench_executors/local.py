"""Runs jobs in worker processes on this machine."""

from __future__ import annotations

import contextlib
import json
import os
import queue
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Annotated, Any, Literal

import psutil
from pydantic import Field, WrapValidator

import workbench
from workbench import Job, Outcome
from workbench_executors import claim
from workbench_executors.exits import after_exit

_LOG = "worker.log"
_EXIT_SECONDS = 5.0
_ADOPTED_POLL_SECONDS = 0.1


def _count_or_auto(value: Any, validate: Any) -> Any:
    try:
        return validate(value)
    except ValueError:
        raise ValueError(f"expected a number from 1, or auto, not {value!r}") from None


_Workers = Annotated[Annotated[int, Field(ge=1)] | Literal["auto"], WrapValidator(_count_or_auto)]


class _Worker:
    """One process, and a thread that passes its replies on."""

    def __init__(self, replies: queue.SimpleQueue[_Reply], environment: Mapping[str, str]) -> None:
        self._printed = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "workbench_executors.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._printed,
            env=environment,
            start_new_session=True,
        )
        self.job: Job | None = None
        threading.Thread(target=self._listen, args=[replies], daemon=True).start()

    def send(self, job: Job) -> None:
        assert self.process.stdin is not None
        self.job = job
        # If the worker has died, its thread reports that.
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.write(json.dumps([job.run_id, str(job.folder), job.token]).encode())
            self.process.stdin.write(b"\n")
            self.process.stdin.flush()

    def save_printed(self, job: Job) -> None:
        """Moves whatever the worker has printed to a log in the run's folder."""
        if not self._printed.seek(0, os.SEEK_END):
            return
        self._printed.seek(0)
        with contextlib.suppress(OSError), (job.folder / _LOG).open("ab") as log:
            shutil.copyfileobj(self._printed, log)
        self._printed.seek(0)
        self._printed.truncate()

    def dismiss(self) -> None:
        """Lets the worker exit once it has finished any job."""
        assert self.process.stdin is not None
        with contextlib.suppress(BrokenPipeError):
            self.process.stdin.close()
        self._printed.close()

    def _listen(self, replies: queue.SimpleQueue[_Reply]) -> None:
        assert self.process.stdout is not None
        with self.process.stdout as lines:
            for line in lines:
                if line.endswith(b"\n"):
                    replies.put((self, Outcome.from_json(line)))
        self.process.wait()
        replies.put((self, None))


_Reply = tuple[_Worker, Outcome | None]
"""None says that the worker has exited."""


class LocalExecutor(workbench.Executor):
    """Worker processes on this machine. A run in flight outlives a killed workbench."""

    class Options(workbench.Executor.Options):
        workers: _Workers = Field(  # type: ignore[assignment]
            1, description="Runs in flight at one time; auto fills this machine's cores."
        )

    def __init__(self, options: Options) -> None:
        super().__init__(options)
        self._replies: queue.SimpleQueue[_Reply] = queue.SimpleQueue()
        self._workers: list[_Worker] = []
        self._adopted: list[Job] = []
        self._count = (
            options.workers if options.workers != "auto" else max(1, _cores() // options.cores)
        )

    @property
    def workers(self) -> int:
        return self._count

    def submit(self, job: Job) -> None:
        worker = next((worker for worker in self._workers if worker.job is None), None)
        if worker is None:
            worker = _Worker(self._replies, {**os.environ, **self.thread_variables()})
            self._workers.append(worker)
        worker.send(job)

    def adopt(self, job: Job) -> bool:
        if claim.revoke(job):
            job.end_processes()
            return False
        self._adopted.append(job)
        return True

    def wait(self, timeout: float) -> Sequence[Outcome]:
        outcomes = self._poll_adopted()
        if self._adopted or outcomes:
            timeout = 0.0 if outcomes else min(timeout, _ADOPTED_POLL_SECONDS)
        with contextlib.suppress(queue.Empty):
            while True:
                outcomes += self._receive(*self._replies.get(timeout=timeout))
                timeout = 0.0
        return outcomes

    def cancel(self) -> None:
        busy = [(worker.job, worker) for worker in self._workers if worker.job]
        holders = {job: claim.holder(job.folder) for job in self._adopted}
        holders |= {job: worker.process.pid for job, worker in busy}
        # Each solver gets a while to obey SIGTERM, and they should all get it at the same time.
        with ThreadPoolExecutor(64) as pool:
            list(pool.map(Job.end_processes, holders, holders.values()))
        for _, worker in busy:
            self._retire(worker)
        self._adopted.clear()

    def close(self) -> None:
        workers, self._workers = self._workers, []
        for worker in workers:
            worker.dismiss()
        for worker in workers:
            with contextlib.suppress(subprocess.TimeoutExpired):
                worker.process.wait(0 if worker.job else _EXIT_SECONDS)

    def _receive(self, worker: _Worker, outcome: Outcome | None) -> list[Outcome]:
        if worker not in self._workers:
            return []
        job, worker.job = worker.job, None
        if job:
            worker.save_printed(job)
        if outcome is not None:
            return [outcome]
        self._retire(worker)
        if job is None:
            return []
        job.end_processes()
        began = claim.was_claimed(job.folder)
        return [job.outcome() or after_exit(job, worker.process.returncode, _LOG, began)]

    def _retire(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.dismiss()

    def _poll_adopted(self) -> list[Outcome]:
        ended = [job for job in self._adopted if claim.revoke(job)]
        for job in ended:
            self._adopted.remove(job)
            job.end_processes()
        return [
            job.outcome() or Outcome(job.run_id, "lost", error="its worker died") for job in ended
        ]


def _cores() -> int:
    """The physical cores that this process may use; solvers gain little from hyperthreads."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(allowed or 1, psutil.cpu_count(logical=False) or allowed or 1)
