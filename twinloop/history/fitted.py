"""Fits by activity and resource, and how they become rows of a scenario's tables."""

import zlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import stats

from scenarios.activities import Activity
from scenarios.chain.views import stage_view, stages_of
from scenarios.faults import likeness
from scenarios.randomness import DISTRIBUTIONS, REFITS, UPTIME, key_of, rows_of
from scenarios.registry import schema_of
from scenarios.scenario import Scenario
from scenarios.tables import Row, Table
from scenarios.wording import listing, natural
from twinloop.history.fitting import MIN_RECORDS, SampleFit, distance, fit_sample
from twinloop.history.samples import Sample

# A resource gets a row of its own with this many records, if they differ from the others' by
# more than chance would bring this often.
MIN_OWN_RECORDS, DIFFERENCE_CHANCE = 20, 0.05
# With fewer, it still gets its own mean uptime when its count of breakdowns is this unlikely.
RATE_CHANCE = 0.01
MAX_COMPARED = 20_000


class Target(NamedTuple):
    """An activity of a scenario that records can teach."""

    stage: str  # of a chain; empty for any other kind
    activity: Activity
    resources: dict[str, str] | None  # their names by likeness; None when there is no scenario

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return f"{self.stage} {self.activity.name}".strip()

    def name_of(self, resource: str) -> str | None:
        """The scenario's name for a resource of the history; None if it has no such."""
        return resource if self.resources is None else self.resources.get(likeness(resource))


@dataclass(frozen=True)
class ActivityFit:
    """The fit behind one distribution of the table."""

    stage: str  # of a chain; empty for any other kind
    activity: str
    resource: str  # empty for the fit to all resources together
    fit: SampleFit

    @property
    def distributions(self) -> list[Row]:
        """Its rows of the table `distributions`."""
        return rows_of(self.activity, self.resource, self.fit.distribution, self.fit.records)

    @property
    def refits(self) -> list[Row]:
        """Its rows of the table `refits`."""
        about = {"activity": self.activity, "resource": self.resource or None}
        return [
            {"refit": str(number), **about, "mean_factor": mean, "cv_factor": cv}
            for number, (mean, cv) in enumerate(self.fit.refits, 1)
        ]


@dataclass(frozen=True)
class Fitted:
    """What records taught, with sentences on what was assumed or left out, and why."""

    fits: tuple[ActivityFit, ...] = ()
    notes: tuple[str, ...] = ()

    def __add__(self, other: "Fitted") -> "Fitted":
        return Fitted(self.fits + other.fits, tuple(dict.fromkeys(self.notes + other.notes)))

    def applied_to(self, scenario: Scenario) -> Scenario:
        """The scenario with these fits in its tables. It has yet to be checked again.

        A fit replaces the rows for its activity and resource. A resource's own rows that the user
        wrote stay, unless it has a fit of its own; those of an earlier fit go.
        """
        tables = dict(scenario.tables)
        for stage in dict.fromkeys(own.stage for own in self.fits):
            fits = [own for own in self.fits if own.stage == stage]
            stated, refits = (f"{stage}_{t.name}".lstrip("_") for t in (DISTRIBUTIONS, REFITS))
            activities = {own.activity for own in fits}
            earlier = {key_of(row) for row in scenario.rows(stated) if row["records"] is not None}
            gone = {key for key in earlier if key[0] in activities}
            gone |= {(own.activity, own.resource) for own in fits}
            for name, new in (
                (stated, [row for own in fits for row in own.distributions]),
                (refits, [row for own in fits for row in own.refits]),
            ):
                kept = [row for row in scenario.rows(name) if key_of(row) not in gone]
                tables[name] = Table(tables[name].spec, kept + new)
        return replace(scenario, tables=tables)


def targets_of(scenario: Scenario | None, kind: str = "jobshop") -> list[Target]:
    """The scenario's activities, or without one those of `kind`."""
    if scenario is None:
        return [Target("", own, None) for own in schema_of(kind).activities]
    parts = {"": scenario}
    if not schema_of(scenario.kind).activities:
        parts = {stage: stage_view(scenario, stage) for stage in stages_of(scenario)}
    return [
        Target(stage, own, {likeness(name): name for name in own.resources(part)})
        for stage, part in parts.items()
        for own in schema_of(part.kind).activities
    ]


