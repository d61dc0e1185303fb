"""Simulated annealing of the squads' work and starts together, with an adaptive penalty."""

import math
from typing import NamedTuple

import numpy as np

from optimizer.catching.auto.moves import move
from optimizer.catching.records import DayArrays, Records, Rota, WorkArrays
from optimizer.catching.rotas import copy_rota
from optimizer.catching.simulation.evaluation import evaluate
from optimizer.catching.simulation.sampled_days import simulate_days
from optimizer.compiled.inlining import no_refcount
from optimizer.compiled.jit import kernel
from optimizer.compiled.meter import Meter, progress, report, running, spend

# Every so many steps the penalty rises if the rota breaks a rule, and falls if it does not.
# That holds the search near the edge of feasibility. The limits are in `CoolingSchedule.unit`s.
PERIOD, RISE, FALL = 100, 1.05, 0.97
MIN_PENALTY, MAX_PENALTY = 0.01, 20.0
# A move is assumed to keep this share of the fleet's cost, less one unit. A higher share refuses
# more moves before their lorries are assigned, which is faster but can lose a good move.
KEPT_FLEET = 0.9
# Ranks any rota that breaks a rule behind all that do not.
INFEASIBLE = 1e6


class CoolingSchedule(NamedTuple):
    """The first and last temperature, in points. `unit` is a typical saving, such as a lorry."""

    hot: float
    cold: float
    unit: float


@no_refcount
def _risk(day: DayArrays, work: WorkArrays, samples: Records) -> float:
    """What the sampled days add to the nominal cost."""
    params, score = day.params[0], work.score[0]
    nominal = params.idle_cost * score.idle + params.wait_cost * score.max_wait
    nominal += params.lateness_cost * score.lateness + params.dry_cost * (score.idle > 1e-6)
    return float(simulate_days(day, work, samples) - nominal)


@kernel
def anneal(
    day: DayArrays,
    best: Rota,
    current: Rota,
    trial: Rota,
    work: WorkArrays,
    samples: Records,
    schedule: CoolingSchedule,
    reports: bool,
    rng: np.random.Generator,
    meter: Meter,
) -> float:
    """Improve `best` in place, and give its cost plus INFEASIBLE times its excess.

    This is simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) with geometric cooling. The
    cost includes the risk over the days in `samples`, if there are any. `current` and `trial` are
    scratch space. Set `reports` only if the weights in `day` are the scenario's own.

    The shared annealer has one fixed cost, and so is not used. Here the penalty for broken rules
    adapts, and the best rota is chosen without that penalty and without `score.guide`.
    """
    score, unit = work.score[0], schedule.unit
    copy_rota(best, current)
    copy_rota(best, trial)
    lowest = current_cost = math.inf
    current_excess = current_fleet = current_risk = 0.0
    penalty, temperature, step = 0.1 * unit, schedule.hot, 0
    while step == 0 or running(meter):
        step += 1
        if step % PERIOD == 0:
            temperature = schedule.hot * (schedule.cold / schedule.hot) ** progress(meter)
            penalty *= RISE if current_excess > 0 else FALL
            penalty = min(max(penalty, MIN_PENALTY * unit), MAX_PENALTY * unit)
        if step > 1 and not _propose(day, current, trial, rng):
            spend(meter, 1.0)
            continue
        # The Metropolis test, drawn first as the highest cost to accept, so that an evaluation can
        # stop early. A move is assumed to keep at least half of the risk.
        ceiling = (
            current_cost + penalty * current_excess - temperature * math.log(1.0 - rng.random())
        )
        fleet_floor = KEPT_FLEET * current_fleet - unit
        cost = evaluate(
            day, trial, work, penalty, ceiling - max(fleet_floor, 0.0) - 0.5 * current_risk
        )
        spend(meter, 1.0 if step > 1 else 0.0)
        if cost == math.inf or cost + score.guide + 0.5 * current_risk > ceiling:
            continue
        risk = _risk(day, work, samples) if len(samples) else 0.0
        if score.cost + risk + INFEASIBLE * score.excess < lowest:
            lowest = score.cost + risk + INFEASIBLE * score.excess
            copy_rota(trial, best)
            if reports and score.excess == 0:
                report(meter, lowest)
        if cost + score.guide + risk <= ceiling:
            current_cost, current_excess = score.cost + score.guide + risk, score.excess
            current_fleet, current_risk = score.fleet_cost + score.guide, risk
            copy_rota(trial, current)
    return lowest


@no_refcount
def _propose(day: DayArrays, current: Rota, trial: Rota, rng: np.random.Generator) -> bool:
    """Make `trial` a neighbour of `current`, by one move or a few."""
    for _ in range(10):
        copy_rota(current, trial)
        changed = move(day, trial, rng)
        while changed and rng.random() < 0.3:
            changed = move(day, trial, rng)
        if changed:
            return True
    return False
