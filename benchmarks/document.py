"""Writes the suites' tables and verdicts into the marked regions of a Markdown page."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from benchmarks.figures import NOT_RUN
from benchmarks.store import Rows
from benchmarks.suite import Suite, Table, Verdict

PAGE = Path(__file__).parent.parent / "docs" / "benchmarks.md"


def section(name: str, suite: Suite, rows: Rows, machines: Iterable[str]) -> str:
    """A suite's part of the page."""
    report = list(suite.report(rows))
    verdicts = [_judge(item, rows) for item in report if isinstance(item, Verdict)]
    tables = [item for item in report if isinstance(item, Table)]
    if verdicts:
        tables.append(Table(["Target", "Measured", "Verdict"], verdicts))
    hardware = "; ".join(dict.fromkeys(machines))
    paragraphs = [
        f"## {suite.title}",
        suite.description,
        *map(markdown, tables),
        "\n".join(f"- {note}" for note in suite.notes),
        f"`python -m benchmarks run {name}`. Seeds: {_seeds(suite, rows)}."
        + (f" Measured on {hardware}." if hardware else ""),
    ]
    return "\n\n".join(filter(None, paragraphs))


def markdown(table: Table) -> str:
    lines = [table.header, ["---"] * len(table.header), *table.lines]
    grid = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"{table.caption}\n\n{grid}" if table.caption else grid


def place(page: str, name: str, text: str) -> str:
    """The page with `text` in the region of that name, which is added at the end if absent."""
    start, end = f"<!-- begin {name} -->", f"<!-- end {name} -->"
    region = f"{start}\n{text}\n{end}"
    page, found = re.subn(f"(?s){re.escape(start)}.*?{re.escape(end)}", lambda _: region, page)
    return page if found else f"{page}\n{region}\n"


def _judge(verdict: Verdict, rows: Rows) -> Sequence[str]:
    done = rows.of(verdict.needs)
    if {row.trial.method for row in done} != {trial.method for trial in verdict.needs}:
        return [verdict.target, "", NOT_RUN]
    outcome = "met" if verdict.met else "**missed**"
    if len(done) < len(verdict.needs):
        outcome += f" so far ({len(done)} of {len(verdict.needs)} rows)"
    return [verdict.target, verdict.measured, outcome]


def _seeds(suite: Suite, rows: Rows) -> str:
    """How many seeds each method has for a problem, with methods that have as many together."""
    methods: dict[str, list[str]] = defaultdict(list)
    for method in dict.fromkeys(trial.method for trial in suite.trials):
        trials = [trial for trial in suite.trials if trial.method == method]
        planned = Counter(trial.seed for trial in trials)
        done = Counter(row.trial.seed for row in rows.of(trials))
        whole = sum(done[seed] == count for seed, count in planned.items())
        text = str(whole) if whole == len(planned) else f"{whole} of {len(planned)}"
        if len(set(planned.values())) > 1:
            text += " (fewer where stated)"
        methods[text].append(f"`{method}`")
    return "; ".join(f"{text} for {', '.join(names)}" for text, names in methods.items())
