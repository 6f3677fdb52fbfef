"""The metamodel-assisted dual swarm (Na, Liu and Li)."""

from __future__ import annotations

from collections import deque

import numpy as np
from pydantic import Field

from workbench import Array, Choice, Search, Surrogate
from workbench_optimizers.archive import Archive
from workbench_optimizers.descent import Order
from workbench_optimizers.model import Model
from workbench_optimizers.population import Designs, Step, beats
from workbench_optimizers.space import Rows
from workbench_optimizers.swarms.inertia import InertiaPSO
from workbench_optimizers.swarms.swarm import Swarm


def ranking_error(real: Array, predicted: Array, order: Order) -> float:
    """Equation 18: the share of pairs that responses (n, n_responses) put in different orders."""
    n = len(real)
    places = np.argsort(order(predicted))[order(real)]
    return float(np.triu(places[:, None] > places).sum() / max(1, n * (n - 1) // 2))


def local_database(
    archive: Archive, visited: Array, alpha: float, growth: float, least: int
) -> tuple[Rows, Array, Array]:
    """Equations 12 to 17: the good runs around visited positions (n, dimension), and their box."""
    low, high = visited.min(axis=0), visited.max(axis=0)
    extent = np.maximum(high - low, 1e-12)
    rows = archive.good
    x = archive.x[rows]
    # The alpha at which each run enters the box.
    entry = (np.maximum(low - x, x - high) / extent).max(axis=1)
    needed = np.sort(entry)[:least][-1]
    while alpha < needed:
        alpha *= growth
    lower, upper = np.maximum(low - alpha * extent, 0), np.minimum(high + alpha * extent, 1)
    return rows[entry <= alpha], lower, upper


class DualSwarmPSO(InertiaPSO):
    """A real swarm fed by a second one that flies on a local model (Na, Liu and Li)."""

    class Options(InertiaPSO.Options):
        surrogate: Choice[Surrogate] = Field(
            "svr", validate_default=True, description="The model of the responses."
        )
        warm_up: int | None = Field(
            None,
            ge=0,
            description="Runs before the first model. Default: 2000, or 40% of a smaller budget.",
        )
        window: int = Field(
            3, ge=1, description="m, the generations that bound the local database."
        )
        alpha: float = Field(
            0.1, gt=0, description="Widens those bounds, as a share of their extent."
        )
        growth: float = Field(
            1.1, ge=1.01, description="Tau: multiplies alpha while runs are too few."
        )
        least_runs: int = Field(100, ge=2, description="The least size of the local database.")
        most_runs: int = Field(300, ge=2, description="A larger database keeps its best runs.")
        error_limit: float = Field(
            0.15, ge=0, le=1, description="The ranking error above which the model is rebuilt."
        )
        generations: int = Field(
            20, ge=1, description="Generations of the second swarm to each of the real one."
        )
        contributions: int = Field(
            1, ge=1, description="The best particles of the second swarm that are run each time."
        )

    options: Options

    def search(self) -> Search:
        options = self.options
        swarm = yield from self.start_swarm()
        warm_up = options.warm_up
        if warm_up is None:
            warm_up = min(2000, 2 * self.problem.budget // 5)
        visited = deque([swarm.positions.copy()], maxlen=options.window)
        model, second = self.model(options.surrogate), None
        while True:
            found = yield from self.fly(swarm)
            visited.append(found.x)
            if len(self.archive) < warm_up:
                continue
            if second is None or self._has_drifted(model, found):
                box = self._rebuild(model, np.vstack([*visited, swarm.leader.x]))
                second = swarm.shadow(model.forecast)
            self.glide(second, model, options.generations, box)
            yield from self._contribute(second, swarm)

    def _has_drifted(self, model: Model, found: Designs) -> bool:
        error = ranking_error(found.values, model.forecast(found.x), self.order)
        return error > self.options.error_limit

    def _rebuild(self, model: Model, visited: Array) -> tuple[Array, Array]:
        options = self.options
        rows, lower, upper = local_database(
            self.archive, visited, options.alpha, options.growth, options.least_runs
        )
        model.fit(np.sort(rows[self.order(self.archive.values[rows])[: options.most_runs]]))
        return lower, upper

    def _contribute(self, second: Swarm, swarm: Swarm) -> Step[None]:
        """Runs the second swarm's best. Each replaces a poor particle whose best it beats."""
        best = self.order(second.bests.values)[: self.options.contributions]
        found = yield from self.evaluate(second.bests.x[best], "model")
        rows = swarm.worst(len(found))
        better = beats(found.values, swarm.bests.values[rows], self.order)
        swarm.positions[rows[better]] = found.x[better]
        swarm.remember(found[better], rows[better])
