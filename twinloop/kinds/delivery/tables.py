"""The result tables of a delivery plan."""

from typing import cast

import numpy as np

from optimizer.delivery.coarse import DeliveryCoarse
from scenarios.delivery.problem import Problem
from scenarios.delivery.schema import PLAN
from scenarios.tables import Cell, Row, Table, result_table
from twin.delivery.plant import ARRIVED, CALLED_OFF, MIXER_WAIT, VEHICLE_WAIT
from twinloop.kinds.delivery.rejections import Rejections
from twinloop.kinds.record import Evidence

PLAN_COLUMNS = PLAN.cells | {
    "latest": Cell.TIME,
    "profit": Cell.NUMBER,
}
RISK_COLUMNS = {
    "on_time_chance": Cell.SHARE,
    "called_off_chance": Cell.SHARE,
    "expected_profit": Cell.NUMBER,
    "arrival_p90": Cell.TIME,
    "mixer_wait": Cell.DURATION,
    "vehicle_wait": Cell.DURATION,
}
CHANCES = {"on_time_chance": "on_time", "called_off_chance": CALLED_OFF}
MEANS = {
    "expected_profit": "profit",
    "mixer_wait": MIXER_WAIT,
    "vehicle_wait": VEHICLE_WAIT,
}
REJECTED_COLUMNS = {
    **dict.fromkeys(("order", "reason", "blocked_by", "rivals"), Cell.TEXT),
    "value": Cell.NUMBER,
    "earliest": Cell.TIME,
    "latest": Cell.TIME,
}
EXTRA_COLUMNS = {
    "one_more": Cell.TEXT,
    **dict.fromkeys(("earns", "at_least", "at_most"), Cell.NUMBER),
    "proven": Cell.FLAG,
}
CENTS = 0.005


def tables(evidence: Evidence) -> list[Table]:
    coarse = cast(DeliveryCoarse, evidence.coarse)
    extras = [
        {
            "one_more": extra.resource,
            "earns": round(extra.estimate, 2),
            "at_least": round(extra.at_least, 2),
            "at_most": round(extra.at_most, 2),
            "proven": extra.at_most - extra.at_least < CENTS,
        }
        for extra in coarse.extras
    ]
    return [
        _plan(evidence, coarse.problem),
        result_table(
            "rejected", REJECTED_COLUMNS, Rejections(coarse.problem, evidence.plan).rows()
        ),
        result_table("extra_capacity", EXTRA_COLUMNS, extras),
    ]


def _plan(evidence: Evidence, problem: Problem) -> Table:
    rows: list[Row] = []
    for row in evidence.plan:
        order = problem.orders[row["order"]]
        rows.append(row | {"latest": order.latest, "profit": problem.earned(order, row["arrival"])})
    if not evidence.runs:
        return result_table("plan", PLAN_COLUMNS, rows)
    risk = evidence.risk
    left = {row["order"] for row in evidence.scenario.rows("progress") if row["end"] is not None}
    for column, measure in (CHANCES | MEANS).items():
        values = evidence.across_runs(measure)
        for row in rows:
            own, settled = values.get(row["order"], 0.0), row["order"] in left
            value = risk.chance(own, settled) if column in CHANCES else float(np.mean(own))
            row[column] = round(value, 4)
    arrivals = [run.details[ARRIVED] for run in evidence.runs]
    for row in rows:
        times = [day[row["order"]] for day in arrivals if row["order"] in day]
        row["arrival_p90"] = risk.percentile(times, 0.9)
    return result_table("plan", PLAN_COLUMNS | RISK_COLUMNS, rows)
