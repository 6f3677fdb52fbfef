"""Start-up.

The least wall time of nine starts, as a share of that of `python -c "import scipy.stats"`.
"""

import sys
from pathlib import Path

from benchmarks.engine.commands import WORKBENCH, usage, write_study
from benchmarks.suite import Table


def measure(folder: Path) -> Table:
    def least(*command: str) -> float:
        return min(usage(command, folder).seconds for _ in range(9))

    write_study(folder, "", budget=1, optimizer="auto")
    reference = least(sys.executable, "-c", "import scipy.stats")
    lines = [
        [f"`workbench {words}`", f"{least(*WORKBENCH, *words.split()) / reference:.2f}"]
        for words in ("--help", "status .")
    ]
    return Table(["Command", "Ratio"], lines)
