"""The result tables of a chain: its own, and each stage's under the stage's name."""

from statistics import fmean
from typing import cast

import numpy as np

from optimizer.chain.bottleneck import gains
from optimizer.chain.links import Links
from scenarios.chain.problem import Chain
from scenarios.chain.schema import PLAN
from scenarios.chain.scoring import customers_moved
from scenarios.chain.stages import ALLOCATION, DELIVERY, DOCKS, RENAMED, SCHEMAS, SHOP, split
from scenarios.plans import Outcome
from scenarios.tables import Cell, Row, Table, result_table
from twin.chain.model import SHARES, ChainTwin
from twin.chance import Chance
from twinloop.kinds import kind_of
from twinloop.kinds.chain.lateness import late_orders
from twinloop.kinds.chain.stages import stage_evidence
from twinloop.kinds.record import Evidence
from twinloop.loop.moves import moved_columns, moved_table
from twinloop.risk import Risk

RISK = {"late_chance": Cell.SHARE, "end_p90": Cell.TIME}
EDGES = {"early": 0.1, "time": 0.5, "late": 0.9}


def tables(evidence: Evidence) -> list[Table]:
    """Without runs of the twin, the chain's own tables are of a day on which nothing goes wrong."""
    chain = Chain(evidence.scenario)
    stages = stage_evidence(chain, evidence)
    own = {s: {t.spec.name: t for t in kind_of(s).tables(seen)} for s, seen in stages.items()}
    found = [_plan(evidence, stages)]
    if evidence.scenario.rows("previous"):
        found.append(
            _moved(chain, stages, {s: named.pop("moved", None) for s, named in own.items()})
        )
    if not chain.is_single:
        scenario = evidence.scenario
        twin = ChainTwin(scenario if evidence.runs else scenario.calm())
        runs = evidence.runs or [twin.outcome(evidence.plan, Chance())]
        others = evidence.baseline_runs or [twin.outcome(evidence.baseline, Chance())]
        risk = evidence.risk if evidence.runs else Risk(1, is_random=False)
        found += [
            late_orders(chain, evidence, runs, twin, risk),
            _flow(runs, risk),
            _stages(evidence, runs, others),
        ]
    return found + [
        t.renamed(f"{s}_{name}") for s, named in own.items() for name, t in named.items()
    ]


def _plan(evidence: Evidence, stages: dict[str, Evidence]) -> Table:
    """A job's or an order's `late_chance` is that of what its customer waits for."""
    columns = PLAN.cells
    if not evidence.runs:
        return result_table("plan", columns, evidence.plan)
    late = evidence.across_runs("late")
    measures = {SHOP: "end", DOCKS: "departure"}
    ends = {s: stages[s].across_runs(measure) for s, measure in measures.items() if s in stages}
    promised = (DOCKS, DELIVERY) if DOCKS in stages or DELIVERY in stages else (SHOP,)
    rows = []
    for row in evidence.plan:
        stage, item, risk = row["stage"], row["item"], dict[str, float | None]()
        if stage in promised and "late" in evidence.runs[0].details:
            risk["late_chance"] = evidence.risk.chance(late.get(item, 0.0) > 0)
        if stage in ends:
            times = ends[stage][(item, row["step"]) if stage == SHOP else item]
            high = evidence.risk.percentile(times, 0.9)
            risk["end_p90"] = high and round(high, 2)
        rows.append(row | risk)
    return result_table("plan", columns | RISK, rows)


def _moved(chain: Chain, stages: dict[str, Evidence], listed: dict[str, Table | None]) -> Table:
    rows: list[Row] = []
    for stage, seen in stages.items():
        if stage == ALLOCATION:
            sources = {row["customer"]: row["warehouse"] for row in seen.plan}
            moved = customers_moved(chain, seen.plan)
            own = [{"customer": name, "change": f"now served by {sources[name]}"} for name in moved]
        else:
            own = (listed[stage] or moved_table(seen.scenario, SCHEMAS[stage], seen.plan)).rows
        rows += [
            {"stage": stage} | {RENAMED[stage].get(k, k): v for k, v in r.items()} for r in own
        ]
    return result_table("moved", moved_columns(PLAN), rows)


def _flow(runs: list[Outcome], risk: Risk) -> Table:
    """By when each share of the material has passed each gate: the median day, P10 and P90."""
    rows = []
    for gate, total in runs[0].details["passed"].items():
        times = np.array([run.series[gate] for run in runs]).T
        edges = [risk.percentiles(times, level, min(0.0, times.min())) for level in EDGES.values()]
        rows += [
            {"gate": gate, "share": share, "amount": share * total}
            | {edge: time and round(time, 2) for edge, time in zip(EDGES, own, strict=True)}
            for share, *own in zip(SHARES.round(6).tolist(), *edges, strict=True)
        ]
    columns = {"gate": Cell.TEXT, "share": Cell.SHARE, "amount": Cell.NUMBER}
    return result_table("flow", columns | dict.fromkeys(EDGES, Cell.TIME), rows)


def _stages(evidence: Evidence, runs: list[Outcome], others: list[Outcome]) -> Table:
    """Each stage's cost, and what the coarse model says that a tenth less time there would gain."""
    gained = gains(cast(Links, evidence.coarse), split(evidence.plan))
    rows = []
    for stage in runs[0].details["cost"]:
        costs = (
            fmean(run.details["cost"].get(stage, 0.0) for run in own) for own in (runs, others)
        )
        row: Row = {"stage": stage, **dict(zip(("cost", "baseline_cost"), costs, strict=True))}
        if stage in gained:
            row |= {
                "gain_if_faster": gained[stage].objective,
                "more_on_time": gained[stage].on_time_in_full,
            }
        rows.append(row)
    numbers = dict.fromkeys(("cost", "baseline_cost", "gain_if_faster"), Cell.NUMBER)
    return result_table("stages", {"stage": Cell.TEXT, **numbers, "more_on_time": Cell.SHARE}, rows)
