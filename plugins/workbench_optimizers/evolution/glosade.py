"""Global and local surrogate-assisted differential evolution."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

import workbench
from workbench import Array, Choice, Search, Surrogate
from workbench_optimizers.descent import Method, descend
from workbench_optimizers.evolution.trials import crossed, mutants
from workbench_optimizers.model import Model, require_uncertainty
from workbench_optimizers.population import Designs, Populated

SAME_PLACE = 1e-3
"""The largest difference, as a share of any range, between two visits to one optimum."""
NO_GAIN = 1e-10
"""A share of the objective's range over a local model's runs."""


class GLoSADE(Populated):
    """Differential evolution with a global model and local ones (Wang et al., 2019)."""

    class Options(workbench.Options):
        population: int | None = Field(
            None, ge=4, description="NP. Default: 80, or a 25th of a smaller budget."
        )
        phases: Literal["both", "global", "local"] = Field(
            "both", description="Which phases each generation has."
        )
        trials: int = Field(100, ge=1, description="Lambda, the trial vectors of each member.")
        scale: float = Field(0.8, gt=0, le=2, description="F1, the scale factor of DE/rand/1.")
        crossover: float = Field(0.4, ge=0, le=1, description="CR1, the crossover of DE/rand/1.")
        global_surrogate: Choice[Surrogate] = Field(
            "grnn", validate_default=True, description="Screens the trial vectors."
        )
        uncertainty_share: float = Field(
            0.5, ge=0, le=1, description="How often the most uncertain trial is run. 0 is never."
        )
        uncertainty_scale: float = Field(
            0.4, gt=0, le=2, description="F2, the scale factor of DE/current-to-rand/1."
        )
        uncertainty_neighbors: int = Field(
            100, ge=2, description="Eta, the nearest runs that uncertainty is judged from."
        )
        uncertainty_surrogate: Choice[Surrogate] = Field(
            {"use": "rbf", "tail": "none"}, validate_default=True, description="Gives uncertainty."
        )
        local_surrogate: Choice[Surrogate] = Field(
            "rbf", validate_default=True, description="Is searched around each member."
        )
        local_neighbors: int | None = Field(
            None,
            ge=2,
            description="K, the runs of a local model. Default: (D+1)(D+2)/2, within 100 to 1000.",
        )
        local_method: Method = Field(
            "slsqp", description="Searches a local model. trust-constr is an interior-point method."
        )
        local_iterations: int = Field(300, ge=1, description="The most steps of that search.")

        @model_validator(mode="after")
        def _check_uncertainty(self) -> Self:
            require_uncertainty(self.uncertainty_surrogate, "uncertainty_surrogate")
            return self

    options: Options

    def search(self) -> Search:
        options = self.options
        whole = self.model(options.global_surrogate)
        sparse = self.model(options.uncertainty_surrogate)
        local = self.model(options.local_surrogate)
        population = yield from self.populate(self.size(options.population, 80, runs_each=25))
        while True:
            if options.phases != "local":
                whole.fit(self.archive.good)
                # Equation 14 sees each new run, which keeps two members from filling one gap.
                parents = population.x.copy()
                for turn in self.turns(len(population)):
                    x = [self._global_search(parents, k, whole, sparse) for k in turn]
                    offspring = yield from self.evaluate(np.array(x), "global", turn)
                    population.challenge(offspring, self.order, turn)
            if options.phases != "global":
                for turn in self.turns(len(population)):
                    x = [self._local_search(population, k, local) for k in turn]
                    offspring = yield from self.evaluate(np.array(x), "local", turn)
                    population.challenge(offspring, self.order, turn)

    def _global_search(self, parents: Array, k: int, whole: Model, sparse: Model) -> Array:
        """Figure 2: of many trial vectors for member k, the best or the most uncertain."""
        options, rng = self.options, self.rng
        target = np.full(options.trials, k)
        if rng.random() >= options.uncertainty_share:
            moved = mutants(parents, target, "rand/1", options.scale, rng)
            trials = self.problem.snap(crossed(parents[target], moved, options.crossover, rng))
            return trials[self.order(whole.forecast(trials))[0]]
        moved = mutants(parents, target, "current-to-rand/1", options.uncertainty_scale, rng)
        trials = self.problem.snap(moved)
        sparse.fit(self.archive.nearest(parents[k], options.uncertainty_neighbors))
        uncertainty = np.where(sparse.runnable(trials), sparse.uncertainty(trials)[:, 0], -1)
        return trials[uncertainty.argmax()]

    def _local_search(self, population: Designs, k: int, local: Model) -> Array:
        """Equation 15: the optimum of a model of the nearest runs, within their bounding box."""
        options, d, x = self.options, self.problem.dimension, population.x[k]
        count = options.local_neighbors or min(max((d + 1) * (d + 2) // 2, 100), 1000)
        near = self.archive.x[local.fit(self.archive.nearest(x, count)).rows]
        lower, upper = near.min(axis=0), near.max(axis=0)
        optimum = descend(
            local, x, lower, upper, self.order, options.local_method, options.local_iterations
        )
        # Asking for the member itself costs no run, and keeps the members from crowding together.
        return x if self._is_taken(optimum, population, local) else optimum

    def _is_taken(self, optimum: Array, population: Designs, local: Model) -> bool:
        """Whether a feasible member is already there, and as good as the model expects."""
        there = np.abs(population.x - optimum).max(axis=1) < SAME_PLACE
        there &= ~self.problem.violations(population.values).any(axis=1)
        gains = population.values[there, 0] - local.predict(optimum[None])[0, 0]
        return bool((gains < NO_GAIN * np.ptp(self.archive.values[local.rows, 0])).any())
