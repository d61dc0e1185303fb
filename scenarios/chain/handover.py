"""What one stage's timetable means for the next, when nothing goes wrong."""

from bisect import bisect_left
from collections import defaultdict
from itertools import accumulate

from scenarios.catching.history import Situation
from scenarios.catching.timetable import turns
from scenarios.chain.problem import Chain
from scenarios.chain.stages import ALLOCATION, CATCHING, DOCKS, SHOP, Parts
from scenarios.chain.views import with_rows
from scenarios.jobshop.problem import OUTSIDE
from scenarios.plans import Plan
from scenarios.scenario import Scenario


def birds_ready(chain: Chain, situation: Situation, catching: Plan) -> dict[str, float]:
    """By job: when its birds are through the intake. A job makes do when too few are caught."""
    through = defaultdict(list)
    for line in turns(situation, situation.loads(catching)).values():
        for turn in line:
            through[turn.load.order.order].append(turn)
    ready: dict[str, float] = defaultdict(float)
    for feed in chain.feeds:
        if own := through[feed.order]:
            place = bisect_left(list(accumulate(turn.load.modules for turn in own)), feed.upto)
            ready[feed.job] = max(ready[feed.job], own[min(place, len(own) - 1)].end)
    return dict(ready)


def released(chain: Chain, ready: dict[str, float]) -> Scenario:
    """The job shop, with no job released before it is `ready`."""
    shop = chain.scenarios[SHOP]
    listed = {row["job"]: row for row in shop.rows("jobs")}
    empty = dict.fromkeys(shop.tables["jobs"].spec.names)
    jobs = (
        listed.get(name, empty)
        | {"job": name, "due": job.due, "weight": job.weight}
        | {"release": max(job.release, ready.get(name, 0.0))}
        for name, job in chain.shop.jobs.items()
    )
    return with_rows(shop, jobs=jobs)


def producing(chain: Chain, docks: Scenario, schedule: Plan) -> Scenario:
    """The warehouse, with the lines' schedule as its production plan."""
    rows = {chain.shop.key_of(row): row for row in schedule}
    runs = [
        {"line": row["machine"] or OUTSIDE, "product": output.product, "quantity": output.quantity}
        | {"start": max(0.0, row["start"] + lag), "end": max(0.0, row["end"] + lag)}
        for output in chain.outputs.values()
        for row in [rows[output.step]]
        for lag in [chain.lag_of(row)]
    ]
    return with_rows(docks, production=runs)


def stage_scenarios(chain: Chain, parts: Parts) -> dict[str, Scenario]:
    """Each stage's scenario, with what the plan of the stage before gives it."""
    scenarios = dict(chain.site(parts[ALLOCATION]).scenarios)
    if chain.feeds:
        ready = birds_ready(chain, Situation(scenarios[CATCHING]), parts[CATCHING])
        scenarios[SHOP] = released(chain, ready)
    if SHOP in scenarios and DOCKS in scenarios:
        scenarios[DOCKS] = producing(chain, scenarios[DOCKS], parts[SHOP])
    return scenarios
