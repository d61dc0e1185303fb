"""Learns the running time between breakdowns, and repair times, from a log of stops."""

import math
import re
from bisect import bisect_left, bisect_right
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from scenarios.calendar import DAY
from scenarios.distributions import Floats
from scenarios.faults import likeness
from scenarios.history import History
from scenarios.randomness import REPAIR, UPTIME, Breakdowns
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.wording import listing
from twinloop.display import counted
from twinloop.history.event_log import kind_of_log, logged_breakdowns
from twinloop.history.fitted import Fitted, Target, fit_resources, targets_of
from twinloop.history.running import running_of
from twinloop.history.samples import Sample
from twinloop.history.spans import merged, minutes_within

PLANNED = re.compile(
    r"(?<!not )(?<!non.)(?<!un-)\b(planned|scheduled)\b"
    r"|^(lunch( break)?|break|changeover|set-?up)$",
    re.IGNORECASE,
)
# A first or last uptime that is this many times as long as any of so many others is no uptime.
OUT_OF_SERVICE_RATIO, MIN_COMPARED = 10, 20
# A resource that stops this many times during a stop of a day or more was running by then.
MIN_STOPS_WITHIN = 5
# In a chain, a stop is that of the first of these stages that has its resource, or else of any.
LINE_STAGES = ("", "jobshop", "warehouse", "catching", "delivery", "allocation")

Samples = dict[str, Sample]  # by resource


@dataclass
class Stops:
    """One resource's stops, as (start, end). `is_open` says that the last has not ended."""

    breakdowns: list[tuple[float, float]] = field(default_factory=list)
    planned: list[tuple[float, float]] = field(default_factory=list)
    is_open: bool = False


def fit_stops(history: History, scenario: Scenario | None, until: float | None = None) -> Fitted:
    """Fits uptime and repair, by resource, to the stops and to the twin's breakdown events.

    `until` is in minutes on the history's clock. A repair that is going on then is censored.
    """
    limit = math.inf if until is None else until
    targets = targets_of(scenario, kind_of_log(history) or "jobshop")
    uptimes = [target for target in targets if target.activity.name == UPTIME]
    uptimes.sort(key=lambda target: LINE_STAGES.index(target.stage))
    repairs = {target.stage: target for target in targets if target.activity.name == REPAIR}
    up, down, notes = _recorded(history, limit)
    fitted = Fitted(notes=tuple(notes))
    for target in uptimes:
        own = [name for name in up if _owner(uptimes, name) is target]
        logged_up, logged_down = logged_breakdowns(history, target, limit)
        if own or logged_down:
            found = fit_resources(target, _with(logged_up, up, own))
            found += fit_resources(repairs[target.stage], _with(logged_down, down, own))
            fitted += found + Fitted(notes=tuple(_availability(found)))
    return fitted


def _availability(found: Fitted) -> Iterator[str]:
    """The figure by which a planner can check the running time that was assumed."""
    pooled = {own.activity: own for own in found.fits if not own.resource}
    if len(pooled) == 2:
        share = Breakdowns(
            *(pooled[name].fit.distribution for name in (UPTIME, REPAIR))
        ).availability
        where = f" in the {stage} stage" if (stage := pooled[UPTIME].stage) else ""
        yield f"On average a resource{where} is up for {share:.1%} of its working time."


def _owner(targets: list[Target], resource: str) -> Target:
    return next((own for own in targets if resource and own.name_of(resource)), targets[0])


def _with(logged: Samples, recorded: Samples, names: list[str]) -> Samples:
    both = {name: [recorded[name], *([logged[name]] if name in logged else [])] for name in names}
    return logged | {name: Sample.joined(own) for name, own in both.items()}


def _recorded(history: History, until: float) -> tuple[Samples, Samples, list[str]]:
    """The uptimes and the repairs in the table of stops, and notes on how they were found."""
    rows = [row for row in history.stops.rows if row["start"] < until]
    notes = []
    if later := len(history.stops.rows) - len(rows):
        notes.append(f"Left out {later:,} stops that begin after {history.clock.show(until)}.")
    by_resource = _by_resource(rows, until, notes)
    failing = {name: own for name, own in by_resource.items() if own.breakdowns}
    if not failing:
        return {}, {}, notes
    spans = {name: merged(np.array(own.breakdowns)) for name, own in failing.items()}
    if joined := sum(len(failing[name].breakdowns) - len(own) for name, own in spans.items()):
        notes.append(f"Joined {joined:,} stops to others that they repeat, overlap or touch.")
    booked = _booked(history, until)
    every = np.vstack(list(spans.values()))
    inferred = running_of(every, history.clock)
    if known := [name for name in spans if likeness(name) in booked]:
        notes.append(f"Uptime is the time that was booked on {listing(known)}.")
    if len(known) < len(spans):
        notes.append(inferred.note)
    for_all = by_resource.get("", Stops()).planned
    uptimes, repairs = {}, {}
    for name, own in spans.items():
        stretches = inferred.stretches
        if name in known:
            stretches = [booked[likeness(name)].clip(every.min(), every.max())]
        planned = np.array([*by_resource[name].planned, *for_all]).reshape(-1, 2)
        uptimes[name] = _in_service(found := _uptimes(own, stretches, planned))
        if len(uptimes[name]) < len(found):
            notes.append(
                f"{name or 'The line'} has no stops for a long time at one end of the history, "
                "so it is taken to have been out of service then."
            )
        is_open = (np.arange(len(own)) == len(own) - 1) & failing[name].is_open
        repairs[name] = Sample.of(own[:, 1] - own[:, 0], is_open, own[:, 0])
    return uptimes, repairs, notes


