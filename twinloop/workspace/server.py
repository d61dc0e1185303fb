"""Starts the dashboard. The app runs in a process of its own, and is never imported from here."""

import os
import signal
import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from pathlib import Path

from scenarios.faults import InputError
from twinloop.workspace.folder import VARIABLE, Workspace

APP = Path(__file__).resolve().parents[2] / "dashboard" / "app.py"
LOOPBACK = "127.0.0.1"
# Flags win over a user's own Streamlit configuration.
FLAGS = (
    f"--server.address={LOOPBACK}",
    f"--server.allowedHosts={LOOPBACK}",
    "--server.allowedHosts=localhost",
    "--server.enableCORS=true",
    "--server.enableXsrfProtection=true",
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


def serve(port: int, workspace: Path, tell: Callable[[str], None]) -> int:
    """Until Ctrl-C. Gives the exit status."""
    root = workspace.expanduser().resolve()
    _require_free(port)
    Workspace(root).hidden.mkdir(parents=True, exist_ok=True)
    Workspace(root).forget_old()
    tell(f"Twinloop is at http://{LOOPBACK}:{port}, with the workspace {root}. Ctrl-C ends it.")
    command = [sys.executable, "-P", "-m", "streamlit", "run", str(APP), f"--server.port={port}"]
    server = subprocess.Popen([*command, *FLAGS], env=os.environ | {VARIABLE: str(root)})
    is_main = threading.current_thread() is threading.main_thread()
    endings = (signal.SIGINT, signal.SIGTERM) if is_main else ()
    earlier = {ending: signal.signal(ending, lambda *_: server.terminate()) for ending in endings}
    try:
        return max(0, server.wait())
    finally:
        for ending, handler in earlier.items():
            signal.signal(ending, handler)


def _require_free(port: int) -> None:
    try:
        socket.create_server((LOOPBACK, port)).close()
    except OSError:
        raise InputError(f"Port {port} is not free. Choose another with --port.") from None
