"""Standard PSO 2011."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

import workbench
from workbench import Array, Search
from workbench_optimizers.population import Populated
from workbench_optimizers.space import random_designs
from workbench_optimizers.swarms.swarm import Swarm


class StandardPSO2011(Populated):
    """A swarm whose steps do not depend on the axes (Zambrano-Bigiarini et al., 2013). No model."""

    class Options(workbench.Options):
        swarm_size: int | None = Field(
            None, ge=2, description="Default: 50, or a tenth of a smaller budget."
        )
        inertia: float = Field(1 / (2 * math.log(2)), ge=0, description="Omega.")
        cognitive: float = Field(
            0.5 + math.log(2), ge=0, description="The pull of a particle's own best."
        )
        social: float = Field(0.5 + math.log(2), ge=0, description="The pull of its informants'.")
        informants: int = Field(3, ge=1, description="K, how many others each particle informs.")

    options: Options

    def search(self) -> Search:
        size = self.size(self.options.swarm_size, 50, runs_each=10)
        start = yield from self.populate(size, random_designs)
        lower, upper = start.x.min(axis=0), start.x.max(axis=0)
        swarm = Swarm(
            start, self.rng.uniform(lower, upper, start.x.shape) - start.x, self.order, self.rng
        )
        links = self._links(size)
        while True:
            velocities = self.options.inertia * swarm.velocities + self._accelerations(swarm, links)
            outside = np.abs(swarm.positions + velocities - 0.5) > 0.5
            swarm.move(velocities)
            swarm.velocities[outside] *= -0.5
            before = swarm.leader.x.copy()
            swarm.remember((yield from self.evaluate(swarm.positions, "swarm")))
            if np.array_equal(before, swarm.leader.x):
                links = self._links(size)

    def _links(self, size: int) -> NDArray[np.bool_]:
        """Whether the particle of each column informs that of each row."""
        links = np.eye(size, dtype=bool)
        links[self.rng.integers(size, size=(self.options.informants, size)), np.arange(size)] = True
        return links

    def _accelerations(self, swarm: Swarm, links: NDArray[np.bool_]) -> Array:
        """From each position to a random point of the sphere around its center of gravity."""
        ranked = self.order(swarm.bests.values)
        informant = ranked[links[:, ranked].argmax(axis=1)]
        own = self.options.cognitive * (swarm.bests.x - swarm.positions)
        social = self.options.social * (swarm.bests.x[informant] - swarm.positions)
        to_center = np.where((informant == swarm.everyone)[:, None], own / 2, (own + social) / 3)
        directions = self.rng.standard_normal(own.shape)
        radii = self.rng.random(len(swarm)) * np.linalg.norm(to_center, axis=1)
        return to_center + directions * (radii / np.linalg.norm(directions, axis=1))[:, None]
