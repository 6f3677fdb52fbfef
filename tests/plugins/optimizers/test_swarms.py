import numpy as np
import pytest

import workbench
from workbench import Axis, Choice, Optimizer
from workbench_optimizers.population import Designs
from workbench_optimizers.swarms.constriction import SpacedRuns, constriction
from workbench_optimizers.swarms.directed import surprising
from workbench_optimizers.swarms.espso import neighbor_radii
from workbench_optimizers.swarms.madpso import local_database, ranking_error
from workbench_optimizers.swarms.swarm import Swarm


def order(values):
    return np.argsort(values[:, 0], kind="stable")


def column(*values):
    return np.array(values, dtype=float)[:, None]


def best_of(optimizer, budget, dimension=8):
    def ellipsoid(x):
        return np.arange(1, dimension + 1) @ (x - 1.3) ** 2

    return workbench.minimize(ellipsoid, [(-5, 5)] * dimension, budget, optimizer=optimizer).fun


@pytest.fixture
def swarm():
    start = Designs(column(0.2, 0.9), column(3, 5))
    return Swarm(start, column(0.1, 0.4), order, np.random.default_rng(0), speed_limit=0.3)


def test_a_velocity_keeps_its_inertia_and_gains_a_random_share_of_each_pull(swarm):
    steps = swarm.steer(0.5, (0.4, np.array([0.7])), rows=np.zeros(2000, dtype=int))
    assert [steps.min(), steps.mean(), steps.max()] == pytest.approx([0.05, 0.15, 0.25], abs=5e-3)


def test_speed_and_position_stay_within_their_limits(swarm):
    swarm.move(swarm.steer(1.0))
    assert swarm.velocities == pytest.approx(column(0.1, 0.3))
    assert swarm.positions == pytest.approx(column(0.3, 1.0))


def test_only_improvements_are_remembered(swarm):
    swarm.remember(Designs(column(0.3, 1.0), column(np.nan, 1)))
    assert swarm.bests.x.tolist() == [[0.2], [1.0]]
    assert swarm.leader.values.tolist() == [[1]]


def test_the_constriction_factor_is_clercs_times_k():
    assert constriction(4.1, 1.0) == pytest.approx(0.72984, abs=1e-5)
    assert constriction(4.1, 0.729) == pytest.approx(0.53206, abs=1e-5)


def test_pulls_too_weak_for_a_constriction_factor_are_refused():
    with pytest.raises(ValueError, match="at least 4"):
        Choice.resolve(Optimizer, {"use": "cpso", "social": 1})


def test_the_radius_is_that_of_a_worked_example():
    # Five bests in two dimensions, so the divisor is sqrt(2) * sqrt(4). A corner's farthest best is
    # sqrt(2) away, and the middle's half of that.
    bests = np.array([[0, 0], [0, 1], [1, 0], [1, 1], [0.5, 0.5]])
    assert neighbor_radii(bests, 0.5) == pytest.approx([0.25, 0.25, 0.25, 0.25, 0.125])


def test_spacing_is_in_the_users_units_and_counts_only_runs_that_were_kept(archive_of):
    x = column(0.5, 0.50008, 0.50016, 0.9, 0.7)
    archive = archive_of(x, [1, 1, 1, np.nan, 1], (Axis(span=100),))
    assert SpacedRuns(archive, 0.01).rows().tolist() == [0, 2, 4]


@pytest.mark.parametrize(
    ("predicted", "expected"),
    [((10, 20, 30, 40), 0), ((4, 3, 2, 1), 1), ((2, 1, 3, 4), 1 / 6), ((9, 1, 2, 3), 3 / 6)],
)
def test_the_ranking_error_is_the_share_of_pairs_in_the_wrong_order(predicted, expected):
    assert ranking_error(column(1, 2, 3, 4), column(*predicted), order) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("least", "rows", "box"),
    [(2, [1, 2], [0.35, 0.65]), (3, [1, 2, 3], [0.2, 0.8]), (9, [0, 1, 2, 3], [0, 1])],
)
def test_the_local_database_widens_until_it_has_enough_runs(least, rows, box, archive_of):
    archive = archive_of(column(0.05, 0.37, 0.5, 0.75), [1, 1, 1, 1])
    found, lower, upper = local_database(archive, column(0.4, 0.6), 0.25, 2.0, least)
    assert found.tolist() == rows
    assert [*lower, *upper] == pytest.approx(box)


def test_only_runs_outside_the_confidence_interval_enter_the_memory(model_of):
    model = model_of(lambda x, y: x + y)
    model.surrogate.has_uncertainty = True
    model.surrogate.uncertainty = lambda x: np.full((len(x), 1), 0.1)
    model.archive.values[:4, 0] += [0.11, 0.12, -0.11, -0.12]
    assert surprising(model, np.arange(4), 1.15).tolist() == [1, 3]


@pytest.mark.parametrize("name", ["cpso", "pso", "spso2011"])
def test_a_plain_swarm_converges(name):
    assert best_of({"use": name, "swarm_size": 15}, 700, dimension=2) < 1e-3


@pytest.mark.parametrize(
    ("assisted", "plain"),
    [
        *((name, "cpso") for name in ["spso", "opus", "espso", "pespso"]),
        ({"use": "spso", "model_search": "swarm", "model_iterations": 30}, "cpso"),
        *(({"use": "gp-directed-pso", "variant": v}, "spso2011") for v in ["A1", "A3", "B", "C1"]),
        ("gp-pso", "pso"),
        ("madpso", "pso"),
    ],
    ids=str,
)
def test_a_model_at_least_halves_the_error_of_the_plain_swarm(assisted, plain):
    assert best_of(assisted, 300) < best_of(plain, 300) / 2
