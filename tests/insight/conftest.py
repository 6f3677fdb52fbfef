"""Studies whose runs are made up from a formula, with no solver."""

import pytest

from workbench.results.ledger import Entry
from workbench.results.results import Results
from workbench.study.loader import study_from_data


@pytest.fixture
def made_up():
    def results(points, formula, **keys):
        """A run for each point of the unit cube. It fails where `formula(**design)` is None."""
        study = study_from_data({"minimize": "f", "outputs": ["f"], "budget": 1} | keys)
        entries = []
        for run_id, point in enumerate(points, start=1):
            design = study.space.decode(point)
            found = formula(**design)
            status, error = ("ok", None) if found else ("failed", "it diverged")
            entries.append(Entry(run_id, design, status, found or {}, error))
        return Results(study, entries)

    return results
