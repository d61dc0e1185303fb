"""`what_if`: the scenario as it is and with changes, all on the same simulated days."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.faults import InputError
from scenarios.files.reader import read_plan
from scenarios.plans import Metrics, Plan, Violation
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.kinds import kind_of
from twinloop.loop.allowance import DEFAULT_REPLICATIONS, allowance_of
from twinloop.loop.choice import choose
from twinloop.loop.job import PlanningJob, method_of, open_job
from twinloop.loop.options import Options
from twinloop.loop.planning import checked
from twinloop.loop.results import base_summary
from twinloop.run_record import RunRecord
from twinloop.statistics import level_interval, possible_difference, searched_interval
from twinloop.studies.levers import MAX_CASES, changed, described, levers_of, overridden, resolved

AS_IT_IS = "As it is"
# How often the unchanged scenario is planned, to measure how far searches differ by themselves.
SEARCHES = 3


@dataclass(frozen=True)
class Case:
    """The scenario with some changes. `values` has the changed levers' new values."""

    name: str
    values: dict[str, float]
    scenario: Scenario


@dataclass(frozen=True)
class CaseResult:
    """What the twin made of a case's plan."""

    case: Case
    days: list[Metrics]  # none when a kept plan does not fit the case
    violations: list[Violation]


def what_if(
    scenario: Scenario,
    changes: Sequence[Mapping[str, Any]],
    options: Options,
    method_name: str,
    plan: Any = None,
) -> RunRecord:
    """Plan each case afresh, or keep `plan` in all of them, and compare with the base case."""
    method_of(kind_of(scenario.kind), method_name)
    kept = None if plan is None else read_plan(plan, scenario).rows
    cases, notes = _cases(scenario, changes)
    # The budget is each case's, so the study itself has no limit.
    with open_job(scenario, replace(options, seconds=None, evaluations=1)) as study:
        results = _evaluate(study, cases, options, method_name, kept)
        repeats = [] if kept is not None else _repeats(study, results[0], options, method_name)
        study.notes += notes
        summary = base_summary(study, "what_if", method_name if kept is None else None)
    levers = levers_of(scenario)
    shares = {metric["name"] for metric in summary["metrics"] if metric["unit"] == "%"}
    summary |= {
        "budget": {"seconds": options.seconds, "evaluations": options.evaluations},
        "replications": max(len(one.days) for one in results),
        "levers": {
            name: {"label": levers[name].label, "value": levers[name].value}
            for case in cases
            for name in case.values
        },
        "searches": len(repeats),
        "is_random": any(one.case.scenario.is_random for one in results),
        "cases": [_summary(one, results[0], repeats, shares) for one in results],
    }
    tables = [_means_table(summary["cases"]), _days_table(results)]
    return RunRecord(scenario, summary, {table.spec.name: table for table in tables})


def paired_difference(
    values: Sequence[float], base: Sequence[float], repeats: Sequence[float] = ()
) -> Metrics:
    """Over the days that both met. With nothing random there is one day, which stands for all.

    `repeats` are the means of independent searches, whose noise the interval then holds too.
    """
    if len(values) > 1 and len(base) > 1:
        shared = min(len(values), len(base))
        values, base = values[:shared], base[:shared]
    return searched_interval(np.subtract(values, base), repeats)


def _cases(
    scenario: Scenario, changes: Sequence[Mapping[str, Any]]
) -> tuple[list[Case], list[str]]:
    """The scenario itself, each case that is sound, and why the others are not."""
    if len(changes) > MAX_CASES:
        raise InputError(f"A what-if takes at most {MAX_CASES} cases, not {len(changes):,}.")
    levers, cases, notes = levers_of(scenario), {AS_IT_IS: Case(AS_IT_IS, {}, scenario)}, []
    for change in changes:
        values = {n: v for n, v in resolved(scenario, change).items() if v != levers[n].value}
        if name := described(scenario, values):
            try:
                cases[name] = Case(name, values, changed(scenario, values))
            except InputError as error:
                notes.append(f"{name} cannot be planned: {error.faults[0]}")
    notes += overridden(scenario, dict.fromkeys(n for case in cases.values() for n in case.values))
    if len(cases) < 2:
        raise InputError(" ".join(notes) or "Nothing is changed. Give a lever another value.")
    return list(cases.values()), notes


