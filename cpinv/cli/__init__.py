"""The command line: it parses, calls the API and prints. Commands import what they use."""

import click

from cpinv.cli import backtest, commands, plan, sweep
from cpinv.cli.console import Program
from cpinv.version import __version__


@click.group(cls=Program, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="cpinv")
def main() -> None:
    """When to order and up to what level, at the least cost that meets a service level.

    Start with `cpinv solve seasonal`, then `cpinv example seasonal > mine.toml`.
    """


for command in (
    commands.solve,
    commands.evaluate,
    commands.simulate,
    commands.compare,
    plan.plan,
    backtest.backtest,
    commands.advise,
    sweep.sweep,
    commands.example,
    commands.schema,
):
    main.add_command(command)
