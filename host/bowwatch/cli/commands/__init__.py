"""One module a command. Each defines `command`: a function, or a Typer for a group.

All are imported at every start, so they import heavy libraries inside the function.
"""
