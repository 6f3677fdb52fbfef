"""Swarms directed by a Gaussian process (Jakubik, Binding and Feuerriegel, 2021)."""

from __future__ import annotations

from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

import workbench
from workbench import Array, Choice, Search, Surrogate
from workbench_optimizers.archive import Archive
from workbench_optimizers.descent import descend
from workbench_optimizers.model import Model, require_uncertainty
from workbench_optimizers.population import Populated
from workbench_optimizers.space import Rows, random_designs
from workbench_optimizers.swarms.swarm import Swarm

PULLS = {"A1": (1.2, 1.2), "A2": (1.55, 0.75), "A3": (0.75, 1.55)}
"""Table 1's cognitive and social weights."""
OTHER_PULLS = (1.55, 1.55)


class Explorer(Model):
    """A model whose objective is `mean * prediction - deviations * uncertainty`."""

    def __init__(
        self, archive: Archive, surrogate: Surrogate, mean: float, deviations: float
    ) -> None:
        super().__init__(archive, surrogate)
        self.has_gradient = False
        self._mean, self._deviations = mean, deviations

    def predict(self, x: Array) -> Array:
        values = np.array(super().predict(x))
        values[:, 0] = self._mean * values[:, 0] - self._deviations * self.uncertainty(x)[:, 0]
        return values


def surprising(model: Model, rows: Rows, deviations: float) -> Rows:
    """Equation 11: the runs in which some response lies outside the model's confidence interval."""
    if not len(rows) or not model.surrogate.has_uncertainty:
        return rows
    archive = model.archive
    errors = np.abs(model.surrogate.predict(archive.points[rows]) - archive.values[rows])
    return rows[(errors >= deviations * model.uncertainty(archive.x[rows])).any(axis=1)]


class DirectedPSO(Populated):
    """A swarm drawn or sent to where a Gaussian process points (Jakubik et al., 2021)."""

    class Options(workbench.Options):
        variant: Literal["A1", "A2", "A3", "B", "C1", "C2"] = Field(
            "A3",
            description="A: the model's optimum pulls all particles. The worst particle jumps to "
            "that optimum in B, to the lowest confidence bound in C1, to the most uncertain in C2.",
        )
        swarm_size: int | None = Field(
            None, ge=2, description="Default: 50, or a tenth of a smaller budget."
        )
        inertia: float = Field(0.42, ge=0, description="Omega.")
        cognitive: float | None = Field(
            None, ge=0, description="The pull of a particle's own best. Default: the variant's."
        )
        social: float | None = Field(
            None, ge=0, description="The pull of the swarm's best. Default: the variant's."
        )
        heuristic: float = Field(0.75, ge=0, description="The pull of the model's optimum, in A.")
        optimism: float = Field(1.6, ge=0, description="Deviations below the mean, in C1.")
        speed: float = Field(
            1.0,
            ge=0,
            description="A new velocity's deviation in the variables' units, at most 10% of range.",
        )
        surrogate: Choice[Surrogate] = Field(
            "gp", validate_default=True, description="The model of the responses."
        )
        surprise: float = Field(
            1.15,
            ge=0,
            description="Rho: a run is remembered if this many deviations from forecast.",
        )
        memory: int = Field(
            1000, ge=1, description="The most runs to remember. The oldest go first."
        )

        @model_validator(mode="after")
        def _check_uncertainty(self) -> Self:
            if self.variant.startswith("C"):
                require_uncertainty(self.surrogate, f"variant {self.variant}")
            return self

    options: Options

    def search(self) -> Search:
        options, archive, model = self.options, self.archive, self._model()
        size = self.size(options.swarm_size, 50, runs_each=10)
        start = yield from self.populate(size, random_designs)
        swarm = Swarm(start, self._velocities(size), self.order, self.rng)
        memory = latest = archive.good[-options.memory :]
        cube = np.zeros(self.problem.dimension), np.ones(self.problem.dimension)
        while True:
            model.fit(np.union1d(memory, latest))
            self._move(swarm, descend(model, swarm.leader.x[0], *cube, self.order))
            seen = len(archive)
            swarm.remember((yield from self.evaluate(swarm.positions, "swarm")))
            latest = archive.good_since(seen)
            memory = np.append(memory, surprising(model, latest, options.surprise))
            memory = memory[-options.memory :]

    def _move(self, swarm: Swarm, target: Array) -> None:
        options = self.options
        cognitive, social = PULLS.get(options.variant, OTHER_PULLS)
        pulls = [
            (cognitive if options.cognitive is None else options.cognitive, swarm.bests.x),
            (social if options.social is None else options.social, swarm.leader.x),
        ]
        if options.variant in PULLS:
            swarm.move(swarm.steer(options.inertia, *pulls, (options.heuristic, target)))
        else:
            swarm.move(swarm.steer(options.inertia, *pulls))
            worst = swarm.worst()
            swarm.positions[worst], swarm.velocities[worst] = target, self._velocities(1)

    def _model(self) -> Model:
        surrogate = self.options.surrogate.build(rng=self.rng)
        if self.options.variant == "C1":
            return Explorer(self.archive, surrogate, 1.0, self.options.optimism)
        if self.options.variant == "C2":
            return Explorer(self.archive, surrogate, 0.0, 1.0)
        return Model(self.archive, surrogate)

    def _velocities(self, n: int) -> Array:
        """Equation 14, which is in the user's units."""
        spans = np.array([axis.span for axis in self.problem.axes])
        deviations = self.options.speed / np.maximum(spans, 10 * self.options.speed + 1e-300)
        return deviations * self.rng.standard_normal((n, len(spans)))
