"""Models of all the responses near one run."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from workbench import Array, Surrogate
from workbench_optimizers.auto.kernels import KERNELS, ROUGH, Cloud, Kernel, Splines, slopes_at_runs
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.scales import Logarithm, Stretch, stretches
from workbench_optimizers.model import Model
from workbench_optimizers.space import Rows

MOST_RUNS = 200
MOST_METRICS = 6
METRIC_FLOOR = 1e-4
METRIC_POWER = 0.25
REVIEW = 12
SIZE = 1.5


class LocalModel(Protocol):
    """What the searches need of a model."""

    rows: Rows
    rough: bool
    """Whether the objective is too rough, at this scale, to be interpolated."""

    def fit(self, center: int, radius: float) -> None: ...

    def predict(self, x: Array) -> Array:
        """The responses (n, r) at designs (n, dimension)."""

    def linearize(self, x: Array) -> tuple[Array, Array]:
        """The responses (r,) and their derivatives (r, dimension) at one design."""

    def error_rates(self) -> Array:
        """The likely error (r,) of a prediction, for each unit of distance from the nearest run."""


def model_size(width: int) -> int:
    """Half as many runs again as a quadratic has terms, as far as that stays cheap."""
    return int(min(SIZE * (width + 1) * (width + 2) / 2 + 6, max(MOST_RUNS, 3 * width)))


@dataclass(frozen=True, eq=False)
class Form:
    """One way to model a response."""

    kernel: Kernel
    logarithmic: bool = False
    metric: Array | None = None
    """A symmetric map of the variables, learned from one response and kept for it alone."""


@dataclass
class Fit:
    """A form's fit to one response."""

    form: Form
    cloud: Cloud
    coefficients: Array
    stretch: int
    rate: float


