"""Searches a text file of any size and encoding in a fixed amount of memory."""

from __future__ import annotations

import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from workbench.text import decode, marked_encoding

_BLOCK = 2**22
_LONGEST_MATCH = 2**16


@dataclass(frozen=True)
class Hit:
    """A match in a file."""

    match: re.Match[str]
    path: Path
    blocks_read: int

    @property
    def line(self) -> str:
        """The line in which the match starts, cut to a length that suits a message."""
        text, start = self.match.string, self.match.start()
        start = max(text.rfind("\n", 0, start) + 1, start - 100)
        return text[start : start + 200].partition("\n")[0].strip()

    def following(self) -> Iterator[str]:
        """The rest of the line in which the match ends, and then each later line."""
        later = itertools.islice(_blocks(self.path), self.blocks_read, None)
        start = self.match.end()
        for block in itertools.chain([self.match.string], later):
            yield from _lines(block, start)
            start = 0


def search(path: Path, pattern: re.Pattern[str]) -> Iterator[Hit]:
    """Every match in a file, in order. A match can span lines, up to 64 KiB of them."""
    text, start = "", 0
    blocks = itertools.pairwise(itertools.chain(_blocks(path), [""]))
    for count, (block, upcoming) in enumerate(blocks, 1):
        text += block
        # A match that starts near the end of a block may go on in the next, so it waits for that.
        limit = max(start, len(text) - _LONGEST_MATCH) if upcoming else len(text)
        for match in pattern.finditer(text, start):
            if match.start() >= limit:
                break
            start = match.end()
            yield Hit(match, path, count)
        # Some earlier text stays, for "^" and look-behinds to see.
        cut = max(0, limit - 256)
        text, start = text[cut:], max(start, limit) - cut


def read_lines(path: Path) -> Iterator[str]:
    """Each line of a file, without its ending."""
    for block in _blocks(path):
        yield from _lines(block, 0)


def _lines(text: str, start: int) -> Iterator[str]:
    while start < len(text):
        end = text.find("\n", start)
        end = len(text) if end < 0 else end
        yield text[start:end]
        start = end + 1


def _blocks(path: Path) -> Iterator[str]:
    """The decoded text, in pieces that end where lines do, unless a line is huge."""
    with path.open("rb") as file:
        if encoding := marked_encoding(file.peek(64)[:64]):
            with io.TextIOWrapper(file, encoding, errors="replace") as wide:
                while text := wide.read(_BLOCK):
                    yield text + wide.readline(_LONGEST_MATCH)
        else:
            while data := file.read(_BLOCK):
                yield decode(data + file.readline(_LONGEST_MATCH))
