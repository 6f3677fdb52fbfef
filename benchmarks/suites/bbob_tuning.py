"""Both COCO subsets on the instances that are for tuning. Run it with `--scratch`."""

from dataclasses import replace

from benchmarks.suites import _bbob

_FUNCTIONS = {
    name: f"{label} ({name.split('/')[0]})"
    for name, label in (_bbob.CONSTRAINED | _bbob.MIXINT).items()
}
SUITE = replace(
    _bbob.suite("bbob, for tuning", "Both subsets.", _FUNCTIONS, first_instance=1),
    documented=False,
)
