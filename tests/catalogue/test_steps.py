"""`read_items`, `plan_items` and `Catalogue.write`, alone and in a row."""

import inspect
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest

import cpinv
from cpinv.catalogue.compact import CompactResult
from cpinv.catalogue.keywords import Reading
from tests.files.forecasts import COSTS, DATES, MEANS, save_csv, wide_rows, write

KEYS = {
    "service_level": 0.9,
    "costs": {"order": 30, "holding": 1},
    "demand": {"mean": [5, 9, 4, 7], "cv": 0.3},
}
COST = {"costs": {"holding": 1, "shortage": 5}}
ISO = tuple(day.isoformat() for day in DATES)


@pytest.fixture
def items(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_csv(tmp_path / "forecast.csv", [*wide_rows(), ["bad", 0.25, 1, "x", 1, 1]])
    return cpinv.read_items("forecast.csv", **COSTS)


def changed(item, **keys):
    return item.with_instance(cpinv.load(item.instance.to_dict() | keys))


def test_the_three_steps_write_what_plan_does(items):
    whole = cpinv.plan("forecast.csv", out="a.json", order_list="a.csv", jobs=1, **COSTS)
    catalogue = cpinv.plan_items(items, jobs=1)
    catalogue.write("b.json", order_list="b.csv", report="b.html")
    assert (catalogue.items, catalogue.notes) == (whole.items, whole.notes)
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()
    lacking = b'"a.csv lacks the items that have no plan: bad"'
    assert Path("a.json").read_bytes().replace(lacking, b"") == Path("b.json").read_bytes()
    assert ": forecast.csv</title>" in Path("b.html").read_text(encoding="utf-8")


def test_an_item_has_an_instance_or_the_reason_why_not(items):
    good, bad = items[1], items[-1]
    assert [item.name for item in items] == [*MEANS, "bad"]
    assert (good.dates, good.supplier, good.reason) == (ISO, None, None)
    assert good.instance.demand.mean == tuple(MEANS["00123"])
    assert "'x'" in bad.reason
    with pytest.raises(cpinv.InputError, match=r"^bad: .*'x'"):
        _ = bad.instance
    assert any("4 items" in note for note in items.notes)
    late = cpinv.read_items("forecast.csv", salvage=2, unit_cost=1, **COSTS)[0]
    assert late.reason.startswith("salvage is 2, above the unit_cost of 1")


def test_any_part_of_the_items_is_planned_and_keeps_its_notes(items):
    whole = cpinv.plan_items(items, jobs=1)
    assert cpinv.plan_items(items[1:3], jobs=1).items == whole.items[1:3]
    part = cpinv.plan_items((item for item in reversed(items) if item.reason is None), jobs=1)
    assert (part.items, part.notes) == (whole.items[2::-1], items.notes)


def test_a_changed_instance_is_the_one_that_is_planned(items):
    item = changed(items[1], service_level=0.999, pack_size=6, lead_time=1, initial_stock=30)
    with ThreadPoolExecutor(1) as executor:
        catalogue = cpinv.plan_items([pickle.loads(pickle.dumps(item))], executor=executor)
    (own,) = catalogue.items
    assert own.cost == cpinv.solve(item.instance).cost
    assert own.cost != cpinv.plan_items(items[1:2], jobs=1).cost
    assert (own.instance, own.dates, own.packs) == (item.instance, ISO, own.order_now / 6)
    assert (own.parameters["service_level"], items[1].instance.service_level) == (0.999, 0.95)


def test_a_bad_item_can_be_mended(items):
    assert not cpinv.plan_items([items[-1].with_instance(KEYS)], jobs=1).failed


def test_resume_notices_a_changed_instance(items):
    def run(**keys):
        both = [items[2], changed(items[1], **keys)]
        return cpinv.plan_items(both, jobs=1, resume_file="saved", resume=True)

    first, again = run(rules={"max_orders": 2}), run(rules={"max_orders": 2})
    assert "Resuming: 2 of 2" in again.notes[-1]
    assert again.to_dict() == first.to_dict()
    for keys in ({"rules": {"max_orders": 3}}, {"demand": KEYS["demand"]}):
        with pytest.raises(cpinv.InputError, match="input has changed"):
            run(**{"rules": {"max_orders": 2}} | keys)


def test_plain_instances_are_planned_by_their_names(tmp_path):
    fresh = cpinv.load(KEYS | {"name": "milk", "shelf_life": 3, "initial_stock": [2, 1]})
    bolt = cpinv.load(KEYS | {"name": "bolt"})
    listed = cpinv.plan_items([bolt, fresh], jobs=1)
    assert [item.cost for item in listed.items] == [cpinv.solve(i).cost for i in (bolt, fresh)]
    assert cpinv.plan_items({"nut": bolt}, jobs=1).to_dict()["items"][0]["name"] == "nut"
    listed.write(tmp_path / "plan.xlsx", report=tmp_path / "plan.html")
    assert set(pd.read_excel(tmp_path / "plan.xlsx")["item"]) == {"bolt", "milk"}
    assert re.search(r"90% \(an item\S+ own instance", (tmp_path / "plan.html").read_text("utf-8"))


def test_items_that_a_program_builds_share_a_supplier_as_a_tables_do():
    rows = [["a", 5, 9, 4, 7], ["b", 1, 20, 3, 30]]
    table = pd.DataFrame(rows, columns=["item", *ISO]).assign(supplier="Acme")
    read = cpinv.read_items(table, cv=0.3, supplier_order_cost=40, **COSTS | {"order_cost": 5})
    built = [
        cpinv.CatalogueItem(
            i.name, i.instance, dates=DATES, supplier="Acme", supplier_order_cost=40
        )
        for i in read
    ]
    ours, theirs = cpinv.plan_items(built, jobs=1), cpinv.plan_items(read, jobs=1)
    assert (len(ours.suppliers), ours.to_dict()) == (1, theirs.to_dict())
    assert [i.instance for i in ours.items] == [i.instance for i in theirs.items]
    with pytest.raises(cpinv.InputError, match=r"rules\.order_in cannot be used with supplier_"):
        changed(read[0], rules={"order_in": [2]})


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda items: [], "there are no items"),
        (lambda items: [items[1], items[2], items[1]], "repeated: 00123$"),
        (lambda items: {1: KEYS, "1": KEYS}, "repeated: 1$"),
        (lambda items: "forecast.csv", "pass a list of items from read_items"),
        (lambda items: pd.DataFrame({"item": []}), "pass a list of items from read_items"),
        (lambda items: items[0], "pass a list"),
        (lambda items: cpinv.load(KEYS), "pass a list"),
        (lambda items: KEYS, "pass a list"),
        (lambda items: [items[0], 5], "item 2 is 5"),
        (lambda items: [items[0], KEYS], "item 2 is an instance without a name"),
        (lambda items: [items[0], KEYS | {"name": "n", "step": -1}], "item 2: step is -1"),
        (lambda items: [cpinv.load(KEYS)], "item 1 is an instance without a name"),
        (lambda items: {"a": cpinv.load("hendrix-base"), "b": 5}, "b: an instance is a table"),
        (
            lambda items: {"a": {"model": "stationary", "demand": {"mean": 3, "sd": 1}} | COST},
            "a: a catalogue cannot hold the stationary model",
        ),
        (lambda items: [changed(items[1], demand={"mean": [1], "sd": 1})], "1 periods and .* 4"),
        (
            lambda items: [items[1].instance.model_copy(update={"service_level": 95})],
            "00123: service_level is 95",
        ),
    ],
)
def test_bad_items_are_refused_with_the_cause(items, given, message):
    with pytest.raises(cpinv.InputError, match=message):
        cpinv.plan_items(given(items), jobs=1)


