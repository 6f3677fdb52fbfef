"""Reads SU2's history, geometry and surface tables, in its CSV or Tecplot form."""

from __future__ import annotations

import re
from pathlib import Path

from workbench import Outputs, Reader
from workbench.solver import read_table
from workbench_simulators.readers import read_whole

_TECPLOT = re.compile(r"^(?:TITLE\b.*|ZONE\b.*|VARIABLES *= *[\\/]*)", re.MULTILINE)


class Su2Reader(Reader):
    """A table of SU2 7 or 8, such as history.csv, history.dat or of_func.csv."""

    def read(self, path: Path) -> Outputs:
        text = _TECPLOT.sub("", read_whole(path))
        return read_table(text, separator=",", decimal=".")
