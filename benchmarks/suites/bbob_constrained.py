"""COCO's `bbob-constrained`, on the instances that are kept out of tuning."""

from benchmarks.suites import _bbob

SUITE = _bbob.suite(
    "bbob-constrained",
    "Six of the 54 functions: each has another objective and another of the six constraint "
    "counts, from 54 down to 1 at 10-D. Every method is given COCO's feasible start.",
    _bbob.CONSTRAINED,
    first_instance=6,
)
