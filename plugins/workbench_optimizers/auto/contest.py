"""Cross-validation: which form predicts each response best near the center."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from workbench import Array
from workbench_optimizers.auto.kernels import KERNELS, Cloud, Kernel
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.scales import FROM_ZERO, IDENTITY, Logarithm, stretches
from workbench_optimizers.space import Rows

MOST_METRICS = 6
"""How many responses are given a metric of their own: objectives, then doubtful constraints."""
METRIC_FLOOR = 1e-4
RECENT = 1000


@dataclass(frozen=True, eq=False)
class Form:
    """One way to model a response."""

    kernel: Kernel
    logarithmic: bool = False
    """Whether it is a function of the variables' logarithms."""
    metric: Array | None = None
    """A symmetric map of the variables, learned from one response."""


@dataclass(frozen=True)
class Fit:
    """A form, fitted to one response."""

    form: Form
    cloud: Cloud
    coefficients: Array
    stretch: int
    """Which of the contest's stretches the response is given."""
    error_rate: float


class Contest:
    """Scores forms by their leave-one-out errors at the runs nearest the center."""

    def __init__(self, memory: Memory, rows: Rows, radius: float, logarithm: Logarithm) -> None:
        points, self._y = memory.points[rows], memory.values[rows]
        self._n_objectives = memory.problem.n_objectives
        self.points = {False: points, True: logarithm(points)}
        """The runs, by whether in logarithms."""
        self._clouds: dict[bool, Cloud] = {}
        self.stretches = stretches(self._y, memory.values[np.append(rows, memory.good[-RECENT:])])
        stretched = self.stretches(self._y[:, None])
        self.levels = stretched[0]
        """The center's responses (stretches, r), from which the fits measure."""
        self._z = stretched - self.levels

        self._tested = min(len(rows), 2 * points.shape[1] + 8)
        gaps = cdist(points[: self._tested], points)
        self._weights = _relevance(gaps[0, : self._tested] + radius, self._y[: self._tested])
        np.fill_diagonal(gaps, np.inf)
        self._gaps = np.clip(gaps.min(axis=1), 1e-12, 1.0)
        self._spare = len(rows) - memory.plane_size
        self.is_informed = self._spare >= 2
        """Whether there are runs to spare, beyond those that a plane needs."""
        self._chance = 0.03 + 0.6 / max(self._spare, 1)
        self._stretch_handicaps = np.full(self.levels.shape, 1 + self._chance)
        self._stretch_handicaps[IDENTITY] = 1.0
        # Steps extrapolate, which leaving out does not test, and drag or mass never passes zero.
        least, most = self._y.min(axis=0), self._y.max(axis=0)
        self._stretch_handicaps[FROM_ZERO, (least > 0) & (most > 3 * least)] /= 1.2
        self._scores = np.full(self._y.shape[1], np.inf)
        self.winners: dict[int, Fit] = {}

    def enter(self, form: Form, columns: Rows) -> None:
        """Fits some responses in a form, under every stretch, and keeps the fits that lead."""
        cloud = self._cloud(form)
        system = cloud.system(form.kernel)
        z, y = self._z[:, :, columns], self._y[: self._tested, columns]
        left_out = z[: len(y)] - np.tensordot(system.leave_one_out(len(y)), z, 1)
        predicted = self.stretches[:, columns].invert(left_out + self.levels[:, columns])
        errors = np.fmin(np.abs(predicted - y[:, None]), 1e300)
        # Roots keep one wild run from deciding. The floor makes exact fits tie.
        weights = self._weights[:, columns]
        scores = (weights[:, None] * np.sqrt(errors + 1e-10 * np.ptp(y, axis=0))).sum(axis=0)
        scores *= self._stretch_handicaps[:, columns]
        best = np.where(self.is_informed, scores.argmin(axis=0), IDENTITY)
        scores = np.fmin(scores[best, np.arange(len(columns))], 1e300)
        scores *= self._handicap(form)
        won = np.flatnonzero(scores < self._scores[columns])
        if not len(won):
            return
        self._scores[columns[won]] = scores[won]
        coefficients = system.solve(z[:, best[won], won])
        coefficients[:, ~np.isfinite(coefficients).all(axis=0)] = 0.0
        rates = (weights[:, won] * np.sqrt(errors[:, best[won], won] / self._gaps[:, None])).sum(
            axis=0
        ) ** 2
        for index, fitted, rate in zip(won, coefficients.T, rates, strict=True):
            self.winners[columns[index]] = Fit(
                form, cloud, fitted, best[index], rate * self.is_informed
            )

    def learn_metrics(self) -> None:
        """Enters forms in which distances count most where a response's gradients point."""
        if self._spare < 4 or self.points[False].shape[1] < 2:
            return
        doubt, y = self._scores**2, self._y[: self._tested]
        urgency = doubt / (np.abs(y[0]) + doubt + 1e-300)
        urgency[: self._n_objectives] = 2.0
        urgency[doubt <= 1e-8 * np.ptp(y, axis=0)] = 0.0
        for column in np.argsort(-urgency, kind="stable")[:MOST_METRICS]:
            fit = self.winners[column]
            if urgency[column] > 0.02 and (metric := self._metric(column)) is not None:
                for kernel in dict.fromkeys([fit.form.kernel, KERNELS[0]]):
                    self.enter(Form(kernel, fit.form.logarithmic, metric), np.array([column]))

    def _handicap(self, form: Form) -> float:
        """The factor by which a form must beat the plainest one."""
        handicap = 1 + (form.kernel.handicap + 0.5 * form.logarithmic) * self._chance
        if form.metric is not None:
            # A metric has seen the runs that are left out, which flatters it while they are few.
            handicap += 2 * self._chance + 0.3 * len(form.metric) / len(self._y)
        return handicap

    def _metric(self, column: int) -> Array | None:
        fit = self.winners[column]
        slopes = fit.cloud.slopes(fit.form.kernel, fit.coefficients)
        if column < self._n_objectives:
            slopes -= slopes.mean(axis=0)
        slopes /= np.linalg.norm(slopes, axis=1, keepdims=True)
        if not np.isfinite(slopes).all():
            return None
        powers, axes = np.linalg.eigh(slopes.T @ slopes)
        return (axes * (powers / powers[-1] + METRIC_FLOOR) ** 0.25) @ axes.T

    def _cloud(self, form: Form) -> Cloud:
        points = self.points[form.logarithmic]
        if form.metric is not None:
            return Cloud(points - points[0], form.metric)
        if form.logarithmic not in self._clouds:
            self._clouds[form.logarithmic] = Cloud(points - points[0])
        return self._clouds[form.logarithmic]


def _relevance(distances: Array, y: Array) -> Array:
    """Weights (n, r) that favor the runs most like the center, in design and in response."""
    change = np.abs(y - y[0])
    small = np.sort(change, axis=0)[min(len(y) - 1, 1 + len(y) // 6)]
    weights = 1 / np.sqrt(distances[:, None] * (change + small + 1e-200))
    return weights / weights.sum(axis=0)
