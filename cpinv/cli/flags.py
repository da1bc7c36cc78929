"""Flags that several commands share."""

import re
from collections.abc import Callable

import click

from cpinv.core.parameters import PARAMETERS


def amount(ctx: click.Context, parameter: click.Parameter, text: str | None) -> float | None:
    """A number, which may be a percentage."""
    if text is None:
        return None
    if text.endswith("%") and parameter.name in PARAMETERS and PARAMETERS[parameter.name].is_money:
        rate = f", or use --holding-rate {text} in its place" * (parameter.name == "holding_cost")
        raise click.BadParameter(f"{text!r} is a percentage: write an amount of money{rate}")
    try:
        return float(f"{text[:-1].strip()}e-2" if text.endswith("%") else text)
    except ValueError:
        raise click.BadParameter(f"{text!r} is not a number such as 0.95, 95% or 1250") from None


as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
seed = click.option("--seed", type=int, default=0, show_default=True, help="Seed for any sampling.")
method = click.option(
    "--method",
    metavar="NAME",
    help="Left out, the model's own best method. `cpinv compare FILE` shows them all.",
)
engine = click.option(
    "--engine",
    default="auto",
    show_default=True,
    metavar="NAME",
    help="The cycle model's exact method can run on cp-sat or shortest-path.",
)
time_limit = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="Stop with the best plan so far."
)
gap = click.option(
    "--gap",
    metavar="SHARE",
    callback=amount,
    default="1e-6",
    show_default=True,
    help="Stop once the plan is proven within this share of the best.",
)
true_service = click.option(
    "--true-service",
    is_flag=True,
    help="Interval deliveries: compute the true probability however many items there are.",
)
report = click.option(
    "--report", metavar="PAGE.html", help="Also write a page with charts, to hand on or print."
)
FILE_HELP = "FILE is an instance in TOML or JSON, or a name that `cpinv example` lists."
PLAN_HELP = (
    "A result saved by `solve --out`, or a CSV or xlsx table: period,level for cycle and "
    "perishable; period,reorder_point,level for min-max; stock,order for stationary; "
    "item,scenario,stock for interval deliveries."
)


def of_a_solve(command: Callable[..., None]) -> Callable[..., None]:
    """Add the flags that say how to solve, which `sweep` takes just as `solve` does."""
    for option in reversed((method, engine, time_limit, gap, seed, true_service)):
        command = option(command)
    return command


def numbers(ctx: click.Context, parameter: click.Parameter, text: str | None) -> list[float]:
    """Parse N[,N...]."""
    if text and re.search(r"\d,0\d", text):
        raise click.BadParameter(f"{text!r} has a thousands separator: commas part the entries")
    try:
        return [float(part) for part in text.split(",")] if text else []
    except ValueError:
        raise click.BadParameter(f"{text!r} is not numbers with commas between them") from None


def words(ctx: click.Context, parameter: click.Parameter, texts: tuple[str, ...]) -> list[str]:
    """Parse a flag that may be repeated, or list its values with commas."""
    return [word.strip() for text in texts for word in text.split(",")]
