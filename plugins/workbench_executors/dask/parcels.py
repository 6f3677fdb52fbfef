"""The files that travel: a study's to a worker on another disk, and a run's back from it."""

from __future__ import annotations

import io
import os
import shutil
import tarfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO

_LEFT_BEHIND = "left-behind.log"


def mirrored(path: Path, root: Path = Path()) -> Path:
    """A file's place under `root`. Its whole path is kept, so that `../mesh` still finds it."""
    return root.joinpath(*Path(os.path.normpath(path)).parts[1:])


def pack_study(files: Iterable[Path], target: IO[bytes]) -> None:
    """Keeps each file's mode and time. Raises `OSError`."""
    with tarfile.open(fileobj=target, mode="w", dereference=True) as archive:
        for file in files:
            archive.add(file, mirrored(file).as_posix(), recursive=False)


def pack_run(folder: Path, study: Path, limit: int) -> bytes:
    """Up to `limit` bytes of a run's files: its logs, and then the others from the smallest up.

    Logs share half the limit, and a longer one gives its end. What was only linked or copied from
    `study` stays. Any other file that stays or is cut is named in a list, which is sent too.
    """
    originals = {_likeness(file) for file in _files(study)}
    sizes = {file: file.stat().st_size for file in _files(folder)}
    made = sorted(
        (file for file in sizes if _likeness(file) not in originals), key=sizes.__getitem__
    )
    logs = [file for file in made if file.suffix == ".log"]
    sent, room = {}, limit // 2
    for index, file in enumerate(logs):
        sent[file] = min(sizes[file], room // (len(logs) - index))
        room -= sent[file]
    room += limit - limit // 2
    for file in made:
        if file not in sent and sizes[file] <= room:
            sent[file] = sizes[file]
            room -= sizes[file]
    if notes := [
        f"{file.relative_to(folder)}: {sent.get(file, 0)} of {sizes[file]} bytes came back\n"
        for file in made
        if sent.get(file, 0) < sizes[file]
    ]:
        listing = folder / _LEFT_BEHIND
        sent[listing] = listing.write_bytes(os.fsencode("".join(notes)))
    return _pack_ends(folder, sent)


def unpack(source: IO[bytes], folder: Path) -> None:
    """Writes plain files, and only inside `folder`. Raises `OSError`."""
    with tarfile.open(fileobj=source) as archive:
        for member in archive:
            name = Path(member.name)
            content = archive.extractfile(member) if member.isfile() or member.islnk() else None
            if content is None or name.anchor or ".." in name.parts:
                continue
            path = folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("wb") as file:
                shutil.copyfileobj(content, file)
            path.chmod(member.mode & 0o755 | 0o600)
            os.utime(path, (member.mtime, member.mtime))


def _pack_ends(folder: Path, lengths: dict[Path, int]) -> bytes:
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz", compresslevel=1, dereference=True) as archive:
        for file, length in lengths.items():
            member = archive.gettarinfo(file, file.relative_to(folder).as_posix())
            with file.open("rb") as content:
                content.seek(member.size - length)
                member.size = length
                archive.addfile(member, content)
    return packed.getvalue()


def _files(root: Path) -> Iterator[Path]:
    for parent, _, names in os.walk(root):
        paths = (Path(parent, name) for name in names if not name.startswith(".workbench-"))
        yield from (path for path in paths if path.is_file() and not path.is_symlink())


def _likeness(file: Path) -> tuple[str, int, int]:
    status = file.stat()
    return file.name, status.st_size, status.st_mtime_ns
