"""A job shop as its bookings show it, and what that means for the work that is left."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.distributions import Floats
from scenarios.faults import Fault, InputError
from scenarios.windows import Window
from twinloop.history.fitting import SampleFit
from twinloop.history.shop.bookings import Bookings
from twinloop.history.shop.durations import Durations, learn_durations
from twinloop.history.shop.floor_rule import FloorRule, learn_floor_rule
from twinloop.history.shop.hours import WorkingHours, learn_hours
from twinloop.history.shop.open_work import chance_of_being_open, remaining_routes
from twinloop.history.shop.overlaps import learn_overlaps, transfer_shares
from twinloop.history.shop.people import People, attended_minutes, learn_paces, learn_people
from twinloop.history.shop.spread import learn_spread
from twinloop.history.shop.steps import (
    MIN_TIMED_SHARE,
    MachinePast,
    keys_of,
    machine_pasts,
    steps_of,
    with_route,
)
from twinloop.history.shop.waits import WaitModel, learn_waits

MIN_STEPS, MIN_JOBS = 30, 5
MIN_WORK = 0.01  # minutes; keeps a step that has no real times from counting as none at all
NAMES = ("job", "machine", "previous", "part")
QUANTILES = (np.arange(200) + 0.5) / 200


class TooShortError(InputError):
    """The bookings are too few to learn from."""


@dataclass(frozen=True)
class LearntShop:
    """All that was learnt from the bookings up to `until`."""

    until: float
    bookings: Bookings
    steps: pd.DataFrame  # as `steps_of` gives them, with each one's `ready` time and wait
    hours: WorkingHours
    pasts: dict[str, MachinePast]
    durations: Durations
    spread: dict[
        str, SampleFit
    ]  # of a step's time over its estimate, by machine and under "" for all
    overlaps: pd.DataFrame
    waits: WaitModel | None
    floor_rule: FloorRule
    # The work that is left, a row for each step in the order of its route. It has `duration`,
    # `per_piece`, their `level`, `wait`, and `transfer` in pieces. The first step of a job under
    # way also has `waiting_since`, and `still_away_at` if its machine has been idle since then.
    work: pd.DataFrame
    people: People | None = None

    def for_parts(self, routes: pd.DataFrame) -> pd.DataFrame:
        """Parts' routes, with the columns of `work` for a job of the usual size that is to come."""
        sizes = self.steps.groupby("part", observed=True)["quantity"].median()
        quantity = routes["part"].map(sizes).astype(float).fillna(self.steps["quantity"].median())
        work = with_route(routes.assign(job=routes["part"], quantity=quantity, continues=np.nan))
        work = work.reset_index(drop=True)
        _add_route_sizes(work.iloc[:0].copy(), work)
        return _estimated(work, self.steps, self.durations, self.spread, self.overlaps, self.waits)

    def on_machines(self, work: pd.DataFrame, machines: list[str]) -> pd.DataFrame:
        """Rows of `work` as they would be on these machines, which may be their alternatives."""
        work = work.reset_index(drop=True)
        moved = work.assign(machine=machines)[work["machine"] != machines]
        if len(moved):
            times = self.durations.estimate(moved)
            times["wait"] = self.waits.estimate(moved) if self.waits else 0.0
            work.update(times)
        return work


