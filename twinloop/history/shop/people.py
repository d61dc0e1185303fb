"""Learns who runs each machine, when they work, and whether they limit the shop.

A plan holds one person for a whole operation. That is true only of a machine whose bookings nearly
all name a person who does nothing else meanwhile, and who sees the step through. On any other
machine it would be a false limit, so that one is planned without people.
"""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from scenarios.calendar import WEEK
from scenarios.distributions import Floats
from twinloop.history.shop.hours import MIN_BOOKINGS, WorkingHours, learn_hours
from twinloop.history.shop.steps import step_numbers
from twinloop.history.spans import covered, minutes_within

MIN_NAMED = 0.9  # of a machine's booked minutes
MAX_SHARED = 0.05  # of those, in which the person is booked on other work too
MAX_HANDED_ON = 0.1  # of its steps, which more than one person books
MIN_CREW_BOOKINGS = 3  # fewer on a machine are a stand-in's, and show no skill
MAX_SILENCE = 4 * WEEK  # a person who has booked nothing for longer is taken to have left
# A person has times of their own with so many steps, and a difference that is this large and clear.
MIN_PACE_STEPS, MIN_PACE_DIFFERENCE, MIN_PACE_ERRORS = 10, 0.1, 3.0

ATTENDED, FEW, UNNAMED = "attended", "few", "unnamed"
SHARED, HANDED_ON, NO_CREW = "shared", "handed on", "no crew"


@dataclass(frozen=True)
class People:
    """What the bookings show of the people."""

    count: int  # all who are named
    # By machine: `bookings`, `people`, the shares `named`, `shared` and `handed_on`, and `verdict`.
    machines: pd.DataFrame
    crews: dict[str, list[str]] = field(default_factory=dict)  # by attended machine
    hours: WorkingHours | None = None  # by person, of those who work on attended machines
    # By attended machine, the spans in which none of its people was on shift and free, a row each.
    unstaffed: dict[str, Floats] = field(default_factory=dict)
    # By machine, the factor on the estimated time for each person who differs. "" has the others'.
    paces: dict[str, dict[str, float]] = field(default_factory=dict)


def learn_people(
    bookings: pd.DataFrame, until: float, monday: float, machine_hours: WorkingHours
) -> People | None:
    """None if no booking with real times names a person."""
    timed = bookings.assign(step=step_numbers(bookings))[bookings["timed"]]
    named = timed[timed["operator"] != ""]
    if named.empty:
        return None
    machines = _evidence(timed, named)
    own = named[named["machine"].isin(machines.index[machines["verdict"] == ATTENDED])]
    if own.empty:
        return People(named["operator"].nunique(), machines)
    hours = learn_hours(
        own.assign(machine=own["operator"].cat.remove_unused_categories()), until, monday
    )
    last_seen = named.groupby("operator", observed=True)["end"].max()
    free = {
        person: _free(hours, person, rows)
        for person, rows in own.groupby("operator", observed=True)
    }
    crews, unstaffed = {}, {}
    for machine, rows in own.groupby("machine", observed=True):
        counts = rows["operator"].value_counts()
        able = sorted(counts.index[counts >= MIN_CREW_BOOKINGS])
        week = machine_hours.of(machine)
        crew = [
            person
            for person in able
            if last_seen[person] >= until - MAX_SILENCE
            and any(a < d and c < b for a, b in week for c, d in hours.of(person))
        ]
        if not crew:
            machines.loc[machine, "verdict"] = NO_CREW
            continue
        starts, ends = covered(*np.vstack([free[person] for person in able]).T)
        edges = np.append(bookings["start"].min(), ends), np.append(starts, until)
        crews[machine], unstaffed[machine] = crew, np.column_stack(edges)[edges[0] < edges[1]]
    return People(named["operator"].nunique(), machines, crews, hours, unstaffed)


