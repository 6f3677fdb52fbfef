"""Changes to runs that have finished: running them again, and setting them aside."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from workbench.engine.checks import require_simulator
from workbench.engine.recovery import is_allowed, reopened
from workbench.engine.session import Out, open_ledger, open_session
from workbench.errors import StudyError
from workbench.results.folder import ResultsFolder
from workbench.results.ledger import Entry, Ledger
from workbench.results.results import Results
from workbench.study.study import Study


def retry_runs(study: Study, out: Out, ids: Sequence[int], keep_runs: bool) -> Results:
    """Runs these designs again under their ids; with none given, all that the solver failed on."""
    require_simulator(study)
    with open_session(study, out, keep_runs=keep_runs) as session:
        records = {record.id: record for record in session.results().runs}
        entries = _finished(session.ledger, ids)
        for record in (records[entry.id] for entry in entries):
            if record.status == "ok":
                raise StudyError(f"run {record.id} is good. To run it again, exclude it first.")
            if not is_allowed(study, record.entry):
                raise StudyError(f"the present bounds or constraints rule run {record.id} out.")
        if not ids:
            failed = (
                r.entry for r in records.values() if r.entry.attempt and r.entry.status != "ok"
            )
            entries = [e for e in failed if e.excluded is None and is_allowed(study, e)]
        session.ledger.put(*map(reopened, entries))
        return session.run_interruptibly(new_runs=0)


def exclude_runs(study: Study, out: Out, ids: Sequence[int], reason: str | None) -> None:
    """With no reason, the runs are trusted again."""
    location = ResultsFolder(study, out)
    with location.lock(), open_ledger(location) as ledger:
        ledger.put(*(replace(entry, excluded=reason) for entry in _finished(ledger, ids)))


def _finished(ledger: Ledger, ids: Sequence[int]) -> list[Entry]:
    if unknown := [i for i in ids if i not in ledger.entries or not ledger.entries[i].finished]:
        raise StudyError(f"there is no finished run {', '.join(map(str, unknown))}.")
    return [ledger.entries[run_id] for run_id in dict.fromkeys(ids)]
