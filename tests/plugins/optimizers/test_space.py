import numpy as np
import pytest
from scipy.spatial.distance import pdist

from workbench import Axis, Problem
from workbench_optimizers.space import Embedding, latin_hypercube, random_designs

THREE = np.array([0.0, 0.5, 1.0])


def test_all_text_choices_are_equally_far_apart():
    embed = Embedding(Problem((Axis(THREE, ordered=False), Axis()), 10))
    assert pdist(embed(np.column_stack([THREE, [0.2] * 3]))) == pytest.approx([1, 1, 1])


def test_a_latin_hypercube_has_one_design_in_each_stratum_and_even_levels():
    x = latin_hypercube(Problem((Axis(), Axis(THREE)), 12), 12, np.random.default_rng(0))
    assert sorted((x[:, 0] * 12).astype(int)) == list(range(12))
    assert sorted(x[:, 1]) == sorted([*THREE] * 4)


@pytest.mark.parametrize("sample", [latin_hypercube, random_designs])
@pytest.mark.parametrize("limit", [3.0, 0.5], ids=["common", "one-in-ten-million"])
def test_samples_meet_the_constraints_that_need_no_run(sample, limit):
    problem = Problem(
        (Axis(),) * 8, 20, n_ineq=1, n_known=1, known=lambda x: x.sum(1, keepdims=True) - limit
    )
    x = sample(problem, 20, np.random.default_rng(0))
    assert (x.sum(axis=1) <= limit).all()
    assert pdist(x).min() > 0


def test_the_search_for_allowed_designs_ends_soon_when_there_are_none():
    tried = []

    def known(x):
        tried.extend(x)
        return np.ones((len(x), 1))

    problem = Problem((Axis(),), 64, n_ineq=1, n_known=1, known=known)
    assert len(random_designs(problem, 64, np.random.default_rng(0))) == 64
    assert len(tried) < 1000
