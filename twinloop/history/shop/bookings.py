"""Cleans the bookings that were known at a moment, and says what it left out."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.calendar import DAY, WEEK
from scenarios.faults import Fault
from scenarios.plausibility import MAX_GAP_DAYS
from scenarios.tables import Table

TEXTS = ("job", "machine", "part", "operation", "operator")
# So many bookings with one length, all from midnight, are a system's default and not a record.
MIN_PLACEHOLDERS = 5
MIN_PLACEHOLDER_SHARE = 0.2  # of the bookings that start at midnight
# A longer one from midnight may well be a night shift.
MAX_PLACEHOLDER_MINUTES = 120
# More bookings than this share beyond a long gap are a season of their own, and no slip.
MAX_STRAY_SHARE = 0.02
STRAY = f"over {MAX_GAP_DAYS} days from the other bookings, so taken for a wrong date and left out."
# A booking of over a week is not believed if it is so many times the median on its machine, and
# so many times the length that 99 bookings in 100 stay within.
MAX_TIMES_MEDIAN, MAX_TIMES_P99 = 10, 5


@dataclass(frozen=True)
class Bookings:
    """Bookings by job and start, with the faults of those that cannot be used in full.

    `frame` has the history's columns, with "" for a missing name, and these: `running` for one
    that had not ended at `until`, which then is its `end`, and `timed` for one whose times are
    real. The others still show which machine the job was on, and on which day.
    """

    frame: pd.DataFrame
    until: float
    left_out: list[Fault]


def frame_of(table: Table) -> pd.DataFrame:
    """The table's rows, indexed by their place in it. Each job's rows stand together, by start."""
    frame = pd.DataFrame(
        {name: pd.Categorical([row.get(name) or "" for row in table.rows]) for name in TEXTS}
    )
    # Where both go by numbers, operator 7 must not be taken for machine 7.
    if same := set(frame["machine"].cat.categories) & set(frame["operator"].cat.categories):
        renamed = {name: f"operator {name}" for name in same}
        frame["operator"] = frame["operator"].astype(object).replace(renamed).astype("category")
    for name in ("start", "end", "quantity"):
        frame[name] = np.array([row.get(name) for row in table.rows], float)
    return frame.iloc[np.lexsort((frame["start"], frame["job"].cat.codes))]


def known_at(table: Table, frame: pd.DataFrame, until: float) -> Bookings:
    """What an export made at `until` would have held. Nothing later has any effect on it."""
    frame = frame[frame["start"] < until]
    strays = _strays(frame)
    left_out = _warned(table, strays, "start", STRAY)
    frame = frame[~strays].copy()
    for name in TEXTS:
        frame[name] = frame[name].cat.remove_unused_categories()
    frame["running"] = ~(frame["end"] <= until)
    frame["end"] = frame["end"].mask(frame["running"], until)

    def note(rows: pd.Series, column: str | None, what: str) -> None:
        left_out.extend(_warned(table, rows, column, what))

    repeated = frame.duplicated(["job", "machine", "start", "end"])
    note(repeated, None, "the same job, machine and times as another row, so counted once.")
    frame = frame[~repeated]
    use = "Only the machine and the day are used."
    placeholder, forgotten = _placeholders(frame), _never_closed(frame)
    instant = (frame["end"] == frame["start"]) & ~placeholder
    note(placeholder, "start", f"a standard length from midnight, taken for a placeholder. {use}")
    note(instant, "end", f"no time between start and end. {use}")
    note(forgotten, "end", f"no end, though the job moved on long ago. {use}")
    overlong = _overlong(frame) & ~forgotten
    note(overlong, "end", f"far longer than the other bookings, as if not closed in time. {use}")
    forgotten |= overlong
    frame["end"] = frame["end"].mask(forgotten, frame["start"])
    frame["running"] &= ~forgotten
    frame["timed"] = ~(placeholder | instant | forgotten)
    return Bookings(frame, until, left_out)


def last_booked(table: Table) -> float:
    """The whole minute by which the bookings had been made, leaving wrong dates aside."""
    frame = frame_of(table)
    frame = frame[~_strays(frame)].assign(running=lambda own: own["end"].isna())
    ends = frame["end"][~frame["running"] & ~_overlong(frame)]
    return float(max(np.floor(frame["start"].max()) + 1, np.ceil(ends).to_numpy().max(initial=0)))


def later_strays(table: Table, frame: pd.DataFrame, until: float) -> list[Fault]:
    """A warning of wrong dates after `until`, which `known_at` does not see."""
    return _warned(table, _strays(frame) & (frame["start"] >= until), "start", STRAY)


def _warned(table: Table, rows: pd.Series, column: str | None, what: str) -> list[Fault]:
    if not rows.any():
        return []
    count = f"This row and {rows.sum() - 1:,} more" if rows.sum() > 1 else "This row"
    return [table.fault(int(rows.index[rows].min()), column, f"{count}: {what}", warning=True)]


def _strays(frame: pd.DataFrame) -> pd.Series:
    """The few first or last bookings that a long gap parts from the rest, as a wrong year does."""
    if frame.empty:
        return pd.Series(False, frame.index)
    starts = np.sort(frame["start"])
    stretch = np.cumsum(np.diff(starts, prepend=starts[0]) > MAX_GAP_DAYS * DAY)
    few = min(math.ceil(MAX_STRAY_SHARE * len(starts)), (len(starts) - 1) // 2)
    kept = starts[(stretch >= stretch[few]) & (stretch <= stretch[-1 - few])]
    return ~frame["start"].between(kept[0], kept[-1])


def _overlong(frame: pd.DataFrame) -> pd.Series:
    """Bookings that were left open for weeks, or whose end has a wrong date."""
    length = frame["end"] - frame["start"]
    closed = length.mask(frame["running"])
    usual = closed.groupby(frame["machine"], observed=True).transform("median")
    rare = closed.quantile(0.99, interpolation="lower")
    return (length > WEEK) & (length > MAX_TIMES_MEDIAN * usual) & (length > MAX_TIMES_P99 * rare)


def _placeholders(frame: pd.DataFrame) -> pd.Series:
    """Systems that know only the day book a fixed length from midnight, or the whole day."""
    length = frame["end"] - frame["start"]
    before = frame.groupby(["job", "machine"], observed=True)["end"].shift()
    carried_on = (frame["start"] - before).between(0, 1) & (length > 0)
    midnight = (frame["start"] % DAY == 0) & ~frame["running"]
    fresh = midnight & ~carried_on
    counts = length[fresh].value_counts()
    common = counts.index[counts >= max(MIN_PLACEHOLDERS, MIN_PLACEHOLDER_SHARE * fresh.sum())]
    whole_days = (length + 1) % DAY <= 1
    standard = fresh & length.isin(common) & ((length <= MAX_PLACEHOLDER_MINUTES) | whole_days)
    # Where most bookings have a date alone, a whole day is never one that carries on overnight.
    return standard | (midnight & whole_days & (midnight.mean() > 0.5))


def _never_closed(frame: pd.DataFrame) -> pd.Series:
    """Open bookings of a job that has gone on, and that are far longer than any closed one."""
    length = frame["end"] - frame["start"]
    longest = length[~frame["running"]].max()
    return frame["running"] & frame.duplicated("job", keep="last") & (length > 2 * longest)
