import cpinv
from cpinv.report.terminal import render
from cpinv.report.view import view_of
from tests.instances.delivery import everyday, static


def lines(document):
    return [" ".join(line.split()) for line in render(view_of(document), 300).splitlines()]


def test_a_plan_shows_each_stock_with_both_services():
    shown = lines(cpinv.solve("noyan-prekopa-two-items"))
    assert shown[0].endswith("meets the target, and no plan that does is cheaper.")
    assert "item-1 4 2.2225 0.2225 89.61% 90.01%" in shown
    assert "6 4.98% 80.00% 80.67%" in shown


def test_the_static_model_shows_no_scenarios_or_top_ups():
    assert "Item Safety stock Service True service" in lines(
        cpinv.solve("interval-delivery-static")
    )


def test_many_stocks_take_one_row_an_item():
    shown = lines(cpinv.solve(everyday(0, 10, 10)))
    assert sum(line.startswith("item-") for line in shown) == 10


def test_a_plan_that_misses_says_so():
    assert "misses the target" in lines(cpinv.evaluate(static(), [("resin", 1, 0)]))[0]


def test_a_plan_that_does_not_fit_says_so():
    found = cpinv.evaluate({**static(), "capacity": 2}, [("resin", 1, 3)])
    assert lines(found)[0].endswith("takes more space than there is.")


def test_a_simulation_sets_the_real_process_beside_the_bridge():
    shown = lines(cpinv.simulate(static(), runs=100))
    assert "Scenario Joint service 95% interval True service Bridge Target" in shown


def test_advice_shows_each_top_up():
    assert "resin 3.0000 1.0000 2.0000" in lines(cpinv.advise(static(), [("resin", 1, 3)], 1))
