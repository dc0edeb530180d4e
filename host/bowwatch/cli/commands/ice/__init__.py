"""`bowwatch ice`, one module a subcommand."""

import typer

from bowwatch.cli.commands.ice import models, pressures, resistance, scale, strength

command = typer.Typer(
    help="Ice strength and presets, tank scaling, impact models, resistance and design pressures."
    "\n\nExample: bowwatch ice strength --temperature -0.32 --salinity 0.3",
    no_args_is_help=True,
)
for module in (strength, scale, models, resistance, pressures):
    command.command(module.__name__.rpartition(".")[2])(module.command)
