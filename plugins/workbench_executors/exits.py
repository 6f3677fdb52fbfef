"""What it means when the process of a job ends and leaves no outcome."""

from __future__ import annotations

import os
import signal
from pathlib import Path

from workbench import Job, Outcome

_TAIL_BYTES = 16384
_SHOWN_LINES = 12
_FROM_OUTSIDE = ("SIGKILL", "SIGTERM", "SIGHUP")


def after_exit(job: Job, status: int, log: str, began: bool) -> Outcome:
    """Judges an exit status, which gives a signal as `subprocess` does or as a shell does."""
    try:
        cause = f"was ended by {signal.Signals(-status if status < 0 else status - 128).name}"
    except ValueError:
        cause = f"exited with status {status}"
    if cause.endswith(_FROM_OUTSIDE):
        return Outcome(job.run_id, "lost", error=f"its process {cause}")
    if not began:
        return never_began(job, cause, log)
    reason = f"in the simulator: its process {cause}"
    return Outcome(job.run_id, "failed", error=reason, log=log, started=job.began)


def never_began(job: Job, cause: str, log: str) -> Outcome:
    """No design is to blame for this, and every other job would end the same way."""
    lines = log_tail(job.folder / log).splitlines()[-_SHOWN_LINES:]
    message = f"the job of run {job.run_id} {cause} before it reached the simulator"
    shown = [f"{message}. See {job.folder / log}", *(f"  {line}" for line in lines)]
    return Outcome(job.run_id, "aborted", error="\n".join(shown))


def log_tail(path: Path) -> str:
    try:
        with path.open("rb") as log:
            log.seek(max(0, log.seek(0, os.SEEK_END) - _TAIL_BYTES))
            return log.read().decode(errors="replace")
    except OSError:
        return ""
