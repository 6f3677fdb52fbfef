"""Many runs.

`workbench.minimize` records runs of a free function of five variables in a journal, with the
`random` sampler; `workbench status` then opens it. Each is a process of its own. The cost of the
same process with one run is subtracted, so a constant figure means linear growth.
"""

import sys
from pathlib import Path

from benchmarks.engine.commands import WORKBENCH, Usage, usage
from benchmarks.suite import Table

_RECORD = (
    "import sys, workbench; workbench.minimize(lambda x: [x[0], x[1] - 0.5], [(0, 1)] * 5, "
    "int(sys.argv[1]), n_ineq=1, optimizer='random', out=sys.argv[1])"
)


def measure(folder: Path) -> Table:
    def both(runs: int) -> list[Usage]:
        status = [*WORKBENCH, "status", f"{runs}/snapshot.yaml", "--out", str(runs)]
        return [usage([sys.executable, "-c", _RECORD, str(runs)], folder), usage(status, folder)]

    empty, lines = both(1), []
    for runs in (10_000, 100_000):
        line = [f"{runs:,}"]
        for used, base in zip(both(runs), empty, strict=True):
            line.append(f"{(used.cpu_seconds - base.cpu_seconds) / runs * 1000:.2f}")
            line.append(f"{(used.megabytes - base.megabytes) / runs * 1024:.1f}")
        lines.append(line)
    columns = [f"{step}, {unit} a run" for step in ("Record", "Open") for unit in ("CPU ms", "kB")]
    return Table(["Runs", *columns], lines)
