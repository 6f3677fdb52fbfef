import json
import zipfile

import openpyxl
import pytest

CLEAN = "width,ribs,material,mass,stress\n30.5,2,steel,1.25,200.5\n41.25,3,alu,0.75,260\n"
FACTS = [
    ("ok", {"width": 30.5, "ribs": 2, "material": "steel"}, {"mass": 1.25, "stress": 200.5}),
    ("ok", {"width": 41.25, "ribs": 3, "material": "alu"}, {"mass": 0.75, "stress": 260.0}),
]
ROWS = [line.split(",") for line in CLEAN.splitlines()]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "   "),
        CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        ("Prüfstand 3\n\n" + CLEAN).encode("cp1252"),
        CLEAN.upper(),
        CLEAN.replace("\n", "\n\n,,,,\n"),
        CLEAN.replace("stress\n", "stress\nmm,-,,kg,MPa\n"),
        CLEAN.replace("width", "Width [mm]").replace("mass", "Mass (kg)"),
        CLEAN + "Mean,2.5,,1,230.25\n",
        "".join(",".join(reversed(row)) + "\n" for row in ROWS),
        "Tests of May;;;;\nSTRESS;Mass;Material;Ribs;Width\nMPa;kg;;;mm\n\n"
        "200,5;1,25;Steel;2,0;30,5\n;;;;\n2,6E+02;0,75;Alu;3;41,25\n",
        "width;ribs;material;mass;stress\n30.5;2;steel;1,250;200,5\n41.25;3;alu;0,75;260\n",
        json.dumps([variables | outputs for _, variables, outputs in FACTS]),
    ],
)
def test_a_table_as_engineers_save_it_gives_the_clean_runs(rig, content):
    assert rig.give("import", content).code == 0
    assert rig.facts() == FACTS
    assert type(rig.runs()[0]["variables"]["ribs"]) is int


def test_dakotas_tabular_file_is_read(rig):
    rig.study(variables={"x1": [-2, 2], "x2": [-2, 2]}, outputs=["f"], minimize="f", constraints=[])
    finished = rig.give(
        "import",
        "%eval_id interface             x1             x2              f \n"
        "1            NO_ID           -1.2              1           24.2 \n"
        "2            NO_ID    0.333333333  -1.234567e-05            nan \n",
        name="dakota_tabular.dat",
    )
    assert rig.facts() == [
        ("ok", {"x1": -1.2, "x2": 1.0}, {"f": 24.2}),
        ("failed", {"x1": 0.333333333, "x2": -1.234567e-05}, {}),
    ]
    assert "ignored" not in finished.err


def test_the_sheet_with_the_table_is_found_in_a_workbook(rig):
    rows = [["Bracket tests"], [], ROWS[0], [30.5, 2, "steel", 1.25, 200.5], ROWS[2]]
    file = workbook(rig.path / "t.xlsx", notes=[["made in May", 2024]], data=rows)
    assert rig.cli("import", file).code == 0
    assert rig.facts() == FACTS


def test_decimal_commas_in_text_cells_leave_the_numbers_of_a_workbook_alone(rig):
    file = workbook(rig.path / "t.xlsx", data=[ROWS[0], ["30,5", 2, "alu", 1.125, "1.200"]])
    rig.cli("import", file)
    assert rig.runs()[0]["outputs"] == {"mass": 1.125, "stress": 1200}


def test_two_sheets_with_runs_need_a_choice(rig):
    file = workbook(rig.path / "t.xlsx", may=ROWS[:2], june=[ROWS[0], ROWS[2]])
    refused = rig.cli("import", file)
    assert (refused.code, "'may', 'june'" in refused.err) == (2, True)
    assert "Did you mean 'june'?" in rig.cli("import", file, "--sheet", "jnue").err
    rig.cli("import", file, "--sheet", "june")
    assert rig.facts() == FACTS[1:]


def test_a_formula_without_a_value_is_not_taken_for_a_gap(rig):
    file = workbook(rig.path / "t.xlsx", data=[ROWS[0], [30, 2, "alu", "=A2/10", 100]])
    refused = rig.cli("import", file)
    assert (refused.code, "=A2/10 has no value" in refused.err) == (2, True)