def learn_shop(
    bookings: Bookings,
    source: str,
    monday: float,
    routes: pd.DataFrame | None = None,
    stops: dict[str, list[Window]] | None = None,
) -> LearntShop:
    """`routes` has the open jobs' steps: job, machine, part and quantity. Without, it is guessed.

    `monday` is the time of any Monday 00:00, and `source` names the bookings in an error.
    """
    frame, until, rng = bookings.frame, bookings.until, np.random.default_rng(0)
    steps = _enough_steps(frame, source)
    hours = learn_hours(frame, until, monday)
    people = learn_people(frame, until, monday, hours)
    attended = frame.assign(attended=attended_minutes(frame, people) if people else np.inf)
    pasts = machine_pasts(attended, steps, hours, stops or {}, people.unstaffed if people else {})
    if routes is None:
        chances = chance_of_being_open(steps, until)
        routes = remaining_routes(steps, list(chances.index[chances > 0.5]))
    overlaps = learn_overlaps(steps)
    _add_waits(steps, overlaps, pasts)
    work = _continued(routes, steps, until, pasts)

    _add_route_sizes(steps, work)

    under_way = steps["running"] | steps.index.isin(work["continues"])
    timed_share = steps.groupby("machine", observed=True)["timed"].transform("mean")
    finished = steps[~under_way & (steps["timed"] | (timed_share < MIN_TIMED_SHARE))]
    finished = finished.assign(work=finished["work"].clip(MIN_WORK))
    durations, held_out = learn_durations(finished)
    steps["minutes"] = _minutes(durations.estimate(steps), steps)
    steps["begun"] = steps.groupby("job", observed=True)["start"].transform("first")
    steps["ratio"] = steps["work"].clip(MIN_WORK) / steps["minutes"]
    steps.loc[finished.index, "ratio"] = finished["work"] / held_out
    if people:
        people = replace(people, paces=learn_paces(steps.loc[finished.index], people))
        # What a person's own times explain is no longer part of the spread.
        for machine, paces in people.paces.items():
            own = steps["machine"] == machine
            pace = steps.loc[own, "operator"].astype(object).map(paces)
            steps.loc[own, "ratio"] /= pace.astype(float).fillna(paces[""])
    spread = learn_spread(steps.assign(under_way=under_way)[steps["timed"]], rng)

    still_open = work[work["continues"].isna() & work["still_away_at"].notna()]
    low = still_open["still_away_at"] - still_open["waiting_since"]
    still_open = still_open.assign(low=low, high=np.inf, ready=still_open["waiting_since"])
    bounds = pd.concat([steps[steps["ready"].notna()], still_open], ignore_index=True)
    waits = learn_waits(bounds.astype(dict.fromkeys(NAMES, "category")), rng)

    rule = learn_floor_rule(steps, pasts)
    work = _estimated(work, steps, durations, spread, overlaps, waits)
    return LearntShop(
        until, bookings, steps, hours, pasts, durations, spread, overlaps, waits, rule, work, people
    )


def _enough_steps(frame: pd.DataFrame, source: str) -> pd.DataFrame:
    ended = frame[frame["timed"] & ~frame["running"]]
    count, jobs = len(steps_of(ended)) if len(ended) else 0, ended["job"].nunique()
    if count >= MIN_STEPS and jobs >= MIN_JOBS:
        return steps_of(frame)
    message = f"The history is too short: it has {count:,} finished steps of {jobs:,} jobs."
    if len(frame) > 2 * len(ended) + MIN_STEPS:
        message = f"Only {len(ended):,} of {len(frame):,} bookings have a real start and end."
    mend = (
        f"It needs at least {MIN_STEPS} finished steps of {MIN_JOBS} jobs, each with the times of "
        "day at which it started and ended. Four weeks or more give dates that can be promised."
    )
    raise TooShortError([Fault(source, message, mend=mend)])


def _add_waits(steps: pd.DataFrame, overlaps: pd.DataFrame, pasts: dict[str, MachinePast]) -> None:
    """Give each step its `ready` time, and the bounds `low` and `high` of its wait from then."""
    rows = steps.groupby("machine", observed=True).indices
    start, end, work = (steps[name].to_numpy(copy=True) for name in ("start", "end", "work"))
    ready = steps["reached"].to_numpy(copy=True)
    # A step's share that must be done before the next one may start.
    shares = np.append(transfer_shares(overlaps, steps)[1:], 1.0)
    for name, own in rows.items():
        early, time = own[shares[own] < 1], pasts[name].time
        done = time.earliest(time.worked(end[early]) - (1 - shares[early]) * work[early])
        ready[early + 1] = np.clip(done, start[early], end[early])
    low, high = np.zeros(len(steps)), np.zeros(len(steps))
    for name, own in rows.items():
        own, past = own[~np.isnan(ready[own])], pasts[name]
        # Pauses within a step count as waiting before it, as if it had run in one piece.
        begun = past.time.latest(past.time.worked(end[own]) - work[own])
        begun = np.clip(begun, start[own], end[own])
        low[own] = past.last_idle(ready[own], begun) - ready[own]
        high[own] = np.maximum(begun - ready[own], low[own])
        if past.capacity == 1:
            work[own] += past.changeover(ready[own], start[own])
    steps["ready"], steps["low"], steps["high"], steps["work"] = ready, low, high, work


