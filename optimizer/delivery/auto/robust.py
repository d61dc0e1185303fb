"""The search for the plan that earns most when times vary."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from optimizer.compiled.arrays import Floats
from optimizer.compiled.meter import LIMIT, Meter
from optimizer.delivery.arrays import Ints, Starts, round_step, typical
from optimizer.delivery.auto.improver import MAX_DEFICIT, Improver
from optimizer.delivery.auto.local_search import (
    MoveLimits,
    improve_expected_profit,
    new_local_search,
)
from optimizer.delivery.bounds import Prices
from optimizer.delivery.coarse import DeliveryCoarse
from optimizer.delivery.simulation.dispatch import (
    MIXING,
    REST,
    TRAVEL,
    mean_earnings,
    new_dispatch_state,
)
from optimizer.search.budget import side_search
from optimizer.search.context import Search
from optimizer.search.result import SearchResult, WarmStart


@dataclass(frozen=True)
class DeliveryWarmStart(WarmStart):
    """The prices of capacity so far, and whether a search has already tried the SLACK_LEVELS."""

    prices: Prices | None = None
    has_tried_slack: bool = False


class SlackLevel(NamedTuple):
    """How much slack a plan keeps, in standard deviations of a production or of a trip."""

    mixer: float  # kept free after each batch
    vehicle: float  # kept free after each trip
    wait: float  # by which an order is expected to be held up, in those of a trip


# Slack makes deliveries more punctual, and leaves room for fewer. Each level is tried.
SLACK_LEVELS = (
    SlackLevel(0, 0.3, 0.2),
    SlackLevel(0, 0, 0.1),
    SlackLevel(0.8, 0.3, 0.15),
    SlackLevel(0.8, 1, 0.4),
)
# The shares of the remaining budget for trying the levels, and for going on at the best of them.
# Larger ones leave less for the local search.
TRIALS, SETTLING = 0.4, 0.4
# An option's expected earnings are a mean over up to MAX_WAITS days, and over fewer where options
# times days would pass MAX_EARNINGS. More days are steadier and slower.
MAX_WAITS, MAX_EARNINGS = 64, 3_000_000
MOVES_AN_ORDER = 5000  # past this, annealing gains little
MAX_SHORTLIST = 6  # plans handed to the twin; more give it a wider choice, and fewer days for each


def search_robust(coarse: DeliveryCoarse, search: Search, known: DeliveryWarmStart) -> SearchResult:
    """First plans with several amounts of slack, then local search on the sampled days."""
    plans = coarse.ranked([*search.starts[:MAX_SHORTLIST], coarse.baseline()], robust=True)
    if not len(coarse.grid.gain):
        return SearchResult(plans)
    prices = known.prices or coarse.relaxation.solve(search, 0.1)
    costs = coarse.relaxation.costs(coarse.grid, prices)
    if not known.has_tried_slack:
        padded = _with_slack(coarse, search, costs, coarse.starts_of(plans[0]))
        plans = coarse.ranked([*map(coarse.plan_of, padded), *plans], robust=True)
    search.note(coarse.objective(coarse.expected(plans[0])))
    improved = _locally_improved(coarse, search, costs, coarse.starts_of(plans[0]))
    plans = coarse.ranked([*map(coarse.plan_of, improved), *plans], robust=True)
    search.note(coarse.objective(coarse.expected(plans[0])))
    return SearchResult(plans[:MAX_SHORTLIST], warm_start=DeliveryWarmStart(prices, True))


def _with_slack(
    coarse: DeliveryCoarse, search: Search, costs: Floats, starts: Starts
) -> list[Starts]:
    """Anneal briefly at each level of slack, and then longer at the level that earns most."""
    grid, trials = coarse.grid, list[tuple[float, Improver]]()

    def expected_cost(chosen: Ints) -> float:
        return coarse.objective(coarse.expected(coarse.plan_of(grid.starts(chosen))))

    with side_search(search, TRIALS) as side:
        for index, level in enumerate(SLACK_LEVELS):
            if trials and side.over:
                break
            improver = _padded_improver(coarse, level, costs, starts)
            max_moves = MOVES_AN_ORDER * len(starts) / len(SLACK_LEVELS)
            improver.anneal(side, 1 / (len(SLACK_LEVELS) - index), max_moves=max_moves)
            trials.append((expected_cost(improver.chosen), improver))
    trials.sort(key=lambda trial: trial[0])
    found = [grid.starts(improver.chosen) for _, improver in trials[:2]]
    with side_search(search, SETTLING) as side:
        trials[0][1].anneal(side, 1.0, max_moves=MOVES_AN_ORDER * len(starts))
    return [*found, grid.starts(trials[0][1].chosen)]


def _padded_improver(
    coarse: DeliveryCoarse, level: SlackLevel, costs: Floats, starts: Starts
) -> Improver:
    """The nominal problem with longer tasks, and with what each start is expected to earn."""
    grid, days = coarse.grid, coarse.samples.days
    sampled = days.minutes[1:]
    mixing, trip = sampled[..., MIXING].std(0), (sampled[..., TRAVEL] + sampled[..., REST]).std(0)
    slack = (level.mixer * mixing, level.vehicle * trip)
    table = grid.padded(*((minutes / grid.step).round() * grid.step for minutes in slack))
    count = max(1, min(MAX_EARNINGS // len(grid.gain), MAX_WAITS, coarse.samples.count))
    # Evenly spaced quantiles of an exponential wait.
    waits = -level.wait * typical(trip) * np.log((np.arange(count) + 0.5) / count)
    gain = mean_earnings(days, grid.order.astype(np.int32), grid.start, waits)
    table = table._replace(gain=gain + coarse.orders.change_gain(grid.order, grid.start))
    # Prices fall with the gains, or too few orders would seem worth trying.
    costs = costs * min(1.0, max(0.0, typical(table.gain) / typical(grid.gain)))
    return Improver(grid, table, costs, grid.nearest(starts, table))


def _locally_improved(
    coarse: DeliveryCoarse, search: Search, costs: Floats, starts: Starts
) -> list[Starts]:
    """Each island's result of the local search on the expected profit."""
    samples, limits = coarse.samples, _move_limits(coarse, costs, starts)
    if search.over or not len(limits.spare):
        return []

    def island(_: int, rng: np.random.Generator, meter: Meter) -> Starts:
        meter[LIMIT] -= samples.count + 1  # the last move may simulate every day
        model = new_local_search(starts, samples.count)
        improve_expected_profit(
            samples.days, limits, model, new_dispatch_state(samples.days), rng, meter
        )
        return model.starts.round(9)

    return search.run(island)


def _move_limits(coarse: DeliveryCoarse, costs: Floats, starts: Starts) -> MoveLimits:
    orders, grid = coarse.orders, coarse.grid
    scale = typical(grid.gain)
    is_spare = orders.is_open & ~np.isnan(starts)
    is_spare[grid.order[grid.gain - costs > -MAX_DEFICIT * scale]] = True
    last = np.where(orders.is_open, np.maximum(orders.last, orders.first), -np.inf)
    newcomer = orders.change_cost * np.isnan(orders.previous)
    busy = orders.production + orders.away
    jitter = typical(coarse.samples.days.minutes[1:, :, :REST].sum(2).std(0))
    step = min(grid.step, round_step(max(jitter, grid.step / 2) / 4))
    return MoveLimits(
        np.column_stack([orders.first, last, orders.previous, newcomer]),
        np.flatnonzero(is_spare).astype(np.int32),
        step,
        max(typical(busy) / 8, 2 * step),
        float(busy.max()),
        float(orders.change_cost),
        coarse.samples.count,
    )
