"""Conformance suites for plugin authors: a pytest class inherits one, and sets `use`."""

import pytest

# The suites' assertions show their values only if pytest hears of them before they are imported.
_MODULES = ("executor", "handler", "optimizer", "reader", "simulator", "suite", "surrogate")
pytest.register_assert_rewrite(*(f"{__name__}.{module}" for module in _MODULES))

from workbench.testing.executor import ExecutorSuite  # noqa: E402
from workbench.testing.handler import ConstraintHandlerSuite  # noqa: E402
from workbench.testing.optimizer import OptimizerSuite  # noqa: E402
from workbench.testing.reader import ReaderSuite  # noqa: E402
from workbench.testing.simulator import SimulatorSuite  # noqa: E402
from workbench.testing.surrogate import SurrogateSuite  # noqa: E402

__all__ = [
    "ConstraintHandlerSuite",
    "ExecutorSuite",
    "OptimizerSuite",
    "ReaderSuite",
    "SimulatorSuite",
    "SurrogateSuite",
]
