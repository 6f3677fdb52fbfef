"""Swarms guided by a global model and by one around each particle (Cai et al., 2019)."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from workbench import Array, Search
from workbench_optimizers.descent import descend_together
from workbench_optimizers.model import Model
from workbench_optimizers.population import Designs, Step, beats
from workbench_optimizers.space import Rows
from workbench_optimizers.swarms.constriction import SurrogatePSO
from workbench_optimizers.swarms.swarm import Swarm


def neighbor_radii(bests: Array, alpha: float) -> Array:
    """Equation 10: half the width (n,) of the region around each of the bests (n, dimension)."""
    n, dimension = bests.shape
    farthest = cdist(bests, bests).max(axis=1)
    return alpha * farthest / (np.sqrt(dimension) * (n - 1) ** (1 / dimension))


class ESPSO(SurrogatePSO):
    """A swarm led by the optima of a global model and of local ones (Cai et al., 2019)."""

    class Options(SurrogatePSO.Options):
        alpha: float = Field(
            0.5, gt=0, description="Scales the region around each particle's best."
        )
        neighbors: int | None = Field(
            None, ge=2, description="The least runs of a local model. Default: 5 for each variable."
        )
        local_iterations: int = Field(
            10, ge=1, description="Gradient steps on each local model of an unconstrained problem."
        )

    options: Options

    def search(self) -> Search:
        swarm = yield from self.start_swarm()
        whole = self.model(self.options.surrogate)
        own = [self.model(self.options.surrogate) for _ in swarm.everyone]
        while True:
            yield from self.lead(swarm, whole.fit(self.spaced.rows()))
            guides = self._guides(swarm.bests, own, whole.fit(self.spaced.rows()))
            yield from self.advance(swarm, guides, whole)

    def advance(self, swarm: Swarm, guides: Array, whole: Model) -> Step[None]:
        yield from self.fly(swarm, self.steer(swarm, guides))

    def _guides(self, bests: Designs, own: Sequence[Model], whole: Model) -> Array:
        """Equation 9: each particle's best, or the optimum near it if that is predicted better."""
        radii = neighbor_radii(bests.x, self.options.alpha)[:, None]
        lower, upper = np.maximum(bests.x - radii, 0), np.minimum(bests.x + radii, 1)
        fitted = {whole.rows.tobytes(): whole}
        models = []
        for model, rows in zip(own, self._neighbors(bests.x, radii, whole.rows), strict=True):
            if rows.tobytes() not in fitted:
                fitted[rows.tobytes()] = model.fit(rows)
            models.append(fitted[rows.tobytes()])
        if self.problem.n_responses == 1 and self.options.model_search == "gradient":
            optima = descend_together(models, bests.x, lower, upper, self.options.local_iterations)
        else:
            optima = np.array(list(map(self.optimum, models, bests.x, lower, upper)))
        values = np.vstack([m.forecast(x[None]) for m, x in zip(models, optima, strict=True)])
        return np.where(beats(values, bests.values, self.order)[:, None], optima, bests.x)

    def _neighbors(self, centers: Array, radii: Array, rows: Rows) -> list[Rows]:
        """The runs in each region, with the nearest others if they are too few."""
        least = self.options.neighbors or 5 * self.problem.dimension
        if len(rows) <= least:
            return [rows] * len(centers)
        centers, points = self.archive.embed(centers), self.archive.points[rows]
        inside = cdist(centers, points, "chebyshev") <= radii
        distances = np.where(inside, -1.0, cdist(centers, points, "sqeuclidean"))
        reach = np.partition(distances, least - 1, axis=1)[:, [least - 1]]
        return [rows[chosen] for chosen in distances <= reach]


class PESPSO(ESPSO):
    """`espso` that runs only the particles that are predicted to improve (Cai et al., 2019)."""

    _learned = 0

    def advance(self, swarm: Swarm, guides: Array, whole: Model) -> Step[None]:
        """Equation 11, a few particles at a time, since each run can change the leader."""
        if len(whole.rows) == self._learned:
            # The last generation taught the models nothing, so they would turn all down again.
            # A push of twice the spacing takes the particles to where the models can learn.
            push = self.rng.standard_normal(guides.shape) / np.sqrt(self.problem.dimension)
            swarm.velocities += 2 * self.spaced.gaps * push
            yield from super().advance(swarm, guides, whole)
            return
        self._learned = len(whole.rows)
        waiting = swarm.everyone
        while len(waiting):
            velocities = self.steer(swarm, guides, waiting)
            values = whole.forecast(swarm.positions[waiting] + velocities)
            promising = np.flatnonzero(beats(values, swarm.bests.values[waiting], self.order))
            promising = promising[: self.problem.workers]
            moved = promising[-1] + 1 if len(promising) == self.problem.workers else len(waiting)
            swarm.move(velocities[:moved], waiting[:moved])
            if len(promising):
                rows = waiting[promising]
                found = yield from self.evaluate(swarm.positions[rows], "swarm", rows)
                swarm.remember(found, rows)
            waiting = waiting[moved:]
