import pytest

from benchmarks import document, suite
from benchmarks.cli import main
from benchmarks.store import Rows, Store
from benchmarks.trial import Row, Trial


def test_a_run_resumes_after_a_torn_line_and_a_method_can_be_dropped(tmp_path, capsys):
    pytest.importorskip("cma")
    chosen = ["truss", "--method", "pycma", "--scratch", str(tmp_path)]
    assert main(["run", *chosen, "--seeds", "0-1"]) == 0
    file = tmp_path / "truss.jsonl"
    file.write_bytes(file.read_bytes()[:-20])

    main(["run", *chosen, "--seeds", "0-2"])
    assert capsys.readouterr().err.endswith("2 rows added, 0 trials crashed\n")
    assert [row.trial.seed for row in Store(tmp_path).rows()] == [0, 1, 2]

    main(["drop", *chosen, "--seeds", "1"])
    assert [row.trial.seed for row in Store(tmp_path).rows()] == [0, 2]


def test_a_row_survives_the_disk(tmp_path):
    trial = Trial("p", "m", 0, 10, target=1e-4, marks=(5,), seconds=(1.0, 2.0))
    row = Row(trial, runs=10, cpu=0.5, digest="00", error_at=(float("inf"),), reached=(1, 4))
    Store(tmp_path).add("any", row)
    assert list(Store(tmp_path).rows()) == [row]


def test_options_cannot_be_tuned_on_the_committed_rows(capsys):
    with pytest.raises(SystemExit):
        main(["run", "truss", "--set", "radius=1"])
    assert "--scratch" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("errors", "verdict"),
    [
        ([], "|  | not run |"),
        ([0.001] * 2, "| 100% | met so far (2 of 10 rows) |"),
        ([0.001] * 9 + [0.1], "| 90% | met |"),
        ([0.001] * 8 + [0.1] * 2, "| 80% | **missed** |"),
    ],
)
def test_the_verdict_follows_the_rows(errors, verdict):
    rows = Rows(Row(Trial("truss", "auto", i, 200), 200, 1.0, "", e) for i, e in enumerate(errors))
    assert verdict in document.section("truss", suite.load("truss"), rows, [])


@pytest.mark.parametrize("name", suite.names())
def test_a_suite_without_rows_shows_them_as_not_run(name):
    text = document.section(name, suite.load(name), Rows(), [])
    assert "not run" in text
    assert "| met" not in text


def test_only_the_marked_region_of_the_page_is_rewritten():
    page = "before\n<!-- begin a -->\nold\n<!-- end a -->\nafter\n"
    assert document.place(page, "a", r"\1") == page.replace("old", r"\1")
    assert document.place(page, "b", "new") == f"{page}\n<!-- begin b -->\nnew\n<!-- end b -->\n"
