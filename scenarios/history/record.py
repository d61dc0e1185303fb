"""The tables of a history, and the record that holds them."""

from dataclasses import dataclass, field

from scenarios.clock import Clock
from scenarios.faults import Fault
from scenarios.tables import Cell, Column, Table, TableSpec

START = Column("start", Cell.TIME, minimum=None)
END = Column("end", Cell.TIME, "Empty while it is still going on.", blank=True, minimum=None)

BOOKINGS = TableSpec(
    "bookings",
    (
        Column("job"),
        Column("machine"),
        START,
        END,
        Column("part", required=False),
        Column("quantity", Cell.NUMBER, "The size of the job.", required=False),
        Column("operation", required=False),
        Column("operator", required=False),
        Column("activity", help="The export's word for setup or production.", required=False),
    ),
    "Work that was booked on a machine. One step may have several rows.",
    required=False,
    ordered=("start", "end"),
)
STOPS = TableSpec(
    "stops",
    (Column("resource", required=False), START, END, Column("reason", required=False)),
    "Breakdowns. One with no resource speaks for every line or machine.",
    required=False,
    ordered=("start", "end"),
)
TIMINGS = TableSpec(
    "timings",
    (
        Column("planned", Cell.DURATION),
        Column("actual", Cell.DURATION),
        Column("activity", required=False),
        Column("resource", required=False),
    ),
    "How long tasks were planned to take, and how long they took.",
    required=False,
)
EVENTS = TableSpec(
    "events",
    (
        START,
        Column("end", Cell.TIME, minimum=None),
        Column("activity"),
        Column("resource", blank=True, default=""),
        Column("subject", blank=True, default=""),
        Column("item", blank=True, default=""),
        Column("quantity", Cell.NUMBER, blank=True, default=0.0, minimum=None),
        Column("cause", blank=True, default=""),
        Column("planned", Cell.NUMBER, "On a task's first event.", required=False, default=0.0),
        Column("stage", help="In the log of a chain.", required=False, default=""),
    ),
    "The log that `twinloop events` writes.",
    required=False,
    ordered=("start", "end"),
)
SHAPES = (BOOKINGS, STOPS, TIMINGS, EVENTS)


@dataclass(frozen=True)
class Reading:
    """How one file or sheet was read."""

    source: str
    shape: str  # the name of the table that its rows went to
    headers: dict[str, str]  # the user's header by column; "Date + Start" for two that were joined
    unused: tuple[str, ...]
    rows: int  # that were kept
    units: dict[str, str] = field(default_factory=dict)  # of the columns of durations

    def __str__(self) -> str:
        how = ", ".join(
            f"{header!r} as {name}" + (f" in {self.units[name]}" if name in self.units else "")
            for name, header in self.headers.items()
            if header != name or name in self.units
        )
        text = f"{self.source}: {self.rows:,} {self.shape}" + (f", with {how}." if how else ".")
        return text + (f" Not used: {', '.join(map(repr, self.unused))}." if self.unused else "")


@dataclass(frozen=True)
class History:
    """A plant's records, in the order of their files and rows. An absent table has no rows.

    Times are minutes from the clock's origin, which is the midnight before the first of them.
    """

    name: str
    clock: Clock
    bookings: Table
    stops: Table
    timings: Table
    events: Table
    warnings: tuple[Fault, ...] = ()
    matches: tuple[Reading, ...] = ()
    # How many rows were left out, by table and reason: {"bookings": {"empty machine": 3}}.
    left_out: dict[str, dict[str, int]] = field(default_factory=dict)


@dataclass
class JoinedTable(Table):
    """The rows of several files. A fault names the file that its row came from."""

    # For each row, a table without rows that has its file's name and headers.
    origins: list[Table] = field(default_factory=list, compare=False)

    def fault(
        self,
        index: int | None,
        column: str | None,
        message: str,
        mend: str = "",
        *,
        warning: bool = False,
    ) -> Fault:
        """A fault at `rows[index]`, in the file that the row came from."""
        if index is None:
            return super().fault(index, column, message, mend, warning=warning)
        origin = self.origins[index]
        header = origin.headers.get(column, column) if column else None
        return Fault(origin.source, message, self.row_numbers[index], header, mend, warning)
