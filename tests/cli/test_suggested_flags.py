"""Each flag that a message of `plan` suggests is pasted onto the command, and must settle it."""

import re
import shlex
from pathlib import Path

import pytest
from click.testing import CliRunner

from cpinv.cli import main
from tests.files.forecasts import save_xlsx

COSTS = "--service-level 0.9 --order-cost 10 --holding-cost 1"
PLAIN = f"{COSTS} --cv 0.2"
ITEMS, ORDERS = f"{PLAIN} --items other.csv", f"{PLAIN} --orders other.csv"
WEEKLY = "sku,2027-01-04,2027-01-11,2027-01-18\na,5,5,5"
VALUE = r"""(?:'[^']*'|[^\s,']+)"""

# The forecast, another table, the flags so far, and the suggestion to look for.
CASES = [
    (WEEKLY, "", COSTS, "--cv 0.3"),
    (WEEKLY, "", COSTS, "--distribution poisson"),
    (WEEKLY, "", "--cv 0.2", "--service-level .* --holding-cost N"),
    (WEEKLY, "", PLAIN.replace("cost 1 ", "rate 20% "), "--unit-cost N"),
    (WEEKLY, "", f"{PLAIN} --waste-cost 1", "--shelf-life N"),
    (WEEKLY, "", f"{PLAIN} --shelf-life 2d --periods 1", "--split day"),
    (WEEKLY, "", f"{PLAIN} --no-order-on sun", "--split day"),
    ("sku,1,2\na,0.2,0.3", "", PLAIN, f"--step {VALUE}"),
    ("sku,1,2\na,0.2,0.3", "", PLAIN, "--distribution poisson"),
    ("week,mean\n1,5\n2,5\n4,5", "", PLAIN, "--fill-gaps"),
    ("week,My own,Other\n1,5,6", "", PLAIN, f"--column {VALUE}"),
    ("week,a,b\n1,5,6\n2,5,6", "", PLAIN, "--items-across"),
    ("week,forecast,adjusted forecast\n1,5,6", "", PLAIN, f"--column {VALUE}"),
    ("week,sales,widgets\n1,5,6", "", PLAIN, f"--column {VALUE}"),
    ("ds,yhat\n2027-01-04,5\n2027-01-05,5", "", PLAIN, "--periods N"),
    ("week,actual\n1,5", "", PLAIN, f"--column {VALUE}"),
    ("week,mean,lower,upper\n1,5,3,7", "", COSTS, "--interval 80"),
    ("sku,store,week,mean\na,n,1,5\na,s,1,6", "", PLAIN, r"--item-column \S+"),
    (
        "sku,date,due,mean\na,2026-01,2027-01,5\na,2026-01,2027-02,6\nb,2026-02,2027-01,5",
        "",
        PLAIN,
        f"--date-column {VALUE}",
    ),
    ("week,mean\n1,\n2,\n3,5", "", PLAIN, f"--from {VALUE}"),
    ("week,y,mean\n1,4,5\n2,,5", "", PLAIN, f"--from {VALUE}"),
    ("date;mean\n2027-01-04;1,250", "", PLAIN, "--decimal comma"),
    ("date,mean\n01/02/2027,5", "", PLAIN, "--dates month-first"),
    ("sku,week,mean,on_order\na,1,5,9\na,2,5,0", "", PLAIN, f"--map {VALUE}"),
    (",W1,W2\nForecast,5,6\nReceipts,9,0", "", PLAIN, f"--map {VALUE}"),
    (",W1,W2\nSales forecast,5,6\nFinal forecast,9,1", "", PLAIN, f"--map {VALUE}"),
    (WEEKLY, "sku,Menge Süd\na,9", ITEMS, f"--map {VALUE}"),
    (WEEKLY, "sku,Stock DC,order_cost\na,9,1", ITEMS, f"--map {VALUE}"),
    (WEEKLY, "sku,On hand,Stock DC\na,9,1", ITEMS, f"--map {VALUE}"),
    (WEEKLY, "sku,Stock qty,Qty stock\na,9,1", ITEMS, f"--map {VALUE}"),
    (WEEKLY, "sku,On hand (cases),order_cost\na,9,1", ITEMS, f"--map {VALUE}"),
    (WEEKLY, "sku,Purchase Lead Time\na,7", f"{ITEMS} --initial-stock 20", f"--map {VALUE}"),
    (WEEKLY, "sku,lead_time\na,14", f"{ITEMS} --initial-stock 20", f"--map {VALUE}"),
    (WEEKLY, "sku,stock,Reserved,Outgoing\na,9,1,2", ITEMS, f"--map {VALUE}"),
    (WEEKLY, "sku,unit_cost,Holding cost (%)\na,90,20", ITEMS, f"--map {VALUE}"),
    (WEEKLY, "sku,On order,ETA\na,9,2027-01-04\nb,,", ITEMS, f"--orders {VALUE}"),
    (WEEKLY, "sku,due,Stück\na,2027-01-04,9", ORDERS, f"--map {VALUE}"),
    (WEEKLY, "sku,Termin,qty\na,2027-01-04,9", ORDERS, f"--map {VALUE}"),
    (WEEKLY, "sku,ETA,Due date,qty\na,2027-01-04,2027-01-04,9", ORDERS, f"--map {VALUE}"),
    (WEEKLY, "sku,due,qty,State\na,2027-01-04,9,Draft", ORDERS, f"--map {VALUE}"),
    (WEEKLY, "sku,due,qty\na,04/01/2027,9", ORDERS, "--dates day-first"),
    ("sku,W1,W2\na,5.5,5", "sku;due;qty\na;1;1,250", ORDERS, "--decimal comma"),
]


def run(line):
    result = CliRunner().invoke(main, shlex.split(f"plan {line}"), catch_exceptions=False)
    lines = result.stderr.splitlines()
    return result.exit_code, [line for line in lines if line.startswith(("warning", "error"))]


def follow(line, suggestion):
    _, complaints = run(line)
    message = next(text for text in complaints if re.search(suggestion, text))
    flag = re.sub(r"\bN\b", "2", re.search(suggestion, message)[0])
    status, complaints = run(f"{line} {flag}")
    assert (status, message in complaints) == (0, False), complaints
    assert not [text for text in complaints if flag in text and "is not used, since" not in text]


@pytest.mark.parametrize(("forecast", "other", "flags", "suggestion"), CASES)
def test_a_suggested_flag_works_when_pasted(cpinv, forecast, other, flags, suggestion):
    Path("forecast.csv").write_text(forecast, encoding="utf-8")
    Path("other.csv").write_text(other, encoding="utf-8")
    follow(f"forecast.csv {flags}", suggestion)


def test_a_suggested_sheet_works_when_pasted(cpinv):
    rows = [line.split(",") for line in WEEKLY.splitlines()]
    save_xlsx(Path("forecast.xlsx"), **{"Plan A": rows, "Plan B": rows})
    follow(f"forecast.xlsx {PLAIN}", f"--sheet {VALUE}")


def test_forecasts_from_several_cutoffs_get_advice_that_does_not_go_round(cpinv):
    rows = "a,2027-01-11,2027-01-04,5\na,2027-01-18,2027-01-04,5\na,2027-01-18,2027-01-11,5"
    Path("forecast.csv").write_text(f"unique_id,ds,cutoff,ETS\n{rows}")
    _, (message,) = run(f"forecast.csv {PLAIN}")
    assert message.endswith("a forecast for each cutoff, so keep the rows of the latest")
