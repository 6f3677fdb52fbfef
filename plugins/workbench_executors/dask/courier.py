"""Takes jobs to the workers, with the study's files if they lack them, and brings outcomes back."""

from __future__ import annotations

import concurrent.futures
import contextlib
import io
import logging
import math
import pkgutil
import secrets
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import IO, Any

from distributed import KilledWorker

from workbench import Job, Outcome, WorkbenchError
from workbench_executors.dask import parcels
from workbench_executors.dask.options import DaskOptions

log = logging.getLogger("workbench")

_PIECE_BYTES = 2**24
_STOP_SECONDS = 60.0


class Courier:
    """Each call of `carry` has a thread of its own."""

    def __init__(self, client: Any, options: DaskOptions, environment: Mapping[str, str]) -> None:
        self._client, self._options, self._environment = client, options, dict(environment)
        self._key = secrets.token_hex(8)
        self._futures: dict[str, Any] = {}
        self._stopped: set[str] = set()
        self._submitting = threading.Lock()
        self._reading = threading.Lock()
        self._archive: IO[bytes] | None = None
        self._sending: dict[str, threading.Lock] = defaultdict(threading.Lock)
        self._supplied: dict[str, float] = {}
        """When each worker, by its address, had got all the study's files."""

    def find(self, job: Job) -> bool:
        """Whether the scheduler has kept this job for an earlier invocation."""
        if future := self._client.get_dataset(_name(job), default=None):
            self._futures[job.token] = future
        return job.token in self._futures

    def carry(self, job: Job) -> Outcome:
        """Sees a job through, however long it takes. Raises nothing."""
        try:
            asked = time.monotonic()
            reply = (self._futures.get(job.token) or self._submit(job)).result()
            while "wanting" in reply:
                self._supply(reply["wanting"], job, asked)
                asked = time.monotonic()
                reply = self._submit(job).result()
            outcome = _deliver(job, reply)
        except Exception as error:
            outcome = self._explain(job, error)
        self._release(job)
        return outcome

    def stop(self, jobs: Sequence[Job]) -> None:
        """Returns when the workers have ended all the processes of these jobs."""
        tokens = [job.token for job in jobs]
        with self._submitting:
            self._stopped.update(tokens)
        for job in jobs:
            self._release(job)
        deadline = time.monotonic() + _STOP_SECONDS
        while any(self._ask_all("stop", tokens).values()) and time.monotonic() < deadline:
            time.sleep(0.05)

    def close(self) -> None:
        if self._archive:
            self._archive.close()
        if self._supplied and not self._futures:
            self._ask_all("forget", self._key)

    def _submit(self, job: Job) -> Any:
        limit = int(self._options.fetch_mb * 1e6)
        arguments = (job.to_json(), str(job.folder), self._key, self._environment, limit)
        with self._submitting:
            if job.token in self._stopped:
                raise concurrent.futures.CancelledError
            key = f"workbench-{secrets.token_hex(16)}"
            future = self._client.submit(_on_worker("run"), *arguments, key=key)
            self._futures[job.token] = future
            if self._options.address:
                # The scheduler now holds on to the task even if this process is killed.
                self._client.publish_dataset(future, name=_name(job), override=True)
        return future

    def _release(self, job: Job) -> None:
        # If the scheduler is gone, so is all that it held.
        with contextlib.suppress(Exception):
            if future := self._futures.pop(job.token, None):
                if self._options.address and self._client.status == "running":
                    self._client.unpublish_dataset(_name(job))
                future.cancel()

    def _supply(self, worker: str, job: Job, asked: float) -> None:
        """Sends the study's files, unless another job's thread has since the time `asked`."""
        with self._sending[worker]:
            offset = 0
            while self._supplied.get(worker, -math.inf) < asked:
                piece = self._piece(job, offset)
                try:
                    arguments = (self._key, offset, piece)
                    self._client.run(_on_worker("receive"), *arguments, workers=[worker])
                except OSError:
                    if worker in self._client.nthreads():
                        raise
                    return
                offset += len(piece)
                if not piece:
                    self._supplied[worker] = time.monotonic()

    def _piece(self, job: Job, offset: int) -> bytes:
        assert job.recipe is not None
        with self._reading:
            if self._archive is None:
                more = [job.recipe.context.study_dir / name for name in self._options.send]
                archive = tempfile.TemporaryFile()  # noqa: SIM115
                try:
                    parcels.pack_study(job.recipe.files(more), archive)
                except OSError as error:
                    archive.close()
                    raise WorkbenchError(f"the study's files cannot be sent: {error}") from None
                self._archive = archive
            self._archive.seek(offset)
            return self._archive.read(_PIECE_BYTES)

    def _ask_all(self, function: str, *arguments: object) -> dict[str, Any]:
        """The answers of the workers that can be reached."""
        with contextlib.suppress(OSError, RuntimeError, concurrent.futures.CancelledError):
            if self._client.status == "running":
                return dict(self._client.run(_on_worker(function), *arguments, on_error="ignore"))
        return {}

    def _explain(self, job: Job, error: Exception) -> Outcome:
        cause = f"run {job.run_id} could not be made on Dask: {type(error).__name__}: {error}"
        if self._client.status != "running":
            cause = "the connection to the Dask scheduler was lost"
        elif isinstance(error, KilledWorker):
            return Outcome(job.run_id, "lost", error="the Dask workers that took it died")
        elif isinstance(error, concurrent.futures.CancelledError):
            return Outcome(job.run_id, "lost", error="its Dask task was cancelled")
        elif isinstance(error, WorkbenchError):
            cause = str(error)
        elif isinstance(error, ImportError):
            cause += ". Install the workbench in the workers' Python, as it is in this one"
        return Outcome(job.run_id, "aborted", error=cause)


def _name(job: Job) -> str:
    return f"workbench-{job.token}"


def _deliver(job: Job, reply: Mapping[str, Any]) -> Outcome:
    outcome = Outcome.from_json(reply["outcome"])
    if "files" in reply:
        try:
            parcels.unpack(io.BytesIO(reply["files"]), job.folder)
            if outcome.status != "lost":
                job.store(outcome)
        except OSError as error:
            log.warning("the files of run %d cannot be written: %s", job.run_id, error)
    return outcome


def _on_worker(function: str) -> Callable[..., Any]:
    # A nested function is sent whole. So the scheduler needs no workbench, and a worker without
    # one raises a plain ImportError.
    def call(*arguments: object) -> Any:
        return pkgutil.resolve_name(f"workbench_executors.dask.remote:{function}")(*arguments)

    return call
