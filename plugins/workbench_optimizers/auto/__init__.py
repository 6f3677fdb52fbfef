"""The default optimizer."""

from workbench_optimizers.auto.optimizer import Auto

__all__ = ["Auto"]
