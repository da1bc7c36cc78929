"""`cpinv sweep`: the command for sensitivity."""

import sys
from typing import Any

import click

import cpinv
from cpinv.cli import flags, workers
from cpinv.cli.console import conclude, show


@click.command()
@click.argument("file")
@click.option(
    "--vary",
    multiple=True,
    required=True,
    metavar="KEY=V1,V2,...",
    help="A key and its values. Repeat it to get every combination.",
)
@flags.of_a_solve
@workers.jobs
@workers.scheduler
@click.option("--out", metavar="FILE", help="Write the rows as .csv, .xlsx or .json.")
@flags.report
@click.option("--csv", "as_csv", is_flag=True, help="Print the rows as CSV.")
@flags.as_json
def sweep(file: str, as_json: bool, as_csv: bool, **options: Any) -> None:
    """Show how cost and service change with some keys.

    KEY is any key of the instance, such as costs.order, demand.mean[3] or items[resin].cv, or
    else method. A value is a number, a range FIRST:LAST:STEP, a multiple of the instance's own
    such as x1.2, or none to leave the key out. The options apply to each combination.

    \b
    cpinv sweep seasonal --vary service_level=0.9,0.95,0.98 --vary demand.cv=0.2,0.3
    """
    if as_json and as_csv:
        raise click.UsageError("--csv cannot be used with --json: print one, and give --out")
    with workers.counting("combinations") as progress:
        result = cpinv.sweep(file, progress=progress, **options)
    if not as_csv:
        show(result, as_json)
        return
    from cpinv.files.tables.writer import write_csv

    write_csv(sys.stdout.buffer, result.columns, result.cells())
    conclude(result)
