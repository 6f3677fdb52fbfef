"""Applies a study's `keep` to the folders of finished runs."""

from __future__ import annotations

from workbench.results.folder import prune
from workbench.results.record import Record
from workbench.results.results import Results


class Housekeeper:
    """Deletes only when asked to tidy, which the loop does once the journal is on disk."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self._keep = results.study.settings.keep
        self._finished: list[Record] = []
        self._spared = self._leaders()

    def note(self, record: Record) -> None:
        if self._keep.runs != "all" or self._keep.delete:
            self._finished.append(record)

    @property
    def has_work(self) -> bool:
        return bool(self._finished)

    def tidy(self) -> None:
        finished, self._finished = self._finished, []
        if not finished:
            return
        leaders = self._leaders()
        for record in {*finished, *(self._spared - leaders)}:
            if record.entry.solved and self._results.failed == len(self._results):
                # Until a run is good, the fault may lie in an output, and the files can mend it.
                continue
            kept = {"all": True, "failed": record.status != "ok", "best": record in leaders}
            patterns = self._keep.delete if kept.get(self._keep.runs) else ["*"]
            if record.folder and patterns:
                prune(record.folder, patterns, record.entry.log)
        self._spared = leaders

    def _leaders(self) -> set[Record]:
        best = self._results.best if self._keep.runs == "best" else None
        return {best, *self._results.front} if best else set()
