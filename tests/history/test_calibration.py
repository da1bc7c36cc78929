"""`plan --history`: the factor, and what it does to each kind of spread."""

import math

import numpy as np
import pytest
from scipy import stats

import cpinv
from cpinv.calibration.errors import Past, weigh
from tests.history.past import TARGET, factors, forecast, history


def plan(past, table=None, **more):
    return cpinv.plan(forecast(past) if table is None else table, history=past, **TARGET | more)


def test_the_factor_is_near_1_where_errors_are_independent_and_as_stated():
    catalogue = plan(history(windows=60), lead_time=1, initial_stock=70)
    assert factors(catalogue) == pytest.approx([1] * 4, abs=0.1)
    item = catalogue.items[0]
    assert (item.past_errors, item.warnings, catalogue.warnings) == (720, (), ())
    assert item.to_dict()["spread_factor"] == item.spread_factor
    assert list(catalogue.to_frame().iloc[0, -2:]) == [item.spread_factor, 720]


@pytest.mark.parametrize(("lead_time", "stretch"), [(0, 2), (3, 5)])
def test_the_factor_is_that_of_the_stretch_that_an_order_covers(lead_time, stretch):
    lags = abs(np.subtract.outer(range(stretch), range(stretch)))
    catalogue = plan(history(windows=80, rho=0.7), lead_time=lead_time, initial_stock=250)
    assert np.mean(factors(catalogue)) == pytest.approx(
        math.sqrt((0.7**lags).sum() / stretch), 0.05
    )


@pytest.mark.parametrize("true_sd", [0.5, 3, 8])
def test_a_spread_that_is_wrong_is_put_right(true_sd):
    past = history(windows=40).assign(sd=true_sd)
    item = plan(past, forecast(past).assign(sd=true_sd)).items[0]
    assert item.instance.demand.sds == pytest.approx([8] * 8, rel=0.12)


def test_runs_stay_within_a_window_as_plain_code_has_it():
    rng = np.random.default_rng(1)
    window = np.repeat([3, 4, 7], [5, 2, 6])
    actual, variance = rng.uniform(5, 15, 13), rng.uniform(4, 9, 13)
    ratios = [
        (sum(actual[t : t + 3]) - 30) / math.sqrt(sum(variance[t : t + 3]))
        for t in (0, 1, 2, 7, 8, 9, 10)
    ]
    found = weigh(Past(window, np.arange(13), actual, np.full(13, 10.0), variance), 3, "stated")
    assert found.square == pytest.approx(sum(r * r for r in ratios) / 7)


@pytest.mark.parametrize("keywords", [{}, {"cv": 0.4}, {"distribution": "gamma"}])
def test_a_history_gives_the_spread_of_a_forecast_of_means(keywords):
    past = history(windows=40).drop(columns="sd")
    item = plan(past, forecast(past).drop(columns="sd"), **keywords).items[0]
    assert item.instance.demand.sds == pytest.approx([8] * 8, rel=0.12)
    assert item.instance.demand.distribution == keywords.get("distribution", "normal")


def test_a_spread_that_the_history_cannot_judge_is_replaced_with_a_warning():
    past = history(windows=40)
    item = plan(past.drop(columns="sd"), forecast(past).assign(sd=30)).items[0]
    assert item.instance.demand.sds[0] == pytest.approx(8, rel=0.12)
    assert "states no spread" in item.warnings[0]


@pytest.mark.parametrize(("true_sd", "family"), [(14, "negative-binomial"), (3, "poisson")])
def test_poisson_demand_widens_to_a_negative_binomial(true_sd, family):
    past = history(windows=40, true_sd=true_sd).drop(columns="sd")
    table = forecast(past).drop(columns="sd")
    demand = plan(past, table, distribution="poisson").items[0].instance.demand
    assert demand.distribution == family
    assert demand.sds[0] == pytest.approx(max(true_sd, math.sqrt(50)), rel=0.12)


@pytest.mark.parametrize("widening", [1, 1.5])
def test_quantiles_keep_their_skew(widening):
    law, past = stats.gamma(4, scale=10), history(items=1, windows=150).drop(columns=["mean", "sd"])
    past["actual"] = np.maximum(40 + widening * (law.rvs(len(past), random_state=0) - 40), 0)
    quantiles = {f"p{share}": law.ppf(share / 100) for share in (10, 50, 90)}
    table = forecast(past, 4).drop(columns=["mean", "sd"]).assign(**quantiles)
    item = plan(past.assign(**quantiles), table).items[0]
    assert item.spread_factor == pytest.approx(widening, rel=0.07)
    pmf = item.instance.demand.pmf[0]
    low, middle, high = np.cumsum(pmf).searchsorted([0.1, 0.5, 0.9])
    assert high - low == pytest.approx(widening * (quantiles["p90"] - quantiles["p10"]), rel=0.08)
    assert (high - middle) / (middle - low) == pytest.approx(1.56, abs=0.12)


