import math
import shutil

import pytest

from workbench import Choice, RunFailure, Simulator, SimulatorContext

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX (ccx) is not on the PATH")

# A bar of unit section and length 10, with no lateral strain.
BAR = """\
*NODE, NSET=ALL
{% for k in range(11) %}
{% for x, y in [(0, 0), (1, 0), (1, 1), (0, 1)] %}
{{ 4 * k + loop.index }}, {{ x }}, {{ y }}, {{ k }}
{% endfor %}
{% endfor %}
*ELEMENT, TYPE=C3D8I, ELSET=BAR
{% for k in range(10) %}
{{ k + 1 }}, {{ range(4 * k + 1, 4 * k + 9) | join(", ") }}
{% endfor %}
*NSET, NSET=BASE
1, 2, 3, 4
*NSET, NSET=TIP
41, 42, 43, 44
*MATERIAL, NAME=M
*ELASTIC
{{ modulus }}, 0.
*DENSITY
1e-9
*SOLID SECTION, ELSET=BAR, MATERIAL=M
*BOUNDARY
BASE, 1, 3
"""
PULL = """\
*STEP, NLGEOM
*STATIC, DIRECT
1., 2.
*CLOAD
TIP, 3, {{ load / 4 }}
*NODE PRINT, NSET=TIP
U
*NODE PRINT, NSET=BASE, TOTALS=YES
RF
*EL PRINT, ELSET=BAR, TOTALS=YES
S, ELSE
*END STEP
"""
MODES = "*STEP\n*FREQUENCY\n2\n*END STEP\n"
DESIGN = {"modulus": 1000.0, "load": 0.00012345678901234567}


def build(tmp_path, deck, **options):
    (tmp_path / "bar.inp").write_text(deck)
    options = {"use": "calculix", "deck": "bar.inp", "timeout": 60} | options
    return Choice.resolve(Simulator, options).build(context=SimulatorContext(tmp_path, DESIGN))


def solve(tmp_path, deck, design=DESIGN, **options):
    (tmp_path / "1").mkdir()
    return build(tmp_path, deck, **options).evaluate(design, tmp_path / "1")


def test_a_pulled_bar_gives_the_textbook_values_despite_later_mode_shapes(tmp_path):
    outputs = {
        "time": {"column": "time"},
        "reaction": {"column": "BASE.total.fz"},
        "work": {"column": "BASE.total.fz", "reduce": "integral", "over": "TIP.vz.41"},
        "energy": {"column": "bar.total.internal_energy", "reduce": "last"},
        "tip": {"column": "TIP.vz", "size": 4},
        "moved": {"column": "TIP.displacement", "reduce": "max"},
        "stress": {"column": "BAR.mises", "reduce": "max"},
        "frequency": {"column": "frequency", "size": 2},
    }
    values = solve(tmp_path, BAR + PULL + MODES, outputs=outputs)
    load = DESIGN["load"]
    stretch = load * 10 / 1000
    assert list(values["time"]) == [1, 2]
    assert values["reaction"] == pytest.approx([-load / 2, -load], rel=1e-4)
    assert [*values["tip"], values["moved"]] == pytest.approx([stretch] * 5, rel=1e-4)
    assert values["stress"] == pytest.approx(load, rel=1e-4)
    assert values["energy"] == pytest.approx(load * stretch / 2, rel=1e-3, abs=0)
    assert values["work"] == pytest.approx(-0.75 * values["energy"], rel=1e-3, abs=0)
    bending = 1.8751**2 / (2 * math.pi * 100) * math.sqrt(1000 / 12 / 1e-9)
    assert values["frequency"] == pytest.approx([bending] * 2, rel=0.02)


