"""Joins bookings into steps, and finds how many jobs each machine holds and when it stood idle."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.distributions import Floats
from scenarios.windows import Window
from twinloop.history.shop.hours import WorkingHours
from twinloop.history.spans import Spans, WorkingTime, covered, minutes_within, occupancy

# A machine's capacity is the least that leaves no more than this share of its bookings over.
MAX_OVERFLOW = 0.05
# A pause between two jobs counts as a changeover up to this share of a usual step's time, and
# within these minutes. Only a longer one shows that no job was at hand.
CHANGEOVER_SHARE, MIN_IDLE, MAX_IDLE = 0.25, 2.0, 30.0
# On a machine with fewer real times than this, placeholders are all that there is to go by.
MIN_TIMED_SHARE = 0.1


def steps_of(bookings: pd.DataFrame) -> pd.DataFrame:
    """A row for each run of a job's bookings on one machine, indexed from 0 in their order.

    `reached` is the latest end of the job's earlier steps, `previous` the machine before, and
    `visit` how often the job has been on this machine before.
    """
    steps = bookings.groupby(step_numbers(bookings)).agg(
        job=("job", "first"),
        machine=("machine", "first"),
        operation=("operation", "first"),
        operator=("operator", "first"),
        start=("start", "min"),
        end=("end", "max"),
        timed=("timed", "any"),
        running=("running", "any"),
    )
    jobs = bookings.groupby("job", observed=False)
    named = bookings[bookings["part"] != ""].groupby("job", observed=False)["part"].first()
    codes = steps["job"].cat.codes.to_numpy()
    steps["part"] = pd.Categorical(named.astype(object).fillna("").to_numpy()[codes])
    # Some exports give each booking's own count of pieces, which is at most the job's.
    steps["quantity"] = jobs["quantity"].max().where(lambda q: q > 0).to_numpy()[codes]
    steps["reached"] = steps.groupby(codes)["end"].cummax().groupby(codes).shift()
    return with_route(steps)


def with_route(steps: pd.DataFrame) -> pd.DataFrame:
    """The steps, in the order of their routes, with the columns `previous` and `visit`."""
    before = steps["machine"].astype(object).groupby(steps["job"], observed=True).shift()
    visit = steps.groupby(["job", "machine"], observed=True).cumcount()
    return steps.assign(previous=pd.Categorical(before.fillna("")), visit=visit)


def keys_of(steps: pd.DataFrame, columns: Sequence[str]) -> pd.MultiIndex:
    """Each step's values in these columns, for looking up what was learnt about its group."""
    return pd.MultiIndex.from_frame(steps[list(columns)].astype(object))


def groups_of(steps: pd.DataFrame, columns: Sequence[str]) -> tuple[np.ndarray, pd.MultiIndex]:
    """The number of each step's group, and the groups' keys."""
    numbers = steps.groupby(list(columns), observed=True).ngroup().to_numpy()
    return numbers, keys_of(steps.iloc[np.unique(numbers, return_index=True)[1]], columns)


def step_numbers(bookings: pd.DataFrame) -> np.ndarray:
    """The step that each booking belongs to."""
    job, machine = (bookings[name].cat.codes.to_numpy() for name in ("job", "machine"))
    return np.concatenate([[0], np.cumsum((np.diff(job) != 0) | (np.diff(machine) != 0))])


