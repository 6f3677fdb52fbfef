"""The swarm with a falling inertia weight, and its acceleration by a Gaussian process."""

from __future__ import annotations

import numpy as np
from pydantic import Field

import workbench
from workbench import Array, Choice, Search, Surrogate
from workbench_optimizers.model import Model
from workbench_optimizers.population import Designs, Populated, Step
from workbench_optimizers.space import random_designs
from workbench_optimizers.swarms.swarm import Swarm, spread_velocities


class InertiaPSO(Populated):
    """Particle swarm with a falling inertia weight (Shi and Eberhart, 1998). No surrogate."""

    class Options(workbench.Options):
        swarm_size: int | None = Field(
            None, ge=2, description="Default: 30, or a tenth of a smaller budget."
        )
        first_inertia: float = Field(0.9, ge=0, description="The inertia weight at the start.")
        last_inertia: float = Field(0.4, ge=0, description="The weight when the budget is spent.")
        cognitive: float = Field(2.0, ge=0, description="c1, the pull of a particle's own best.")
        social: float = Field(2.0, ge=0, description="c2, the pull of the swarm's best.")
        speed_limit: float = Field(
            0.25, gt=0, le=1, description="The longest step, as a share of each range."
        )

    options: Options

    def search(self) -> Search:
        swarm = yield from self.start_swarm()
        while True:
            yield from self.fly(swarm)

    def start_swarm(self) -> Step[Swarm]:
        size, limit = self.size(self.options.swarm_size, 30, runs_each=10), self.options.speed_limit
        start = yield from self.populate(size, random_designs)
        velocities = spread_velocities(self.rng.random(start.x.shape), start.x, limit)
        return Swarm(start, velocities, self.order, self.rng, limit)

    def steer(self, swarm: Swarm, progress: float) -> Array:
        """The inertia falls as `progress` goes from 0 to 1."""
        options = self.options
        inertia = options.first_inertia + progress * (options.last_inertia - options.first_inertia)
        return swarm.steer(
            inertia, (options.cognitive, swarm.bests.x), (options.social, swarm.leader.x)
        )

    def fly(self, swarm: Swarm) -> Step[Designs]:
        swarm.move(self.steer(swarm, self.spent))
        found = yield from self.evaluate(swarm.positions, "swarm")
        swarm.remember(found)
        return found

    def glide(
        self,
        shadow: Swarm,
        model: Model,
        generations: int,
        box: tuple[Array | float, Array | float] = (0.0, 1.0),
    ) -> None:
        """Flies a swarm over a model, at no cost in runs. Its inertia falls over this flight."""
        for generation in range(generations):
            shadow.move(self.steer(shadow, (generation + 1) / generations), box=box)
            shadow.remember(Designs(shadow.positions, model.forecast(shadow.positions)))


class GaussianProcessPSO(InertiaPSO):
    """A swarm that mostly flies on a model of its best runs (Zhang et al., 2019)."""

    class Options(InertiaPSO.Options):
        surrogate: Choice[Surrogate] = Field(
            {"use": "gp", "length_scales": "per-axis"},
            validate_default=True,
            description="The model of the responses.",
        )
        elite: float = Field(
            2.0, ge=1, description="The best runs that the model learns from, in swarm sizes."
        )
        generations: int = Field(10, ge=1, description="k, the generations flown on the model.")

    options: Options

    def search(self) -> Search:
        swarm = yield from self.start_swarm()
        model, archive, seen = self.model(self.options.surrogate), self.archive, 0
        while True:
            yield from self.fly(swarm)
            rows = np.concatenate([model.rows, archive.good_since(seen)])
            seen = len(archive)
            elite = rows[self.order(archive.values[rows])][: int(self.options.elite * len(swarm))]
            shadow = swarm.shadow(model.fit(np.sort(elite)).forecast)
            self.glide(shadow, model, self.options.generations)
            swarm.positions, swarm.velocities = shadow.positions, shadow.velocities
            swarm.offer((yield from self.evaluate(shadow.leader.x, "model")))
