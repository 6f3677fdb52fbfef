"""The process in which a Dask worker has a job executed.

Its input is a pipe from the worker. That closes when the run is cancelled and when the worker
dies, however suddenly, and then nothing of the run may go on.
"""

from __future__ import annotations

import os
import signal
import sys
import threading
from pathlib import Path

from workbench import Job
from workbench_executors.claim import claimed


def serve(folder: Path, token: str) -> None:
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    # If Dask gives the job to a second worker, the claim makes that wait for the first to end.
    with claimed(folder, token) as job:
        if job is None:
            return
        threading.Thread(target=_watch, args=[lifeline, job], daemon=True).start()
        try:
            job.execute_alone()
        finally:
            job.end_processes(os.getpid())


def _watch(lifeline: int, job: Job) -> None:
    os.read(lifeline, 1)
    os.kill(os.getpid(), signal.SIGTERM)
    # A simulator that is deep in native code never gets to hear the signal.
    job.end_processes(os.getpid())
    os._exit(128 + signal.SIGTERM)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), sys.argv[2])
