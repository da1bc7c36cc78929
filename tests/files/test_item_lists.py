"""Item lists as stock systems export them: keys, stock, units of time, and unused columns."""

import pytest

import cpinv
from cpinv import InputError
from tests.files.forecasts import COSTS, read, write

WEEKLY = "sku,2027-01-04,2027-01-11,2027-01-18,2027-01-25\nB-1,5,5,5,5\nN-2,5,5,5,5"
MONTHLY = "sku,2027-01,2027-02,2027-03\nB-1,5,5,5"
WORKING_DAYS = "sku,2027-01-07,2027-01-08,2027-01-11\nB-1,5,5,5"


def listed(folder, text, forecast=WEEKLY, **options):
    """What the table adds to the first item, all the items, and the remarks."""
    table = write(folder, text, "items.csv")
    items, remarks = read(write(folder, forecast), items=table, cv=0.2, **options)
    given = items["B-1"].parameters.items()
    added = {
        k: v.tolist() if k == "open_orders" else v
        for k, v in given
        if k not in COSTS or COSTS[k] != v
    }
    return {key: value for key, value in added.items() if key != "cv"}, items, remarks


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        pytest.param(
            "Name,Internal Reference,Sales Price,Cost,Quantity On Hand,Forecasted Quantity,"
            "Incoming,Outgoing,Customer Lead Time,Vendors/Delivery Lead Time (days)\n"
            "Hex bolt,B-1,3,1,110,140,60,30,21,7",
            {"initial_stock": 80, "lead_time": 1, "open_orders": [0, 60]},
            id="Odoo",
        ),
        pytest.param(
            "id,default_code,qty_available,virtual_available,incoming_qty,outgoing_qty\n"
            "7,B-1,110,140,60,30",
            {"initial_stock": 80, "open_orders": [60]},
            id="Odoo's field names",
        ),
        pytest.param(
            "Internal ID,Name,Display Name,Location On Hand,Location Available,Location Committed,"
            "Location Back Ordered,Location On Order\n12,B-1,Bolt,100,70,30,5,40",
            {"initial_stock": 65, "open_orders": [40]},
            id="NetSuite",
        ),
        pytest.param(
            "Plant;Material;Unrestricted;Value Unrestricted;Stock in transit;Planned Deliv. Time\n"
            "1000;B-1;1.250,000;99,50;10,000;10",
            {"initial_stock": 1250, "lead_time": 2, "open_orders": [0, 0, 10]},
            id="SAP",
        ),
        pytest.param(
            "Handle,Title,SKU,Incoming (not editable),Unavailable (not editable),"
            "Committed (not editable),Available (not editable),On hand (current),On hand (new)\n"
            "bolt,Bolt,B-1,9,4,6,40,50,",
            {"initial_stock": 40, "open_orders": [9]},
            id="Shopify",
        ),
        pytest.param(
            "No.,Description,Inventory,Qty. on Purch. Order,Qty. on Sales Order,"
            "Lead Time Calculation\nB-1,Bolt,50,20,8,2W",
            {"initial_stock": 42, "lead_time": 2, "open_orders": [0, 0, 20]},
            id="Business Central",
        ),
        ("Product,Qty Available,Reserved\n[B-1] Hex bolt,70,30", {"initial_stock": 70}),
        ("Artikel;Bestand;Lieferzeit (Tage)\nB-1;12;8", {"initial_stock": 12, "lead_time": 2}),
        ("sku,Stock value,Stock (reserved),SOH\nB-1,900,3,10", {"initial_stock": 7}),
        ("sku,In stock,qtyOnHand,step\nB-1,yes,10,0.5", {"initial_stock": 10, "step": 0.5}),
        ("sku,Available,Stock\nB-1,1,90\nN-2,0,0", {"initial_stock": 90}),
        ("sku,open_orders,lt_days\nB-1,5,7", {"lead_time": 1, "open_orders": [0, 5]}),
    ],
)
def test_each_system_s_headers_are_understood(tmp_path, text, expected):
    assert listed(tmp_path, text)[0] == expected


@pytest.mark.parametrize(
    ("forecast", "header", "cell", "periods"),
    [
        (WEEKLY, "Lead time (days)", "14", 2),
        (WEEKLY, "LeadTimeDays", "15", 3),
        (WEEKLY, "lead_time", "10 days", 2),
        (WEEKLY, "Lead time (days)", "3 weeks", 3),
        (WEEKLY, "Lead time (working days)", "6", 2),
        (WEEKLY, "lt_wks", "1.5", 2),
        (WEEKLY, "Lead time in months", "1", 5),
        (WEEKLY, "Shelf life (days)", "20", 2),
        (MONTHLY, "supplier_lead_time_days", "45", 2),
        (MONTHLY, "Shelf life (years)", "1", 12),
        (WORKING_DAYS, "Lead time (weeks)", "2", 10),
        ("sku,W1,W2\nB-1,5,5", "lead_days", "8", 2),
    ],
)
def test_a_lead_time_is_rounded_up_and_a_shelf_life_down(tmp_path, forecast, header, cell, periods):
    added, _, remarks = listed(tmp_path, f"sku,{header}\nB-1,{cell}", forecast)
    assert list(added.values()) == [periods]
    assert any(header in note and "rounded" in note for note in remarks.notes) or cell == "3 weeks"


