import numpy as np
import pytest

from workbench import Axis, Choice, Problem, Run, Surrogate
from workbench.engine.inline import InlineExecutor, run_in_memory
from workbench.results.ledger import Ledger
from workbench.study.loader import study_from_data
from workbench_optimizers.archive import Archive
from workbench_optimizers.model import Model


@pytest.fixture
def solve():
    """`solve(solver, optimizer, budget, ...)` runs a study in memory. By default x, y in [0, 1]."""

    def run(solver, optimizer, budget, workers=1, every=np.inf, ledger=None, **keys):
        data = {"variables": {"x": [0, 1], "y": [0, 1]}, "outputs": {"f": {}}, "minimize": "f"}
        study = study_from_data(data | keys | {"optimizer": optimizer, "budget": budget})
        ledger = Ledger() if ledger is None else ledger
        while True:
            executor = InlineExecutor(lambda design: solver(**design), workers)
            results = run_in_memory(study, executor, ledger, every)
            if every == np.inf or len(results.runs) == budget:
                return results

    return run


@pytest.fixture
def archive_of():
    """`archive_of(x, values, ...)` holds those runs. A row of NaN is a failed run."""

    def make(x, values, axes=None, **keys):
        x, values = np.array(x, dtype=float), np.array(values, dtype=float).reshape(len(x), -1)
        problem = Problem(axes or (Axis(),) * x.shape[1], 100, **keys)
        runs = [
            Run(
                i,
                design,
                *np.split(v, [1, 1 + problem.n_ineq]),
                "failed" if np.isnan(v[0]) else "ok",
            )
            for i, (design, v) in enumerate(zip(x, values, strict=True))
        ]
        return Archive(problem, runs)

    return make


@pytest.fixture
def model_of(archive_of):
    """`model_of(function, ...)` is a model of two variables that is exact for a quadratic."""

    def make(function, axes=None, **keys):
        axes = axes or (Axis(), Axis())
        x = Problem(axes, 100).snap(np.random.default_rng(0).random((60, 2)))
        archive = archive_of(x, [function(*design) for design in x], axes, **keys)
        surrogate = Choice.resolve(Surrogate, "polynomial").build(rng=np.random.default_rng(0))
        return Model(archive, surrogate).fit(archive.good)

    return make
