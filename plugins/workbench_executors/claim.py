"""Who is executing a job on this machine. The system ends a claim when its process dies."""

from __future__ import annotations

import contextlib
import json
import socket
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import filelock
import psutil

_LOCK = ".workbench-lock"
_HOLDER = ".workbench-worker.json"
_REVOKED = ".workbench-revoked"


@contextlib.contextmanager
def claimed(folder: Path, token: str) -> Iterator[bool]:
    """Holds a run folder for a worker. Gives False if the job has been taken away from it."""
    with filelock.FileLock(folder / _LOCK):
        if (folder / f"{_REVOKED}-{token}").exists():
            yield False
            return
        (folder / _HOLDER).write_text(json.dumps(_describe(psutil.Process())))
        yield True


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


def _describe(process: psutil.Process) -> dict[str, Any]:
    return {"host": socket.gethostname(), "pid": process.pid, "since": process.create_time()}
