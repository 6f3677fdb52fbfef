"""Takes the value of an output from a result file."""

from __future__ import annotations

import itertools
import re
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from workbench.contracts.problem import Array
from workbench.contracts.simulator import Outputs
from workbench.errors import closest
from workbench.solver.numbers import is_numeric, read_number, split_fields
from workbench.solver.outputs import OutputOptions
from workbench.solver.scan import Hit, search
from workbench.study.functions import FUNCTIONS

_MOST_NAMES_SHOWN = 60
# What stands between a label and its value: a unit in brackets, a sign, a row of dots.
_LEADER = re.compile(r"\s*(?:\[[^\]\d]*\]|\([^)\d]*\))?(?:[\s:=]|\.+(?![\d.])|\.{2,})*")


def from_text(path: Path, options: OutputOptions) -> float | Array:
    """An output that `regex` or `after` defines. Raises `ValueError`."""
    if options.regex:
        every = options.is_series and not options.match
        hits = _chosen(path, options.regex, options.regex, "all" if every else options.match)
        words = (word for hit in hits for word in _captured(hit, options))
    else:
        assert options.after
        anchor = r"[^\S\n]+".join(map(re.escape, options.after.split()))
        # "STEP 1" is not the start of "STEP 12", nor "MASS" the end of "BIOMASS".
        anchor += r"(?!\w)" if options.after[-1].isalnum() else ""
        anchor += rf"(?<!\w.{{{len(options.after)}}})" if options.after.isalnum() else ""
        hits = _chosen(path, anchor, options.after, options.match)
        words = (word for hit in hits for word in _following(hit, options))
    return _shaped(np.fromiter((read_number(w, options.decimal) for w in words), float), options)


def from_reader(content: Outputs, options: OutputOptions) -> float | Array:
    """An output that `column`, `key` or `path` defines. Raises `ValueError`."""
    assert options.name
    along = _look_up(content, options.over) if options.over else None
    return _shaped(_look_up(content, options.name), options, along)


def _look_up(content: Outputs, name: str) -> Array:
    try:
        values = content[name]
    except KeyError:
        names = list(content)
        alike = [each for each in names if each.casefold() == name.casefold()]
        if len(alike) != 1:
            guess = f" Did you mean '{match}'?" if (match := closest(name, names)) else ""
            shown = ", ".join(names[:_MOST_NAMES_SHOWN]) or "nothing"
            raise ValueError(f"there is no '{name}'.{guess} It has: {shown}") from None
        values = content[alike[0]]
    numbers = np.asarray(values, dtype=float).ravel()
    if not np.isfinite(numbers).all():
        raise ValueError(f"'{name}' holds {numbers[~np.isfinite(numbers)][0]}")
    return numbers


def _shaped(numbers: Array, options: OutputOptions, along: Array | None = None) -> float | Array:
    if not len(numbers):
        raise ValueError("no number is there")
    if options.size and len(numbers) != options.size:
        raise ValueError(f"expected {options.size} numbers, found {len(numbers)}")
    if options.reducer:
        extra = [each for each in (along, options.at) if each is not None]
        return float(FUNCTIONS[options.reducer](numbers, *extra))
    if options.is_series:
        return numbers
    if len(numbers) > 1:
        raise ValueError(f"expected one number, found {len(numbers)}. Add 'size' or 'reduce'")
    return float(numbers[0])


def _chosen(path: Path, pattern: str, shown: str, which: str | int | None) -> Iterator[Hit]:
    hits = search(path, pattern)
    position = {"first": 1, "all": 1, "last": -1}.get(str(which), which or -1)
    assert isinstance(position, int)
    if position > 0:
        chosen = list(itertools.islice(hits, position - 1, position))
    else:
        latest = deque(hits, maxlen=-position)
        chosen = [latest[0]] if len(latest) == -position else []
    if not chosen:
        times = f" {abs(position)} times" if abs(position) > 1 else ""
        raise ValueError(f"'{shown}' is not found{times}")
    return itertools.chain(chosen, hits if which == "all" else ())


def _captured(hit: Hit, options: OutputOptions) -> Iterator[str]:
    match = hit.match
    for group in range(1, match.re.groups + 1) or [0]:
        if match[group] is not None:
            if _cuts_a_number(match, group):
                raise ValueError(
                    f"the regex takes '{match[group]}', a part of a number, from: {hit.line}"
                )
            yield from _words(match[group], options) or [""]


def _cuts_a_number(match: re.Match[str], group: int) -> bool:
    """Whether a group lost a sign, digits or an exponent, as `([\\d.]+)` does of `-1.5E+03`."""
    (start, end), text, pattern = match.span(group), match.string, match.re.pattern
    if ".{" in pattern or start == end:
        return False
    before, taken = text[max(0, start - 3) : start], text[start:end]
    if taken[0] in "0123456789." and re.search(r"(?:\d|\d\.|\d[eEdD][+-]?|(?<![\w-])-)$", before):
        return not re.search(r"[-.]\??\(", pattern)
    rest = r"[eEdD][+-]?\d|\d|\.\d" + (r"|,\d" if end == match.end() and "." not in taken else "")
    return taken[-1] in "0123456789." and bool(re.match(rest, text[end : end + 3]))


def _following(hit: Hit, options: OutputOptions) -> list[str]:
    """The words that an anchor points to."""
    lines: Iterable[str] = itertools.islice(hit.following(), options.line or 0, None)
    # With `match: all`, each anchor gives one number, and the series is made of those.
    many = options.is_series and options.match != "all"
    count = options.size if many else 1
    if options.field or options.chars:
        until = "" if options.until is None and not count else options.until
        lines = itertools.islice(lines, count) if until is None else _up_to(lines, until)
        return [_pick(line, options) for line in lines] or [""]
    first = next(iter(lines), "")
    if not options.line:
        first = _LEADER.sub("", first, count=1)
    lines = itertools.chain([first], lines if many and count else ())
    words = (word for line in lines for word in _words(line, options))
    chosen = itertools.islice(words, count) if count else itertools.takewhile(is_numeric, words)
    return list(chosen) or [""]


def _words(text: str, options: OutputOptions) -> list[str]:
    # Where one number is wanted, "1,234.5" is that number and not a list.
    return split_fields(text, options.decimal if options.size or options.field else None)


def _up_to(lines: Iterable[str], end: str) -> Iterator[str]:
    for line in lines:
        if end in line if end else not line.strip():
            return
        if line.strip():
            yield line
    if end:
        raise ValueError(f"the file ends before '{end}'")


def _pick(line: str, options: OutputOptions) -> str:
    if options.chars:
        return line[options.chars[0] - 1 : options.chars[1]]
    assert options.field
    fields = _words(line, options)
    if abs(options.field) > len(fields):
        raise ValueError(f"there is no field {options.field} in the line: {line.strip()[:200]}")
    return fields[options.field - (options.field > 0)]
