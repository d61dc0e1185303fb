"""The job shop's result tables."""

import numpy as np

from scenarios.jobshop.problem import Problem, key_of
from scenarios.jobshop.schema import SCHEMA
from scenarios.jobshop.state import State
from scenarios.jobshop.timetable import timetable
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.kinds.jobshop.lateness import WAITS, job_rows
from twinloop.kinds.jobshop.promises import lead_time_table
from twinloop.kinds.jobshop.utilisation import MACHINES, machine_rows
from twinloop.kinds.record import Evidence

JOBS = {
    "job": Cell.TEXT,
    "release": Cell.TIME,
    "due": Cell.TIME,
    "weight": Cell.NUMBER,
    "end": Cell.TIME,
    "minutes_late": Cell.DURATION,
    "why_late": Cell.TEXT,
    "waited_at": Cell.TEXT,
    "inherent_minutes": Cell.DURATION,
    "processing": Cell.DURATION,
    **dict.fromkeys(WAITS, Cell.DURATION),
}
RISK = {"mean_end": Cell.TIME, "end_p90": Cell.TIME, "on_time_chance": Cell.SHARE}
JOB_RISK = {"mean_end": Cell.TIME, "end_p50": Cell.TIME} | RISK


def tables(evidence: Evidence) -> list[Table]:
    state = State(evidence.scenario, Problem(evidence.scenario))
    slots = timetable(state, evidence.plan)
    jobs = job_rows(state, slots)
    plan = [dict(row) for row in evidence.plan]
    machines = machine_rows(state, slots, max(row["end"] for row in plan))
    risk, breakdown = (RISK, {"breakdown": Cell.DURATION}) if evidence.runs else ({}, {})
    measured = []
    if evidence.runs:
        _add_risk(evidence, state, plan, jobs, machines)
        measured = [lead_time_table(evidence, sum(row["end"] > state.now for row in jobs))]
    return [
        result_table("plan", SCHEMA.plan_cells(plan) | risk, plan),
        result_table("job_results", JOBS | (risk and JOB_RISK), jobs),
        result_table("machines", MACHINES | breakdown, machines),
        *measured,
    ]


def _add_risk(
    evidence: Evidence, state: State, plan: list[Row], jobs: list[Row], machines: list[Row]
) -> None:
    risk, tolerance = evidence.risk, evidence.scenario.clock.tolerance
    running = (key for key, past in state.started.items() if past.running)
    unfinished = {job for job, _ in (*state.pending, *running)}
    completions, chances = evidence.across_runs("completion"), {}
    for row in jobs:
        if row["due"] is not None:
            on_time = completions[row["job"]] <= row["due"] + tolerance
            chances[row["job"]] = risk.chance(on_time, settled=row["job"] not in unfinished)
    ends = evidence.across_runs("end")
    for rows, samples in (
        (jobs, np.array([completions[row["job"]] for row in jobs])),
        (plan, np.array([ends[key_of(row)] for row in plan])),
    ):
        means, highs = samples.mean(axis=1).tolist(), risk.percentiles(samples, 0.9)
        for row, mean, high in zip(rows, means, highs, strict=True):
            row |= {"mean_end": round(mean, 2), "end_p90": high and round(high, 2)}
            row["on_time_chance"] = chances.get(row["job"])
    middles = risk.percentiles([completions[row["job"]] for row in jobs], 0.5)
    for row, middle in zip(jobs, middles, strict=True):
        row["end_p50"] = middle and round(middle, 2)
    repairs = evidence.across_runs("breakdown")
    for row in machines:
        row["breakdown"] = float(np.mean(repairs.get(row["machine"], 0.0)))
