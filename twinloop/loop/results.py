"""Turning a finished job into a RunRecord."""

from dataclasses import asdict
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Any

import numpy as np

from optimizer.search.result import SearchResult
from scenarios.plans import Metrics, Outcome, Plan, Violation
from scenarios.scenario import PINNED
from scenarios.tables import Cell, Row, Table, result_table
from twin.chance import Chance
from twinloop.kinds.moves import moved_table
from twinloop.kinds.record import Alternative, Evidence
from twinloop.loop.agreement import agreement, pairs_table
from twinloop.loop.choice import Choice
from twinloop.loop.job import PlanningJob
from twinloop.loop.validation import Validation
from twinloop.run_record import RunRecord
from twinloop.statistics import interval, level_interval, possible_difference, share_interval
from twinloop.summary import FORMAT, Summary

CURVE_COLUMNS = {
    "stage": Cell.TEXT,
    "evaluations": Cell.INTEGER,
    "seconds": Cell.NUMBER,
    "objective": Cell.NUMBER,
}


def base_summary(job: PlanningJob, command: str, method: str | None = None) -> Summary:
    """The keys that every summary.json has."""
    options = job.options
    budget = {"seconds": options.seconds, "evaluations": options.evaluations}
    return {
        "format": FORMAT,
        "kind": job.scenario.kind,
        "command": command,
        "scenario": job.scenario.name,
        "version": version("twinloop"),
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "seed": options.seed,
        "method": method,
        "budget": dict.fromkeys(budget) if command == "validate" else budget,
        "evaluations": job.evaluations,
        "seconds": round(job.elapsed, 2),
        "stopped": job.stopped,
        "feasible": True,
        "bound": None,
        "optimal": False,
        "metrics": [asdict(metric) for metric in job.metrics],
        "notes": job.notes,
        "warnings": [str(fault) for fault in job.scenario.warnings if not fault.note],
        "reading": [str(fault) for fault in job.scenario.warnings if fault.note],
    }


def broken_result(
    job: PlanningJob, command: str, given: Plan, violations: list[Violation]
) -> RunRecord:
    """A user's plan that breaks rules. Neither simulator runs it."""
    summary = base_summary(job, command)
    summary |= {"nominal": {}, "coarse": {}, "twin": {}, "baseline": {}, "correlation": {}}
    summary["feasible"] = False
    summary["violations"] = [asdict(violation) for violation in violations]
    return RunRecord(job.scenario, summary, {"plan": _plan_table(job, "plan", given)})


def plan_result(
    job: PlanningJob,
    summary: Summary,
    choice: Choice,
    baseline: Plan,
    validation: Validation,
    alternatives: list[Alternative],
) -> RunRecord:
    """`summary` is the `base_summary`, taken when the timed work ended."""
    job.stage = "Preparing the results"
    plan, coarse = validation.plan, job.coarse
    violations = job.violations(plan)
    nominal, baseline_nominal = (job.with_objective(coarse.nominal(p)) for p in (plan, baseline))
    predicted = job.with_objective(coarse.predict(plan)) if job.has_twin else nominal
    own = _measured(job, validation.runs) or [nominal]
    other = _measured(job, validation.baseline_runs) or [baseline_nominal]
    differences = [{m: a[m] - b[m] for m in a} for a, b in zip(own, other, strict=True)]
    bounds = _tightest(job, [coarse.bounds(), *(found.bounds for found in choice.searches)])
    by_key: dict[str, dict[str, Any]] = {
        "nominal": nominal,
        "coarse": predicted,
        "twin": _levels(job, own) if validation.runs else {},
        "baseline": _levels(job, other),
        "baseline_nominal": baseline_nominal,
        "difference": _differences(job, differences),
    }
    metrics = {k: {m: v for m, v in own.items() if m != "objective"} for k, own in by_key.items()}
    summary |= {
        "feasible": not violations,
        "violations": [asdict(violation) for violation in violations],
        "bound": bounds.get(job.metrics[0].name),
        "bounds": bounds,
        "optimal": not violations and _is_optimal(job, nominal, choice.searches),
        "replications": len(validation.runs),
        "is_baseline": plan == baseline,
        "baseline_feasible": not job.violations(baseline),
        "nominal": metrics["nominal"],
        "coarse": metrics["coarse"],
        "twin": metrics["twin"],
        "baseline": metrics["baseline"],
        "baseline_nominal": metrics["baseline_nominal"],
        "difference": metrics["difference"],
        "objective": {key: values.get("objective") for key, values in by_key.items()},
        "correlation": agreement(choice.pools, job.scenario.is_random),
    }
    evidence = Evidence(
        job.scenario,
        plan,
        metrics["nominal"],
        baseline,
        validation.runs,
        validation.baseline_runs,
        job.kind.twin(job.scenario.deterministic()).run(plan, Chance()) if job.has_twin else None,
        alternatives,
        bounds,
        front_is_exact=choice.front_is_exact,
        capacity_values=choice.capacity_values,
    )
    if validation.runs:
        summary["risk"] = evidence.risk.record()
    tables = [
        # Alternatives are tried on days of their own.
        *(
            table if table.spec.name.endswith("alternatives") else evidence.risk.labelled(table)
            for table in job.kind.tables(evidence)
        ),
        _plan_table(job, "baseline", baseline),
        result_table("search", CURVE_COLUMNS, job.curve),
        pairs_table(choice.pools),
        _replications_table(job, validation),
    ]
    if job.kind.schema.span:
        tables[0] = _with_pins(job, tables[0])
        has_own_list = any(table.spec.name == "moved" for table in tables)
        if job.scenario.rows("previous") and not has_own_list:
            tables.append(moved_table(job.scenario, job.kind.schema, plan))
    return RunRecord(job.scenario, summary, {table.spec.name: table for table in tables})