def test_flags_take_units_too_and_numbered_periods_have_no_length(tmp_path):
    items, _ = read(write(tmp_path, WEEKLY), cv=0.2, lead_time="10d", shelf_life="1 month")
    assert [items["B-1"].parameters[key] for key in ("lead_time", "shelf_life")] == [2, 4]
    with pytest.raises(InputError, match="does not say how long its periods are"):
        read(write(tmp_path, "sku,1,2\na,5,5"), cv=0.2, lead_time="10d")


def test_a_holding_rate_is_a_yearly_share_of_the_cost(tmp_path):
    options = {"holding_cost": None, "holding_rate": "24%"}
    added, items, _ = listed(tmp_path, "sku,Standard Cost\nB-1,50", MONTHLY, **options)
    assert items["B-1"].parameters["holding_cost"] == pytest.approx(1)
    assert added["unit_cost"] == 50
    added, items, _ = listed(tmp_path, "sku,unit_cost,Holding rate (%)\nB-1,10,26\nN-2,,26")
    assert added["holding_cost"] == pytest.approx(2.6 * 7 / 365.2425)
    assert "add --unit-cost" in items["N-2"].error


@pytest.mark.parametrize(
    ("header", "cell", "fault"),
    [
        ("On Hand", "lots", "cell B2 (On Hand, row 2) is 'lots'"),
        ("Reserved", "-3", "cell B2 (Reserved, row 2) is -3"),
        ("On order", "#N/A", "cell B2 (On order, row 2) is '#N/A'"),
        ("Lead time (days)", "2-3 weeks", "cell B2 (Lead time (days), row 2) is '2-3"),
        ("Lead time (days)", "-7", "cell B2 (Lead time (days), row 2) is -7"),
        ("Shelf life (days)", "3", "is '3', less than one week"),
    ],
)
def test_a_bad_cell_costs_only_its_item(tmp_path, header, cell, fault):
    _, items, _ = listed(tmp_path, f"sku,{header}\nB-1,{cell}\nN-2,14")
    assert (fault in items["B-1"].error, items["N-2"].error) == (True, None)


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ("Safety Stock Level", "cpinv works out safety stock"),
        ("Reorder Point", "cpinv works out safety stock"),
        ("Stock DC North", "so opening stock is taken as 0"),
        ("On hand (cases)", "so opening stock is taken as 0"),
        ("Qty", "so opening stock is taken as 0"),
        ("Ordered", "so nothing is taken to be on order"),
        ("Blocked", "so no stock is taken as reserved"),
        ("Mfg lead", "so orders are taken to arrive at once"),
        ("Days to deliver", "so orders are taken to arrive at once"),
        ("Stock value", None),
        ("Weight", None),
    ],
)
def test_an_unused_column_that_may_matter_says_what_stands_in_its_place(tmp_path, header, warning):
    added, _, remarks = listed(tmp_path, f"sku,order_cost,{header}\nB-1,7,3\nN-2,7,3")
    assert added == {"order_cost": 7}
    assert [warning in text for text in remarks.warnings] == [True] * bool(warning)


def test_map_beats_a_header_and_can_set_one_aside(tmp_path):
    text = "Ref,sku,On hand,Lager Süd,Reserved,WBZ\nB-1,x,9,40,5,8"
    said = {"Lager Süd": "on_hand", "reserved": "ignore", "WBZ": "lead_time_days", "Ref": "item"}
    assert listed(tmp_path, text, map=said)[0] == {"initial_stock": 40, "lead_time": 2}


def test_stock_that_changes_by_period_is_no_opening_stock(tmp_path):
    text = "sku,week,mean,Stock,on_order,Reserved\na,1,5,30,,2\na,2,5,25,70,2"
    items, remarks = read(write(tmp_path, text), cv=0.2, initial_stock=9)
    assert items["a"].parameters == COSTS | {"cv": 0.2, "initial_stock": 7}
    assert "Stock is not used, and initial_stock comes from --initial-stock" in remarks.warnings[0]
    assert "--map on_order=open_orders" in remarks.warnings[1]


def test_rows_without_a_name_are_pointed_out_and_the_supplier_is_kept(tmp_path):
    _, items, remarks = listed(tmp_path, "sku,Vendor,stock\nB-1,Acme,5\n,,7\nN-2,,1")
    assert [item.supplier for item in items.values()] == ["Acme", None]
    assert remarks.warnings[0].endswith("rows without a name under sku are not used: 3")


def test_a_blank_stock_or_lead_time_is_warned_of_unless_a_flag_gives_it(tmp_path):
    (tmp_path / "forecast.csv").write_text("item,1,2,3\nA,5,5,5\nB,5,5,5\nC,5,5,5\n")
    (tmp_path / "items.csv").write_text("Item,On hand,Lead time\nA,,1\nB,30,\n")
    keys = {"service_level": 0.9, "order_cost": 9, "holding_cost": 1, "cv": 0.2}

    def blanks(**flags):
        found = cpinv.plan(tmp_path / "forecast.csv", items=tmp_path / "items.csv", **keys, **flags)
        return [text.partition("items.csv: ")[2] for text in found.warnings if "as 0" in text]

    stock, lead = "no On hand is given for A, C", "no Lead time is given for B, C"
    assert blanks() == [f"{stock}, so it is taken as 0", f"{lead}, so it is taken as 0"]
    assert blanks(lead_time=1) == [f"{stock}, so it is taken as 0"]