def _continued(
    routes: pd.DataFrame, steps: pd.DataFrame, until: float, pasts: dict[str, MachinePast]
) -> pd.DataFrame:
    """The routes as they follow on from the bookings.

    `continues` is the step of the history that a job's first step is the rest of.
    """
    work = routes.astype(dict.fromkeys(("job", "machine", "part"), object)).reset_index(drop=True)
    past = steps[steps["job"].isin(work["job"])].astype(dict.fromkeys(NAMES, object))
    by_job = past.groupby("job")
    for name, missing in (("part", work["part"] == ""), ("quantity", work["quantity"].isna())):
        known = work["job"].map(by_job[name].first()).astype(work[name].dtype)
        work[name] = work[name].mask(missing & known.notna(), known)
    first = work[~work.duplicated("job") & work["job"].isin(past["job"])]
    unfinished = past[past["running"] | ~past.duplicated("job", keep="last")]
    by_place = dict(zip(unfinished["job"] + "\0" + unfinished["machine"], unfinished.index))  # noqa: B905
    work["continues"] = (first["job"] + "\0" + first["machine"]).map(by_place).astype(float)

    ahead = work[work["continues"].isna()]
    joined = with_route(pd.concat([past, ahead], ignore_index=True)[["job", "machine"]])
    for name in ("previous", "visit"):
        values = pd.Series(joined[name].to_numpy()[len(past) :], ahead.index, object)
        work[name] = values.reindex(work.index).fillna(work["continues"].map(past[name]))
    work["visit"] = work["visit"].astype(int)

    work["waiting_since"] = first["job"].map(by_job["end"].max()).astype(float)
    away = pd.Series(np.nan, work.index)
    for name, own in work.loc[first.index].groupby("machine"):
        if name in pasts:
            since = own["waiting_since"].to_numpy()
            idle = pasts[name].last_idle(since, np.full(len(own), until))
            away[own.index] = np.where(idle > since, idle, np.nan)
    return work.assign(still_away_at=away)


def _add_route_sizes(steps: pd.DataFrame, work: pd.DataFrame) -> None:
    """Give each step its whole route's `length`, and its `passes` over the step's machine."""
    ahead = work[work["continues"].isna()]
    every = pd.concat([own[["job", "machine"]].astype(object) for own in (steps, ahead)])
    for name, columns in (("length", ["job"]), ("passes", ["job", "machine"])):
        counts = every[columns].value_counts()
        for own in (steps, work):
            own[name] = counts.reindex(keys_of(own, columns)).to_numpy(float)


def _estimated(
    work: pd.DataFrame,
    steps: pd.DataFrame,
    durations: Durations,
    spread: dict[str, SampleFit],
    overlaps: pd.DataFrame,
    waits: WaitModel | None,
) -> pd.DataFrame:
    work = work.join(durations.estimate(work))
    work["wait"] = waits.estimate(work) if waits else 0.0
    shares = pd.Series(transfer_shares(overlaps, work), work.index).groupby(work["job"]).shift(-1)
    work["transfer"] = (shares * work["quantity"]).round().where(shares < 1)
    minutes = _minutes(work, work)
    for index, step in work["continues"].dropna().items():
        own = steps.loc[int(step)]
        lengths = minutes[index] * spread.get(own["machine"], spread[""]).distribution.quantile(
            QUANTILES
        )
        # It will take what steps of its kind take that last longer than it has already.
        longer = lengths[lengths > own["work"]] - own["work"]
        left = longer.mean() if len(longer) else lengths[-1] - lengths[-10:].mean()
        work.loc[index, ["duration", "per_piece"]] = left, 0.0
        if np.isnan(work.at[index, "still_away_at"]):
            # It is on its machine, so it goes before all that came after it began.
            since = np.fmin(own["ready"], own["start"])
            work.loc[index, ["wait", "waiting_since"]] = 0.0, since
    return work


def _minutes(estimates: pd.DataFrame, steps: pd.DataFrame) -> Floats:
    quantity = steps["quantity"].fillna(0.0)
    return np.asarray(estimates["duration"] + estimates["per_piece"] * quantity)