def _evaluate(
    study: PlanningJob, cases: list[Case], options: Options, method_name: str, kept: Plan | None
) -> list[CaseResult]:
    results: list[CaseResult] = []
    for case in cases:
        study.stage = f"Case {len(results) + 1} of {len(cases)}"
        study.fraction = (len(results) + 0.3) / (len(cases) + (SEARCHES - 1) * (kept is None))
        job = PlanningJob(case.scenario, options, study.twin.pool)
        plan, violations = _planned(job, method_name) if kept is None else checked(job, kept)
        study.evaluations += job.evaluations
        # A search that was cut short would make its case look worse than it is.
        if study.stopped:
            break
        fits = kept is None or not violations
        if not (results or fits):
            raise InputError(f"The plan breaks a rule before any change: {violations[0]}")
        results.append(CaseResult(case, _days(job, plan) if fits else [], violations))
    if len(results) < 2:
        raise InputError("The what-if was stopped before any change had been tried.")
    return results


def _repeats(
    study: PlanningJob, base: CaseResult, options: Options, method_name: str
) -> list[list[Metrics]]:
    """The days of the unchanged scenario's plan, and of those that other seeds give for it."""
    found = [base.days]
    usual = PlanningJob(base.case.scenario, options, study.twin.pool)
    for seed in np.random.SeedSequence(options.seed).generate_state(SEARCHES - 1).tolist():
        if study.stopped:
            break
        study.stage = "Planning the unchanged scenario again, to measure the search's noise"
        study.fraction += (1 - study.fraction) / (SEARCHES + 1 - len(found))
        job = PlanningJob(base.case.scenario, replace(options, seed=seed), study.twin.pool)
        plan, _ = _planned(job, method_name)
        study.evaluations += job.evaluations
        if not study.stopped:
            found.append(_days(usual, plan))
    return found


def _planned(job: PlanningJob, method_name: str) -> tuple[Plan, list[Violation]]:
    baseline = job.coarse.baseline()
    allowance = allowance_of(job, baseline).without_validation()
    plan = choose(job, method_of(job.kind, method_name), baseline, [], allowance).plan
    return plan, job.violations(plan)


def _days(job: PlanningJob, plan: Plan) -> list[Metrics]:
    days = job.twin.days(0, job.options.replications or DEFAULT_REPLICATIONS)
    runs = job.twin.run("validation", [(plan, days)])[0]
    return [{m.name: float(run.metrics[m.name]) for m in job.metrics} for run in runs]


def _summary(
    one: CaseResult, base: CaseResult, repeats: list[list[Metrics]], shares: set[str]
) -> dict[str, Any]:
    names = [name for name in base.days[0] if one.days and name in one.days[0]]
    own, other = ({n: [day[n] for day in case.days] for n in names} for case in (one, base))
    searched = [] if one is base else repeats
    means = {n: [float(np.mean([day[n] for day in days])) for days in searched] for n in names}
    return {
        "name": one.case.name,
        "changes": one.case.values,
        "broken": str(one.violations[0]) if one.violations else None,
        "twin": {name: level_interval(own[name], name in shares) for name in names},
        "difference": {
            n: possible_difference(paired_difference(own[n], other[n], means[n]), n in shares)
            for n in names
        },
    }


def _means_table(cases: list[dict[str, Any]]) -> Table:
    rows: list[Row] = [
        {"case": case["name"], "metric": metric, **value}
        | {f"difference_{end}": figure for end, figure in case["difference"][metric].items()}
        for case in cases
        for metric, value in case["twin"].items()
    ]
    texts = {"case": Cell.TEXT, "metric": Cell.TEXT}
    return result_table("cases", dict.fromkeys(rows[0], Cell.NUMBER) | texts, rows)


def _days_table(results: list[CaseResult]) -> Table:
    rows: list[Row] = [
        {"case": one.case.name, "replication": number, **day}
        for one in results
        for number, day in enumerate(one.days)
    ]
    names = {"case": Cell.TEXT, "replication": Cell.INTEGER}
    return result_table("replications", dict.fromkeys(rows[0], Cell.NUMBER) | names, rows)
