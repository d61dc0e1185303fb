"""`fit`: a scenario with all that a history teaches, in plain tables."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from scenarios.calendar import DAY
from scenarios.clock import Clock
from scenarios.faults import Fault, InputError
from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.history import History
from scenarios.jobshop.schema import SCHEMA as JOBSHOP
from scenarios.jobshop.settings import ShopSettings
from scenarios.randomness import DISTRIBUTIONS, REFITS, key_of
from scenarios.scenario import Contents, Scenario
from scenarios.shifts import monday_of
from scenarios.tables import Table
from scenarios.windows import Window
from twinloop.display import counted
from twinloop.history.base import Base, start_after
from twinloop.history.event_log import kind_of_log, logged_bookings
from twinloop.history.fitted import Fitted
from twinloop.history.shop import operations as shop_steps
from twinloop.history.shop import tables as shop_tables
from twinloop.history.shop.bookings import frame_of, known_at, last_booked, later_strays
from twinloop.history.shop.model import LearntShop, TooShortError, learn_shop
from twinloop.history.shop.routings import with_steps_left
from twinloop.history.stops import fit_stops
from twinloop.history.timings import fit_timings

SHORT_DAYS = 21  # a shorter history of bookings gets a warning
STALE_DAYS = 7  # and so does one that ends this long before the scenario starts


@dataclass
class Fit:
    """What `fit` returns. `scenario` can be given to `plan` and `validate`."""

    history: History
    until: float  # in the history's minutes; nothing later was used
    # None when no scenario was given and the history shows no open work. Then `tables` has what
    # was learnt, to be copied into a scenario.
    scenario: Scenario | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    shop: LearntShop | None = None
    fitted: Fitted = field(
        default_factory=Fitted
    )  # the rows of `distributions`, with their records
    warnings: list[Fault] = field(default_factory=list)
    folder: Path | None = None  # where it was last saved
    keeps_people: bool = False  # the user's scenario has its own, so none that were learnt count

    def save(self, folder: str | Path) -> Path:
        """Write the scenario folder with fit.html, whole or not at all."""
        from twinloop.history.folders import save_fit

        self.folder = save_fit(self, Path(folder))
        return self.folder


def fit_history(
    history: History, base: Base | None, until: float | None, overrides: Mapping[str, Any]
) -> Fit:
    """Learn from the records before `until`. `overrides` are the user's settings, which win."""
    given = base.scenario if base else None
    start = base.start_in(history) if base else None
    if not (given or history.bookings.rows) and kind_of_log(history) == JOBSHOP.kind:
        history = replace(history, bookings=logged_bookings(history))
    fit = Fit(history, _end_of(history, until, start), given, warnings=list(history.warnings))
    contents = contents_of(given) if given else {"settings": {}}
    if history.bookings.rows and given and given.kind != JOBSHOP.kind:
        message = f"Bookings teach a job shop, and this is a {given.kind} scenario."
        fit.warnings.append(history.bookings.fault(None, None, message, warning=True))
    elif history.bookings.rows:
        _add_shop(fit, contents, base, start)
        if contents["operations"] or given:
            fit.scenario = read_scenario(contents, overrides, given.name if given else history.name)
    if base and (untimed := base.untimed or base.untimed_routings) and not fit.shop:
        table = base.scenario.tables["operations" if base.untimed else "routings"]
        message = "It has no time, and the history has no bookings to estimate one from."
        raise InputError([table.fault(min(untimed), "duration", message)])
    _add_distributions(fit)
    if fit.scenario is None:
        fits = fit.fitted.fits
        contents[DISTRIBUTIONS.name] = [row for own in fits for row in own.distributions]
        contents[REFITS.name] = [row for own in fits for row in own.refits]
        specs = (spec for spec in JOBSHOP.tables if contents.get(spec.name))
        fit.tables = {spec.name: Table(spec, contents[spec.name]) for spec in specs}
    elif given:
        # The user's own files were read first, so their warnings name the right rows.
        fit.scenario = replace(fit.scenario, warnings=given.warnings)
    return fit


def last_moment(history: History) -> float:
    """The whole minute by which all its records had been made."""
    booked = last_booked(history.bookings) if history.bookings.rows else 0
    rows = [*history.stops.rows, *history.events.rows]
    ends = (row["end"] for row in rows if row["end"] is not None)
    starts = (math.floor(row["start"]) + 1 for row in rows)
    return float(max([0, booked, *starts, *map(math.ceil, ends)]))


def _end_of(history: History, until: float | None, start: float | None) -> float:
    """The history ends at the scenario's start, if it has records from before then and up to it."""
    if until is not None:
        return until
    last = last_moment(history)
    if start is None or start > last + STALE_DAYS * DAY or history.events.rows:
        return last
    is_later = all(row["start"] >= start for row in history.stops.rows)
    return last if is_later and not history.bookings.rows else start


