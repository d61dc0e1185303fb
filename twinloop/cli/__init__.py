"""The command line. Exit status: 0 done, 1 a rule is broken, 2 bad input or usage."""

import sys

from scenarios.faults import InputError
from twinloop.cli.commands import app
from twinloop.cli.dashboard import dashboard
from twinloop.cli.terminal import BAD_INPUT, print_error, print_faults

app.command()(dashboard)


def main() -> None:
    try:
        app(prog_name="twinloop")
    except InputError as error:
        print_faults(error.faults)
        sys.exit(BAD_INPUT)
    except OSError as error:
        print_error(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(BAD_INPUT)