def test_an_item_is_found_by_its_name(items):
    assert items.item("00123") is items[1]
    with pytest.raises(cpinv.InputError, match="did you mean '00123'"):
        items.item("0123")


def test_keys_with_a_name_are_an_item():
    (item,) = cpinv.plan_items([KEYS | {"name": "nut"}], jobs=1).items
    assert (item.name, item.cost) == ("nut", cpinv.solve(KEYS).cost)


@pytest.mark.parametrize("dates", [["2027-01-11", "2027-01-04"], ["Week 1", "Week 1"]])
def test_dates_that_are_out_of_order_or_repeated_are_refused(dates):
    keys = KEYS | {"demand": {"mean": [5, 6], "cv": 0.3}}
    with pytest.raises(cpinv.InputError, match=r"nut: dates are .*its own date"):
        cpinv.CatalogueItem("nut", keys, dates=dates)
    assert cpinv.CatalogueItem("nut", keys, dates=["Week 9", "Week 10"]).dates[1] == "Week 10"


def test_no_step_writes_over_a_table_that_was_read(items):
    before = Path("forecast.csv").read_bytes()
    with pytest.raises(cpinv.InputError, match="this is an input file"):
        cpinv.plan_items(items[1:], jobs=1).write("forecast.csv", order_list="orders.csv")
    with pytest.raises(cpinv.InputError, match="this is an input file"):
        cpinv.plan_items(items, resume_file="forecast.csv")
    assert (Path("forecast.csv").read_bytes(), Path("orders.csv").exists()) == (before, True)
    with pytest.raises(cpinv.InputError, match="no file to write"):
        cpinv.plan_items(items[-1:]).write()