class AdaptiveModel:
    """Gives each response the kernel, scales and metric that cross-validate best near the center."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._log = Logarithm(memory.problem, memory.embed)
        warps = (False, True) if self._log.applies else (False,)
        self._shared = [Form(kernel, warp) for warp in warps for kernel in KERNELS]
        self._fits: dict[int, Fit] = {}
        self._state = (-1, -1, 0.0)
        self._reviewed = (-MOST_RUNS, 1.0)
        self.rows: Rows = np.zeros(0, dtype=int)
        self.rough = False

    def fit(self, center: int, radius: float) -> None:
        memory = self._memory
        if self._state[:2] == (len(memory), center) and 0.3 < radius / self._state[2] < 3:
            return
        self._state = (len(memory), center, radius)
        self.rows = memory.around(center, radius, model_size(memory.points.shape[1]))
        with np.errstate(all="ignore"):
            self._prepare(radius)
            when, scale = self._reviewed
            due = len(memory) - when > len(self.rows) / REVIEW or not 0.1 < radius / scale < 10
            self._choose(due)
            if due:
                self._reviewed = (len(memory), radius)
                self._learn_metrics()
        self._assemble()

    def predict(self, x: Array) -> Array:
        points = self._memory.embed(x)
        offsets = np.array([self._log(points) if on else points for on in self._warps])
        return self._stretch.invert(
            self._splines.values(offsets - self._origins[:, None]) + self._base
        )

    def linearize(self, x: Array) -> tuple[Array, Array]:
        embed = self._memory.embed
        point = embed(x[None])[0]
        warped = (
            np.where(self._warps[:, None], self._log(point), point) if self._any_warp else point
        )
        z, slopes = self._splines.linearize(warped - self._origins)
        z += self._base
        slopes *= self._stretch.inverse_slope(z)[:, None]
        if self._any_warp:
            slopes[self._warped] *= self._log.slope(point)
        return self._stretch.invert(z), embed.pull_back(slopes)

    def error_rates(self) -> Array:
        return self._rates

    def _prepare(self, radius: float) -> None:
        memory = self._memory
        points, self._y = memory.points[self.rows], memory.values[self.rows]
        self._points = {False: points, True: self._log(points)}
        self._clouds: dict[bool, Cloud] = {}
        known = memory.values[memory.good[-1000:]]
        least = np.minimum(known.min(axis=0), self._y.min(axis=0))
        most = np.maximum(known.max(axis=0), self._y.max(axis=0))
        self._stretches = stretches(self._y, least, most)
        z = self._stretches(self._y[:, None])
        self._z, self._z0 = z - z[0], z[0]
        n, width = points.shape
        self._tested = min(n, 2 * width + 8)
        near = points[: self._tested]
        gaps = cdist(near, points)
        weights = (gaps[0, : self._tested] + radius) ** -0.75
        self._weights = weights / weights.sum()
        np.fill_diagonal(gaps, np.inf)
        self._gaps = np.clip(gaps.min(axis=1), 1e-12, 1.0)
        self._spare = n - memory.problem.dimension - 1 - (width - len(memory.embed.ordered))
        self._chance = 0.03 + 0.6 / max(self._spare, 1)
        self._scores = np.full(self._y.shape[1], np.inf)

    def _choose(self, review: bool) -> None:
        before, self._fits = self._fits, {}
        everything = np.arange(self._y.shape[1])
        users: dict[Form, list[int]] = {}
        for column, fit in before.items():
            users.setdefault(fit.form, []).append(column)
        if self._spare < 2:
            self._try(self._shared[0], everything)
            return
        for form in self._shared if review else ():
            self._try(form, everything)
        for form, columns in users.items():
            if not review or form.metric is not None:
                self._try(form, np.array(columns))

    def _try(self, form: Form, columns: Rows) -> None:
        """Fits some responses in a form, and keeps it for those that it predicts best."""
        cloud = self._cloud(form)
        system = cloud.system(form.kernel)
        z, y, tested = self._z[:, :, columns], self._y[:, columns], self._tested
        left_out = z[:tested] - np.tensordot(system.leave_one_out(tested), z, 1)
        stretch = Stretch(self._stretches.anchor[:, columns], self._stretches.width[:, columns])
        errors = np.abs(stretch.invert(left_out + self._z0[:, columns]) - y[:tested, None])
        errors = np.where(np.isfinite(errors), errors, 1e300)
        floor = 1e-10 * np.ptp(y[:tested], axis=0)
        scores = np.tensordot(self._weights, np.sqrt(errors + floor), 1)
        scores[1:] *= 1 + self._chance if self._spare >= 2 else np.inf
        handicap = form.kernel.handicap + 0.5 * form.logarithmic + 2 * (form.metric is not None)
        best = np.nan_to_num(scores, nan=np.inf).argmin(axis=0)
        each = np.arange(len(columns))
        scores = scores[best, each] * (1 + handicap * self._chance)
        won = np.flatnonzero(scores < self._scores[columns])
        if not len(won):
            return
        self._scores[columns[won]] = scores[won]
        coefficients = np.nan_to_num(system.solve(z[:, best[won], won]), posinf=0, neginf=0)
        rates = (self._weights @ np.sqrt(errors[:, best[won], won] / self._gaps[:, None])) ** 2
        for at, index in enumerate(won):
            self._fits[columns[index]] = Fit(
                form, cloud, coefficients[:, at], best[index], rates[at]
            )

    def _cloud(self, form: Form) -> Cloud:
        points = self._points[form.logarithmic]
        if form.metric is not None:
            return Cloud(points - points[0], form.metric)
        if form.logarithmic not in self._clouds:
            self._clouds[form.logarithmic] = Cloud(points - points[0])
        return self._clouds[form.logarithmic]

    def _learn_metrics(self) -> None:
        """Stretches space along a response's gradients (Radhakrishnan et al., 2024)."""
        if self._spare < 4 or self._points[False].shape[1] < 2:
            return
        problem, near = self._memory.problem, self._y[: self._tested]
        doubt = self._scores**2
        urgency = doubt / (np.abs(near[0]) + doubt + 1e-300)
        urgency[: problem.n_objectives] = 2.0
        urgency[doubt <= 1e-8 * np.ptp(near, axis=0)] = 0.0
        for column in np.argsort(-urgency)[:MOST_METRICS]:
            if urgency[column] < 0.02:
                break
            fit = self._fits[column]
            slopes = slopes_at_runs(fit.cloud, fit.form.kernel, fit.coefficients)
            if column < problem.n_objectives:
                slopes = slopes - slopes.mean(axis=0)
            slopes /= np.linalg.norm(slopes, axis=1, keepdims=True) + 1e-300
            if not np.isfinite(slopes).all():
                continue
            powers, axes = np.linalg.eigh(slopes.T @ slopes)
            lengths = (powers / (powers[-1] + 1e-300) + METRIC_FLOOR) ** METRIC_POWER
            for kernel in {fit.form.kernel: 0, KERNELS[0]: 0}:
                form = Form(kernel, fit.form.logarithmic, (axes * lengths) @ axes.T)
                self._try(form, np.array([column]))

    def _assemble(self) -> None:
        fits = [self._fits[column] for column in range(self._y.shape[1])]
        clouds = {fit.cloud: fit.form.logarithmic for fit in fits}
        owners = [list(clouds).index(fit.cloud) for fit in fits]
        kernels = [fit.form.kernel for fit in fits]
        self._splines = Splines(
            list(clouds), owners, kernels, np.array([f.coefficients for f in fits])
        )
        self._warps = np.array(list(clouds.values()))
        self._any_warp, self._warped = self._warps.any(), self._warps[owners]
        self._origins = np.array([self._points[bool(on)][0] for on in self._warps])
        chosen = (np.array([fit.stretch for fit in fits]), np.arange(len(fits)))
        self._stretch = Stretch(self._stretches.anchor[chosen], self._stretches.width[chosen])
        self._base = self._z0[chosen]
        self._rates = np.array([fit.rate for fit in fits]) * (self._spare >= 2)
        self.rough = kernels[0].noise >= ROUGH


class PluginModel:
    """A surrogate that the study names, fitted to the same runs."""

    rough = False

    def __init__(self, memory: Memory, surrogate: Surrogate) -> None:
        self._memory = memory
        self._model = Model(memory, surrogate)
        self.predict = self._model.predict
        self.rows: Rows = np.zeros(0, dtype=int)

    def fit(self, center: int, radius: float) -> None:
        self.rows = self._memory.around(center, radius, model_size(self._memory.points.shape[1]))
        self._model.fit(np.sort(self.rows))

    def linearize(self, x: Array) -> tuple[Array, Array]:
        return self._model.predict(x[None])[0], self._model.jacobian(x)

    def error_rates(self) -> Array:
        """A surrogate need not know its errors, so a share of each slope stands in."""
        return 0.03 * np.linalg.norm(self._model.jacobian(self._memory.x[self.rows[0]]), axis=1)
