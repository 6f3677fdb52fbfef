from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from workbench.study.loader import study_from_data
from workbench.study.space import identity


def space_of(**variables):
    data = {"variables": variables, "outputs": ["f"], "minimize": "f", "budget": 1}
    return study_from_data(data | {"optimizer": "random"}).space


def sweep(spec, count=600):
    space = space_of(v=spec)
    return [space.decode(np.array([u]))["v"] for u in (np.arange(count) + 0.5) / count]


def test_steps_are_exact_decimals():
    values = sorted(set(sweep({"bounds": [0, 1.2], "step": 0.1})))
    assert " ".join(map(str, values)) == "0.0 0.1 0.2 0.3 0.4 0.5 0.6 0.7 0.8 0.9 1.0 1.1 1.2"


def test_every_integer_gets_an_equal_share_the_ends_too():
    counts = Counter(sweep({"bounds": [0, 2], "type": "integer"}))
    assert counts == {0: 200, 1: 200, 2: 200}
    assert {type(value) for value in counts} == {int}


def test_the_middle_of_a_log_range_is_the_geometric_mean():
    assert space_of(v={"bounds": [1e3, 1e7], "scale": "log"}).typical == {"v": 1e5}


def test_a_series_of_parts_is_spread_evenly_though_its_values_are_not():
    assert set(Counter(sweep({"choices": [100, 1, 10]})).values()) == {200}


def test_text_choices_are_unordered_and_numbers_are_ordered():
    space = space_of(a={"choices": ["steel", "alu"]}, b={"choices": [3, 1, 2]})
    assert [axis.ordered for axis in space.axes] == [False, True]
    assert space.size == 6


def test_an_axis_knows_where_zero_would_be_unless_it_has_none():
    whole = {"bounds": [1, 4], "type": "integer"}
    space = space_of(a=[2, 6], b=whole, c={"bounds": [1, 9], "scale": "log"})
    assert [axis.zero for axis in space.axes] == [-0.5, -0.125, None]


def test_a_fixed_variable_has_no_axis_but_is_in_every_design():
    space = space_of(a=[2, 2], b={"bounds": [0, 1], "size": 2}, c={"choices": ["only"]})
    assert space.labels == ("b[0]", "b[1]")
    assert space.decode(np.array([0.0, 1.0])) == {"a": 2, "b": [0.0, 1.0], "c": "only"}


def test_a_partial_baseline_is_completed_from_the_middle():
    space = space_of(a={"bounds": [0, 4], "baseline": 1, "size": 2}, b=[0, 10])
    assert space.baseline == {"a": [1.0, 1.0], "b": 5.0}


def test_a_huge_integer_range_is_searched_as_continuous_and_run_as_whole():
    space = space_of(v={"bounds": [0, 10**9], "type": "integer"})
    assert space.axes[0].levels is None
    assert space.decode(np.array([0.1234567894]))["v"] == 123456789


@pytest.mark.parametrize("value", [-0.1, 0.25, "0.5", None])
def test_a_value_that_a_variable_cannot_take_is_refused(value):
    with pytest.raises(ValueError, match="v = "):
        space_of(v={"bounds": [0, 1], "step": 0.5}).encode({"v": value})


MIXED = {
    "a": [-3.7, 1e4],
    "b": {"bounds": [1e-9, 1e3], "scale": "log"},
    "c": {"bounds": [1, 500], "type": "integer", "scale": "log"},
    "d": {"choices": ["x", "y", "z"]},
    "e": [1, 1.001],
}


@given(st.lists(st.floats(-0.5, 1.5), min_size=5, max_size=5))
def test_a_design_that_is_proposed_again_is_the_same_design(point):
    space = space_of(**MIXED)
    design = space.decode(np.array(point))
    x = space.encode(design)
    assert identity(space.encode(space.decode(x))) == identity(x)
    assert x[[0, 1, 4]] == pytest.approx(np.clip(point, 0, 1)[[0, 1, 4]], abs=1e-11)
