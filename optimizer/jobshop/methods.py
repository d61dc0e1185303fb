"""The job shop's methods."""

from collections.abc import Callable
from functools import partial

import numpy as np

from optimizer.jobshop.arrays import Schedule, ShopSamples
from optimizer.jobshop.auto.annealing.engine import AnnealingEngine
from optimizer.jobshop.auto.insertion_tabu.engine import InsertionTabuEngine
from optimizer.jobshop.auto.memetic import Evolution
from optimizer.jobshop.auto.priority_search import NOMINAL_WEIGHT, refine, search_days
from optimizer.jobshop.auto.rebuilding.engine import RebuildingEngine
from optimizer.jobshop.auto.single_machine import SingleMachineEngine
from optimizer.jobshop.auto.tabu import TabuEngine
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.construction import RULES, keep_pins
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.paper.random_keys import evolve_keys
from optimizer.jobshop.sampling import padded_day, strict_days
from optimizer.search.budget import side_search
from optimizer.search.context import Search
from optimizer.search.method import Method, Simulator
from optimizer.search.result import SearchResult
from scenarios.jobshop.floor import FIFO, SPT
from scenarios.plans import Metrics, Plan
from scenarios.settings import Settings

SHORTLIST = 6
# The shortlist holds at most this many rows, since each plan is checked in plain Python.
SHORTLIST_ROWS = 4000
# A plan whose sampled days cost this many times its timetable is built anew on padded times, with
# this share of the budget.
FRAGILE, PADDED_SHARE = 2.0, 0.35
# The search for the twin refines good plans, so it anneals at this share of the usual temperature.
ROBUST_HEAT = 0.5
# Ruin and recreate has this share of the budget. It never pushes other work aside, so the annealer,
# which does, has the rest, at this share of its usual temperature.
REBUILDING_SHARE, POLISHING_HEAT = 0.8, 0.7
# Further settings of ATCS to start from: its look-ahead, and the scale of its setups.
ATCS_VARIANTS = ((1.0, 1.0), (6.0, 0.2), (20.0, 0.2), (6.0, 1.0))
# The most of the time that the starting rules may take from the search.
RULES_SHARE = 0.15
# The bounds of this many operations take about a tenth of a second.
BOUNDED_PER_SECOND = 3000
ROUNDING = 1e-6


def auto(coarse: CoarseShop, search: Search) -> SearchResult:
    """A memetic search around the engine that suits the shop; for the twin, on sampled days."""
    model, settings = coarse.model, coarse.scenario.settings
    if not model.size:
        return _found(coarse, search, [coarse.default])
    starts = [coarse.schedule_of(plan) for plan in search.starts[:SHORTLIST]]
    if search.robust and starts and coarse.problem.settings.dispatch == "priority":
        starts += _as_the_floor_would(coarse)
        return _found(coarse, search, refine(coarse.dispatcher, coarse.scenario, starts, search))
    if search.robust and coarse.scenario.is_random and starts:
        return _found(coarse, search, _for_strict_floor(model, settings, starts, search))
    starts += _dispatched(coarse, search)
    schedules = _for_one_day(model, model.nominal, starts, search, _bound(coarse, search))
    return _found(coarse, search, schedules)


def _for_one_day(
    model: ShopModel, day: ShopSamples, starts: list[Schedule], search: Search, bound: float
) -> list[Schedule]:
    """Search with the engine that suits the shop. Only a shop with shifts may have a padded day."""
    special = TabuEngine, InsertionTabuEngine, SingleMachineEngine
    engine, heat = next((kind for kind in special if kind.suits(model)), AnnealingEngine), 1.0
    if engine is AnnealingEngine and RebuildingEngine.suits(model):
        with side_search(search, REBUILDING_SHARE, is_shown=True) as side:
            starts = Evolution(RebuildingEngine(model, day), side, bound).run(starts)
        heat = POLISHING_HEAT
    return Evolution(engine(model, day), search, bound).run(starts, heat)


def _for_strict_floor(
    model: ShopModel, settings: Settings, starts: list[Schedule], search: Search
) -> list[Schedule]:
    """Anneal over sampled days.

    Work that overruns a shift keeps its machine overnight, and all that is behind it loses a day.
    A tight plan has more such places than annealing can mend, so it is built anew on padded times.
    """
    days = strict_days(model, settings, search.rng())
    best = starts[0]
    if model.shop.terms.has_shifts and model.cost(best, days) > FRAGILE * model.cost(best):
        padded = padded_day(model, days)
        with side_search(search, PADDED_SHARE) as side:
            starts = [*_for_one_day(model, padded, starts, side, ROUNDING), *starts]
    return Evolution(AnnealingEngine(model, days), search, ROUNDING).run(starts, ROBUST_HEAT)


