"""The one swarm that all the particle swarm methods fly."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from workbench import Array
from workbench_optimizers.descent import Order
from workbench_optimizers.population import Designs
from workbench_optimizers.space import Rows

Pull = tuple[float, Array]
"""An acceleration coefficient, and the place (dimension,) or places (n, dimension) it pulls to."""


class Swarm:
    """Particles with positions and velocities (n, dimension), their own bests, and a leader.

    Positions stay between the levels of discrete axes, so that small steps add up.
    """

    def __init__(
        self,
        start: Designs,
        velocities: Array,
        order: Order,
        rng: np.random.Generator,
        speed_limit: float = 1.0,
    ) -> None:
        self.positions = start.x.copy()
        self.velocities = velocities
        self.values = start.values.copy()
        """The latest responses of each particle."""
        self.bests = Designs(start.x.copy(), start.values.copy())
        self.leader = start.best(order)
        self.speed_limit = speed_limit
        self.everyone: Rows = np.arange(len(start))
        self._order, self._rng = order, rng

    def __len__(self) -> int:
        return len(self.positions)

    def steer(self, inertia: float, *pulls: Pull, rows: Rows | None = None) -> Array:
        """New velocities for all particles, or for `rows`, in which a particle can recur."""
        rows = self.everyone if rows is None else rows
        positions, velocities = self.positions[rows], inertia * self.velocities[rows]
        for weight, toward in pulls:
            velocities += weight * self._rng.random(positions.shape) * (toward - positions)
        return np.clip(velocities, -self.speed_limit, self.speed_limit)

    def move(
        self,
        velocities: Array,
        rows: Rows | None = None,
        box: tuple[Array | float, Array | float] = (0.0, 1.0),
    ) -> None:
        """Takes one step. A particle that meets a bound stops on it."""
        rows = self.everyone if rows is None else rows
        self.velocities[rows] = velocities
        self.positions[rows] = np.clip(self.positions[rows] + velocities, *box)

    def remember(self, found: Designs, rows: Rows | None = None) -> None:
        """Takes the responses at the positions of all particles, or of `rows`."""
        self.values[self.everyone if rows is None else rows] = found.values
        self.bests.challenge(found, self._order, rows)
        self.offer(self.bests)

    def offer(self, designs: Designs) -> None:
        """Makes the best of these designs the leader, if it is better."""
        self.leader.challenge(designs.best(self._order), self._order)

    def worst(self, count: int = 1) -> Rows:
        """The particles whose latest responses are worst."""
        return self._order(self.values)[::-1][:count]

    def shadow(self, responses: Callable[[Array], Array]) -> Swarm:
        """A copy that knows only predicted responses, to be flown over a model."""
        x = self.bests.x
        copy = Swarm(
            Designs(x, responses(x)),
            self.velocities.copy(),
            self._order,
            self._rng,
            self.speed_limit,
        )
        copy.positions = self.positions.copy()
        copy.offer(Designs(self.leader.x, responses(self.leader.x)))
        return copy


def spread_velocities(uniform: Array, positions: Array, limit: float) -> Array:
    """First velocities within a limit, from uniform numbers (n, dimension).

    A swarm that is taken from earlier runs has already closed in, and starts as much slower.
    """
    return (2 * uniform - 1) * limit * np.maximum(np.ptp(positions, axis=0), 1e-3)
