"""Words for what was noticed in the rows of a table."""

from __future__ import annotations

import logging
from collections import defaultdict

log = logging.getLogger("workbench")

OUTSIDE = "outside the study's space, so kept on record but not used"

_MOST_EXAMPLES = 5


class Notices:
    """Gathers rows by kind, so that a long table gives a short report."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._kinds: dict[str, list[str]] = defaultdict(list)

    def add(self, kind: str, place: str, detail: str = "") -> None:
        self._kinds[kind].append(f"{place} ({detail})" if detail else place)

    def warn(self) -> None:
        for kind, places in self._kinds.items():
            more = len(places) - _MOST_EXAMPLES
            listed = ", ".join(places[:_MOST_EXAMPLES]) + (f" and {more} more" if more > 0 else "")
            log.warning("%s: %s: %s", self._origin, kind, listed)