def _by_resource(rows: list[Row], until: float, notes: list[str]) -> dict[str, Stops]:
    """Sorts the rows into breakdowns and planned stops. Adds what it leaves out to `notes`."""
    stops: dict[str, Stops] = defaultdict(Stops)
    planned: Counter[str] = Counter()
    reasons = {
        reason for reason in {row["reason"] for row in rows} if reason and PLANNED.search(reason)
    }
    rows = sorted(rows, key=lambda row: row["start"])
    last = {row["resource"]: row for row in rows}
    # An empty end and one after `until` must look alike, or the future would show through.
    ends = [None if row["end"] is None or row["end"] > until else row["end"] for row in rows]
    horizon = max((end or row["start"] for row, end in zip(rows, ends, strict=True)), default=0.0)
    starts = defaultdict(list)
    for row in rows:
        starts[row["resource"]].append(row["start"])
    unclosed = empty = 0
    for row, end in zip(rows, ends, strict=True):
        own = stops[row["resource"] or ""]
        if end is None and row is not last[row["resource"]]:
            unclosed += 1
        elif row["reason"] in reasons:
            planned[row["reason"]] += 1
            own.planned.append((row["start"], horizon if end is None else end))
        elif end is not None and _is_closed_late(row["start"], end, starts[row["resource"]]):
            unclosed += 1
        elif end == row["start"]:
            empty += 1
        else:
            own.is_open = end is None
            own.breakdowns.append((row["start"], horizon if end is None else end))
    notes += _left_out(planned, unclosed, empty)
    return stops


def _is_closed_late(start: float, end: float, starts: list[float]) -> bool:
    """Whether a long stop spans many of the resource's sorted `starts`, as with a wrong end."""
    within = bisect_left(starts, end) - bisect_right(starts, start)
    return end - start >= DAY and within >= MIN_STOPS_WITHIN


def _left_out(planned: Counter[str], unclosed: int, empty: int) -> Iterator[str]:
    if planned:
        yield (
            f"{planned.total():,} stops are taken as planned, and count as neither breakdowns nor "
            f"uptime: {listing(map(repr, planned))}."
        )
    if unclosed:
        stops = counted(unclosed, "stop")
        yield f"Left out {stops} that had not ended when the resource's next one began."
    if empty:
        yield f"Left out {empty:,} stops that take no time."


def _booked(history: History, until: float) -> dict[str, Floats]:
    """By the likeness of a machine's name: when it was at work."""
    spans: dict[str, list[tuple[float, float]]] = defaultdict(list)
    for row in history.bookings.rows:
        if row["end"] is not None and row["end"] <= until:
            spans[row["machine"]].append((row["start"], row["end"]))
    return {likeness(name): merged(np.array(own)) for name, own in spans.items()}


def _in_service(uptimes: Sample) -> Sample:
    """Without the time before a resource was installed, or after it was given up."""
    between = uptimes.values[1:-1]
    if len(between) < MIN_COMPARED:
        return uptimes
    kept = uptimes.values <= OUT_OF_SERVICE_RATIO * between.max()
    return Sample.of(uptimes.values[kept], uptimes.censored[kept], uptimes.times[kept])


def _uptimes(stops: Floats, stretches: list[Floats], planned: Floats) -> Sample:
    """The running time before each stop, and after the last of each stretch, which is censored.

    A stop with no running time before it, such as the one that opens a stretch, ends no uptime.
    """
    windows, down = merged(np.vstack(stretches)), merged(np.vstack([stops, planned]))
    either = merged(np.vstack([windows, down]))
    ends = np.array([own[-1, 1] for own in stretches])
    times = np.concatenate([stops[:, 0], ends])
    order = np.argsort(times, kind="stable")
    ran = minutes_within(either, times[order]) - minutes_within(down, times[order])
    lengths, censored = np.diff(ran, prepend=0.0), order >= len(stops)
    kept = lengths > 1e-6
    return Sample.of(lengths[kept], censored[kept], times[order][kept])
