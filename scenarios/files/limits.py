"""The sizes past which an input is refused. A kind may set lower ones of its own."""

from scenarios.faults import Fault, InputError

MOST_ROWS = 1_000_000  # in one table
MOST_CELLS = 10_000_000  # in one table or workbook, empty ones and ignored columns too
MOST_FILES = 1_000  # in a folder
MOST_BYTES = 256 * 2**20  # of a scenario's files together, unpacked
LONGEST_TEXT = 1_000  # characters in an id
LARGEST_NUMBER = 1e12
HORIZON_DAYS = 3_660
HORIZON_MINUTES = HORIZON_DAYS * 1440
FAULTS_PER_COLUMN = 10


def check_bytes(size: int, source: str) -> None:
    if size > MOST_BYTES:
        message = f"It holds {size / 2**20:,.0f} MB of data; the limit is {MOST_BYTES >> 20} MB."
        raise InputError([Fault(source, message, mend="Leave out what the plan does not need.")])


def check_rows(rows: int, limit: int | None, source: str, roughly: bool = False) -> None:
    """A table's own limit. A rough count has titles and repeated headers in it, so it gets room."""
    if limit is not None and rows > limit * (1.5 if roughly else 1):
        message = f"There are {'about ' * roughly}{rows:,} rows; the limit is {limit:,}."
        raise InputError([Fault(source, message, mend="Plan a part at a time.")])


def check_shape(rows: int, columns: int, source: str) -> None:
    mend = "Delete the rows and columns that the plan does not need."
    if rows > MOST_ROWS + 1:
        raise InputError([Fault(source, f"It has more than {MOST_ROWS:,} rows.", mend=mend)])
    if rows * columns > MOST_CELLS:
        message = (
            f"It spans {rows:,} rows by {columns:,} columns; the limit is {MOST_CELLS:,} cells."
        )
        raise InputError([Fault(source, message, mend=mend)])
