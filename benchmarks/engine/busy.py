"""Eight real workers.

`auto` minimizes Rosenbrock's function of ten variables through a solver that sleeps for 0.5 to 2 s,
with 400 runs on eight local workers. Busy is the time inside runs, over eight times the time from
the first run's start to the last one's end.
"""

from pathlib import Path

import workbench
from benchmarks.engine.commands import WORKBENCH, usage, write_study
from benchmarks.suite import Table

_WORKERS = 8
_SOLVER = """
sleep $(awk -v seed=${PWD##*/} 'BEGIN { srand(seed); print 0.5 + 1.5 * rand() }')
awk '{ for (i = 1; i < NF; i++) { a = 5 * $i - 2; b = 5 * $(i + 1) - 2
         f += 100 * (b - a * a)^2 + (1 - a)^2 }
       printf "f = %.12g\\n", f }' deck
"""


def measure(folder: Path) -> Table:
    write_study(folder, _SOLVER, 10, budget=400, optimizer="auto", execution={"workers": _WORKERS})
    usage([*WORKBENCH, "run", "."], folder)
    runs = workbench.load_results(workbench.load_study(folder)).runs
    spans = [(run.entry.started or 0.0, run.entry.seconds or 0.0) for run in runs]
    elapsed = max(map(sum, spans)) - min(start for start, _ in spans)
    share = sum(seconds for _, seconds in spans) / (_WORKERS * elapsed)
    return Table(
        ["Runs", "Seconds", "Busy (target: 90%)"],
        [[str(len(runs)), f"{elapsed:.0f}", f"{share:.1%}"]],
    )