def search_simulator(coarse: CoarseShop) -> Simulator | None:
    """What `auto` scores a plan with when it searches for the twin."""
    model, settings = coarse.model, coarse.scenario.settings
    if model.size and coarse.problem.settings.dispatch == "priority":
        return _dispatching_simulator(coarse)
    if not (coarse.scenario.is_random and model.size):
        return None
    samples = strict_days(model, settings, np.random.default_rng(1))
    count = samples.minutes.shape[1] - 1
    wider = " that vary more than the twin's" if model.shop.terms.has_shifts else ""
    about = (
        f"the coarse simulator over the nominal day and {count} sampled ones{wider}, with each "
        "machine keeping to the plan's order"
    )
    return Simulator(about, partial(coarse.in_order, samples=samples))


def _dispatching_simulator(coarse: CoarseShop) -> Simulator:
    """What `refine` scores a plan with: the dispatching floor, and a little of the timetable."""
    samples = search_days(coarse.model, coarse.scenario, partial(np.random.default_rng, 1))

    def evaluate(plan: Plan) -> Metrics:
        nominal = coarse.nominal(plan)
        return {
            name: (mean + NOMINAL_WEIGHT * nominal[name]) / (1 + NOMINAL_WEIGHT)
            for name, mean in coarse.dispatched(plan, samples).items()
        }

    count = samples.minutes.shape[1] - 1
    days = f"{count} sampled days" if coarse.scenario.is_random else "the nominal day"
    about = (
        f"the coarse simulator over {days}, with each machine taking the first operation of the "
        "plan that is ready, and a small weight on the plan's own timetable"
    )
    return Simulator(about, evaluate)


def by_rule(name: str, coarse: CoarseShop, search: Search) -> SearchResult:
    """The one plan that a dispatching rule builds."""
    model = coarse.model
    schedule = keep_pins(model, RULES[name](coarse.priorities)) if model.size else coarse.default
    search.note(model.cost(schedule), 1)
    return _found(coarse, search, [schedule])


def by_keys(breed: bool, coarse: CoarseShop, search: Search) -> SearchResult:
    """Bean and Norman's genetic algorithm, or without `breed` their random search."""
    model = coarse.model
    if not model.size:
        return _found(coarse, search, [coarse.default])
    schedules = search.run(
        lambda _, rng, meter: evolve_keys(model, rng, meter, breed),
        target=_bound(coarse, search),
    )
    return _found(coarse, search, sorted((keep_pins(model, s) for s in schedules), key=model.cost))


def _dispatched(coarse: CoarseShop, search: Search) -> list[Schedule]:
    """The baseline, and as many other rules as a small share of the time allows."""
    model, priorities = coarse.model, coarse.priorities
    names = ("mwkr", "atcs", "spt") if model.shop.terms.makespan_price else ("atcs", "spt")
    rules: list[Callable[[], Schedule]] = [partial(RULES[name], priorities) for name in names]
    rules += [partial(priorities.atcs, *variant) for variant in ATCS_VARIANTS]
    if coarse.state.is_replan:
        rules.insert(1, priorities.edd)
    schedules = [coarse.default, *_as_the_floor_would(coarse)]
    for rule in rules:
        if search.elapsed < RULES_SHARE * search.time_limit:
            schedules.append(rule())
    if model.shop.terms.holds_pay:
        schedules += [s._replace(hold=model.due_holds(s.option)) for s in schedules]
    return [keep_pins(model, schedule) for schedule in schedules]


def _as_the_floor_would(coarse: CoarseShop) -> list[Schedule]:
    """The orders and machines that the floor's own rules come to when nothing goes wrong."""
    model, settings = coarse.model, coarse.problem.settings
    if not settings.floor_rule and settings.dispatch == "strict":
        return []
    rules = dict.fromkeys((settings.floor_rule or FIFO, SPT))
    schedules = (coarse.dispatcher.nominal_schedule(rule) for rule in rules)
    return [keep_pins(model, s._replace(hold=np.zeros(model.size))) for s in schedules]


def _bound(coarse: CoarseShop, search: Search) -> float:
    """The objective at which to stop. A short budget is better spent on searching."""
    if coarse.model.size > BOUNDED_PER_SECOND * search.time_limit:
        return ROUNDING
    return coarse.bounds()[coarse.problem.objective] + ROUNDING


def _found(coarse: CoarseShop, search: Search, schedules: list[Schedule]) -> SearchResult:
    count = int(np.clip(SHORTLIST_ROWS // max(1, coarse.model.size), 1, SHORTLIST))
    optimal = coarse.model.cost(schedules[0]) <= _bound(coarse, search)
    return SearchResult(
        [coarse.plan_of(schedule) for schedule in schedules[:count]], optimal=optimal
    )


METHODS = {
    "auto": Method(
        auto,
        "A population of tabu search, local search or annealing.",
        nominal_share=0.4,
        simulator=search_simulator,
    ),
    "ga": Method(partial(by_keys, True), "Bean and Norman's genetic algorithm on random keys."),
    "random": Method(partial(by_keys, False), "Their random search on the same keys."),
    "edd": Method(partial(by_rule, "edd"), "Dispatching by earliest due date."),
    "spt": Method(partial(by_rule, "spt"), "Dispatching by shortest processing time."),
    "atcs": Method(partial(by_rule, "atcs"), "Dispatching by apparent tardiness cost with setups."),
    "mwkr": Method(partial(by_rule, "mwkr"), "Dispatching by most work remaining."),
}
