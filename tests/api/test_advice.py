"""Advice keeps to the instance's caps, or says that the plan does not."""

import pytest

import cpinv
from tests.samples import INSTANCES, STOCKS


@pytest.mark.parametrize("model", ["cycle", "perishable"])
@pytest.mark.parametrize("rules", [{"max_level": 99}, {"no_order_in": [1]}, {"max_orders": 0}])
def test_a_plan_that_breaks_a_rule_is_followed_with_a_warning(model, rules):
    free = cpinv.advise(INSTANCES[model], {1: 100}, stock=10)
    bound = cpinv.advise({**INSTANCES[model], "rules": rules}, {1: 100}, stock=10)
    assert (free.order, bound.order, free.warnings) == (90, 90, ())
    assert [warning.split(":")[0] for warning in bound.warnings] == [
        f"the plan breaks rules.{key}" for key in rules
    ]


def test_an_allowance_for_old_stock_stops_at_max_level():
    free = INSTANCES["perishable"]
    plan = cpinv.solve(free, "yq").plan
    top = max(plan, key=lambda review: review.level)
    capped = {**free, "rules": {"max_level": top.level + 1}}
    state = {"stock": [0, 4 * top.level], "period": top.period}
    assert "rules.max_level" in cpinv.advise(capped, plan, **state).warnings[0]

    plan = cpinv.solve(capped, "yq").plan
    advice = [cpinv.advise(capped, plan, state["stock"], review.period) for review in plan]
    assert max(each.level for each in advice) == top.level + 1
    assert not any(each.warnings for each in advice)


def test_a_standing_rule_stops_at_max_order():
    rule = {"rule": "order-up-to", "R": 1, "S": 50}
    advice = cpinv.advise(INSTANCES["stationary"], rule, STOCKS["stationary"])
    assert (advice.order, advice.reason.endswith("max_order is 5")) == (5, True)


def test_stocks_that_do_not_fit_bring_a_warning():
    roomy = INSTANCES["interval-delivery"]
    plan = cpinv.solve(roomy).plan
    assert cpinv.advise(roomy, plan, [0, 0]).warnings == ()
    assert "does not fit" in cpinv.advise({**roomy, "capacity": 10}, plan, [0, 0]).warnings[0]
