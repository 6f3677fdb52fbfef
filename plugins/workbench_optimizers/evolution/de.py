"""Plain differential evolution."""

from __future__ import annotations

import numpy as np
from pydantic import Field

import workbench
from workbench import Search
from workbench_optimizers.evolution.trials import Strategy, crossed, mutants
from workbench_optimizers.population import Populated


class DifferentialEvolution(Populated):
    """Differential evolution with binomial crossover (Storn and Price, 1997). No surrogate."""

    class Options(workbench.Options):
        population: int | None = Field(
            None, ge=4, description="Default: 50, or a twentieth of a smaller budget."
        )
        strategy: Strategy = Field("rand/1", description="How a mutant is made.")
        scale: float = Field(0.6, gt=0, le=2, description="F, the factor on each difference.")
        crossover: float = Field(
            0.9, ge=0, le=1, description="CR, the chance that a coordinate comes from the mutant."
        )

    options: Options

    def search(self) -> Search:
        options, rng = self.options, self.rng
        population = yield from self.populate(self.size(options.population, 50, runs_each=20))
        everyone = np.arange(len(population))
        while True:
            best = self.order(population.values)[0]
            moved = mutants(population.x, everyone, options.strategy, options.scale, rng, best)
            trials = self.problem.snap(crossed(population.x, moved, options.crossover, rng))
            offspring = yield from self.evaluate(trials, "trial")
            population.challenge(offspring, self.order)
