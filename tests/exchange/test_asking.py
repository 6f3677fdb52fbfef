import pytest

import workbench

NINE = {name: {"bounds": [0, 2], "type": "integer"} for name in "ab"}


def designs(rows):
    return [tuple(row[name] for name in ("width", "ribs", "material")) for row in rows]


def test_the_table_has_the_designs_and_room_for_their_results(rig):
    rig.study(
        variables={"x": {"bounds": [0, 9], "baseline": 4}, "y": {"bounds": [0, 1], "size": 2}}
    )
    rows = rig.take("ask", "-n", 3)
    assert list(rows[0]) == ["id", "status", "x", "y[0]", "y[1]", "mass", "stress", "error"]
    assert list(rows[0].values()) == ["1", "", "4.0", "0.5", "0.5", "", "", ""]
    assert [row["id"] for row in rows] == ["1", "2", "3"]
    assert (rig.project.status()["runs"], rig.project.status()["pending"]) == (0, 3)


def test_no_design_is_handed_out_twice_or_beyond_the_budget(rig):
    batches = [rig.take("ask", "-n", 3) for _ in range(4)]
    assert list(map(len, batches)) == [3, 3, 2, 0]
    assert len({design for batch in batches for design in designs(batch)}) == 8
    assert "budget is spent or handed out" in rig.cli("ask", "--to", rig.path / "t.csv").err


def test_a_small_space_is_handed_out_once_without_the_designs_that_are_ruled_out(rig):
    rig.study(variables=NINE, constraints=["a + b <= 2"], budget=20)
    rows = rig.take("ask", "-n", 4) + rig.take("ask", "-n", 9)
    assert sorted(row["a"] + row["b"] for row in rows) == ["00", "01", "02", "10", "11", "20"]


def test_a_batch_may_be_larger_than_a_generation(rig):
    rig.study(optimizer={"use": "de", "population": 5}, budget=30)
    assert len(set(designs(rig.take("ask", "-n", 12)))) == 12


def test_nothing_is_handed_out_once_the_target_is_reached(rig):
    rig.study(target=2)
    rig.give("tell", [rig.take("ask")[0] | {"mass": 1, "stress": 1}])
    finished = rig.cli("ask", "--to", rig.path / "t.csv")
    assert ("0 designs" in finished.out, "target is reached" in finished.err) == (True, True)


def test_a_lost_table_is_written_again(rig):
    rows = rig.take("ask", "-n", 3)
    rig.give("tell", [rows[1] | {"mass": 1, "stress": 1}])
    assert rig.take("ask", "--pending") == [rows[0], rows[2]]
    assert [row["id"] for row in rig.take("ask", "--pending", "-n", 1)] == ["1", "3", "4"]


def test_results_that_are_not_told_are_never_written_over(rig):
    first, second = rig.take("ask", "-n", 2)
    rig.give("tell", [first | {"mass": 1, "stress": 1}, second | {"mass": 2}])
    before = (rig.path / "table.csv").read_bytes()
    for flags in ([], ["--fresh"]):
        refused = rig.cli("ask", "--to", rig.path / "table.csv", *flags)
        assert (refused.code, "table.csv:3: this file has results" in refused.err) == (2, True)
    assert (rig.path / "table.csv").read_bytes() == before
    rig.give("tell", [second | {"mass": 2, "stress": 1}])
    assert len(rig.take("ask", name="table.csv")) == 1


@pytest.mark.parametrize("name", ["designs.doc", "study.yaml/designs.csv"])
def test_a_table_that_cannot_be_written_costs_no_design(rig, name):
    assert rig.cli("ask", "--to", rig.path / name).code == 2
    assert rig.project.status()["pending"] == 0


def test_an_unsuitable_optimizer_is_refused(rig):
    rig.study(minimize=["mass", "stress"], optimizer="de")
    refused = rig.cli("ask", "--to", rig.path / "t.csv")
    assert (refused.code, "'de' cannot take several objectives" in refused.err) == (2, True)


@pytest.mark.parametrize("steps", [["no-such-solver model.inp"], []])
def test_decks_and_their_files_are_written_without_the_solver(rig, steps):
    rig.project.write("model.j2", "RUN {{ run_id }} WIDTH {{ width }} {{ material }}\n")
    rig.project.write("steel.lib", "E 210\n")
    rig.project.write("mesh.msh", "nodes\n")
    simulator = {"inputs": {"model.inp": "model.j2"}, "copy": ["steel.lib"], "link": ["mesh.msh"]}
    rig.study(simulator=simulator | {"steps": steps})
    for row in rig.take("ask", "-n", 2):
        folder = rig.project.results / "runs" / row["id"].zfill(6)
        assert row["folder"] == str(folder)
        assert {file.name: file.read_text() for file in folder.iterdir()} == {
            "model.inp": f"RUN {row['id']} WIDTH {row['width']} {row['material']}\n",
            "steel.lib": "E 210\n",
            "mesh.msh": "nodes\n",
        }


def test_a_faulty_deck_is_refused_before_any_design_is_handed_out(rig):
    rig.project.write("model.j2", "{{ widht }}\n")
    rig.study(simulator={"inputs": {"model.inp": "model.j2"}, "copy": ["absent.lib"]})
    refused = rig.cli("ask", "--to", rig.path / "t.csv")
    assert (refused.code, "'width'" in refused.err, "absent.lib" in refused.err) == (2, True, True)


def test_an_edited_model_is_refused_until_the_runs_are_kept_or_moved_aside(project, rig):
    project.study()
    rig.give("tell", [rig.take("ask")[0] | {"f": 1, "g": 1}])
    project.write("deck.j2", "{{ y }} {{ x }}\n")
    assert "deck.j2 changed" in rig.cli("ask", "--to", rig.path / "t.csv").err
    assert rig.take("ask", "--keep-runs")[0]["id"] == "2"
    assert rig.take("ask", "--fresh")[0]["id"] == "1"


def test_decks_that_are_out_are_written_again_only_if_they_would_differ(project, rig):
    project.study()
    rig.take("ask")
    folder = project.results / "runs" / "000001"
    (folder / "out").write_text("work in progress")
    rig.take("ask", "--pending")
    assert (folder / "out").exists()
    project.write("deck.j2", "mended\n")
    rig.take("ask", "--pending", "--keep-runs")
    assert (folder / "deck").read_text() == "mended\n"
    assert (folder.with_suffix(".attempt1") / "out").exists()


def test_run_leaves_the_designs_that_are_out_and_their_share_of_the_budget(project, rig):
    project.study(budget=5)
    rows = rig.take("ask", "-n", 2)
    project.cli("run")
    assert len(project.calls()) == 3
    rig.give("tell", [row | {"f": 1, "g": 1} for row in rows])
    project.cli("run")
    assert (len(project.calls()), project.status()["runs"]) == (3, 5)


def test_a_study_by_hand_finds_a_constrained_optimum(rig):
    variables = {"x": [-2, 2], "y": [-2, 2]}
    rig.study(variables=variables, constraints=["stress >= 1"], optimizer="auto", budget=36)
    study = workbench.load_study(rig.path)
    while batch := workbench.ask(study, 4):
        measured = {
            run_id: {"mass": d["x"] ** 2 + d["y"] ** 2, "stress": d["x"] + d["y"]}
            for run_id, d in batch.items()
        }
        results = workbench.tell(study, measured)
    assert (len(results.runs), results.best.feasible) == (36, True)
    assert results.best.objectives["mass"] == pytest.approx(0.5, rel=0.02)
