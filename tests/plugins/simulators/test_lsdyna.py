import shutil
from pathlib import Path

import numpy as np
import pytest

from workbench import Choice, Reader, RunFailure, Simulator, SimulatorContext

SHARED = Path(__file__).parents[4] / "shared/solvers/lsdyna"
DECK = (
    "*KEYWORD\r\n$ caf\xe9\r\n*PARAMETER\r\n$    prmr1      val1\r\n"
    "R THICK          1.0I nip              2Rend            0.02\r\n"
    "Cgrade,steel,Rspeed, 5\r\nR short   1.\r\n"
    "*CONTROL_TERMINATION\r\n      &end\r\n*SECTION_SHELL\r\n    &thick\r\n*END\r\n"
)
DESIGN = {"t": [1 / 3, 2.0], "n": 5, "grade": "alu"}
NORMAL = " N o r m a l    t e r m i n a t i o n\n"
HEADING = " Tube 2.0\n        ls-dyna smp.1 s    date 01/01/2020\n\n"
HEADING += "{BEGIN LEGEND}\n 2  Web\n{END LEGEND}\n"
DATABASES = {
    "glstat": """
 dt of cycle       1 is controlled by shell   7
 time...........................   {t:.5E}
 time step......................   1.00000E-06
 internal energy................   {v:.5E}
 hourglass energy ..............   1.00000E+00
 eroded internal energy.........   9.00000E+00
""",
    "matsum": """
 time =   {t:.4E}
 mat.#=    1             inten=   9.0000E+00     kinen=   1.0000E+01     eroded_ie=   9.0000E+00
 mat.#=    2             inten=   {v:.4E}     kinen=   1.0000E+01     eroded_ie=   9.0000E+00
 x-mom=   0.0000E+00     y-mom=   0.0000E+00     z-mom=-{v:.4E}
""",
    "rcforc": """
 SURFA           2 time {t:.5E}  x  1.00000E+00  y -2.00000E+00  z  {v:.5E} mass  4.00000E-02
 SURFB           2 time {t:.5E}  x -1.00000E+00  y  2.00000E+00  z -{v:.5E} mass  4.00000E-02
""",
    "rwforc": """
      time       wall#   normal-force    x-force        y-force        z-force
  {t:.5E}       1    {v:.5E}    0.00000E+00    0.00000E+00   -{v:.5E}
  {t:.5E}       2    9.00000E+00    0.00000E+00    0.00000E+00    9.00000E+00
""",
}


def database(name, times=(0, 0.01, 0.02)):
    return HEADING + "".join(DATABASES[name].format(t=t, v=1000 * t) for t in times)


def read(path):
    return Choice.resolve(Reader, "lsdyna").build().read(path)


def build(tmp_path, deck=DECK, **options):
    (tmp_path / "tube.k").write_bytes(deck.encode("latin-1"))
    options = {"use": "lsdyna", "deck": "tube.k", "program": "true"} | options
    return Choice.resolve(Simulator, options).build(context=SimulatorContext(tmp_path, DESIGN, 4))


def solve(tmp_path, files, **options):
    """Runs a stand-in for LS-DYNA, which notes its arguments and leaves these files."""
    for folder in ("left", "1"):
        (tmp_path / folder).mkdir(exist_ok=True)
    for name, text in files.items():
        (tmp_path / "left" / name).write_text(text)
    (tmp_path / "dyna.sh").write_text('echo "$@" > arguments; cp "${0%/*}"/left/* .')
    simulator = build(tmp_path, program="sh {{ study_dir }}/dyna.sh", **options)
    return simulator.evaluate(DESIGN, tmp_path / "1")


def test_parameters_are_set_by_name_and_no_other_byte_changes(tmp_path):
    parameters = {
        "thick": "t[0]",
        "NIP": "n",
        "grade": "grade",
        "speed": 7.5,
        "short": "{{ t[1] }}",
    }
    simulator = build(tmp_path, parameters=parameters)
    expected = (
        DECK.replace("       1.0I nip              2", ".333333333I nip              5")
        .replace("steel,Rspeed, 5", "alu,Rspeed,7.5")
        .replace("short   1.", "short          2.0")
    )
    assert simulator.decks(DESIGN, tmp_path)["main.k"] == expected.encode("latin-1")
    assert simulator.names_used() == DESIGN.keys()


def test_a_deck_in_long_format_gets_twenty_columns(tmp_path):
    deck = f"*KEYWORD LONG=Y\n*parameter\n{'R a':20}{'1.':>20}\n*END\n"
    rendered = build(tmp_path, deck, parameters={"a": "t[0]"}).decks(DESIGN, tmp_path)["main.k"]
    assert rendered.decode() == deck.replace(f"{'1.':>20}", f"{1 / 3:>20}")


@pytest.mark.parametrize(
    ("parameters", "fault"),
    [
        ({"thik": "n"}, "parameters.thik: no *PARAMETER in 'deck' or 'inputs' is 'thik'. Did you"),
        ({"nip": "t[0]"}, "the parameter 'nip': the deck declares an integer"),
        ({"thick": "tt"}, "parameters.thick: unknown name 'tt'"),
    ],
)
def test_a_wrong_parameter_is_refused_before_any_run(tmp_path, parameters, fault):
    findings = build(tmp_path, parameters=parameters).check()
    assert [str(each)[: len(fault)] for each in findings if not each.warning] == [fault]