def test_a_table_that_is_not_read_adds_no_rows_to_the_one_before(tmp_path):
    step = PULL.replace("*END STEP", "*SECTION PRINT, SURFACE=CUT, NAME=S\nSOF\n*END STEP")
    outputs = {"energy": {"column": "BAR.total.internal_energy"}}
    values = solve(tmp_path, BAR + "*SURFACE, NAME=CUT\n5, S1\n" + step, outputs=outputs)
    energy = DESIGN["load"] ** 2 * 10 / 1000 / 2
    assert values["energy"] == pytest.approx([energy / 4, energy], rel=1e-3, abs=0)


def test_a_buckling_factor_is_eulers(tmp_path):
    step = "*STEP\n*BUCKLE\n2\n*CLOAD\nTIP, 3, -0.25\n*END STEP\n"
    values = solve(
        tmp_path, BAR + step, outputs={"factor": {"column": "buckling", "reduce": "first"}}
    )
    assert values["factor"] == pytest.approx(math.pi**2 * 1000 / 12 / 20**2, rel=0.02)


def test_a_long_number_reaches_the_solver_with_its_exponent(tmp_path):
    design = DESIGN | {"load": 4 * 1.2345678901234567e-05}
    outputs = {"force": {"column": "BASE.total.fz", "reduce": "last"}}
    assert solve(tmp_path, BAR + PULL, design, outputs=outputs)["force"] == pytest.approx(
        -design["load"], rel=1e-4
    )


@pytest.mark.parametrize(
    "number", ["{{ '%.15e' | format(0.8) }}", "{{ '%f' | format('nan' | float) }}"]
)
def test_a_number_that_would_be_misread_is_refused_before_any_run(tmp_path, number):
    (finding,) = build(tmp_path, BAR + PULL.replace("{{ load / 4 }}", number)).check()
    assert "job.inp:73: CalculiX would misread" in finding.message


@pytest.mark.parametrize(
    ("deck", "cause"),
    [
        (BAR + PULL.replace("*END STEP", "*CLAOD\n*END STEP"), r"cannot be inter.*\*CLAOD"),
        (BAR + PULL.replace("NLGEOM", "NLGOEM"), "not recognized"),
        (BAR + PULL.replace("*END STEP\n", ""), r"\*ERROR"),
        (BAR + PULL.replace("NLGEOM", "NLGEOM, INC=1"), r"exit status 201.*\*ERROR.*increments"),
        ("*INCLUDE, INPUT=absent.inp\n", r"\*ERROR"),
    ],
    ids=["keyword", "parameter", "truncated", "increments", "include"],
)
def test_a_bad_run_fails_with_the_solvers_words(tmp_path, deck, cause):
    with pytest.raises(RunFailure, match=f"in step 'ccx': .*{cause}"):
        solve(tmp_path, deck)


def test_a_run_that_stops_short_of_its_end_time_fails(tmp_path):
    (tmp_path / "cut.sh").write_text("ccx \"$@\" && sed -i '$d' job.sta\n")
    (tmp_path / "pull.inp").write_text(PULL)
    options = {"program": "sh {{ study_dir }}/cut.sh", "inputs": {"pull.inp": "pull.inp"}}
    with pytest.raises(RunFailure, match=r"\*STEP 1 stopped at time 1 of 2"):
        solve(tmp_path, BAR + "*INCLUDE, INPUT=pull.inp\n", **options)


def test_a_study_can_add_steps_and_outputs_and_a_launcher(tmp_path):
    options = {
        "launcher": "env LAUNCHED={{ cores }}",
        "before": ["touch prepared"],
        "after": [{"run": "test -f prepared && test -f job.dat && echo n = 7", "shell": True}],
        "outputs": {"n": {"regex": r"n = (\S+)"}},
    }
    assert solve(tmp_path, BAR + PULL, **options) == {"n": 7}


def test_an_unknown_result_is_told_with_those_there_are(tmp_path):
    with pytest.raises(RunFailure, match=r"there is no .TIP.uz.*It has: time, TIP.vx"):
        solve(tmp_path, BAR + PULL, outputs={"u": {"column": "TIP.uz"}})
