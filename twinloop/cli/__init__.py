"""The command line.

Exit status: 0 done, 1 a rule is broken, 2 bad input or usage, or --out could not be written.
"""

import sys

from scenarios.faults import InputError
from twinloop.cli.commands import app
from twinloop.cli.dashboard import dashboard
from twinloop.cli.history import backtest, fit
from twinloop.cli.terminal import BAD_INPUT, accept_any_text, print_error, print_faults
from twinloop.runs.output import collecting_moves

for command in (fit, backtest, dashboard):
    app.command()(command)


def main() -> None:
    """Run the command that `sys.argv` names, and exit with its status."""
    accept_any_text()
    status: int | str | None = 0
    with collecting_moves() as moves:
        try:
            app(prog_name="twinloop", obj=moves)
        except SystemExit as ending:
            status = ending.code
        except InputError as error:
            print_faults(error.faults)
            status = BAD_INPUT
        except OSError as error:
            print_error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
            status = BAD_INPUT
    for move in moves:
        print_error(str(move))
    # After status 0 a script would go on to read the earlier result that is still in --out.
    sys.exit(BAD_INPUT if moves else status)
