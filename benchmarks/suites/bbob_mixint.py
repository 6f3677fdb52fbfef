"""COCO's `bbob-mixint`, on the instances that are kept out of tuning."""

from benchmarks.suites import _bbob

SUITE = _bbob.suite(
    "bbob-mixint",
    "Every fourth of the 24 functions. Four variables in five are integers.",
    _bbob.MIXINT,
    first_instance=6,
)
