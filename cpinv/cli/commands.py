"""The commands on instance files."""

import json
from typing import Any

import click

import cpinv
from cpinv.cli import flags
from cpinv.cli.console import show, working
from cpinv.core import checks
from cpinv.core.errors import naming


@click.command(epilog=flags.FILE_HELP)
@click.argument("file")
@flags.of_a_solve
@click.option(
    "--out",
    metavar="PLAN",
    help="Save the result for --plan: as .json, or its rows as .csv or .xlsx.",
)
@flags.report
@flags.as_json
def solve(file: str, as_json: bool, **options: Any) -> None:
    """Find the best plan for one instance."""
    with working() as progress:
        result = cpinv.solve(file, progress=progress, **options)
    show(result, as_json)


@click.command(epilog=flags.FILE_HELP)
@click.argument("file")
@click.option("--plan", required=True, metavar="PLAN", help=flags.PLAN_HELP)
@flags.seed
@flags.true_service
@flags.as_json
def evaluate(file: str, plan: str, as_json: bool, **options: Any) -> None:
    """Give the true cost and service of your plan."""
    with working():
        evaluation = cpinv.evaluate(file, plan, **options)
    show(evaluation, as_json)


@click.command(epilog=flags.FILE_HELP)
@click.argument("file")
@click.option("--plan", metavar="PLAN", help=f"{flags.PLAN_HELP} Left out, the best plan.")
@click.option(
    "--runs", type=float, metavar="N", default=100_000, show_default=True, help="Runs to simulate."
)
@flags.seed
@flags.as_json
def simulate(file: str, plan: object, runs: float, seed: int, as_json: bool) -> None:
    """Check a plan's cost and service by Monte Carlo."""
    runs = checks.checked("runs", checks.whole(2), runs)  # before a solve that may be long
    instance: str | cpinv.Instance = file
    if plan is None:
        instance = cpinv.load(file)  # once, since it may be a pipe
        with working() as progress, naming(file):
            plan = result = cpinv.solve(instance, seed=seed, progress=progress)
        if result.interrupted or not result.has_plan:
            show(result, as_json)
    with working():
        simulation = cpinv.simulate(instance, plan, runs, seed)
    show(simulation, as_json)


@click.command()
@click.argument("files", nargs=-1, required=True)
@click.option(
    "--method",
    "methods",
    multiple=True,
    metavar="NAME[,NAME...]",
    callback=flags.words,
    help="Only these methods.",
)
@flags.time_limit
@flags.gap
@flags.seed
@flags.report
@flags.as_json
def compare(files: tuple[str, ...], as_json: bool, **options: Any) -> None:
    """Run every method on each instance.

    FILES are instance files, folders, or bundled sets such as rossi-2008.
    """
    with working() as progress:
        comparison = cpinv.compare(files, progress=progress, **options)
    show(comparison, as_json)


@click.command(epilog=flags.FILE_HELP)
@click.argument("file")
@click.option("--plan", required=True, metavar="PLAN", help=flags.PLAN_HELP)
@click.option(
    "--stock",
    required=True,
    metavar="N[,N...]",
    callback=flags.numbers,
    help="Stock on hand: one number, by age with the freshest first if it perishes, or for each "
    "item under interval deliveries. A backlog is negative.",
)
@click.option(
    "--in-transit",
    metavar="N[,N...]",
    callback=flags.numbers,
    help="Orders on their way, newest first, where there is a lead time.",
)
@click.option(
    "--period",
    type=int,
    default=1,
    show_default=True,
    help="The period it is now, from 1. Under interval deliveries, the scenario. For a stationary "
    "rule with T, the periods since the last order.",
)
@flags.as_json
def advise(file: str, plan: str, as_json: bool, **state: Any) -> None:
    """Say how much to order now."""
    show(cpinv.advise(file, plan, **state), as_json)


@click.command()
@click.argument("name", required=False)
@flags.as_json
def example(name: str | None, as_json: bool) -> None:
    """List the bundled instances, or print one to start from."""
    if name is not None:
        text = cpinv.example(name)
        if as_json:
            import tomllib

            text = json.dumps(tomllib.loads(text))
        click.echo(text.rstrip())
    elif as_json:
        rows = [{"name": key, "about": about} for key, about in cpinv.example().items()]
        click.echo(json.dumps({"format": 1, "examples": rows}))
    else:
        examples = cpinv.example()
        for key, about in examples.items():
            click.echo(f"{key:{max(map(len, examples))}}  {about}")


@click.command()
@click.option("--json", "_as_json", is_flag=True, hidden=True)
def schema(_as_json: bool) -> None:
    """Print the JSON Schema of instance files."""
    from cpinv.files.schema import instance_schema

    click.echo(json.dumps(instance_schema(), indent=2))
