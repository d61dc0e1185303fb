"""`twinloop dashboard`. The app runs in a process of its own, and is never imported from here."""

import os
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from scenarios.faults import InputError
from twinloop.cli.terminal import say
from twinloop.workspace.folder import VARIABLE, Workspace

APP = Path(__file__).resolve().parents[2] / "dashboard" / "app.py"
LOOPBACK = "127.0.0.1"
# Flags win over a user's own Streamlit configuration.
FLAGS = (
    f"--server.address={LOOPBACK}",
    f"--server.allowedHosts={LOOPBACK}",
    "--server.allowedHosts=localhost",
    "--server.fileWatcherType=none",
    "--server.showEmailPrompt=false",
    "--browser.gatherUsageStats=false",
    "--client.showErrorDetails=none",
    "--client.showErrorLinks=false",
    "--client.toolbarMode=minimal",
    "--logger.hideWelcomeMessage=true",
    "--runner.magicEnabled=false",
    "--runner.postScriptGC=false",
    "--theme.light.primaryColor=#0072B2",
    "--theme.dark.primaryColor=#1B86C4",
)


def dashboard(
    port: Annotated[int, Option(min=1, max=65535, help="The port, on this machine only.")] = 8501,
    workspace: Annotated[
        Path, Option(metavar="DIR", help="Where runs and saved scenarios are kept.")
    ] = Path(),
) -> None:
    """Open the dashboard in a browser. Ctrl-C ends it."""
    root = workspace.expanduser().resolve()
    _require_free(port)
    Workspace(root).hidden.mkdir(parents=True, exist_ok=True)
    Workspace(root).forget_old()
    say(f"Twinloop is at http://{LOOPBACK}:{port}, with the workspace {root}. Ctrl-C ends it.")
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(APP), f"--server.port={port}"]
    server = subprocess.Popen([*command, *FLAGS], env=os.environ | {VARIABLE: str(root)})
    for ending in (signal.SIGINT, signal.SIGTERM):
        signal.signal(ending, lambda *_: server.terminate())
    raise typer.Exit(max(0, server.wait()))


def _require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise InputError(f"Port {port} is not free. Choose another with --port.") from None
