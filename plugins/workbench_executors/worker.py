"""A worker process of the local executor: a job a line in, an outcome a line out.

It has a session of its own, so neither Ctrl-C nor the death of the workbench reaches it. When its
input ends, it has finished its job and left the outcome in the run's folder, and it exits.
"""

from __future__ import annotations

import gc
import json
import os
import sys
from pathlib import Path

from workbench import Job, Outcome
from workbench_executors.claim import claimed


def serve() -> None:
    Job.cancel_on_sigterm()
    # The study waits for this process to exit, which is quicker if the libraries are not collected.
    gc.freeze()
    requests, replies = os.fdopen(os.dup(0), "rb"), os.dup(1)
    # A simulator that reads or prints must not touch the two pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    for line in requests:
        run_id, folder, token = json.loads(line)
        outcome = _execute(Path(folder), token) or Outcome(
            run_id, "lost", error="its folder is gone"
        )
        sys.stdout.flush()
        reply = f"{outcome.to_json()}\n".encode()
        try:
            while reply:
                reply = reply[os.write(replies, reply) :]
        except BrokenPipeError:
            return


def _execute(folder: Path, token: str) -> Outcome | None:
    with claimed(folder, token) as job:
        return job.execute() if job else None


if __name__ == "__main__":
    serve()