def test_rows_outside_the_bounds_are_kept_but_never_best(rig):
    finished = rig.give("import", CLEAN + "95,2,alu,0.1,100\n30,2,wood,0.2,100\n30,2.5,alu,0.3,9\n")
    assert "line 4 (width = 95.0 is outside [20, 80])" in finished.err
    assert "line 5 (material = 'wood'" in finished.err
    assert "3 outside the bounds" in finished.out
    assert rig.project.status()["best"]["outputs"]["mass"] == 1.25
    assert rig.project.status(variables__width="[20, 100]")["best"]["outputs"]["mass"] == 0.1


def test_a_bound_that_was_rounded_outward_is_the_bound(rig):
    rig.study(variables={"x": [0, 2 / 3], "y": {"choices": [1 / 3, 1]}})
    rig.give("import", "x,y,mass,stress\n0.6666666667,0.333333,1,1\n")
    assert rig.runs()[0]["variables"] == {"x": 2 / 3, "y": 1 / 3}


def test_rows_with_gaps_are_left_out_and_failures_are_kept(rig):
    rows = ",2,alu,1,1\n31,2,alu,,1\n32,2,alu,n/a,1\n33,2,alu,NaN,1\n34,2,alu,1,********\n"
    finished = rig.give("import", CLEAN + rows)
    assert "gap: line 4 (no width), line 5 (no mass), line 6 (no mass)" in finished.err
    assert "Imported 4 runs (2 failed); left out 3 rows" in finished.out
    assert [run["error"] for run in rig.runs()[2:]] == [
        "failed in output 'mass': the table has 'NaN'",
        "failed in output 'stress': the table has '********'",
    ]


def test_an_output_that_nothing_uses_may_be_missing(rig):
    rig.study(constraints=[])
    rig.give("import", "width,ribs,material,mass,stress\n30,2,alu,1,\n31,2,alu,2,NaN\n")
    assert [(status, outputs) for status, _, outputs in rig.facts()] == [
        ("ok", {"mass": 1.0}),
        ("ok", {"mass": 2.0}),
    ]


def test_duplicates_are_left_out_and_a_second_result_is_kept(rig):
    finished = rig.give("import", CLEAN + "30.5,2,steel,1.25,200.5\n30.5,2,steel,1.3,200.5\n")
    assert "duplicates: line 4 (of line 2)" in finished.err
    assert "another result, and both are kept: line 5 (as line 2)" in finished.err
    assert "Imported 0 runs; left out 2 rows" in rig.give("import", CLEAN).out
    assert len(rig.runs()) == 3


def test_a_copy_that_a_spreadsheet_rounded_is_a_duplicate(rig):
    rig.give("import", "width,ribs,material,mass,stress\n33.33333333333,2,alu,0.666666666666,1\n")
    rig.give("import", "width,ribs,material,mass,stress\n33.3333333,2,alu,0.666667,1\n")
    assert len(rig.runs()) == 1


def test_a_run_with_another_value_of_a_constant_is_not_used(rig):
    rig.study(constants={"load": 5e3})
    header = "width,ribs,material,load,mass,stress\n"
    finished = rig.give("import", header + "30,2,alu,5000,2,1\n31,2,alu,100,1,1\n")
    assert "line 3 (it was run with load = 100" in finished.err
    assert rig.project.status()["best"]["id"] == 1


@pytest.mark.parametrize("form", ["a[{}]", "A({})", "a_{}", "a{}"])
@pytest.mark.parametrize("start", [0, 1])
def test_the_elements_of_a_vector_are_counted_from_0_or_1(rig, form, start):
    rig.study(variables={"a": {"bounds": [0, 9], "size": 3}})
    names = ",".join(form.format(start + i) for i in (2, 0, 1))
    rig.give("import", f"{names},mass,stress\n3,1,2,5,6\n")
    assert rig.runs()[0]["variables"] == {"a": [1, 2, 3]}


def test_names_that_differ_only_in_case_are_not_confused(rig):
    rig.study(variables={"Ex": [0, 9], "ex": [0, 9]})
    assert "could be" in rig.give("import", "EX,eX,mass,stress\n1,2,3,4\n").err
    rig.give("import", "ex,Ex,mass,stress\n1,2,3,4\n")
    assert rig.runs()[0]["variables"] == {"Ex": 2, "ex": 1}


