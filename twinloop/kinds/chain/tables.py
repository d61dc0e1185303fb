"""The result tables of a chain: its own, and each stage's under the stage's name."""

from dataclasses import replace
from statistics import fmean

import numpy as np

from optimizer.chain.bottleneck import gains
from scenarios.chain.handover import stage_scenarios
from scenarios.chain.problem import Chain, Promise
from scenarios.chain.schema import PLAN, SCHEMA
from scenarios.chain.scoring import customers_moved
from scenarios.chain.stages import (
    ALLOCATION,
    DELIVERY,
    DOCKS,
    LABELS,
    RENAMED,
    SCHEMAS,
    SHOP,
    split,
    stage_outcome,
)
from scenarios.plans import Outcome, Plan
from scenarios.tables import Cell, Row, Table, result_table
from twin.chain.plant import by_stage
from twin.chain.twin import SHARES, ChainTwin
from twin.chance import Chance
from twinloop.kinds import kind_of
from twinloop.kinds.chain.causes import SHORTAGE, TIMETABLE, TracedDay
from twinloop.kinds.moves import moved_columns, moved_table
from twinloop.kinds.record import Evidence
from twinloop.risk import Risk

RISK = {"late_chance": Cell.SHARE, "end_p90": Cell.TIME}
EDGES = {"early": 0.1, "time": 0.5, "late": 0.9}
# Tracing a day means simulating it again. So that orders share days, each is traced on one of the
# FIRST_DAYS if it was late on any of them, and no more than MAX_DAYS days are traced in all.
FIRST_DAYS, MAX_DAYS = 12, 24
LATE_ORDERS = {
    "order": Cell.TEXT,
    "due": Cell.TIME,
    "late_chance": Cell.SHARE,
    "minutes_late": Cell.DURATION,
    "short_chance": Cell.SHARE,
    "day": Cell.INTEGER,
    "first_delay_in": Cell.TEXT,
    "causes": Cell.TEXT,
}


def tables(evidence: Evidence) -> list[Table]:
    """Without runs of the twin, the chain's own tables are of a day on which nothing goes wrong."""
    chain = Chain(evidence.scenario)
    stages = _stage_evidence(chain, evidence)
    own = {s: {t.spec.name: t for t in kind_of(s).tables(seen)} for s, seen in stages.items()}
    found = [_plan(evidence, stages)]
    if evidence.scenario.rows("previous"):
        found.append(
            _moved(chain, stages, {s: named.pop("moved", None) for s, named in own.items()})
        )
    if not chain.is_single:
        scenario = evidence.scenario
        twin = ChainTwin(scenario if evidence.runs else scenario.deterministic())
        runs = evidence.runs or [twin.outcome(evidence.plan, Chance())]
        others = evidence.baseline_runs or [twin.outcome(evidence.baseline, Chance())]
        risk = evidence.risk if evidence.runs else Risk(1, is_random=False)
        found += [
            _late_orders(chain, evidence, runs, twin, risk),
            _flow(runs, risk),
            _stages(chain, evidence.plan, runs, others),
        ]
    return found + [
        t.renamed(f"{s}_{name}") for s, named in own.items() for name, t in named.items()
    ]


def _plan(evidence: Evidence, stages: dict[str, Evidence]) -> Table:
    """A job's or an order's `late_chance` is that of what its customer waits for."""
    columns, identity = SCHEMA.plan_cells(evidence.plan), SCHEMA.identity(evidence.scenario)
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
            times = ends[stage][identity(row)[1:] if stage == SHOP else item]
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
    labels = {"operation": Cell.TEXT} if SHOP in stages and chain.shop.has_parallel_steps else {}
    return result_table("moved", moved_columns(PLAN) | labels, rows)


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


def _stages(chain: Chain, plan: Plan, runs: list[Outcome], others: list[Outcome]) -> Table:
    """Each stage's cost, and what the coarse model says that a tenth less time there would gain."""
    gained = gains(chain, split(plan))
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


def _stage_evidence(chain: Chain, whole: Evidence) -> dict[str, Evidence]:
    parts, baseline = split(whole.plan), split(whole.baseline)
    logs = by_stage(whole.nominal_log) if whole.nominal_log else {}
    if not whole.runs and chain.site(parts[ALLOCATION]) is not chain.site(baseline[ALLOCATION]):
        baseline = parts  # a kind may simulate its baseline, and that has other orders

    def runs(outcomes: list[Outcome], stage: str) -> list[Outcome]:
        return [stage_outcome(run, stage) for run in outcomes if stage in run.details]

    return {
        stage: Evidence(
            scenario,
            parts[stage],
            whole.nominal if chain.is_single else {},
            baseline[stage],
            runs(whole.runs, stage),
            runs(whole.baseline_runs, stage) or runs(whole.runs, stage),
            logs.get(stage),
            [replace(other, plan=split(other.plan)[stage]) for other in whole.alternatives],
            whole.bounds,
            front_is_exact=whole.front_is_exact,
            capacity_values=whole.capacity_values,
        )
        for stage, scenario in stage_scenarios(chain, parts).items()
    }


def _late_orders(
    chain: Chain, evidence: Evidence, runs: list[Outcome], twin: ChainTwin, risk: Risk
) -> Table:
    """`minutes_late` is the mean over the days on which it is late. `day` counts from 1."""
    parts, rows = split(evidence.plan), []
    days: dict[int, TracedDay] = {}
    site = chain.site(parts[ALLOCATION])
    elsewhere = [Promise(name, ALLOCATION, 0.0) for name in site.elsewhere]
    for promise in [*site.promises, *elsewhere]:
        name = promise.name
        late = {
            i: run.details["late"][name]
            for i, run in enumerate(runs)
            if name in run.details["late"]
        }
        short = fmean(name in run.details["short"] for run in runs)
        row: Row = {"order": name, "short_chance": risk.chance(short)}
        # An order that another warehouse serves has no due time here.
        row["late_chance"] = risk.chance(len(late) / len(runs), settled=name in site.elsewhere)
        if late:
            row |= {"due": promise.due, "minutes_late": fmean(late.values())}
            early = [i for i in late if i < FIRST_DAYS or i in days] or [min(late)]
            day = sorted(early, key=late.__getitem__)[len(early) // 2]
            if day not in days and len(days) < MAX_DAYS:
                chance: Chance = next(iter(runs[day].details["day"]))
                days[day] = TracedDay(chain, parts, twin.run(evidence.plan, chance))
            if day in days:
                row |= {"day": day + 1} | _causes(days[day], promise, late[day])
        elif short:
            where = (
                "its warehouse ran out" if name in site.elsewhere else "there is too little product"
            )
            row |= {"first_delay_in": SHORTAGE, "causes": f"{name} is short, as {where}"}
        if late or short:
            rows.append(row)
    rows.sort(key=lambda row: -max(row["late_chance"], row["short_chance"]))
    return result_table("late_orders", LATE_ORDERS, rows)


def _causes(day: TracedDay, promise: Promise, minutes: float) -> Row:
    causes = day.trace(promise)
    delays = [cause for cause in causes if cause.delay]
    texts = [*(cause.text for cause in causes), f"{promise.name} was {minutes:.0f} min late"]
    if (planned := day.planned_lateness(promise)) > 0:
        texts[-1] += f", {planned:.0f} of them in the timetable itself"
    first = (
        TIMETABLE if planned > minutes / 2 or not causes else LABELS[(delays or causes)[0].stage]
    )
    return {"first_delay_in": first, "causes": " → ".join(texts)}
