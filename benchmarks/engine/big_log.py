"""A value from a large log.

The solver prints its result and then 1 GB of other lines, so that the last match is the whole log
away. Memory is the peak of the largest process of `workbench check --run`, workers included.
"""

from pathlib import Path

from benchmarks.engine.commands import WORKBENCH, usage, write_study
from benchmarks.suite import Table


def measure(folder: Path) -> Table:
    lines = []
    for label, size in (("1 kB", 10**3), ("1 GB", 10**9)):
        filler = f"yes 'iteration 12345 residual 1.234567E-05' | head -c {size}"
        write_study(folder, f"echo 'f = 1.5'; {filler}", budget=1)
        lines.append([label, f"{usage([*WORKBENCH, 'check', '.', '--run'], folder).megabytes:.0f}"])
    return Table(["Log", "Peak memory, MB"], lines)