@dataclass(frozen=True)
class MachinePast:
    """What one machine did. `idle` has the stretches in which it had room, in working minutes."""

    capacity: int
    time: WorkingTime
    idle: Spans
    min_idle: float  # a shorter stretch is a changeover

    def last_idle(self, since: Floats, before: Floats) -> Floats:
        """The last time between two others at which it stood idle; `since` if it never did."""
        is_long = self.idle[1] - self.idle[0] >= self.min_idle
        starts, ends = (np.append(-np.inf, edge[is_long]) for edge in self.idle)
        first, last = self.time.worked(since), self.time.worked(before)
        index = np.searchsorted(starts, last - self.min_idle, "right") - 1
        end = np.minimum(ends[index], last)
        was_idle = end - first >= self.min_idle
        return np.where(was_idle, self.time.earliest(np.where(was_idle, end, 0.0)), since)

    def changeover(self, ready: Floats, start: Floats) -> Floats:
        """The short, unbooked pause before each step that was waiting when the pause began."""
        starts, ends = self.idle
        begun = self.time.worked(start)
        index = np.minimum(np.searchsorted(ends, begun - 1e-6), len(ends) - 1)
        length = ends[index] - starts[index]
        follows = (np.abs(ends[index] - begun) < 1e-6) & (self.time.worked(ready) < starts[index])
        return np.where(follows & (length < self.min_idle), length, 0.0)


def machine_pasts(
    bookings: pd.DataFrame,
    steps: pd.DataFrame,
    hours: WorkingHours,
    stops: dict[str, list[Window]],
    unstaffed: dict[str, Floats],
) -> dict[str, MachinePast]:
    """Each machine's past. It also gives `steps` the column `work`: their booked minutes.

    Under "" `stops` has those of all machines. A machine was not idle in its `unstaffed` spans,
    and no booking had more minutes of work than its column `attended` says.
    """
    pieces = _pieces(bookings.assign(step=step_numbers(bookings)))
    work, pasts = np.zeros(len(steps)), {}
    for name, own in pieces.groupby("machine", observed=True):
        time = hours.past[name]
        start, end = own["start"].to_numpy(), own["end"].to_numpy()
        listed = np.array([*stops.get("", ()), *stops.get(name, ())]).reshape(-1, 2)
        stopped = np.array(covered(*listed.T))
        down = minutes_within(stopped.T, end) - minutes_within(stopped.T, start)
        minutes = np.minimum(time.working_minutes(start, end), own["attended"].to_numpy()) - down
        np.add.at(work, own["step"].to_numpy(), np.maximum(minutes, 0.0))
        timed = own["timed"].to_numpy()
        # Placeholders do not show when the machine was full, only how many jobs it does in a day.
        counted = timed | (timed.mean() < MIN_TIMED_SHARE)
        capacity = _capacity(start[counted], end[counted])
        full = np.hstack([covered(start[timed], end[timed], capacity), stopped])
        if name in unstaffed:
            full = np.hstack([full, unstaffed[name].T])
        begun, ended = covered(time.worked(full[0]), time.worked(full[1]))
        idle = np.append(0.0, ended), np.append(begun, time.worked(time.closes[-1:]))
        usual = np.median(work[np.unique(own["step"])])
        min_idle = float(np.clip(CHANGEOVER_SHARE * usual, MIN_IDLE, MAX_IDLE))
        pasts[name] = MachinePast(capacity, time, idle, min_idle)
    steps["work"] = work
    return pasts


def _pieces(bookings: pd.DataFrame) -> pd.DataFrame:
    """The bookings, cut so that no two of a job on one machine overlap.

    A placeholder counts only for a step that has no real times.
    """
    has_times = bookings.groupby("step")["timed"].transform("any")
    pieces = bookings[bookings["timed"] | ~has_times]
    keys = [pieces["job"], pieces["machine"], pieces["timed"]]
    so_far = pieces["end"].groupby(keys, observed=True).cummax()
    start = np.fmax(pieces["start"], so_far.groupby(keys, observed=True).shift())
    return pieces.assign(start=start, end=np.maximum(start, pieces["end"]))


def _capacity(start: Floats, end: Floats) -> int:
    times, counts = occupancy(start, end)
    minutes = np.bincount(counts[:-1].astype(int), np.diff(times), 2)
    held = np.arange(len(minutes))
    allowed = MAX_OVERFLOW * (minutes @ held)
    return next(c for c in range(1, len(minutes)) if minutes @ np.maximum(held - c, 0) <= allowed)
