"""`bowwatch config`, one module a subcommand."""

import typer

from bowwatch.cli.commands.config import init, show

command = typer.Typer(
    help="Start a boat's config, and see what a config holds."
    "\n\nExample: bowwatch config init my-boat.toml",
    no_args_is_help=True,
)
command.command("init")(init.command)
command.command("show")(show.command)
