"""Learns the bias and the spread of tasks from their planned and actual times."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from scenarios.activities import MAX_FACTOR
from scenarios.history import History
from scenarios.randomness import REPAIR, UPTIME
from scenarios.scenario import Scenario
from scenarios.wording import listing
from twinloop.history.event_log import Timing, kind_of_log, logged_timings
from twinloop.history.fitted import Fitted, Target, fit_resources, targets_of
from twinloop.history.samples import Sample

# Other words that exports have for an activity.
SYNONYMS = {
    "travel": ("drive", "driving", "transit", "transport", "trip", "travelling", "traveling"),
    "loading": ("load",),
    "unloading": ("unload",),
    "catching": ("catch",),
    "processing": ("process", "production", "producing", "run"),
    "producing": ("production", "processing", "mixing"),
    "setup": ("set-up", "set up", "changeover"),
    "arriving": ("arrival",),
    "departing": ("departure",),
    "putaway": ("put-away", "put away"),
}
# A note says when the overrun of all minutes together differs from the mean factor by this share.
MAX_BIAS_GAP = 0.1


def fit_timings(history: History, scenario: Scenario | None, until: float | None = None) -> Fitted:
    """Fits actual over planned, by activity and resource, to the timings and to the twin's events.

    `until` is in minutes on the history's clock. Timings carry no times, so it limits only events.
    """
    targets = [
        target
        for target in targets_of(scenario, kind_of_log(history) or "jobshop")
        if target.activity.name not in (UPTIME, REPAIR)
    ]
    timings, notes = _by_target(history, targets)
    if history.timings.rows and until is not None:
        notes.append("Timings carry no dates, so all of them are used, whenever the history ends.")
    if history.events.rows and not any(row["planned"] for row in history.events.rows):
        notes.append(
            "The event log has no planned times, so it teaches nothing about tasks. "
            "Write it again with `twinloop events`."
        )
    fitted = Fitted(notes=tuple(notes))
    for index, target in enumerate(targets):
        logged = logged_timings(history, target, math.inf if until is None else until)
        if own := [*timings[index], *logged]:
            fitted += _fit(target, own)
    return fitted


def _by_target(history: History, targets: list[Target]) -> tuple[list[list[Timing]], list[str]]:
    """The timings of each target, and notes on those that have no activity or an unknown one."""
    timings: list[list[Timing]] = [[] for _ in targets]
    found: dict[tuple[str, str], list[int]] = {}
    unknown: Counter[str] = Counter()
    for row in history.timings.rows:
        key = (row["activity"] or "").casefold(), row["resource"] or ""
        if key not in found:
            found[key] = _matches(targets, *key)
        for index in found[key]:
            timings[index].append(Timing(key[1], row["planned"], row["actual"]))
        if not found[key]:
            unknown[row["activity"]] += 1
    notes = []
    if unknown:
        notes.append(
            f"Left out {unknown.total():,} timings of {listing(map(repr, unknown))}: "
            f"the activities here are {', '.join(target.label for target in targets)}."
        )
    if unnamed := sorted({i for (name, _), own in found.items() if not name for i in own}):
        labels = listing(targets[index].label for index in unnamed)
        notes.append(f"Timings that name no activity are taken to describe {labels}.")
    return timings, notes


def _matches(targets: list[Target], activity: str, resource: str) -> list[int]:
    """The targets that a timing may describe. Those that have its resource come before the rest."""

    def is_named(target: Target) -> bool:
        own = target.activity
        if not activity:
            return not (own.is_quantity or own.is_wait)
        return activity in (own.name, target.label, *own.logged, *SYNONYMS.get(own.name, ()))

    named = [index for index, target in enumerate(targets) if is_named(target)]
    return [index for index in named if resource and targets[index].name_of(resource)] or named


def _fit(target: Target, timings: list[Timing]) -> Fitted:
    # A 0 in an export is a placeholder. In the twin's log it is a short task, rounded down.
    usable = [
        own
        for own in timings
        if own.planned > 0
        and own.actual <= MAX_FACTOR * own.planned
        and (own.actual > 0 or not math.isnan(own.time))
    ]
    by_resource: dict[str, list[tuple]] = defaultdict(list)
    for own in usable:
        by_resource[own.resource].append(
            (own.actual / own.planned, own.censored, own.time, own.log)
        )
    samples = {name: Sample.of(*zip(*own, strict=True)) for name, own in by_resource.items()}
    notes = tuple(_notes(target, len(timings) - len(usable), usable))
    return fit_resources(target, samples) + Fitted(notes=notes)


def _notes(target: Target, left_out: int, timings: list[Timing]) -> Iterator[str]:
    if left_out:
        yield (
            f"Left out {left_out:,} timings of {target.label} whose planned or actual time is 0, "
            f"or which took over {MAX_FACTOR:,.0f} times as long as planned."
        )
    pairs = np.array([(own.planned, own.actual) for own in timings if not own.censored])
    if len(pairs) and pairs[:, 1].any():
        mean, total = np.mean(pairs[:, 1] / pairs[:, 0]), pairs[:, 1].sum() / pairs[:, 0].sum()
        if abs(total / mean - 1) > MAX_BIAS_GAP:
            yield (
                f"For {target.label}, a task takes {mean:.2f} times its planned time on average, "
                f"but all minutes together {total:.2f} times theirs. Long and short tasks differ, "
                "which one factor cannot show."
            )