def fit_resources(target: Target, samples: Mapping[str, Sample]) -> Fitted:
    """One fit to all the samples, and one for each resource that has its own story to tell.

    `samples` is by the history's name for a resource, which is empty where it gives none.
    """
    pooled = Sample.joined(list(samples.values()))
    if len(pooled.complete) < MIN_RECORDS or not pooled.complete.any():
        count = int(np.count_nonzero(pooled.complete))
        return Fitted(
            notes=(
                f"{target.label.capitalize()} is not fitted: that needs at least {MIN_RECORDS} "
                f"complete records, and there are {count}.",
            )
        )
    activity, is_uptime = target.activity.name, target.activity.name == UPTIME
    whole = fit_sample(pooled, _rng(target, ""), keep_rate=is_uptime)
    fits, thin, unknown = [ActivityFit(target.stage, activity, "", whole)], [], []
    owners = np.repeat(np.arange(len(samples)), [len(own) for own in samples.values()])
    by_name = sorted(enumerate(samples.items()), key=lambda item: natural(item[1][0]))
    for number, (given, own) in by_name:
        name = target.name_of(given)
        if given and name is None:
            unknown.append(given)
        if not name or len(samples) == 1 or any(other.resource == name for other in fits):
            continue
        has_own_rate = is_uptime and _rate_differs(own, whole)
        if len(own.complete) >= MIN_OWN_RECORDS and own.complete.any():
            others = pooled.values[(owners != number) & ~pooled.censored]
            if has_own_rate or _differs(own.complete, others):
                fit = fit_sample(own, _rng(target, name), keep_rate=is_uptime)
                fits.append(ActivityFit(target.stage, activity, name, fit))
        elif has_own_rate:
            fit = _at_own_rate(whole, own, _rng(target, name))
            fits.append(ActivityFit(target.stage, activity, name, fit))
        else:
            thin.append(name)
    seen = set(map(likeness, samples))
    if "" not in samples:
        thin += [name for like, name in (target.resources or {}).items() if like not in seen]
    return Fitted(tuple(fits), tuple(_notes(target, thin, unknown, len(fits) > 1)))


def _notes(target: Target, thin: list[str], unknown: list[str], any_own: bool) -> Iterable[str]:
    if thin and not any_own:
        # The same sentence for every activity, so that a report has it once.
        yield f"A resource with fewer than {MIN_OWN_RECORDS} records takes the fit to them all."
    elif thin:
        yield (
            f"For {target.label}, the fit to all resources stands in where there are fewer than "
            f"{MIN_OWN_RECORDS} records: {listing(thin)}."
        )
    if unknown:
        yield (
            f"For {target.label}, the scenario has no {listing(unknown)}. "
            "Those records count only towards the fit to all resources."
        )


def _rng(target: Target, resource: str) -> np.random.Generator:
    """Each fit has its own, so that its refits do not depend on what else is fitted."""
    return np.random.default_rng(zlib.crc32(f"{target.label}/{resource}".encode()))


def _differs(own: np.ndarray, others: np.ndarray) -> bool:
    """By the two-sample Kolmogorov-Smirnov test."""
    if len(others) < MIN_RECORDS:
        return False
    others = others[:: len(others) // MAX_COMPARED + 1]
    return bool(stats.ks_2samp(own, others, method="asymp").pvalue < DIFFERENCE_CHANCE)


def _rate_differs(own: Sample, whole: SampleFit) -> bool:
    """Whether a resource breaks down clearly more or less often than all of them together."""
    expected, count = own.values.sum() / whole.distribution.mean, len(own.complete)
    # Uneven uptimes make a count vary more than a Poisson one, by the square of their cv.
    spread = max(1.0, whole.distribution.cv**2)
    expected, scaled = expected / spread, count / spread
    tail = min(
        stats.poisson.cdf(np.ceil(scaled), expected),
        stats.poisson.sf(np.floor(scaled) - 1, expected),
    )
    return bool(own.values.any() and 2 * tail < RATE_CHANCE)


def _at_own_rate(whole: SampleFit, own: Sample, rng: np.random.Generator) -> SampleFit:
    """The shape of all resources' uptimes, with the mean of one that has few breakdowns.

    Its rate has the posterior that Jeffreys' prior gives, from which the refits are drawn.
    """
    count = len(own.complete) + 0.5
    mean = float(f"{own.values.sum() / count:.4g}")
    found = whole.distribution.scaled(mean / whole.distribution.mean)
    factors = (count / rng.gamma(count, size=len(whole.refits))).clip(0.05, 20).round(4)
    refits = tuple((factor, 1.0) for factor in factors.tolist())
    return SampleFit(found, own, distance(found, own), {}, refits, None)
