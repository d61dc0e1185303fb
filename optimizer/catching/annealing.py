"""Annealing of assignment and timing together."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.catching.evaluation import evaluate
from optimizer.catching.moves import copy_rota, move
from optimizer.catching.records import Day, Records, Rota, Work
from optimizer.catching.rehearsal import rehearse
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, report, running, spend

# Every so many steps the penalty rises if the rota breaks a rule, and falls if it does not.
PERIOD, RISE, FALL = 100, 1.05, 0.97
LEAST_PENALTY, MOST_PENALTY = 0.01, 20.0
KEPT_FLEET = 0.9
# Ranks any rota that breaks a rule behind all that do not.
INFEASIBLE = 1e6


class Schedule(NamedTuple):
    """Temperatures in points. `unit` is the worth of a typical saving, such as a lorry."""

    hot: float
    cold: float
    unit: float


@no_refcount
def _risk(day: Day, work: Work, luck: Records) -> float:
    """What the sampled futures add to the nominal cost."""
    rules, score = day.rules[0], work.score[0]
    nominal = rules.idle_cost * score.idle + rules.wait_cost * score.max_wait
    nominal += rules.lateness_cost * score.lateness + rules.dry_cost * (score.idle > 1e-6)
    return float(rehearse(day, work, luck) - nominal)


@kernel
def anneal(
    day: Day,
    best: Rota,
    current: Rota,
    trial: Rota,
    work: Work,
    luck: Records,
    schedule: Schedule,
    reports: bool,
    rng: np.random.Generator,
    meter: Meter,
) -> float:
    """Improve `best` in place, over the futures in `luck` if there are any. Gives its rank.

    It `reports` its costs to the meter only if they are the scenario's own.
    The general annealer has one fixed cost. Here the penalty for broken rules follows the search,
    and the best rota is judged without it and without the guide towards fewer lorries.
    """
    score, unit = work.score[0], schedule.unit
    copy_rota(best, current)
    copy_rota(best, trial)
    least = held = math.inf
    held_excess = held_fleet = held_risk = 0.0
    penalty, temperature, step = 0.1 * unit, schedule.hot, 0
    while step == 0 or running(meter):
        step += 1
        if step % PERIOD == 0:
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress(meter)
            penalty *= RISE if held_excess > 0 else FALL
            penalty = min(max(penalty, LEAST_PENALTY * unit), MOST_PENALTY * unit)
        if step > 1 and not _propose(day, current, trial, rng):
            spend(meter, 1.0)
            continue
        ceiling = held + penalty * held_excess - temperature * math.log(1.0 - rng.random())
        # A move seldom saves more than a lorry or two, so most are refused before they are crewed.
        hope = KEPT_FLEET * held_fleet - unit
        cost = evaluate(day, trial, work, penalty, ceiling - max(hope, 0.0) - 0.5 * held_risk)
        spend(meter, 1.0 if step > 1 else 0.0)
        if cost == math.inf or cost + score.guide + 0.5 * held_risk > ceiling:
            continue
        risk = _risk(day, work, luck) if len(luck) else 0.0
        if score.cost + risk + INFEASIBLE * score.excess < least:
            least = score.cost + risk + INFEASIBLE * score.excess
            copy_rota(trial, best)
            if reports and score.excess == 0:
                report(meter, least)
        if cost + score.guide + risk <= ceiling:
            held, held_excess = score.cost + score.guide + risk, score.excess
            held_fleet, held_risk = score.fleet_cost + score.guide, risk
            copy_rota(trial, current)
    return least


@no_refcount
def _propose(day: Day, current: Rota, trial: Rota, rng: np.random.Generator) -> bool:
    """Make `trial` a neighbour of `current`, by one move or a few."""
    for _ in range(10):
        copy_rota(current, trial)
        changed = move(day, trial, rng)
        while changed and rng.random() < 0.3:
            changed = move(day, trial, rng)
        if changed:
            return True
    return False
