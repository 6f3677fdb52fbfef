"""The report in real Chromium, with no network."""

import numpy as np

HOSTILE = "</script><img src=x onerror=alert(1)><a href='x'>&amp;"


def column(page, heading):
    headings = page.locator("#run-table th").all_inner_texts()
    return page.locator(f"#run-table td:nth-child({headings.index(heading) + 1})").all_inner_texts()


def legend(page, section):
    return set(page.locator(f"#{section} .legendtext").all_text_contents())


def test_the_report_of_a_run_shows_the_best_value_and_the_plots_and_sorts(project, open_report):
    project.study("[ $id = 3 ] && exit 1", budget=20, constraints=["g >= 0.7"])
    project.cli("run")
    designs = [design for run_id, design in enumerate(project.calls(), start=1) if run_id != 3]
    values = [(x - 0.8) ** 2 + y for x, y in designs]
    best = min(f for f, (x, y) in zip(values, designs, strict=True) if x + y >= 0.7)
    page = open_report()

    assert page.locator(".objective b").inner_text() == f"{best:.6g}"
    for section in ("convergence", "parallel", "scatter", "timeline"):
        assert page.locator(f"#{section} .scatterlayer path").count() > 3
    assert page.locator("#convergence .scatterlayer .point").count() == 20 + 1
    assert {"feasible", "infeasible", "failed, no value", "best"} <= legend(page, "convergence")

    ordered = [f"{value:.6g}" for value in sorted(values)]
    heading = page.locator("#run-table").get_by_role("button", name="f", exact=True)
    heading.click()
    assert column(page, "f") == [*ordered, ""]
    heading.click()
    assert column(page, "f") == [*ordered[::-1], ""]
    page.get_by_role("button", name="failed: 1").click()
    assert column(page, "Run") == ["3"]

    plot = page.locator("#parallel .nsewdrag")
    plot.scroll_into_view_if_needed()
    box = plot.bounding_box()
    first_of_four_axes = box["x"] + box["width"] / 8
    page.mouse.move(first_of_four_axes, box["y"] + 2)
    page.mouse.down()
    page.mouse.move(first_of_four_axes, box["y"] + box["height"] / 2, steps=3)
    page.mouse.up()
    picked = page.get_by_text("Picked:").inner_text()
    assert picked.strip() == f"Picked: {sum(x >= 0.5 for x, _ in designs)} of 19."


def test_hostile_names_stay_text_in_a_report_with_a_front(report_of, open_report):
    runs = [
        ({"x": x, "kind": HOSTILE}, {"f": x, "g": 1 - x + (x == 0.5), "v": [x, 2]})
        for x in (0.0, 0.25, 0.5, 1.0)
    ]
    report_of(
        [*runs, ({"x": 0.1, "kind": "b"}, {}, {"status": "failed", "error": HOSTILE})],
        name=HOSTILE,
        variables={
            "x": {"bounds": [0, 1], "unit": "<b>m</b>"},
            "kind": {"choices": [HOSTILE, "b"]},
        },
        outputs={"f": {"unit": "<b>kg</b>"}, "g": {}, "v": {"size": 2, "unit": "<a href=x>"}},
        minimize=["f", "g"],
        constraints=[{"expr": "f <= 2 * g + 1", "name": HOSTILE}],
    )
    page = open_report()
    assert page.locator("h1").inner_text() == HOSTILE
    assert HOSTILE in page.locator("#failures").inner_text()
    assert column(page, "kind")[0] == HOSTILE
    assert page.locator("main img, main a[*|href]").count() == 0
    assert page.locator("#front .xtitle").text_content() == "f (<b>kg</b>)"
    assert page.locator("#curves .ytitle").text_content() == "v (<a href=x>)"
    assert page.locator("#front tbody td:first-child").all_inner_texts() == ["1", "2", "4"]
    assert {"front", "balanced"} <= legend(page, "front")


def test_the_table_sorts_all_runs_though_it_holds_a_page_and_nothing_is_feasible(
    report_of, open_report
):
    xs = np.linspace(1, 0, 301).tolist()
    report_of([({"x": x}, {"f": x}) for x in xs], constraints=["f >= 2"])
    page = open_report()
    assert "least so far" in legend(page, "convergence")
    assert len(column(page, "Run")) == 200
    page.locator("#run-table").get_by_role("button", name="x", exact=True).click()
    assert column(page, "Run")[0] == "301"
    page.get_by_role("button", name="Show more").click()
    assert len(column(page, "Run")) == 301


def test_a_report_opens_when_every_run_failed(report_of, open_report):
    failed = {"status": "timeout", "error": "in step 'solve': too slow"}
    report_of([({"x": 0.1}, {}, failed), ({"x": 0.2}, {}, failed)])
    page = open_report()
    assert "No run gave a result" in page.locator("header").inner_text()
    assert column(page, "Status") == ["timeout", "timeout"]