def _measured(job: PlanningJob, runs: list[Outcome]) -> list[Metrics]:
    return [job.with_objective(run.metrics) for run in runs]


def _differences(job: PlanningJob, runs: list[Metrics]) -> dict[str, Metrics]:
    shares = {metric.name for metric in job.metrics if metric.unit == "%"}
    return {
        m: possible_difference(interval([run[m] for run in runs]), m in shares) for m in runs[0]
    }


def _levels(job: PlanningJob, runs: list[Metrics]) -> dict[str, Metrics]:
    """Each metric's interval. An event on no day, or on all, is not therefore certain."""
    levels = {}
    for metric in job.metrics:
        values = [run[metric.name] for run in runs]
        level = levels[metric.name] = level_interval(values, metric.unit == "%")
        if metric.name.endswith("_chance") and job.has_twin and job.scenario.is_random:
            level |= share_interval(level["mean"], len(runs))
    return levels | {"objective": interval([run["objective"] for run in runs])}


def _tightest(job: PlanningJob, bounds: list[Metrics]) -> Metrics:
    tightest = {}
    for metric in job.metrics:
        values = [float(b[metric.name]) for b in bounds if np.isfinite(b.get(metric.name, np.inf))]
        if values:
            tightest[metric.name] = min(values) if metric.higher_is_better else max(values)
    return tightest


def _is_optimal(job: PlanningJob, nominal: Metrics, searches: list[SearchResult]) -> bool:
    """Whether the plan is as good, nominally, as one that a search proved best."""
    proven = next((found.plans[0] for found in searches if found.optimal), None)
    if proven is None:
        return False
    best = job.coarse.objective(job.coarse.nominal(proven))
    return bool(nominal["objective"] <= best + 1e-9 * max(1.0, abs(best)))


def _plan_table(job: PlanningJob, name: str, plan: Plan) -> Table:
    return result_table(name, job.kind.schema.plan_cells(plan), plan)


def _with_pins(job: PlanningJob, table: Table) -> Table:
    """plan.csv with a column in which a user can pin rows for a replan."""
    identify = job.kind.schema.identity(job.scenario)
    pinned = {identify(row) for row in job.scenario.rows("previous") if row["pinned"]}
    rows = [row | {"pinned": identify(row) in pinned or None} for row in table.rows]
    columns = {column.name: column.type for column in (*table.spec.columns, PINNED)}
    return result_table("plan", columns, rows)


def _replications_table(job: PlanningJob, validation: Validation) -> Table:
    rows: list[Row] = [
        {"plan": name, "replication": number, **metrics}
        for name, runs in (("plan", validation.runs), ("baseline", validation.baseline_runs))
        for number, metrics in enumerate(_measured(job, runs))
    ]
    numbers = dict.fromkeys([*(metric.name for metric in job.metrics), "objective"], Cell.NUMBER)
    return result_table(
        "replications", {"plan": Cell.TEXT, "replication": Cell.INTEGER} | numbers, rows
    )