def test_an_interval_of_nothing_neither_blows_up_the_factor_nor_stays_nothing():
    past = history(items=1).assign(mean=0.0, sd=0.0, actual=[0, 0, 0, 1] * 18)
    item = plan(past, forecast(past).assign(mean=0.0, sd=0.0), order_cost=1).items[0]
    assert 0.5 < item.instance.demand.sds[0] < 1
    assert item.plan[0].level > 0


def test_a_perishable_item_is_calibrated():
    past = history(items=1, true_sd=16)
    table = forecast(past, 3)
    item, given = plan(past, table, shelf_life=1), cpinv.plan(table, shelf_life=1, **TARGET)
    assert (item.items[0].model, factors(item)) == ("perishable", [pytest.approx(2, rel=0.15)])
    assert item.items[0].plan[0].level > given.items[0].plan[0].level + 8


def test_a_split_forecast_has_the_factor_of_its_own_periods():
    past = history(items=1, windows=40, true_sd=16)
    for columns, more in ((["sd"], {"cv": 0.16}), (["sd"], {}), ([], {})):
        table = forecast(past, 2).drop(columns=columns)
        demand = plan(past, table, split="day", **more).items[0].instance.demand
        assert math.hypot(*demand.sds[:7]) == pytest.approx(16, rel=0.1)


def test_an_item_with_little_or_no_history_leans_on_the_others_and_says_so():
    past = history(items=6, windows=20, true_sd=16)
    little = past[past.item == "i1"].tail(2).assign(actual=50.0)
    catalogue = plan(past[past.item > "i1"].merge(little, how="outer"), forecast(past))
    none, few, full = catalogue.items[:3]
    assert (none.past_errors, few.past_errors, full.warnings) == (0, 2, ())
    assert [none.spread_factor, few.spread_factor] == pytest.approx([2, 2], rel=0.15)
    assert "no history" in none.warnings[0]
    assert "little history" in few.warnings[0]


def test_a_new_item_of_means_alone_borrows_by_its_volume():
    past = history(items=4, windows=20).drop(columns="sd")
    volume = {"i0": 1, "i1": 4, "i2": 16, "i3": 8}
    table = forecast(past).drop(columns="sd")
    table["mean"] *= table.item.map(volume)
    past[["mean", "actual"]] = past[["mean", "actual"]].mul(past.item.map(volume), axis=0)
    new = plan(past[past.item != "i3"], table).item("i3")
    assert new.instance.demand.sds[0] == pytest.approx(64, rel=0.2)


@pytest.mark.parametrize(
    ("bias", "words"), [(20, "ran about 30% below sales"), (-10, "20% below it")]
)
def test_a_clear_bias_is_warned_of(bias, words):
    assert words in plan(history(bias=bias)).items[0].warnings[0]


def test_windows_shorter_than_the_stretch_are_warned_of():
    catalogue = plan(history(windows=30, periods=2), lead_time=3, initial_stock=250)
    assert "as long as the stretch" in catalogue.items[0].warnings[0]


def test_actuals_from_the_plans_first_period_on_change_nothing():
    past = history()
    table = forecast(past[past.date < "2025-10-01"])
    changed = past.assign(actual=past.actual.where(past.date < "2025-10-01", 500))
    first, second = plan(past, table), plan(changed, table)
    assert first.to_dict() == second.to_dict()
    assert "rows from 2025-10-06 on are left out" in first.warnings[0]


def test_a_resume_file_is_not_used_with_another_history(tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    past, saved = history(), tmp_path / "saved"
    table = forecast(past)
    assert plan(past, resume_file=saved, progress=stop).interrupted
    for other in (history(seed=1), None):
        with pytest.raises(cpinv.InputError, match=r"the input has changed.*history"):
            plan(other, table, resume_file=saved, resume=True)
    resumed = plan(past, resume_file=saved, resume=True)
    assert "Resuming: 2 of 4 items are done." in resumed.notes
    assert resumed.to_dict() == plan(past).to_dict()
