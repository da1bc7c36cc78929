"""A key that no method declares is refused by name, wherever it could be dropped."""

import inspect
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from pydantic import create_model

import cpinv
from cpinv.cli.plan import plan as plan_command
from cpinv.core import checks
from cpinv.core.parameters import PARAMETERS, Parameter
from cpinv.core.validation import keys_in_use, known_keys
from cpinv.models import MODELS

STORED = Path(__file__).parents[1] / "files" / "format-1"
METHODS = [(model, method) for model in MODELS for method in MODELS[model].methods]


def keys_of(model):
    return cpinv.load(STORED / f"{model}.json").to_dict()


def add_keys(monkeypatch, model):
    """`tariff` at the top, and under the costs, as if someone had edited instance.py alone."""

    def widened(kind, *path):
        if not path:
            return create_model(kind.__name__, __base__=kind, tariff=(float, 0.0))
        inner = kind.model_fields[path[0]].annotation
        listed = path[0] == "items"
        inner = widened(inner.__args__[0] if listed else inner, *path[1:])
        field = (tuple[inner, ...], ()) if listed else (inner | None, None)
        return create_model(kind.__name__, __base__=kind, **{path[0]: field})

    path = ("items", "costs") if model == "interval-delivery" else ("costs",)
    kind = widened(widened(MODELS[model].instance_type(), *path))
    monkeypatch.setitem(MODELS, model, replace(MODELS[model], instance_type=lambda: kind))


@pytest.mark.parametrize(("model", "method"), METHODS)
def test_every_method_refuses_a_key_that_it_does_not_declare(model, method, monkeypatch):
    keys = keys_of(model)
    add_keys(monkeypatch, model)
    with pytest.raises(cpinv.InputError, match=f"^{method} cannot honour tariff: leave that out"):
        cpinv.solve(keys | {"tariff": 2}, method)
    table = keys["items"][-1] if "items" in keys else keys
    table["costs"] = table.get("costs", {}) | {"tariff": 2}
    with pytest.raises(cpinv.InputError, match=rf"^{method} cannot honour (items\.)?costs.tariff"):
        cpinv.solve(keys, method)


@pytest.mark.parametrize("model", MODELS)
def test_no_command_on_a_plan_drops_such_a_key(model, monkeypatch):
    keys = keys_of(model) | {"tariff": 2}
    add_keys(monkeypatch, model)
    plan = STORED / f"{model}.{'ys' if model == 'perishable' else 'exact'}.json"
    for call in (cpinv.evaluate, cpinv.simulate, lambda *given: cpinv.advise(*given, stock=0)):
        with pytest.raises(cpinv.InputError, match=f"^the {model} model cannot honour tariff"):
            call(keys, plan)
    assert all("cannot honour tariff" in row.reason for row in cpinv.compare(keys).rows)
    with pytest.raises(cpinv.InputError, match="cannot honour tariff"):
        cpinv.sweep(keys, {"tariff": [1, 2]}, jobs=1)


@pytest.mark.parametrize("key", ["tariff", "costs.tariff"])
@pytest.mark.parametrize(
    ("shelf_life", "has_key", "reason"),
    [
        (None, "cycle", "exact cannot honour tariff"),
        (2, "perishable", "ys cannot honour tariff"),
        (2, "cycle", "tariff cannot be used with a shelf_life"),
        (None, "stationary", "tariff is not a known key"),
    ],
)
def test_plan_refuses_a_parameter_that_no_method_declares(
    key, shelf_life, has_key, reason, monkeypatch
):
    add_keys(monkeypatch, has_key)
    monkeypatch.setitem(PARAMETERS, "tariff", Parameter(key, checks.number, synonyms="duty"))
    table = pd.DataFrame({"item": "tea", "period": [1, 2, 3], "mean": 20, "Duty": 2})
    costs = {"order_cost": 10, "holding_cost": 1}
    with pytest.raises(cpinv.InputError, match=reason):
        cpinv.plan(table, service_level=0.9, cv=0.2, shelf_life=shelf_life, jobs=1, **costs)


def test_each_parameter_sets_a_key_that_a_model_has():
    keys = {key for model in MODELS.values() for key in known_keys(model.instance_type())}
    assert {parameter.key for parameter in PARAMETERS.values()} <= keys


def test_each_parameter_with_help_is_a_flag_and_a_keyword_and_no_other_is():
    flagged = {name for name, parameter in PARAMETERS.items() if parameter.help}
    assert {option.name for option in plan_command.params} & set(PARAMETERS) == flagged
    assert set(inspect.signature(cpinv.plan).parameters) & set(PARAMETERS) == flagged


def test_a_refusal_names_every_key_and_a_method_that_honours_them():
    keys = keys_of("cycle") | {"lead_time": 1, "rules": {"max_orders": 0}}
    wanted = "lead_time, rules.max_orders: use the exact method"
    with pytest.raises(cpinv.InputError, match=f"tarim-smith cannot honour .*{wanted}"):
        cpinv.solve(keys, "tarim-smith")


def test_a_key_at_its_default_is_not_in_use():
    keys = cpinv.load("seasonal").to_dict() | {"lead_time": 0, "rules": {"no_order_in": []}}
    assert keys_in_use(cpinv.load(keys), beyond=MODELS["cycle"].keys_of("tarim-smith")) == []


@pytest.mark.parametrize("name", MODELS)
def test_the_methods_declare_exactly_the_keys_of_their_model(name):
    model = MODELS[name]
    keys = set(known_keys(model.instance_type()))
    assert model.keys_of(*model.methods) == keys - {key.rpartition(".")[0] for key in keys}
