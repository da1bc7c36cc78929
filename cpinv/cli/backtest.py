"""`cpinv backtest`: the command on past forecasts. It has the flags of `plan`."""

import copy
import sys
from typing import Any

import click

import cpinv
from cpinv.backtests.keywords import refusal, taken
from cpinv.cli import workers
from cpinv.cli.console import SOME_FAILED, show
from cpinv.cli.plan import plan, say_grouped

_HELP = {
    "out": "Write the figures, in total and by item, as .csv, .xlsx or .json.",
    "start": "Score only the windows that start on or after this date.",
    "periods": "How many periods of each window to plan.",
    "initial_stock": "Stock before each window. Left out, enough for the lead time.",
    "map": "What a column holds, as in 'Sold=actual'.",
    "time_limit": "For each plan: stop with the best so far.",
}


@click.command()
@click.argument("table", metavar="HISTORY")
@click.option("--windows", type=int, metavar="N", help="Score only the last N cut-offs.")
def backtest(table: str, as_json: bool, **options: Any) -> None:
    """Replay plans from past forecasts against real sales.

    HISTORY is a CSV or xlsx file with columns such as item,date,cutoff,actual,mean,sd, or as
    cross_validation wrote it. Plans on the forecast as given, calibrated plans and the textbook
    rule are each shown with the service and cost that they promised and achieved.

    \b
    cpinv backtest history.csv --service-level 0.95 --order-cost 100 --holding-cost 1
    """
    from cpinv.report.views.backtest import summary, view

    if options.pop("history") is not None:
        raise refusal("history")
    result = workers.run_resumably(cpinv.backtest, table, options, "windows", ".backtest.resume")
    show(result, as_json, view if options["out"] is None else summary)
    say_grouped("warning", ((item.name, text) for item in result.items for text in item.warnings))
    say_grouped("error", ((item.name, item.reason) for item in result.failed))
    if result.failed:
        sys.exit(SOME_FAILED)


def _own(option: click.Option) -> click.Option:
    """A flag that is refused stays out of the help, and is still parsed so that it can be named."""
    option, name = copy.copy(option), option.name or ""
    option.help = _HELP.get(name, option.help)
    option.hidden = not taken(name) and name != "as_json"
    return option


backtest.params += [_own(option) for option in plan.params if isinstance(option, click.Option)]