def test_a_row_of_words_under_the_header_is_a_run_if_it_names_a_choice(rig):
    rig.study(variables={"material": {"choices": ["steel", "alu", "#3", "wood"]}})
    rig.give("import", "material,mass,stress\nsteel,failed,\n#3,3,4\nalu,1,2\n")
    assert [(status, variables["material"]) for status, variables, _ in rig.facts()] == [
        ("failed", "steel"),
        ("ok", "#3"),
        ("ok", "alu"),
    ]


def test_comments_and_summaries_are_not_runs_and_are_reported(rig):
    rig.study(variables={"x": [0, 9]})
    finished = rig.give("import", "case,x,mass,stress\nA,1,2,3\n#2,2,2,2\nB,3,4,5\nMean,2,3,4\n")
    assert "passed over as comments or summaries: line 3, line 5" in finished.err
    assert [variables["x"] for _, variables, _ in rig.facts()] == [1, 3]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (CLEAN.replace("stress", "stres"), "no column 'stress'. Did you mean 'stres'?"),
        (CLEAN.replace("ribs", "fins"), "no column 'ribs'"),
        (CLEAN + "50,1,alu,1.2.3,100\n", "table.csv:4: column 'mass': '1.2.3' is not a number"),
        (CLEAN + "5O,1,alu,1,100\n", "table.csv:4: column 'width': '5O' is not a number"),
        (CLEAN + "50,1,alu,1,5,100\n", "line 4 has 6 cells"),
        (CLEAN.replace("width", "width [m]"), "is in m, but the study has it in mm"),
        (CLEAN.replace("stress\n", "stress\nmm,,,g,\n"), "is in g, but the study has it in kg"),
        ("width,ribs,material,mass,mass,stress\n30,2,alu,1,2,3\n", "fits the columns 4"),
        ("width,ribs,material,mass,stress,status\n30,2,alu,1,2,odd\n", "status 'odd' is unknown"),
        ("width;ribs;material;mass;stress\n30;2;alu;1,250;200\n", "'1,250' is ambiguous"),
        ("width;ribs;material;mass;stress\n30;2;alu;1.250;200\n", "'1.250' is ambiguous"),
        ('width,ribs,material,mass,stress\n30,2,alu,"1,250",200\n', "with --decimal ,"),
        (CLEAN.partition("\n")[2], "no column 'width'"),
        ("", "empty"),
        (bytes(range(256)), "table.csv"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"\xd0\xcf\x11\xe0" + bytes(99), "Save it as .xlsx"),
        ('[{"variables": {"width": 3', "not JSON"),
    ],
)
def test_a_bad_file_imports_nothing_and_names_the_cause(rig, content, cause):
    refused = rig.give("import", content)
    assert (refused.code, refused.out) == (2, "")
    assert cause in refused.err
    assert not rig.project.results.exists()


def test_a_zip_file_that_is_no_workbook_is_refused(rig):
    with zipfile.ZipFile(rig.path / "t.ods", "w") as archive:
        archive.writestr("content.xml", "")
    assert "not a readable .xlsx" in rig.cli("import", rig.path / "t.ods").err


@pytest.mark.parametrize(("mark", "mass"), [(",", 1.25), (".", 1250)])
def test_the_decimal_mark_can_be_stated(rig, mark, mass):
    rig.give("import", "width;ribs;material;mass;stress\n30;2;alu;1,250;200\n", "--decimal", mark)
    assert rig.runs()[0]["outputs"]["mass"] == mass


def test_imported_runs_cost_no_budget_and_are_not_run_again(project, rig):
    levels = {"bounds": [0, 1], "type": "integer"}
    project.study(variables={"x": levels, "y": levels}, budget=2)
    rig.give("import", "x,y,f,g\n0,0,0.64,0\n1,1,1.04,2\n")
    assert project.cli("run").code == 0
    assert sorted(project.calls()) == [(0, 1), (1, 0)]
    assert [run["source"] for run in rig.runs()] == ["import"] * 2 + ["optimizer"] * 2
    assert project.status()["spent"] == 2


def test_imported_runs_guide_the_optimizer(project, rig):
    project.study(optimizer="glosade", budget=12)
    grid = [(i / 7, j / 7) for i in range(8) for j in range(8)]
    rig.give("import", [{"x": x, "y": y, "f": (x - 0.8) ** 2 + y} for x, y in grid])
    project.cli("run")
    assert project.status()["best"]["source"] == "optimizer"
    assert project.status()["best"]["objectives"]["f"] < (6 / 7 - 0.8) ** 2
