"""`twinloop dashboard`."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from twinloop.cli.terminal import say
from twinloop.workspace.server import serve


def dashboard(
    port: Annotated[int, Option(min=1, max=65535, help="The port, on this machine only.")] = 8501,
    workspace: Annotated[
        Path, Option(metavar="DIR", help="Where runs and saved scenarios are kept.")
    ] = Path(),
) -> None:
    """Open the dashboard in a browser. Ctrl-C ends it."""
    raise typer.Exit(serve(port, workspace, say))