def test_a_good_run_is_read_from_each_text_database(tmp_path):
    files = {name: database(name) for name in DATABASES} | {"messag": NORMAL}
    columns = ["glstat.internal_energy", "matsum.2.internal_energy"]
    columns += ["rcforc.2.z_force", "rwforc.1.normal_force", "matsum.2.z_momentum", "rcforc.time"]
    outputs = solve(tmp_path, files, memory="100m", outputs={c: {"column": c} for c in columns})
    expected = [[0, 10, 20]] * 4 + [[0, -10, -20], [0, 0.01, 0.02]]
    assert [list(curve) for curve in outputs.values()] == expected
    assert (tmp_path / "1/arguments").read_text() == "i=main.k ncpu=4 memory=100m\n"


def test_mpp_gets_its_cores_from_the_launcher_and_is_judged_by_its_own_log(tmp_path):
    solve(tmp_path, {"mes0000": " Problem time       =    2.0001E-02\n" + NORMAL}, launcher="env")
    assert (tmp_path / "1/arguments").read_text() == "i=main.k\n"


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"glstat": database("glstat")}, "no normal termination$"),
        (
            {
                "messag": " *** Error 40509 (SOL+509)\n  negative volume\n\n"
                " E r r o r   t e r m i n a t i o n"
            },
            r"no normal termination. \*\*\* Error 40509 \(SOL\+509\) negative volume",
        ),
        ({"messag": " Problem time = 1.0E-06\n" + NORMAL}, "at time 1e-06 of 0.02"),
        ({"messag": NORMAL, "glstat": database("glstat", [0])}, "at time 0 of 0.02"),
    ],
)
def test_a_bad_run_fails_though_it_exits_0(tmp_path, files, cause):
    with pytest.raises(RunFailure, match=cause):
        solve(tmp_path, files)


def test_an_earlier_jobs_log_that_was_copied_in_is_no_evidence(tmp_path):
    (tmp_path / "messag").write_text(" Problem time = 2.0E-02\n" + NORMAL)
    with pytest.raises(RunFailure, match="no normal termination"):
        solve(tmp_path, {"glstat": database("glstat", [0])}, copy="messag")


@pytest.mark.parametrize(("first", "second"), [("SURFA", "SURFB"), ("slave", "master")])
def test_a_contact_in_text_is_read_on_its_first_side(tmp_path, first, second):
    text = database("rcforc").replace("SURFA", first).replace("SURFB", second)
    (tmp_path / "rcforc").write_text(text)
    assert read(tmp_path / "rcforc")["rcforc.2.y_force"] == [-2, -2, -2]


def test_a_study_can_allow_an_early_end(tmp_path):
    assert solve(tmp_path, {"messag": " Problem time = 0.01\n" + NORMAL}, end_time=0.005) == {}


def test_a_database_that_is_cut_short_is_not_trusted(tmp_path):
    (path := tmp_path / "matsum").write_text(database("matsum").rpartition(" mat.#=")[0])
    with pytest.raises(ValueError, match=r"no value at time 2\.0000E-02"):
        read(path)["matsum.2.internal_energy"]


@pytest.mark.skipif(not SHARED.is_dir(), reason="the real binout files are absent")
@pytest.mark.parametrize("version", ["R7_1_2", "R12_2_1"])
def test_real_binout_files_give_their_librarys_values(tmp_path, version):
    library = pytest.importorskip("dynars").parse_binout(str(SHARED / version / "binout"))
    wall = [f"d{state:06d}" for state in range(1, 89)]
    expected = {
        "glstat.time": library.read("glstat", "time"),
        "glstat.internal_energy": library.read("glstat", "internal_energy"),
        "matsum.101.kinetic_energy": library.read("matsum", "kinetic_energy", id=101),
        "rwforc.1.normal_force": [
            library.read("rwforc", "forces", s, "normal_force")[0] for s in wall
        ],
    }
    (tmp_path / "left").mkdir()
    shutil.copy(SHARED / version / "binout", tmp_path / "left/binout0000")
    outputs = solve(tmp_path, {"mes0000": NORMAL}, outputs={c: {"column": c} for c in expected})
    for name, values in expected.items():
        assert len(values) == 88
        assert np.any(values)
        assert list(outputs[name]) == list(values)
    assert "matsum.1.internal_energy" in list(read(tmp_path / "1/binout0000"))


def test_a_contact_in_binout_is_read_on_its_first_side(tmp_path):
    editor = pytest.importorskip("dynars").BinoutEditor()
    editor.set(["rcforc", "metadata", "ids"], np.array([4, 4, 7, 7], np.int32))
    editor.set(["rcforc", "metadata", "side"], np.array([0, 1, 1, 0], np.int32))
    for state in (1, 2):
        editor.set(["rcforc", f"d{state:06d}", "time"], np.array([state], np.float32))
        editor.set(["rcforc", f"d{state:06d}", "x_force"], np.float32([1, -1, -2, 2]) * state)
    editor.write(str(tmp_path / "binout"))
    values = {name: list(curve) for name, curve in read(tmp_path / "binout").items()}
    assert values == {"rcforc.time": [1, 2], "rcforc.4.x_force": [1, 2], "rcforc.7.x_force": [2, 4]}


def test_a_damaged_binout_is_a_clear_error(tmp_path):
    pytest.importorskip("dynars")
    (tmp_path / "binout").write_text("this is no binary file at all")
    with pytest.raises(ValueError, match="not a sound binout"):
        read(tmp_path / "binout")
