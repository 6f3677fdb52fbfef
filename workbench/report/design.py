"""The best design beside the baseline: its responses, its variables and its margins."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.insight.quantities import unit_of
from workbench.report.columns import Response
from workbench.results.margins import Margin, margins
from workbench.results.record import Record, variables_now
from workbench.study.study import Study
from workbench.study.variables import Domain

_AT_BOUND = 1e-4
"""Of a variable's range."""


@dataclass(frozen=True)
class Comparison:
    """A response of the best run and of the baseline. `before` is None if there is no other."""

    response: Response
    value: float
    before: float | None

    @property
    def change(self) -> float | None:
        return (self.value - self.before) / abs(self.before) if self.before else None


@dataclass(frozen=True)
class Setting:
    """A variable of the best run, or one element of it."""

    label: str
    unit: str
    value: Any
    before: Any
    bounds: tuple[float, float] | None
    """None for a fixed variable and for choices of text."""
    share: float | None
    """How far the value is from the lower bound to the upper."""
    share_before: float | None

    @property
    def bound(self) -> str:
        """The one that it is at, if any: "lower" or "upper"."""
        share = 0.5 if self.share is None else self.share
        return "lower" if share <= _AT_BOUND else "upper" if share >= 1 - _AT_BOUND else ""


@dataclass(frozen=True)
class Limit:
    """A constraint of the best run."""

    unit: str
    tightest: Margin
    before: Margin | None
    """The baseline's tightest element."""
    broken: Sequence[Margin]
    active: Sequence[Margin]

    @property
    def state(self) -> str:
        return "broken" if self.broken else "active" if self.active else "met"

    @property
    def elements(self) -> list[int]:
        """Of a vector, those that give it its state."""
        return [
            m.index for m in self.broken or self.active or [self.tightest] if m.index is not None
        ]


def comparisons(responses: Sequence[Response], best: int, baseline: int | None) -> list[Comparison]:
    """For the runs in these rows of the columns."""
    found = []
    for response in responses:
        before = np.nan if baseline is None else float(response.values[baseline])
        if np.isfinite(value := float(response.values[best])):
            found.append(Comparison(response, value, before if np.isfinite(before) else None))
    return found


def settings(study: Study, best: Record, baseline: Record | None) -> Iterator[Setting]:
    values = variables_now(study, best.entry)
    earlier = variables_now(study, baseline.entry) if baseline else {}
    for variable in study.space.variables:
        domain, now, before = variable.domain, values[variable.name], earlier.get(variable.name)
        ranged = domain.axis is not None and domain.axis.ordered
        bounds = (domain.value(0.0), domain.value(1.0)) if ranged else None
        for index, label in enumerate(variable.labels):
            pair = [v[index] if isinstance(v, list) else v for v in (now, before)]
            shares = [_share(domain, v) if ranged and v is not None else None for v in pair]
            yield Setting(label, variable.unit, pair[0], pair[1], bounds, shares[0], shares[1])


def limits(study: Study, best: Record, baseline: Record | None) -> Iterator[Limit]:
    constraints = study.responses.formulas.constraints
    earlier = margins(study, baseline) if baseline and baseline.verdict else [[]] * len(constraints)
    for constraint, now, before in zip(constraints, margins(study, best), earlier, strict=True):
        if now:
            yield Limit(
                unit_of(study, constraint.value),
                tightest=min(now, key=lambda margin: margin.share),
                before=min(before, key=lambda margin: margin.share, default=None),
                broken=[margin for margin in now if margin.room < 0],
                active=[margin for margin in now if margin.active],
            )


def _share(domain: Domain, value: float) -> float:
    lower, upper = (domain.position(domain.value(end)) for end in (0.0, 1.0))
    return (domain.position(value) - lower) / (upper - lower)
