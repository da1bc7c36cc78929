"""The promises of the Python API that hold in every model."""

import copy
import dataclasses
import inspect
import pickle
from collections import deque
from decimal import Decimal

import numpy as np
import pandas as pd
import pydantic
import pytest

import cpinv
from cpinv.cli import main
from tests.samples import INSTANCES, SEASONAL, SEASONAL_LEVELS, STOCKS, levels, seasonal

MEANS = SEASONAL["demand"]["mean"]


def everything(model):
    instance = cpinv.load({**INSTANCES[model], "published": {"table": {"costs": [1, 2]}}})
    result = cpinv.solve(instance)
    return [
        instance,
        result,
        cpinv.evaluate(instance, result.plan),
        cpinv.simulate(instance, result.plan, runs=200),
        cpinv.advise(instance, result.plan, STOCKS[model]),
        cpinv.compare(instance, result.method),
    ]


def assert_frozen(value):
    """No part of it, however deep, can be changed."""
    if dataclasses.is_dataclass(value) or isinstance(value, pydantic.BaseModel):
        fields = getattr(value, "__dataclass_fields__", None) or type(value).model_fields
        for name in fields:
            with pytest.raises((dataclasses.FrozenInstanceError, pydantic.ValidationError)):
                setattr(value, name, None)
            assert_frozen(getattr(value, name))
    elif isinstance(value, dict):
        with pytest.raises(TypeError):
            value["key"] = 1
        assert_frozen(tuple(value.values()))
    elif isinstance(value, tuple):
        for item in value:
            assert_frozen(item)
    elif isinstance(value, np.ndarray):
        assert not value.flags.writeable
    else:
        assert isinstance(value, str | bytes | int | float | None)


@pytest.mark.parametrize("model", INSTANCES)
def test_answers_are_frozen_picklable_repeatable_and_given_in_silence(model, capfd):
    answers = everything(model)
    assert_frozen(tuple(answers))
    assert pickle.loads(pickle.dumps(answers)) == copy.deepcopy(answers) == answers
    assert everything(model) == answers
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("method", ["sequential", "tarim-kingsman", "tarim-smith"])
def test_the_baselines_are_silent_even_with_a_warning_to_give(method, capfd):
    assert cpinv.solve(seasonal(demand__cv=1), method).warnings
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("model", INSTANCES)
def test_an_instance_gives_back_keys_that_load_the_same(model):
    instance = cpinv.load(INSTANCES[model])
    assert instance.model == model
    assert {cpinv.load(instance.to_dict())} == {instance}


def test_an_instance_does_not_follow_the_array_that_it_was_made_from():
    means = np.array(MEANS)
    instance = cpinv.load(seasonal(demand__mean=means))
    means[0] = 0
    assert instance.demand.mean[0] == 50


def test_a_shelf_life_of_none_is_no_shelf_life():
    assert cpinv.load({**SEASONAL, "shelf_life": None}) == cpinv.load(SEASONAL)


@pytest.mark.parametrize(
    "form",
    [
        tuple,
        deque,
        np.array,
        pd.Index,
        pd.DataFrame,
        lambda values: np.array(values, np.float32),
        lambda values: list(np.array(values, np.uint8)),
        lambda values: pd.Series(values, index=range(len(values), 0, -1)),
        lambda values: pd.Series(values, dtype="Int64"),
        lambda values: dict(enumerate(values)).values(),
        lambda values: [Decimal(value) for value in values],
    ],
)
def test_arrays_and_columns_work_wherever_lists_do(form):
    def keys(form):
        lists = {"demand__mean": MEANS, "costs__order": [9] * 8, "rules__order_in": [1, 3]}
        return seasonal(**{key: form(values) for key, values in lists.items()})

    assert cpinv.load(keys(form)) == cpinv.load(keys(list))
    assert cpinv.advise(INSTANCES["perishable"], {1: 20}, stock=form([3, 1])).order == 16


@pytest.mark.parametrize("form", [np.array, pd.DataFrame])
@pytest.mark.parametrize("rows", [[[0.5, 0.5], [0.25, 0.75]], [[0.5, 0.5]]])
def test_a_pmf_may_be_a_matrix(form, rows):
    demand = {"distribution": "empirical", "pmf": form(rows)}
    assert cpinv.load(seasonal(demand=demand)).demand.pmf == tuple(map(tuple, rows))


def test_numpy_scalars_work_as_values_and_as_options():
    keys = seasonal(service_level=np.float64(0.95), lead_time=np.int64(0), name=np.str_("a"))
    result = cpinv.solve(keys, np.str_("exact"), seed=np.int32(1), time_limit=np.inf)
    assert levels(result) == SEASONAL_LEVELS
    assert len(cpinv.compare(keys, np.array(["exact", "sequential"])).rows) == 2


def test_a_missing_value_in_a_column_names_its_period():
    with pytest.raises(cpinv.InputError, match=r"demand.mean \(period 2\) is <NA>"):
        cpinv.load(seasonal(demand__mean=pd.Series([1, None], dtype="Int64")))


@pytest.mark.parametrize(
    "plan",
    [
        lambda: {4: 200, 1: 300},
        lambda: [(1, 300), (4, 200)],
        lambda: [{"period": 1, "level": 300}, {"period": 4, "level": 200}],
        lambda: {"period": [1, 4], "level": np.array([300, 200])},
        lambda: zip([1, 4], [300, 200], strict=True),
        lambda: np.array([[1, 300], [4, 200]]),
        lambda: list(np.array([[1, 300], [4, 200]])),
        lambda: pd.Series({1: 300, 4: 200}),
        lambda: pd.DataFrame({"level": [300.0, 200.0], "period": [1, 4], "note": "mine"}),
    ],
)
def test_a_plan_may_come_in_any_usual_form(plan):
    assert levels(cpinv.evaluate(SEASONAL, plan())) == {1: 300, 4: 200}


def test_constraints_get_the_model_and_a_binary_for_each_period():
    def no_second_review(model, reviews):
        assert list(reviews) == list(range(1, 9))
        model.add(reviews[2] == 0)

    result = cpinv.solve(SEASONAL, constraints=no_second_review)
    assert result.plan == cpinv.solve(seasonal(rules__no_order_in=[2])).plan
    assert 2 not in levels(result)


def test_every_option_of_solve_is_a_keyword_of_the_same_name():
    flags = {parameter.name for parameter in main.commands["solve"].params} - {"file", "as_json"}
    assert flags <= inspect.signature(cpinv.solve).parameters.keys()


def test_every_public_name_is_there_and_documented():
    for name in set(cpinv.__all__) - {"__version__"}:
        assert getattr(cpinv, name).__doc__
    assert not hasattr(cpinv, "slove")
