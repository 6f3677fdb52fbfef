"""The constriction swarm, and two simple ways to assist it (Cai et al., 2019, section 2)."""

from __future__ import annotations

import math
from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.spatial.distance import cdist

import workbench
from workbench import Array, Choice, Search, Surrogate
from workbench_optimizers.archive import Archive
from workbench_optimizers.descent import descend, settle
from workbench_optimizers.model import Model
from workbench_optimizers.population import Designs, Populated, Step, best_of_each
from workbench_optimizers.space import Rows, stratified
from workbench_optimizers.swarms.swarm import Swarm, spread_velocities


def constriction(phi: float, k: float) -> float:
    """Equation 4."""
    return 2 * k / abs(2 - phi - math.sqrt(phi**2 - 4 * phi))


class SpacedRuns:
    """The good runs, without those that lie too near an earlier one to help an interpolant."""

    def __init__(self, archive: Archive, spacing: float) -> None:
        self._archive, self._spacing = archive, spacing
        # The spacing is in the user's units, and would swallow a variable whose range is small.
        self._spans = np.maximum([axis.span for axis in archive.problem.axes], 1.0)
        self._rows: Rows = np.zeros(0, dtype=int)
        self._seen = 0

    @property
    def gaps(self) -> Array:
        """The spacing along each axis (dimension,), as a share of its range."""
        return self._spacing / self._spans

    def rows(self) -> Rows:
        new = self._archive.good_since(self._seen)
        self._seen = len(self._archive)
        x = self._archive.x * self._spans
        for block in np.array_split(new, 1 + len(new) // 256):
            block = block[(cdist(x[block], x[self._rows]) >= self._spacing).all(axis=1)]
            near = np.tril(cdist(x[block], x[block]) < self._spacing, -1)
            kept = np.ones(len(block), dtype=bool)
            for index in np.flatnonzero(near.any(axis=1)):
                kept[index] = not (near[index] & kept).any()
            self._rows = np.concatenate([self._rows, block[kept]])
        return self._rows


class ConstrictionPSO(Populated):
    """Particle swarm with a constriction factor (Clerc and Kennedy, 2002). No surrogate."""

    class Options(workbench.Options):
        swarm_size: int | None = Field(
            None, ge=2, description="Default: 30, or a tenth of a smaller budget."
        )
        cognitive: float = Field(2.05, ge=0, description="c1, the pull of a particle's own best.")
        social: float = Field(2.05, ge=0, description="c2, the pull of the swarm's best.")
        k: float = Field(0.729, gt=0, le=1, description="Multiplies the constriction factor.")
        speed_limit: float = Field(
            0.25, gt=0, le=1, description="The longest step, as a share of each range."
        )

        @model_validator(mode="after")
        def _check_pulls(self) -> Self:
            if self.cognitive + self.social < 4:
                raise ValueError("the constriction factor needs cognitive + social of at least 4")
            return self

    options: Options

    def search(self) -> Search:
        swarm = yield from self.start_swarm()
        while True:
            yield from self.fly(swarm, self.steer(swarm, swarm.bests.x))

    def start_swarm(self) -> Step[Swarm]:
        start = yield from self.populate(self.size(self.options.swarm_size, 30, runs_each=10))
        return self.swarm_at(start)

    def swarm_at(self, start: Designs) -> Swarm:
        limit = self.options.speed_limit
        uniform = stratified(len(start), self.problem.dimension, self.rng)
        velocities = spread_velocities(uniform, start.x, limit)
        return Swarm(start, velocities, self.order, self.rng, limit)

    def steer(self, swarm: Swarm, guides: Array, rows: Rows | None = None) -> Array:
        """Equations 3, 5 and 7, which differ in the guides that stand for the particles' bests."""
        options = self.options
        chi = constriction(options.cognitive + options.social, options.k)
        own = chi * options.cognitive, guides if rows is None else guides[rows]
        return swarm.steer(chi, own, (chi * options.social, swarm.leader.x), rows=rows)

    def fly(self, swarm: Swarm, velocities: Array) -> Step[None]:
        swarm.move(velocities)
        swarm.remember((yield from self.evaluate(swarm.positions, "swarm")))


class SurrogatePSO(ConstrictionPSO):
    """A swarm led by a global model's optimum, when that proves better (Parno et al., 2012)."""

    class Options(ConstrictionPSO.Options):
        surrogate: Choice[Surrogate] = Field(
            "rbf", validate_default=True, description="The model of the responses."
        )
        spacing: float = Field(
            0.01,
            ge=0,
            description="The least distance between the runs of a model, in the variables' units.",
        )
        model_search: Literal["gradient", "swarm"] = Field(
            "gradient", description="How the optimum of a model is found."
        )
        model_iterations: int = Field(100, ge=1, description="The most steps of that search.")

    options: Options

    def search(self) -> Search:
        swarm = yield from self.start_swarm()
        whole = self.model(self.options.surrogate)
        while True:
            yield from self.lead(swarm, whole.fit(self.spaced.rows()))
            yield from self.fly(swarm, self.steer(swarm, swarm.bests.x))

    @cached_property
    def spaced(self) -> SpacedRuns:
        return SpacedRuns(self.archive, self.options.spacing)

    def lead(self, swarm: Swarm, model: Model, reach: float = 1.0) -> Step[None]:
        """Equations 6 and 8: runs the model's optimum, within reach of the leader."""
        x = swarm.leader.x[0]
        optimum = self.optimum(model, x, np.maximum(x - reach, 0), np.minimum(x + reach, 1))
        swarm.offer((yield from self.evaluate(optimum[None], "model")))

    def optimum(self, model: Model, start: Array, lower: Array, upper: Array) -> Array:
        iterations = self.options.model_iterations
        if self.options.model_search == "gradient":
            return descend(model, start, lower, upper, self.order, iterations=iterations)
        x = lower + (upper - lower) * stratified(30, len(start), self.rng)
        x[0] = start
        swarm = self.swarm_at(Designs(x, model.forecast(x)))
        for _ in range(iterations):
            swarm.move(self.steer(swarm, swarm.bests.x), box=(lower, upper))
            swarm.remember(Designs(swarm.positions, model.forecast(swarm.positions)))
        return settle(model, start, swarm.leader.x[0], self.order)


class OPUS(SurrogatePSO):
    """A swarm whose particles take the best predicted of several steps (Regis, 2014)."""

    class Options(SurrogatePSO.Options):
        trials: int = Field(20, ge=1, description="s, the trial steps of each particle.")
        reach: float = Field(
            0.1, gt=0, le=1, description="Xi, how far from the leader the model is searched."
        )

    options: Options

    def search(self) -> Search:
        swarm = yield from self.start_swarm()
        whole = self.model(self.options.surrogate)
        count = self.options.trials
        rows = np.repeat(swarm.everyone, count)
        while True:
            yield from self.lead(swarm, whole.fit(self.spaced.rows()), self.options.reach)
            trials = self.steer(swarm, swarm.bests.x, rows)
            values = whole.forecast(swarm.positions[rows] + trials)
            best = best_of_each(values.reshape(len(swarm), count, -1), self.order)
            yield from self.fly(swarm, trials[swarm.everyone * count + best])
