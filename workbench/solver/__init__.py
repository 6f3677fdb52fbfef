"""The toolkit for simulators and readers: render decks, run steps, extract values."""

from workbench.solver.decks import Input
from workbench.solver.numbers import DecimalMark, fit_number, is_numeric, read_number, split_fields
from workbench.solver.outputs import OutputOptions
from workbench.solver.scan import read_lines, search
from workbench.solver.simulator import DeckSimulator
from workbench.solver.steps import Step, Steps
from workbench.solver.tables import Table, split_table

__all__ = [
    "DecimalMark",
    "DeckSimulator",
    "Input",
    "OutputOptions",
    "Step",
    "Steps",
    "Table",
    "fit_number",
    "is_numeric",
    "read_lines",
    "read_number",
    "search",
    "split_fields",
    "split_table",
]
