"""Who is executing a job. The claim is a locked file, so the system ends it with its process.

Where files cannot be locked, the process that the file names is looked for instead.
"""

from __future__ import annotations

import contextlib
import functools
import json
import os
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

import psutil

from workbench import Job

_CLAIM = ".workbench-claim.json"
_REVOKED = ".workbench-revoked"


@contextlib.contextmanager
def claimed(folder: Path, token: str) -> Iterator[Job | None]:
    """Holds a run folder for a worker. Gives None if the job has been taken away from it."""
    try:
        file = (folder / _CLAIM).open("ab", buffering=0)
    except FileNotFoundError:
        yield None
        return
    with file:
        _lock(file, wait=True)
        job = Job.load(folder)
        if job is None or job.token != token or (folder / f"{_REVOKED}-{token}").exists():
            yield None
            return
        if file.seek(0, os.SEEK_END):
            file.truncate(0)
        file.write(_this_process())
        yield job


def revoke(job: Job) -> bool:
    """Makes sure that a job never starts. Returns False if a worker is executing it now."""
    try:
        with (job.folder / _CLAIM).open("ab", buffering=0) as file:
            if not _lock(file, wait=False) and holder(job.folder) and not job.outcome():
                return False
            # A worker can have the job in its pipe and not have claimed it yet.
            (job.folder / f"{_REVOKED}-{job.token}").touch()
    except BlockingIOError:
        return False
    except FileNotFoundError:
        pass
    return True


def was_claimed(folder: Path) -> bool:
    return (folder / _CLAIM).exists()


def holder(folder: Path) -> int | None:
    """The id of the worker that claimed a folder, if it still runs on this machine."""
    with contextlib.suppress(OSError, ValueError, psutil.Error):
        written = json.loads((folder / _CLAIM).read_bytes())
        process = psutil.Process(written["pid"])
        actual = _describe(process)
        # A process's start time is reckoned from the boot time, which drifts by a second or so.
        same = actual["host"] == written["host"] and abs(actual["since"] - written["since"]) < 3
        if same and process.status() != psutil.STATUS_ZOMBIE:
            return process.pid
    return None


def _lock(file: BinaryIO, wait: bool) -> bool:
    """False where there are no locks. Raises `BlockingIOError` rather than wait, if told so."""
    # filelock would do, but it takes a fifth of the time that a trivial run does.
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
    except BlockingIOError:
        raise
    except (ImportError, OSError):
        return False
    return True


@functools.cache
def _this_process() -> bytes:
    return json.dumps(_describe(psutil.Process())).encode()


def _describe(process: psutil.Process) -> dict[str, Any]:
    return {"host": socket.gethostname(), "pid": process.pid, "since": process.create_time()}