def _add_shop(fit: Fit, contents: Contents, base: Base | None, start: float | None) -> None:
    history, table = fit.history, fit.history.bookings
    frame = frame_of(table)
    if base:
        frame = shop_tables.spelt_as(base.scenario, frame, fit.warnings)
    bookings = known_at(table, frame, fit.until)
    if bookings.frame.empty:
        message = (
            f"No booking begins before {history.clock.show(fit.until)}, where the history ends."
        )
        raise TooShortError([Fault(table.source, message, mend="Give a later start, or --until.")])
    if base:
        names = shop_steps.machine_names(base.scenario, bookings.frame["machine"].cat.categories)
        base = with_steps_left(base, bookings.frame, names, fit.warnings)
    routes = shop_steps.routes_of(base.scenario, bookings.frame) if base else None
    stops = _stops_of(history, fit.until)
    fit.shop = model = learn_shop(bookings, table.source, monday_of(history.clock), routes, stops)
    fit.warnings += [*bookings.left_out, *later_strays(table, frame, fit.until)]
    fit.warnings += _doubts(fit, model, start)
    given = base.scenario if base else None
    if start is None:
        start = start_after(fit.until, given, history.clock)
        _give_dates(fit, contents, start, given)
    if base:
        contents["operations"] = shop_steps.timed_operations(base, model, fit.warnings)
        if base.scenario.rows("routings"):
            contents["routings"] = shop_steps.timed_routings(base, model, fit.warnings)
            contents["links"] = base.scenario.rows("links")
    else:
        contents["operations"] = shop_steps.open_work(model)
        contents["routings"] = shop_steps.usual_routings(model)
    contents["jobs"] = shop_tables.jobs_under_way(model, contents.get("jobs", []), start)
    for row in contents["jobs"] if start < fit.until and not given else ():
        row["release"] = fit.until - start
    has_capacities = given is not None and "capacity" in given.tables["machines"].headers
    listed = contents.get("machines", [])
    contents["machines"] = shop_tables.machine_rows(model, listed, has_capacities)
    if given and given.rows("shifts"):
        message = "These shifts are kept. Delete them to use the hours that the bookings show."
        fit.warnings.append(given.tables["shifts"].fault(None, None, message, warning=True))
    else:
        contents["shifts"] = shop_tables.shift_rows(model)
    fit.keeps_people = shop_steps.has_people(given)
    if not fit.keeps_people:
        contents["operators"], shifts = shop_tables.people_rows(model)
        contents["shifts"] += shifts
    settings, defaults = contents["settings"], ShopSettings()
    stated = given.settings if given else defaults
    learnt = shop_tables.learnt_settings(model) | {"kind": JOBSHOP.kind}
    if all(row.get("due") is None for row in contents["jobs"]):
        learnt["objective"] = "flow_time"
    for name, value in learnt.items():
        if getattr(stated, name, None) == getattr(defaults, name, None):
            settings[name] = value


def _add_distributions(fit: Fit) -> None:
    """Fit the stops and the timings, and put all the distributions into the scenario."""
    history, scenario = fit.history, fit.scenario
    others = fit_stops(history, scenario, fit.until) + fit_timings(history, scenario, fit.until)
    # Timings hold a task against its planned time, which says more than bookings can.
    timed = {own.activity for own in others.fits}
    booked = shop_tables.distribution_fits(fit.shop).fits if fit.shop else ()
    fit.fitted = Fitted(tuple(own for own in booked if own.activity not in timed)) + others
    if not fit.fitted.fits:
        reasons = [*(fault.message for fault in fit.warnings if not fault.note), *others.notes]
        mend = "" if scenario else "For a plant that is no job shop, give --scenario."
        message = " ".join(["Nothing can be learnt.", *reasons])
        raise InputError([Fault(history.name, message, mend=mend)])
    if scenario is None:
        return
    fit.scenario = read_scenario(contents_of(fit.fitted.applied_to(scenario)), name=scenario.name)
    for name, table in scenario.tables.items():
        if name.endswith(DISTRIBUTIONS.name):
            kept = {key_of(row) for row in fit.scenario.rows(name) if row["records"] is None}
            stated = {key_of(row) for row in table.rows if row["records"] is None}
            for key in sorted(stated - kept):
                message = (
                    f"The records take the place of your row for {' at '.join(filter(None, key))}."
                )
                fit.warnings.append(Fault(name, message, warning=True))


def _stops_of(history: History, until: float) -> dict[str, list[Window]]:
    """A broken machine is neither working nor idle."""
    spans = defaultdict(list)
    for row in history.stops.rows:
        if row["start"] < until:
            end = until if row["end"] is None else min(row["end"], until)
            spans[row["resource"] or ""].append((row["start"], end))
    return spans


def _give_dates(fit: Fit, contents: Contents, start: float, given: Scenario | None) -> None:
    """Start a scenario that has no dates where the history ends."""
    clock = fit.history.clock
    if clock.form != "date":
        return
    text = Clock("date", clock.origin + timedelta(minutes=start)).write(0)
    contents["settings"]["start"] = text
    if given:
        message = f"The scenario has no dates, so it is taken to start at {text}."
        fit.warnings.append(Fault(given.name, message, mend="Or set start.", warning=True))


def _doubts(fit: Fit, model: LearntShop, start: float | None) -> Iterable[Fault]:
    table, frame = fit.history.bookings, model.bookings.frame
    days = (fit.until - frame["start"].min()) / DAY
    if fit.history.clock.form == "clock" and frame["start"].max() < DAY:
        message = "The bookings have no dates, so they are all taken to begin on one day."
        yield table.fault(None, "start", message, "Export their dates too.", warning=True)
    if days < SHORT_DAYS:
        message = (
            f"The bookings cover only {counted(max(round(days), 1), 'day')}. That hides the long "
            "waits, and shows the working hours poorly or not at all, so promised dates may not "
            "hold."
        )
        yield table.fault(None, None, message, "Export four weeks or more.", warning=True)
    if (silence := (fit.until - frame["end"].max()) / DAY) > STALE_DAYS:
        message = (
            f"Nothing is booked in the last {silence:,.0f} days before "
            f"{fit.history.clock.show(fit.until)}, where the history is taken to end."
        )
        mend = "Export the bookings up to then, or give an earlier --until."
        yield table.fault(None, None, message, mend, warning=True)
    if start is not None and start > fit.until + STALE_DAYS * DAY:
        message = (
            f"The bookings end {(start - fit.until) / DAY:,.0f} days before the scenario starts, "
            "so they do not show where its jobs are now."
        )
        yield table.fault(None, None, message, "Export them up to the start.", warning=True)
