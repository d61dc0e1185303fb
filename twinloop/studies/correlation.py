"""`correlate`: does the coarse simulator predict the twin, above all among good plans?"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from optimizer.compiled.jit import work_clock
from optimizer.search.method import Method, Simulator
from optimizer.search.pool import distinct
from scenarios.plans import Plan
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, result_table
from twinloop.loop.agreement import Pair, Pools, agreement, pairs_table, twin_scores
from twinloop.loop.calibration import calibrate
from twinloop.loop.job import PlanningJob, method_of, open_job
from twinloop.loop.options import Options
from twinloop.loop.results import base_summary
from twinloop.run_record import RunRecord
from twinloop.statistics import margin

CALIBRATION_SEARCHES = 3
# Multiples of one search's budget, for the curve of quality against effort.
EFFORTS = (1 / 16, 1 / 4, 1, 4)
SEARCH_SHARE, CALIBRATION_SHARE = 0.48, 0.06
DEFAULT_REPLICATIONS, MAX_REPLICATIONS = 16, 200
# A request to stop is noticed between waves of runs, which take about this long.
WAVE_SECONDS = 4.0
NOMINAL, ROBUST = "nominal model only", "with sampled futures"
STREAM = "correlation"


@dataclass(frozen=True)
class Effort:
    """The plan that one search ended in, for the curve of quality against effort."""

    search: str
    budget: float
    plan: Plan


def correlate(scenario: Scenario, options: Options, method_name: str, plans: int) -> RunRecord:
    """Find `plans` good plans and some random ones, and run all of them in both simulators."""
    with open_job(scenario, options) as job:
        method = method_of(job.kind, method_name)
        job.twin.run("timing", [(job.coarse.baseline(), range(job.twin.pool.size))])
        modes = (NOMINAL, ROBUST) if method.nominal_share < 1 else (NOMINAL,)
        searches = CALIBRATION_SEARCHES + plans + len(modes) * sum(EFFORTS)
        budget = (options.evaluations or SEARCH_SHARE * job.seconds_left) / searches

        _calibrate(job, method, budget)
        began, spent = job.elapsed, job.evaluations
        good = _good_plans(job, method, budget, plans, modes[-1])
        pace = (
            (job.elapsed - began) / (job.evaluations - spent) if job.evaluations > spent else None
        )
        efforts = [
            Effort(
                mode,
                budget * times,
                _search(job, method, budget * times, mode, "Varying the effort"),
            )
            for mode in modes
            for times in EFFORTS
            if not job.stopped
        ]
        rng = job.rng("study")
        random = distinct(job.coarse.random_plan(rng) for _ in range(plans + plans // 2))
        simulator = (method.simulator and method.simulator(job.coarse)) or Simulator(
            "the nominal model", job.coarse.quick
        )
        searched = [*good, *(effort.plan for effort in efforts)]
        estimated, prediction_seconds = _estimate(job, simulator, [*searched, *random])
        _run_in_twin(job, estimated, searched, random)
        pools = {"random": estimated[-len(random) :], "good": estimated[: len(good)]}
        if len(good) < plans:
            job.notes.append(f"The searches gave {len(good)} different good plans, not {plans}.")
        is_random = scenario.is_random
        summary = base_summary(job, "correlate", method_name) | {
            "search_budget": budget,
            "correlation": agreement(pools, is_random),
            "uncalibrated": agreement(pools, is_random, "uncalibrated"),
            "nominal_model": agreement(pools, is_random, "nominal"),
            "search_model": agreement(pools, is_random, "search"),
            "search_simulator": simulator.about,
            "costs": {
                "prediction_seconds": prediction_seconds,
                "evaluation_seconds": pace,
                "workers": options.cores,
            },
            "pick_loss": pick_loss(pools),
        }
        rows = _effort_rows(efforts, estimated[len(good) : -len(random)])
    names = {"search": Cell.TEXT, "budget": Cell.NUMBER, "metric": Cell.TEXT}
    numbers = dict.fromkeys(("nominal", "twin", "margin"), Cell.NUMBER)
    tables = {"pairs": pairs_table(pools), "effort": result_table("effort", names | numbers, rows)}
    return RunRecord(scenario, summary, tables)


def _search(job: PlanningJob, method: Method, budget: float, mode: str, stage: str) -> Plan:
    """The end of one independent search, made as `plan` makes it but with no race."""
    job.forget_searches()
    if mode == NOMINAL:
        return job.search(method, stage, budget).plans[0]
    first = job.search(method, stage, budget * method.nominal_share)
    rest = budget * (1 - method.nominal_share)
    return job.search(method, stage, rest, first.plans, robust=True).plans[0]


def _calibrate(job: PlanningJob, method: Method, budget: float) -> None:
    stage = "Finding plans to calibrate on"
    good = [_search(job, method, budget, NOMINAL, stage) for _ in range(CALIBRATION_SEARCHES)]
    runs = 3 * (job.options.replications or DEFAULT_REPLICATIONS)
    if job.options.seconds is not None:
        runs = int(CALIBRATION_SHARE * job.options.seconds / job.twin.seconds_per_run)
    calibrate(job, distinct([*good, job.coarse.baseline()]), min(max(runs, 4), MAX_REPLICATIONS))


def _good_plans(
    job: PlanningJob, method: Method, budget: float, count: int, mode: str
) -> list[Plan]:
    """Searches that end in the same plan are repeated, within twice their number and their time."""
    plans: list[Plan] = []
    deadline = job.elapsed + 1.15 * count * budget if job.options.seconds else np.inf
    for _ in range(2 * count):
        stage = f"Finding good plan {len(plans) + 1} of {count}"
        plans = distinct([*plans, _search(job, method, budget, mode, stage)])
        if len(plans) == count or job.stopped or job.elapsed > deadline:
            break
    return plans


def _estimate(
    job: PlanningJob, simulator: Simulator, plans: list[Plan]
) -> tuple[list[Pair], float]:
    """Each plan in each coarse model, and the median seconds of one prediction."""
    job.stage = "Predicting each plan"
    fresh = job.kind.coarse(job.scenario)
    models = {"nominal": fresh.nominal, "search": simulator.evaluate}
    pairs, seconds = [], []
    for plan in plans:
        # The job's own model may remember a plan from the search, so a fresh one is timed.
        began = work_clock()
        uncalibrated = fresh.predict(plan)
        seconds.append(work_clock() - began)
        found = {"coarse": job.coarse.predict(plan), "uncalibrated": uncalibrated}
        found |= {name: model(plan) for name, model in models.items()}
        pairs.append(Pair({name: job.with_objective(own) for name, own in found.items()}, []))
    return pairs, float(np.median(seconds))


def _run_in_twin(
    job: PlanningJob, pairs: list[Pair], searched: list[Plan], random: list[Plan]
) -> None:
    """Fill in the pairs' runs. Random plans differ widely, and need a quarter as many."""
    plans = [*searched, *random]
    job.stage = "Running each plan in the twin"
    most = MAX_REPLICATIONS if job.options.seconds else DEFAULT_REPLICATIONS
    wanted, done = len(job.twin.days(0, job.options.replications or most)), 0
    while done < wanted and not (done and job.stopped):
        day_seconds = (len(searched) + len(random) / 4) * max(job.twin.seconds_per_run, 1e-6)
        # A worker prepares a plan once for a wave of days, which is often as much work as a run.
        wave = min(done, max(1, WAVE_SECONDS / day_seconds), job.seconds_left / day_seconds + 0.5)
        if done and wave < 1:
            break
        done = min(wanted, done + max(1, int(wave)))
        # A random plan has one day in four, and a second one early on so that it has a spread.
        counts = [done] * len(searched) + [math.ceil(done / 4) + (done > 1)] * len(random)
        jobs = [
            (plan, range(len(pair.runs), count))
            for plan, pair, count in zip(plans, pairs, counts, strict=True)
        ]
        for pair, runs in zip(pairs, job.twin.run(STREAM, jobs), strict=True):
            pair.runs.extend(job.with_objective(run.metrics) for run in runs)
        job.fraction = 0.9 + 0.1 * done / wanted


