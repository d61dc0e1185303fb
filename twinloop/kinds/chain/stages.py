"""A chain's results as each stage's kind sees them, so that its tables and charts serve."""

from dataclasses import replace

from optimizer.chain.coarse import MODELS, OneStage
from scenarios.catching.history import Situation
from scenarios.chain.handover import birds_ready, producing, released
from scenarios.chain.problem import Chain
from scenarios.chain.stages import (
    ALLOCATION,
    CATCHING,
    DOCKS,
    SHOP,
    Parts,
    split,
    stage_outcome,
)
from scenarios.plans import Outcome
from scenarios.scenario import Scenario
from twin.chain.plant import by_stage
from twinloop.kinds.record import Evidence
from twinloop.result import Result


def stage_scenarios(chain: Chain, parts: Parts) -> dict[str, Scenario]:
    """Each with what the plan of the stage before gives it."""
    scenarios = dict(chain.site(parts[ALLOCATION]).scenarios)
    if chain.feeds:
        ready = birds_ready(chain, Situation(scenarios[CATCHING]), parts[CATCHING])
        scenarios[SHOP] = released(chain, ready)
    if SHOP in scenarios and DOCKS in scenarios:
        scenarios[DOCKS] = producing(chain, scenarios[DOCKS], parts[SHOP])
    return scenarios


def stage_evidence(chain: Chain, whole: Evidence) -> dict[str, Evidence]:
    parts, baseline = split(whole.plan), split(whole.baseline)
    logs = by_stage(whole.calm_log) if whole.calm_log else {}
    if not whole.runs and chain.site(parts[ALLOCATION]) is not chain.site(baseline[ALLOCATION]):
        baseline = parts  # a kind may simulate its baseline, and that has other orders

    def runs(outcomes: list[Outcome], stage: str) -> list[Outcome]:
        return [stage_outcome(run, stage) for run in outcomes if stage in run.details]

    return {
        stage: Evidence(
            scenario,
            whole.coarse.own if isinstance(whole.coarse, OneStage) else MODELS[stage](scenario),
            parts[stage],
            baseline[stage],
            runs(whole.runs, stage),
            runs(whole.baseline_runs, stage) or runs(whole.runs, stage),
            logs.get(stage),
            [replace(other, plan=split(other.plan)[stage]) for other in whole.alternatives],
            whole.bounds,
        )
        for stage, scenario in stage_scenarios(chain, parts).items()
    }


def stage_results(result: Result) -> dict[str, Result]:
    results = {}
    for stage, scenario in stage_scenarios(
        Chain(result.scenario), split(result.rows("plan"))
    ).items():
        names = {
            name.removeprefix(f"{stage}_"): name
            for name in result.tables
            if name.startswith(f"{stage}_")
        }
        tables = {own: result.tables[name].renamed(own) for own, name in names.items()}
        results[stage] = Result(scenario, result.summary, tables)
    return results
