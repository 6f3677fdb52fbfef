"""Finds and sets fields in an LS-DYNA keyword deck, leaving every other byte as it is."""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from workbench.solver import fit_number, read_number

_WIDTH, _LONG_WIDTH = 10, 20
_PLAIN_PARAMETERS = re.compile(r"\*PARAMETER(?:_LOCAL|_MUTABLE|_NOECHO)*")


@dataclass(frozen=True)
class _Field:
    """A place in the deck's text."""

    start: int
    text: str
    """As far as the line has it."""
    width: int
    free: bool
    """True on a card whose fields are parted by commas."""

    def holding(self, value: str) -> str:
        return value if self.free else value.rjust(self.width)


@dataclass(frozen=True)
class _Parameter:
    name: str
    kind: str
    """R, I or C."""
    field: _Field


def parameter_names(deck: str) -> list[str]:
    """The names that *PARAMETER cards define, in small letters."""
    return [parameter.name for parameter in _parameters(deck)]


def set_parameters(deck: str, values: Mapping[str, str]) -> str:
    """The deck with new values for those parameters that it defines. Raises `ValueError`."""
    pieces, done = [], 0
    for parameter in _parameters(deck):
        if parameter.name in values:
            field = parameter.field
            try:
                value = _typed(values[parameter.name], parameter.kind, field.width)
            except ValueError as error:
                raise ValueError(f"the parameter '{parameter.name}': {error}") from None
            pieces += [deck[done : field.start], field.holding(value)]
            done = field.start + len(field.text)
    return "".join([*pieces, deck[done:]])


def end_time(deck: str) -> float | None:
    """The time in *CONTROL_TERMINATION, or None if it is absent or is an expression."""
    fields = next((f for keyword, f in _cards(deck) if keyword == "*CONTROL_TERMINATION"), None)
    text = fields[0].text.strip() if fields else ""
    if text.startswith("&"):
        name = text[1:].lower()
        text = next((each.field.text for each in _parameters(deck) if each.name == name), "")
    with contextlib.suppress(ValueError):
        return read_number(text)
    return None


def _typed(value: str, kind: str, width: int) -> str:
    if kind == "C":
        if len(value) > width:
            raise ValueError(f"'{value}' does not fit in {width} characters")
        return value
    number = read_number(value)
    if kind == "I" and not number.is_integer():
        raise ValueError(f"the deck declares an integer, which {value} is not")
    return fit_number(int(number) if kind == "I" else number, width)


def _parameters(deck: str) -> Iterator[_Parameter]:
    for keyword, fields in _cards(deck):
        if _PLAIN_PARAMETERS.fullmatch(keyword):
            for label, field in zip(fields[::2], fields[1::2], strict=False):
                if text := label.text.strip():
                    yield _Parameter(text[1:].strip().lower(), text[0].upper(), field)


def _cards(deck: str) -> Iterator[tuple[str, list[_Field]]]:
    """The keyword and the fields of each card of *PARAMETER and *CONTROL_TERMINATION."""
    long = re.search(r"^\*KEYWORD.*LONG *= *Y", deck, re.IGNORECASE | re.MULTILINE)
    heading = r"^(\*(?:PARAMETER|CONTROL_TERMINATION)\w*) *([+-]?).*\n((?:(?!\*).*\n?)*?)(?=^\*|\Z)"
    for block in re.finditer(heading, deck, re.IGNORECASE | re.MULTILINE):
        width = _LONG_WIDTH if block[2] == "+" or (long and block[2] != "-") else _WIDTH
        for line in re.finditer(r"^(?!\$)[^\r\n]+", block[3], re.MULTILINE):
            start, free = block.start(3) + line.start(), "," in line[0]
            pattern = r"(?:^|(?<=,))[^,]*" if free else rf".{{1,{width}}}"
            found = re.finditer(pattern, line[0])
            yield block[1].upper(), [_Field(start + f.start(), f[0], width, free) for f in found]