@pytest.mark.parametrize("fault", [{"out": "no/a.csv"}, {"order_list": "a.txt"}, {"jobs": 0}])
def test_plan_checks_its_outputs_and_options_before_it_reads(fault):
    with pytest.raises(cpinv.InputError, match=r"^(no/a\.csv|a\.txt|--jobs)"):
        cpinv.plan("missing.csv", **fault)


@pytest.mark.parametrize("call", [cpinv.plan, cpinv.read_items])
def test_the_keywords_for_reading_are_shown_and_checked(call):
    shown = inspect.signature(call).parameters
    assert shown.keys() > Reading.__annotations__.keys()
    assert (shown["fill_gaps"].default, shown["cv"].default) == (False, None)
    with pytest.raises(TypeError, match="'leadtime': did you mean lead_time"):
        call("forecast.csv", leadtime=1)


@pytest.mark.parametrize(
    ("keys", "method"),
    [
        ({}, None),
        ({"step": 0.5, "lead_time": 1, "fill_rate": 0.9}, None),
        ({}, "min-max"),
        ({"shelf_life": 3}, None),
        ({"rules": {"max_orders": 0}}, None),
    ],
)
def test_a_result_kept_by_column_gives_the_same_numbers_of_the_same_types(keys, method):
    result = cpinv.solve(KEYS | keys, method)
    assert repr(CompactResult(result).to_dict()) == repr(result.to_dict())


@pytest.mark.parametrize(
    ("keywords", "reason"),
    [
        ({"cv": 30}, "cv is 30: write 0.3"),
        ({"shortage_cost": 3}, "exact cannot honour service_level beside shortage_cost: "),
        ({"shelf_life": 2, "shortage_cost": 3}, "shortage_cost cannot be used with a shelf_life"),
        ({"shelf_life": 2, "waste_cost": -50}, "waste_cost is -50, .* or raise unit_cost$"),
        ({"shelf_life": 2, "cv": 900, "distribution": "gamma"}, r"period 1 \(2027-01-02\), with"),
        ({"shelf_life": 2, "no_order_on": "sat"}, r"^period 1 \(2027-01-02\) .* --no-order-on$"),
        ({"no_order_on": "sat"}, r"^with --no-order-on, .* 1 \(2027-01-02\), .* with --from$"),
        ({"no_order_on": "sat", "method": "min-max"}, r"^with --no-order-on, .* with --from$"),
    ],
)
def test_a_reason_names_a_tables_columns_and_dates(tmp_path, keywords, reason):
    table = write(tmp_path, "item,2027-01-02,2027-01-03,2027-01-04\na,20,20,20")
    reading = {"cv": 0.3, **COSTS, **keywords}
    method = reading.pop("method", None)
    (own,) = cpinv.plan_items(cpinv.read_items(table, **reading), method=method, jobs=1).items
    assert re.search(reason, own.reason), own.reason


def test_a_reason_for_a_programs_instance_keeps_its_keys_and_gains_dates():
    keys = KEYS | {"rules": {"no_order_in": [1]}}
    said = (
        "with rules.no_order_in = [1], stock falls short of the target in period 1{}, before any "
    )
    said += "order arrives"
    assert cpinv.solve(keys).reason == said.format("")
    (own,) = cpinv.plan_items([cpinv.CatalogueItem("a", keys, dates=DATES)], jobs=1).items
    assert own.reason == said.format(" (2027-01-04)")


def test_a_users_own_words_in_an_error_are_never_reworded(tmp_path):
    table = write(tmp_path, "item,2027-01-04\na,5")
    reading = {"cv": 0.3, "distribution": "costs.unit {in} period 1", **COSTS}
    with pytest.raises(cpinv.InputError, match=r"is 'costs\.unit \{in\} period 1'"):
        cpinv.plan(table, **reading)
