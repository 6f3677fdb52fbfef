"""What runs on a Dask worker. Arguments and results are plain values."""

from __future__ import annotations

import contextlib
import functools
import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NotRequired, TypedDict

from distributed import get_worker

from workbench import Job, Outcome
from workbench_executors.dask import parcels
from workbench_executors.exits import after_exit

_LOG = "worker.log"

_lock = threading.Lock()
"""Guards the two below."""
_children: dict[str, subprocess.Popen[bytes]] = {}
_stopped: set[str] = set()
_unpacking = threading.Lock()
_stores: dict[str, Path] = {}
"""Where this worker keeps each study's files, by the key that its workbench chose."""


class Reply(TypedDict):
    outcome: NotRequired[str]
    files: NotRequired[bytes]
    """Of a run that was made on another disk."""
    wanting: NotRequired[str]
    """The worker's address, if it must `receive` the study's files before it can run anything."""


def run(text: str, folder: str, key: str, environment: Mapping[str, str], limit: int) -> Reply:
    """Executes a job: in its own folder if this worker sees that, and else in a copy."""
    job = Job.from_json(text, Path(folder))
    assert job.recipe is not None
    seen = Job.load(job.folder)
    if seen and seen.token == job.token and job.recipe.context.study_dir.is_dir():
        return {"outcome": _execute(job, environment).to_json()}
    worker = get_worker()
    store = _stores.setdefault(key, Path(worker.local_directory, f"workbench-{key}"))
    study = _unpacked(store)
    if study is None:
        return {"wanting": worker.address}
    recipe = job.recipe.moved(functools.partial(parcels.mirrored, root=study))
    recipe.context.study_dir.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=store, ignore_cleanup_errors=True) as scratch:
        job = replace(job, folder=Path(scratch, job.folder.name), recipe=recipe)
        job.folder.mkdir()
        job.save()
        outcome = _execute(job, environment)
        files = parcels.pack_run(job.folder, study, limit)
    if outcome.status == "aborted":
        hint = "shares no disk with the study: it needs its own copy of files named by full paths"
        outcome = replace(outcome, error=f"{outcome.error}\n{socket.gethostname()} {hint}")
    return {"outcome": outcome.to_json(), "files": files}


def receive(key: str, offset: int, piece: bytes) -> None:
    """Takes the study's files, piece by piece. An empty piece is the last."""
    store = _stores[key]
    store.mkdir(parents=True, exist_ok=True)
    with (store / "arriving.tar").open("ab" if offset else "wb") as file:
        file.write(piece)
    if not piece:
        (store / "arriving.tar").replace(store / "study.tar")


def forget(key: str) -> None:
    """Deletes a study's files."""
    if store := _stores.pop(key, None):
        shutil.rmtree(store, ignore_errors=True)


def stop(tokens: Iterable[str]) -> bool:
    """Ends these jobs or keeps them from starting. Returns whether any has yet to end."""
    with _lock:
        _stopped.update(tokens)
        children = [_children[token] for token in tokens if token in _children]
        for child in children:
            assert child.stdin is not None
            child.stdin.close()
    return bool(children)


def _unpacked(store: Path) -> Path | None:
    study, archive = store / "study", store / "study.tar"
    with _unpacking:
        if archive.exists():
            with archive.open("rb") as source:
                parcels.unpack(source, study)
            study.mkdir(exist_ok=True)
            archive.unlink()
        return study if study.exists() else None


def _execute(job: Job, environment: Mapping[str, str]) -> Outcome:
    lost = Outcome(job.run_id, "lost", error="its Dask worker was stopped or died")
    with _lock, (job.folder / _LOG).open("ab") as log:
        if job.token in _stopped:
            return lost
        child = _children[job.token] = subprocess.Popen(
            [sys.executable, "-P", "-m", "workbench_executors.dask.child", job.folder, job.token],
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=subprocess.STDOUT,
            env={**os.environ, **environment},
            start_new_session=True,
        )
    with child:
        if status := child.wait():
            job.end_processes(child.pid)
    with _lock:
        _children.pop(job.token, None)
    with contextlib.suppress(OSError):
        if not (job.folder / _LOG).stat().st_size and not status:
            (job.folder / _LOG).unlink()
    return job.outcome() or (after_exit(job, status, _LOG, bool(job.began)) if status else lost)
