"""Pairs the rows of a process-mining log that has one for each start and one for each end."""

from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from scenarios.faults import note, quoted
from scenarios.files.raw import RawTable, folded
from scenarios.files.tables import match_table
from scenarios.history.record import BOOKINGS

TRANSITIONS = {"lifecycletransition", "lifecycle", "transition", "eventtype"}
TIMESTAMPS = {"timetimestamp", "timestamp", "eventtime", "datetime", "time"}
BEGINS = {"start", "started", "begin", "resume"}
ENDS = {"complete", "completed", "end", "finish", "finished", "stop", "suspend"}


def paired(raw: RawTable, settings: Mapping[str, Any]) -> RawTable:
    """The table with a row for each start and its end. Any other table is returned as it is.

    Within a job, machine and operation, each end belongs to the first start that is still open.
    """
    names = list(map(folded, raw.headers))
    kind = next((at for at, name in enumerate(names) if name in TRANSITIONS), None)
    time = next((at for at, name in enumerate(names) if name in TIMESTAMPS), None)
    if kind is None or time is None:
        return raw
    events = [
        (word in BEGINS, row, number)
        for row, number in zip(raw.rows, raw.row_numbers, strict=True)
        if (word := row[kind].strip().casefold()) in BEGINS or word in ENDS
    ]
    found = match_table(raw, BOOKINGS, settings).positions
    if "start" in found or not any(begins for begins, _, _ in events):
        return raw
    if events[-1][0] and not events[0][0]:
        events.reverse()  # the latest is listed first

    key = [found[name] for name in ("job", "machine", "operation", "activity") if name in found]
    kept = [at for at in range(len(names)) if at not in (kind, time)]
    rows: list[list[str]] = []
    numbers: list[int] = []
    running: dict[tuple[str, ...], deque[list[str]]] = defaultdict(deque)
    for begins, row, number in events:
        waiting = running[tuple(row[at] for at in key)]
        if not begins and waiting:
            waiting.popleft()[-1] = row[time]
            continue
        rows.append([*(row[at] for at in kept), *((row[time], "") if begins else ("", row[time]))])
        numbers.append(number)
        if begins:
            waiting.append(rows[-1])
    message = f"Each start in {quoted(raw.headers[kind])} is paired with its end."
    if others := len(raw.rows) - len(events):
        message += f" Rows that are neither are not used: {others:,}."
    return replace(
        raw,
        headers=[*(raw.headers[at] for at in kept), "start", "end"],
        rows=rows,
        row_numbers=numbers,
        faults=[*raw.faults, note(raw.source, message)],
    )
