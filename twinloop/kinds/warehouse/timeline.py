"""What each order does at its dock in the timetable, in stretches long enough to be seen."""

from collections import defaultdict
from itertools import groupby

from scenarios.plans import Plan
from scenarios.tables import Cell, Row, Table, result_table
from twin.parts.dock import ARRIVING, DEPARTING, DOCKED, LOADING, PRODUCT_WAIT
from twin.world import Event

HANDLING = "Arriving or leaving"
BUSY = "Loading"
TRICKLE = "Loading at a line's pace"
WAITING = "Waiting for product"
STATES = {ARRIVING: HANDLING, DEPARTING: HANDLING, LOADING: BUSY, PRODUCT_WAIT: WAITING}
# A wait shorter than this share of the whole timetable would be a hairline.
FINEST_SHARE = 1 / 250

COLUMNS = {
    "dock": Cell.TEXT,
    "order": Cell.TEXT,
    "activity": Cell.TEXT,
    "start": Cell.TIME,
    "end": Cell.TIME,
    "product": Cell.TEXT,
    "line": Cell.TEXT,
}


def timeline_table(plan: Plan, log: list[Event]) -> Table:
    """`log` is a run in which nothing goes wrong. Its stays are fitted onto the plan's."""
    finest = FINEST_SHARE * max(row["end"] for row in plan)
    stays = {event.subject: event for event in log if event.activity == DOCKED}
    steps = defaultdict(list)
    for event in log:
        if event.activity in STATES and event.end > event.start:
            steps[event.subject].append(event)
    rows = []
    for row in plan:
        stay, stretches = stays[row["order"]], _stretches(steps[row["order"]], finest)
        if not stretches:
            continue
        stretches[-1]["end"] = stay.end  # a recorded stay can outlast its work
        scale = (row["end"] - row["start"]) / (stay.end - stay.start)
        for stretch in stretches:
            times = {k: row["start"] + (stretch[k] - stay.start) * scale for k in ("start", "end")}
            rows.append(row | stretch | times)
    return result_table("timeline", COLUMNS, rows)


def _stretches(steps: list[Event], finest: float) -> list[Row]:
    """Short waits, and the short loading between them, become one trickle."""
    blocks = _joined([_step(event) for event in steps])
    brief = [b["activity"] != HANDLING and b["end"] - b["start"] < finest for b in blocks]
    for _, group in groupby(range(len(blocks)), brief.__getitem__):
        places = list(group)
        if brief[places[0]] and len(places) > 2:
            for place in places:
                blocks[place] |= {"activity": TRICKLE, "product": None, "line": None}
    return _joined(blocks)


def _step(event: Event) -> Row:
    waits = event.activity == PRODUCT_WAIT
    return {
        "activity": STATES[event.activity],
        "start": event.start,
        "end": event.end,
        "product": event.item if waits else None,
        "line": event.cause if waits else None,
    }


def _joined(steps: list[Row]) -> list[Row]:
    groups = (list(group) for _, group in groupby(steps, lambda s: (s["activity"], s["product"])))
    return [group[0] | {"end": group[-1]["end"]} for group in groups]
