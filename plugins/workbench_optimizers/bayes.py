"""Bayesian optimization."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import Field, model_validator
from scipy.spatial.distance import cdist
from scipy.special import erfcx, log_ndtr

import workbench
from workbench import Array, Choice, ConstraintHandler, Problem, Proposal, Run, Surrogate
from workbench_optimizers.archive import Archive
from workbench_optimizers.model import Model, require_uncertainty
from workbench_optimizers.space import Mask, latin_hypercube, random_designs

ROUNDS = 5
"""How often candidates are scattered anew around the most promising ones."""
KEPT = 5


def log_expected_improvement(mean: Array, deviation: Array, best: float) -> Array:
    """Stays finite, and keeps its order, where the improvement itself would underflow."""
    z = np.maximum((best - mean) / deviation, -1e6)
    size = np.abs(z)
    # At -|z| it is density * (1 - |z| * Mills's ratio), and at |z| it is |z| more.
    mills = np.sqrt(np.pi / 2) * erfcx(size / np.sqrt(2))
    tail = -(size**2 + np.log(2 * np.pi)) / 2 + np.log(np.maximum(1 - size * mills, 1e-300))
    return np.log(deviation) + np.where(z > 0, np.log(size + np.exp(tail)), tail)


def log_feasibility(problem: Problem, mean: Array, deviation: Array) -> Array:
    """The log probability (n,) of meeting the constraints that need a run."""
    g = slice(1 + problem.n_known, 1 + problem.n_ineq)
    h = slice(1 + problem.n_ineq, None)
    below = log_ndtr(-mean[:, g] / deviation[:, g])
    near = log_ndtr((problem.eq_tolerance - np.abs(mean[:, h])) / deviation[:, h])
    far = log_ndtr((-problem.eq_tolerance - np.abs(mean[:, h])) / deviation[:, h])
    within = near + np.log(np.maximum(-np.expm1(far - near), 1e-300))
    return below.sum(axis=1) + within.sum(axis=1)


def log_success(distances: Array, ok: Mask) -> Array:
    """The log probability (n,) that designs succeed, from their distances (n, m) to the runs.

    The model learns nothing from a failed run, so it would promise the same gain there for ever.
    The runs' votes therefore weigh more with each failure.
    """
    votes = np.maximum(distances, 1e-12) ** -4
    share = votes[:, ok].sum(axis=1) / votes.sum(axis=1)
    return np.log(share) * (~ok).sum() ** 2


class Bayes(workbench.Optimizer):
    """Runs the design of highest expected improvement times probability of feasibility."""

    class Options(workbench.Options):
        surrogate: Choice[Surrogate] = Field(
            {
                "use": "gp",
                "kernel": "matern52",
                "length_scales": "per-axis",
                "shared": False,
                "restarts": 2,
            },
            validate_default=True,
            description="The model of the responses. It must give uncertainty.",
        )
        initial: int | None = Field(
            None,
            ge=2,
            description="The first sample. Default: 2 D + 2, or a third of a smaller budget.",
        )
        candidates: int = Field(1500, ge=50, description="Designs scored for each proposal.")
        most_runs: int = Field(
            400, ge=2, description="Beyond this many runs, the model learns those nearest the best."
        )

        @model_validator(mode="after")
        def _check_uncertainty(self) -> Self:
            require_uncertainty(self.surrogate, "expected improvement")
            return self

    options: Options

    def __init__(
        self,
        problem: Problem,
        options: Any,
        history: Sequence[Run],
        rng: np.random.Generator,
        handler: ConstraintHandler,
    ) -> None:
        super().__init__(problem, options, history, rng, handler)
        self._archive = Archive(problem, history)
        self._model = Model(self._archive, self.options.surrogate.build(rng=rng))
        self._pending: list[Proposal] = []
        usual = max(3, min(2 * problem.dimension + 2, problem.budget // 3))
        missing = (self.options.initial or usual) - len(history)
        self._sample = list(latin_hypercube(problem, missing, rng)) if missing > 0 else []

    def ask(self, n: int) -> Sequence[Proposal]:
        for _ in range(n):
            if self._sample or len(self._archive.good) < 2:
                x = self._sample.pop() if self._sample else self._random(1)[0]
                self._pending.append(Proposal(x, {"phase": "start"}))
            else:
                self._pending.append(Proposal(self._most_promising(), {"phase": "model"}))
        return self._pending[len(self._pending) - n :]

    def tell(self, run: Run) -> None:
        self._archive.add(run)
        if run.proposal is not None:
            self._pending.remove(run.proposal)

    def _most_promising(self) -> Array:
        problem, archive = self.problem, self._archive
        objective, violations = archive.values[:, 0], problem.violations(archive.values)
        spent = min(1.0, len(archive) / max(1, problem.budget))
        kept = archive.x[self.handler.order(objective, violations, spent)[:KEPT]]
        self._model.fit(archive.nearest(kept[0], self.options.most_runs))
        feasible = archive.ok & ~violations.any(axis=1)
        best = float(objective[feasible].min()) if feasible.any() else None
        count = self.options.candidates // (ROUNDS + 1)
        for round_ in range(ROUNDS):
            others = kept if round_ else self._random(count)
            candidates = np.vstack([others, self._scattered(kept, count)])
            kept = candidates[np.argsort(-self._score(candidates, best))[:KEPT]]
        return kept[0]

    def _score(self, x: Array, best: float | None) -> Array:
        """The log of the acquisition. Until a run is feasible, only feasibility counts."""
        mean, deviation = self._model.predict(x), self._model.uncertainty(x)
        deviation = np.maximum(deviation, 1e-14 * np.abs(mean) + 1e-100)
        score = log_feasibility(self.problem, mean, deviation)
        if best is not None:
            score += log_expected_improvement(mean[:, 0], deviation[:, 0], best)
        archive = self._archive
        points = archive.embed(x)
        distances = cdist(points, archive.points)
        wasted = ~self._model.runnable(x) | (distances.min(axis=1) < 1e-9)
        if archive.n_failed:
            score += log_success(distances, archive.ok)
        if self._pending:
            # A run in flight will tell about the ball that reaches its nearest finished run.
            pending = archive.embed(np.array([proposal.x for proposal in self._pending]))
            radii = np.maximum(cdist(pending, archive.points).min(axis=1), 1e-6)
            nearness = cdist(points, pending) / radii
            wasted |= (nearness < 0.5).any(axis=1)
            score += np.log(np.clip(nearness, 0.5, 1)).sum(axis=1) * 4
        return np.where(wasted, -np.inf, score)

    def _random(self, n: int) -> Array:
        return random_designs(self.problem, n, self.rng)

    def _scattered(self, centers: Array, n: int) -> Array:
        """Designs at all scales around the centers. Some take a few coordinates at random."""
        rng, dimension = self.rng, self.problem.dimension
        steps = 10 ** rng.uniform(-4, -0.5, (n, 1)) * rng.standard_normal((n, dimension))
        x = centers[rng.integers(len(centers), size=n)] + steps
        jumps = rng.random((n, dimension)) < 0.25 / dimension
        return self.problem.snap(np.where(jumps, rng.random((n, dimension)), x))