def _evidence(timed: pd.DataFrame, named: pd.DataFrame) -> pd.DataFrame:
    """For each machine, whether its bookings bear out that a person is held."""
    start, end, shared = named["start"].to_numpy(), named["end"].to_numpy(), np.zeros(len(named))
    for rows in named.groupby("operator", observed=True).indices.values():
        double = np.column_stack(covered(start[rows], end[rows], 2))
        shared[rows] = minutes_within(double, end[rows]) - minutes_within(double, start[rows])
    by_machine = named.assign(minutes=end - start, shared=shared).groupby("machine", observed=True)
    booked = (timed["end"] - timed["start"]).groupby(timed["machine"], observed=True)
    several = named.groupby(["machine", "step"], observed=True)["operator"].nunique() > 1
    machines = pd.DataFrame(
        {
            "bookings": booked.size(),
            "people": by_machine["operator"].nunique(),
            "named": by_machine["minutes"].sum() / booked.sum(),
            "shared": by_machine["shared"].sum() / by_machine["minutes"].sum(),
            "handed_on": several.groupby("machine", observed=True).mean(),
        }
    ).fillna(0.0)
    faults = {
        FEW: machines["bookings"] < MIN_BOOKINGS,
        UNNAMED: machines["named"] < MIN_NAMED,
        SHARED: machines["shared"] > MAX_SHARED,
        HANDED_ON: machines["handed_on"] > MAX_HANDED_ON,
    }
    return machines.assign(verdict=np.select(list(faults.values()), list(faults), ATTENDED))


def _free(hours: WorkingHours, person: str, bookings: pd.DataFrame) -> Floats:
    """The spans in which a person was on shift and booked on nothing."""
    time, (begun, ended) = hours.past[person], covered(bookings["start"], bookings["end"])
    # A booking is given with its end first, and so counts as minus one span.
    return np.column_stack(covered(np.append(time.opens, ended), np.append(time.closes, begun)))


def attended_minutes(bookings: pd.DataFrame, people: People) -> Floats:
    """The most that each booking can have been worked on: it paused when its person went home."""
    limit = np.full(len(bookings), np.inf)
    start, end = bookings["start"].to_numpy(), bookings["end"].to_numpy()
    attended = bookings["machine"].isin(people.crews).to_numpy()
    for person, rows in bookings.groupby("operator", observed=True).indices.items():
        if people.hours and person in people.hours.past:
            own = rows[attended[rows]]
            limit[own] = people.hours.past[person].working_minutes(start[own], end[own])
    return limit


def learn_paces(steps: pd.DataFrame, people: People) -> dict[str, dict[str, float]]:
    """From finished steps with their `operator`, and their `ratio` of real to estimated time."""
    paces = {}
    for machine, own in steps[steps["machine"].isin(people.crews)].groupby(
        "machine", observed=True
    ):
        ratios, left = own["ratio"], list(people.crews[machine])
        logs, names = np.log(ratios), own["operator"].astype(object)
        found: dict[str, float] = {}
        # The one who stands out most is set apart first, since they distort the others' mean.
        while len(left) > 1:
            rest = ~names.isin(found)
            errors = {p: _errors_apart(logs[names == p], logs[rest & (names != p)]) for p in left}
            person = max(errors, key=errors.__getitem__)
            if errors[person] < MIN_PACE_ERRORS:
                break
            found[person] = float(ratios[names == person].mean() / ratios.mean())
            left.remove(person)
        if found:
            paces[machine] = found | {"": float(ratios[~names.isin(found)].mean() / ratios.mean())}
    return paces


def _errors_apart(own: pd.Series, others: pd.Series) -> float:
    """Welch's t between two samples of log times; 0 if they are too few, or too alike to matter."""
    if min(len(own), len(others)) < MIN_PACE_STEPS:
        return 0.0
    difference = abs(own.mean() - others.mean())
    error = np.sqrt(own.var() / len(own) + others.var() / len(others))
    return float(difference / max(error, 1e-9)) if difference >= MIN_PACE_DIFFERENCE else 0.0