def pick_loss(pools: Pools) -> dict[str, Any]:
    """The twin's score of the good plan that the coarse simulator likes, less that of its own pick.

    The twin picks on half of its runs and is scored on the other half, or noise would flatter it.
    """
    good = pools["good"]
    objective = twin_scores(good, "objective")
    halves = [slice(0, None, 2), slice(1, None, 2)] if objective.shape[1] > 1 else [slice(None)] * 2
    picks = [int(objective[:, half].mean(1).argmin()) for half in halves]
    trusted = int(np.argmin([pair.estimates["coarse"]["objective"] for pair in good]))
    losses = {}
    for metric in good[0].runs[0]:
        scores = twin_scores(good, metric)
        own = np.mean(
            [scores[pick, half].mean() for pick, half in zip(picks, halves[::-1], strict=True)]
        )
        losses[metric] = {
            "coarse_pick": float(scores[trusted].mean()),
            "twin_pick": float(own),
            "average": float(scores.mean()),
        }
    return losses


def _effort_rows(efforts: list[Effort], pairs: list[Pair]) -> list[Row]:
    rows = []
    for metric in pairs[0].runs[0] if pairs else ():
        scores = twin_scores(pairs, metric)
        for effort, pair, own in zip(efforts, pairs, scores, strict=True):
            rows.append(
                {"search": effort.search, "budget": effort.budget, "metric": metric}
                | {"nominal": pair.estimates["nominal"][metric], "twin": float(own.mean())}
                | {"margin": margin(own - scores.mean(0))}
            )
    return rows
