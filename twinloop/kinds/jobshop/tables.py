"""The result tables of a job shop plan."""

from __future__ import annotations

from collections import defaultdict
from statistics import mean

import numpy as np

from scenarios.jobshop.problem import ShopProblem
from scenarios.jobshop.schema import SCHEMA
from scenarios.jobshop.state import ShopState
from scenarios.jobshop.timetable import Slot, timetable
from scenarios.plans import Outcome
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.kinds.jobshop.charts import PARTS
from twinloop.kinds.jobshop.lateness import WAITS, job_rows
from twinloop.kinds.jobshop.load import load_table
from twinloop.kinds.jobshop.people import people_table, work_list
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
TRACE = {"held_up_by": Cell.TEXT, "trace": Cell.TEXT}
RISK = {"mean_end": Cell.TIME, "end_p90": Cell.TIME, "on_time_chance": Cell.SHARE}
JOB_RISK = {"mean_end": Cell.TIME, "end_p50": Cell.TIME} | RISK
LEAD_TIME = {"part": Cell.TEXT, "minutes": Cell.DURATION, "baseline_minutes": Cell.DURATION}
MACHINES = {
    "machine": Cell.TEXT,
    "operations": Cell.INTEGER,
    "utilisation": Cell.SHARE,
    **dict.fromkeys(("processing", "setup", "downtime", "idle", "off_shift"), Cell.DURATION),
    "capacity": Cell.INTEGER,
}


def tables(evidence: Evidence) -> list[Table]:
    """The plan, the jobs' results, the resources' use and, from the twin, the lead time's parts."""
    state = ShopState(evidence.scenario, ShopProblem(evidence.scenario))
    slots = timetable(state, evidence.plan)
    jobs = job_rows(state, slots)
    plan = [dict(row) for row in evidence.plan]
    makespan = max(row["end"] for row in plan)
    machines = machine_rows(state, slots, makespan)
    trace = TRACE if evidence.scenario.rows("links") else {}
    people = []
    if state.problem.people:
        people = [people_table(state, slots, makespan), work_list(state.problem, slots)]
    risk, breakdown = (RISK, {"breakdown": Cell.DURATION}) if evidence.runs else ({}, {})
    measured = []
    if evidence.runs:
        _add_risk(evidence, state, plan, jobs, machines)
        measured = [_lead_time(evidence, sum(row["end"] > state.now for row in jobs))]
    return [
        result_table("plan", SCHEMA.plan_cells(plan) | risk, plan),
        result_table("job_results", JOBS | (risk and JOB_RISK) | trace, jobs),
        result_table("machines", MACHINES | breakdown, machines),
        load_table(state, slots),
        *people,
        *measured,
    ]


def _add_risk(
    evidence: Evidence, state: ShopState, plan: list[Row], jobs: list[Row], machines: list[Row]
) -> None:
    risk, tolerance = evidence.risk, evidence.scenario.clock.tolerance
    running = (key for key, past in state.started.items() if past.running)
    unfinished = {key[0] for key in (*state.pending, *running)}
    completions, chances = evidence.across_runs("completion"), {}
    for row in jobs:
        if row["due"] is not None:
            on_time = completions[row["job"]] <= row["due"] + tolerance
            chances[row["job"]] = risk.chance(on_time, settled=row["job"] not in unfinished)
    ends = evidence.across_runs("end")
    for rows, samples in (
        (jobs, np.array([completions[row["job"]] for row in jobs])),
        (plan, np.array([ends[state.problem.key_of(row)] for row in plan])),
    ):
        means, highs = samples.mean(axis=1).tolist(), risk.percentiles(samples, 0.9)
        for row, usual, high in zip(rows, means, highs, strict=True):
            row |= {"mean_end": round(usual, 2), "end_p90": high and round(high, 2)}
            row["on_time_chance"] = chances.get(row["job"])
    middles = risk.percentiles([completions[row["job"]] for row in jobs], 0.5)
    for row, middle in zip(jobs, middles, strict=True):
        row["end_p50"] = middle and round(middle, 2)
    repairs = evidence.across_runs("breakdown")
    for row in machines:
        row["breakdown"] = float(np.mean(repairs.get(row["machine"], 0.0)))


def _lead_time(evidence: Evidence, open_jobs: int) -> Table:
    """The mean minutes of a job that is not yet complete, by part, over the twin's days."""

    def minutes(runs: list[Outcome], part: str) -> float:
        return round(mean(run.details["lead_time"][part] for run in runs) / max(1, open_jobs), 2)

    rows = (
        {"part": part, "minutes": minutes(evidence.runs, part)}
        | {"baseline_minutes": minutes(evidence.baseline_runs or evidence.runs, part)}
        for part in PARTS
    )
    return result_table("lead_time", LEAD_TIME, rows)


def machine_rows(state: ShopState, slots: list[Slot], makespan: float) -> list[Row]:
    """Processing, setup and idle minutes are summed over the places of a machine."""
    problem = state.problem
    work = defaultdict(list)
    for key, past in state.started.items():
        calendar = problem.calendar_of(past.option)
        worked = calendar.minutes_up(max(0.0, past.start), past.end)
        work[past.option.machine].append((worked, state.past_setups[key] * (past.start >= 0)))
    for slot in slots:
        work[slot.option.machine].append((slot.option.duration, slot.setup))
    rows = []
    for machine in filter(None, dict.fromkeys([*problem.machines, *work])):
        processing = sum(minutes for minutes, _ in work[machine])
        setup = sum(minutes for _, minutes in work[machine])
        calendar, capacity = problem.calendar(machine), problem.capacity(machine)
        up, on_shift = (hours.minutes_up(0.0, makespan) for hours in (calendar, calendar.shifts))
        rows.append(
            {
                "machine": machine,
                "operations": len(work[machine]),
                "utilisation": min(1.0, (processing + setup) / (capacity * up)) if up else 0.0,
                "processing": processing,
                "setup": setup,
                "downtime": on_shift - up,
                "idle": max(0.0, capacity * up - processing - setup),
                "off_shift": makespan - on_shift,
                "capacity": capacity,
            }
        )
    return rows
