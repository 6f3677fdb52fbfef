"""Who is executing a job on this machine. The system ends a claim when its process dies."""

from __future__ import annotations

import contextlib
import functools
import json
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import psutil

from workbench import Job

_LOCK = ".workbench-lock"
_HOLDER = ".workbench-worker.json"
_REVOKED = ".workbench-revoked"


@contextlib.contextmanager
def claimed(folder: Path, token: str) -> Iterator[Job | None]:
    """Holds a run folder for a worker. Gives None if the job has been taken away from it."""
    # Taking the lock would make the folder anew.
    if not folder.is_dir():
        yield None
        return
    with filelock.FileLock(folder / _LOCK):
        job = Job.load(folder)
        if job is None or job.token != token or (folder / f"{_REVOKED}-{token}").exists():
            yield None
            return
        (folder / _HOLDER).write_text(_this_process())
        yield job


def revoke(folder: Path, token: str) -> bool:
    """Makes sure that a job never starts. Returns False if a worker is executing it now."""
    try:
        with filelock.FileLock(folder / _LOCK, timeout=0):
            # A worker can have the job in its pipe and not have claimed it yet.
            (folder / f"{_REVOKED}-{token}").touch()
    except filelock.Timeout:
        return False
    except FileNotFoundError:
        pass
    return True


def was_claimed(folder: Path) -> bool:
    return (folder / _HOLDER).exists()


def holder(folder: Path) -> int | None:
    """The id of the worker that claimed a folder, if it still runs on this machine."""
    with contextlib.suppress(OSError, ValueError, psutil.Error):
        written = json.loads((folder / _HOLDER).read_text())
        process = psutil.Process(written["pid"])
        actual = _describe(process)
        # A process's start time is reckoned from the boot time, which drifts by a second or so.
        if actual["host"] == written["host"] and abs(actual["since"] - written["since"]) < 3:
            return process.pid
    return None


@functools.cache
def _this_process() -> str:
    return json.dumps(_describe(psutil.Process()))


def _describe(process: psutil.Process) -> dict[str, Any]:
    return {"host": socket.gethostname(), "pid": process.pid, "since": process.create_time()}
