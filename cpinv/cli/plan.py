"""`cpinv plan`: the command on forecast tables."""

import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

import cpinv
from cpinv.cli import flags, workers
from cpinv.cli.console import INTERRUPTED, SOME_FAILED, say
from cpinv.core.parameters import PARAMETERS, flag

if TYPE_CHECKING:
    from cpinv.catalogue.results import Catalogue

MOST_LINES = 20  # of item warnings, and of item errors


def _number(name: str, about: str) -> Callable[[Any], Any]:
    return click.option(name, metavar="N", callback=flags.amount, help=about)


def _parameter_flags(command: Callable[..., None]) -> Callable[..., None]:
    """Add a flag for each parameter that has help. Words and spans of time stay text."""
    for name, parameter in reversed(PARAMETERS.items()):
        if parameter.help and (parameter.is_word or parameter.in_periods):
            metavar = "NAME" if parameter.is_word else "TIME"
            command = click.option(flag(name), metavar=metavar, help=parameter.help)(command)
        elif parameter.help:
            command = _number(flag(name), parameter.help)(command)
    return command


@click.command()
@click.argument("table")
@click.option("--out", metavar="FILE", help="Write the plans as .csv, .xlsx or .json.")
@click.option("--order-list", metavar="FILE", help="Write what to order now as .csv or .xlsx.")
@flags.report
@click.option("--items", metavar="TABLE", help="Parameters, with a row for each item.")
@click.option(
    "--orders", metavar="TABLE", multiple=True, help="Open orders: item, due date, quantity."
)
@click.option("--stock", metavar="TABLE", help="Stock by batch: item, expiry date, quantity.")
@click.option(
    "--history", metavar="TABLE", help="Past forecasts and actual sales, to calibrate the spread."
)
@_parameter_flags
@click.option("--no-order-on", metavar="DAYS", help="Weekdays without orders, such as sat,sun.")
@click.option("--from", "start", metavar="DATE", help="The first period to plan.")
@click.option("--periods", type=int, metavar="N", help="How many periods to plan.")
@click.option("--split", metavar="UNIT", help="week or day: plan a coarser forecast by those.")
@click.option("--fill-gaps", is_flag=True, help="A missing date has no demand.")
@click.option(
    "--map", metavar="HEADER=NAME", multiple=True, help="What a column holds, as in 'Qty=on_order'."
)
@click.option("--column", metavar="NAME", help="The column, or the model, with the forecast.")
@click.option("--item-column", metavar="NAME[,NAME]", help="The columns that name an item.")
@click.option("--items-across", is_flag=True, help="Each column beside the dates is an item.")
@click.option("--date-column", metavar="NAME", help="The column with the dates.")
@_number("--interval", "The width of an interval whose headers lack it, such as 80.")
@click.option("--dates", metavar="ORDER", help="day-first or month-first, for 03/04/2027.")
@click.option("--decimal", metavar="MARK", help="point or comma, for 1,250.")
@click.option("--encoding", metavar="NAME", help="For text that is not Unicode or cp1252.")
@click.option("--sheet", metavar="NAME", help="The sheet of a workbook.")
@click.option(
    "--method",
    metavar="NAME",
    help="exact (the default), or min-max for reorder points and levels.",
)
@click.option(
    "--time-limit",
    type=float,
    default=10.0,
    show_default=True,
    metavar="SECONDS",
    help="For each item or supplier: stop with the best plan so far. Left out, a supplier gets "
    "an amount of work that grows with its items.",
)
@flags.gap
@flags.seed
@workers.jobs
@workers.scheduler
@click.option("--resume", is_flag=True, help="Finish a run that was stopped.")
@flags.as_json
def plan(table: str, as_json: bool, **options: Any) -> None:
    """Plan every item in a forecast table.

    TABLE is a CSV or xlsx file with columns such as item,date,mean,sd, or with a date in each
    column, or as a forecasting tool wrote it. A parameter may also be a column of TABLE or of
    --items, and the more specific one wins.

    \b
    cpinv plan forecast.csv --service-level 0.95 --order-cost 100 --holding-cost 1 --out plan.csv
    """
    for key in ("time_limit", "gap"):  # left out, they mean more than their numbers
        if click.get_current_context().get_parameter_source(key) is ParameterSource.DEFAULT:
            del options[key]
    catalogue = workers.run_resumably(cpinv.plan, table, options, "items", ".resume")
    _show(catalogue, as_json, to_file=bool(options["out"] or options["order_list"]))
    _complain(catalogue)
    if catalogue.interrupted:
        sys.exit(INTERRUPTED)
    if catalogue.failed:
        sys.exit(SOME_FAILED)


def _show(catalogue: "Catalogue", as_json: bool, to_file: bool) -> None:
    from cpinv.report.terminal import render
    from cpinv.report.views.catalogue import summary, view

    if as_json:
        for part in catalogue.json_parts():
            click.echo(part.decode(), nl=False)
    else:
        click.echo(render((summary if to_file else view)(catalogue)))


def _complain(catalogue: "Catalogue") -> None:
    for warning in catalogue.warnings:
        say(f"warning: {warning}")
    warnings = ((item.name, text) for item in catalogue.items for text in item.warnings)
    say_grouped("warning", warnings)
    failed = [i for i in catalogue.failed if not (catalogue.interrupted and i.status == "unknown")]
    say_grouped("error", ((item.name, item.reason) for item in failed))


def say_grouped(kind: str, complaints: Iterable[tuple[str, str | None]]) -> None:
    """One line for all the items with the same complaint."""
    from cpinv.core.notices import gathered
    from cpinv.files.request import some

    groups = gathered((name, text or "") for name, text in complaints)
    for text, names in groups[:MOST_LINES]:
        say(f"{kind}: {some(names)}: {text}")
    if len(groups) > MOST_LINES:
        where = "the JSON output" if kind == "warning" else "the output"
        say(f"{kind}: {len(groups) - MOST_LINES:,} more are in {where}")
