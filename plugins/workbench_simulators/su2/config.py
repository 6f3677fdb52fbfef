"""Reads and edits the text of an SU2 configuration."""

from __future__ import annotations

import re
from collections.abc import Mapping

# A value goes on in the next line after a backslash, and a comment starts at a percent sign.
_ENTRY = re.compile(r"^[ \t]*(\w+)[ \t]*=((?:[^\n%\\]*\\[^\n]*\n)*[^\n%]*)[^\n]*\n?", re.MULTILINE)


def read_config(text: str) -> dict[str, str]:
    """The values, by key in capitals."""
    return {key.upper(): value.replace("\\", " ").strip() for key, value in _ENTRY.findall(text)}


def edit_config(text: str, settings: Mapping[str, str]) -> str:
    """The text with these keys set. SU2 refuses a key that appears twice."""
    kept = _ENTRY.sub(lambda entry: "" if entry[1].upper() in settings else entry[0], text)
    added = "".join(f"{key}= {value}\n" for key, value in settings.items())
    return f"{kept.rstrip()}\n\n{added}"


def items(value: str) -> list[str]:
    """The words of a value such as `( wing, flap )`. `NONE` has none."""
    return [word for word in re.findall(r"[^\s(),;{}]+", value) if word.upper() != "NONE"]
