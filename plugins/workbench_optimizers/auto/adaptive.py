"""The built-in model, which gives each response the form that predicts it best."""

from __future__ import annotations

import numpy as np

from workbench import Array
from workbench_optimizers.auto.contest import Contest, Form
from workbench_optimizers.auto.kernels import KERNELS, ROUGH, Splines
from workbench_optimizers.auto.memory import Memory
from workbench_optimizers.auto.scales import Logarithm
from workbench_optimizers.space import Rows

TURNOVER = 1 / 12
"""All forms compete again once this share of the model's runs is new. Until then, the winners."""


class AdaptiveModel:
    """A `LocalModel` that chooses kernels, scales and metrics by cross-validation."""

    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._logarithm = Logarithm(memory.problem, memory.embed)
        warps = (False, True) if self._logarithm.applies else (False,)
        self._forms = [Form(kernel, warp) for warp in warps for kernel in KERNELS]
        self._users: dict[Form, list[int]] = {}
        self._fitted = (0, -1, 1.0)
        self._reviewed = (-np.inf, 1.0)
        self.rows: Rows = np.zeros(0, dtype=int)
        self.rough = False

    def fit(self, center: int, radius: float) -> None:
        memory = self._memory
        if self._fitted[:2] == (len(memory), center) and 0.3 < radius / self._fitted[2] < 3:
            return
        self._fitted = (len(memory), center, radius)
        self.rows = memory.around(center, radius)
        contest = Contest(memory, self.rows, radius, self._logarithm)
        when, scale = self._reviewed
        everything = np.arange(memory.problem.n_responses)
        if not contest.is_informed:
            contest.enter(self._forms[0], everything)
        elif len(memory) - when <= TURNOVER * len(self.rows) and 0.1 < radius / scale < 10:
            for form, columns in self._users.items():
                contest.enter(form, np.array(columns))
        else:
            self._reviewed = (len(memory), radius)
            for form in self._forms:
                contest.enter(form, everything)
            for form, columns in self._users.items():
                if form.metric is not None:
                    contest.enter(form, np.array(columns))
            contest.learn_metrics()
        self._adopt(contest)

    def predict(self, x: Array) -> Array:
        points = self._memory.embed(x)
        warped = np.where(self._warps[:, None, None], self._logarithm(points), points)
        z = self._splines.values(warped - self._origins[:, None])
        return self._stretch.invert(z + self._levels)

    def linearize(self, x: Array) -> tuple[Array, Array]:
        embed = self._memory.embed
        warped = point = embed(x[None])[0]
        if len(self._warped):
            warped = np.where(self._warps[:, None], self._logarithm(point), point)
        z, slopes = self._splines.linearize(warped - self._origins)
        z += self._levels
        slopes *= self._stretch.inverse_slope(z)[:, None]
        if len(self._warped):
            slopes[self._warped] *= self._logarithm.slope(point)
        return self._stretch.invert(z), embed.pull_back(slopes)

    def error_rates(self) -> Array:
        return self._rates

    def _adopt(self, contest: Contest) -> None:
        fits = [fit for _, fit in sorted(contest.winners.items())]
        self._users = {}
        for column, fit in enumerate(fits):
            self._users.setdefault(fit.form, []).append(column)
        warps = {fit.cloud: fit.form.logarithmic for fit in fits}
        clouds = list(warps)
        owners = [clouds.index(fit.cloud) for fit in fits]
        kernels = [fit.form.kernel for fit in fits]
        self._splines = Splines(clouds, owners, kernels, np.array([f.coefficients for f in fits]))
        self._warps = np.array(list(warps.values()))
        self._warped = np.flatnonzero(self._warps[owners])
        self._origins = np.array([contest.points[warp][0] for warp in warps.values()])
        chosen = (np.array([fit.stretch for fit in fits]), np.arange(len(fits)))
        self._stretch, self._levels = contest.stretches[chosen], contest.levels[chosen]
        self._rates = np.array([fit.error_rate for fit in fits])
        self.rough = kernels[0].noise >= ROUGH
