"""What each stage needs of the one before it: due dates and weights, worked back from the customer.

This is the netting and backward scheduling of material requirements planning (MRP). Like MRP, it
takes no account of capacity.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scenarios.chain.problem import Chain, ChainSite
from scenarios.chain.stages import CATCHING, DELIVERY, DOCKS
from scenarios.jobshop.problem import Key
from scenarios.warehouse.problem import WarehouseProblem

# The stages price lateness by the minute, so a missed order's cost is spread over this many. Fewer
# make lateness weigh more against the stages' own costs.
USUAL_DELAY = 120.0


class Need(NamedTuple):
    """When an order, job or flock is due, and how much it matters."""

    due: float
    weight: float  # in orders that wait for it


Needs = dict[str, Need]


def minute_price(chain: Chain) -> float:
    """What a minute's delay to an order that is already due costs."""
    settings, weights = chain.settings, chain.settings.weights
    missed = weights["on_time_in_full"] * settings.missed_order_cost / USUAL_DELAY
    return missed + weights["lateness"] * settings.late_minute_cost or 1.0


def at_docks(site: ChainSite) -> Needs:
    """By order: when it must leave its dock, to meet its due date and its ideal arrival."""
    dues: dict[str, float] = defaultdict(lambda: math.inf)
    for row in site.scenarios[DOCKS].rows("orders"):
        dues[row["order"]] = min(dues[row["order"]], math.inf if row["due"] is None else row["due"])
    for row in site.scenarios[DELIVERY].rows("orders") if DELIVERY in site.scenarios else ():
        leaves = row["ideal"] - row["production"] - row["travel"]
        dues[row["order"]] = min(dues[row["order"]], leaves)
    return {order: Need(due, 1.0) for order, due in dues.items() if due < math.inf}


def of_jobs(chain: Chain, docks: WarehouseProblem, orders: Needs, jobs: Sequence[str]) -> Needs:
    """The orders, as they fall due, take the stock and then the output of `jobs` in turn.

    A job is due when it must end for the last pallet of each such order to come in time.
    """
    runs = defaultdict(list)
    needs: dict[str, Need] = {}
    for job in (job for job in jobs if job in chain.outputs):
        runs[docks.product_index[chain.outputs[job].product]].append(job)
    taken = [-product.stock for product in docks.products]
    started = {row.order: place for place, row in enumerate(docks.history.started)}
    never = Need(math.inf, 0.0)
    queue = sorted(
        enumerate(docks.orders),
        key=lambda pair: (started.get(pair[0], math.inf), orders.get(pair[1].name, never).due),
    )
    for _, order in queue:
        due, weight = orders.get(order.name, never)
        loading = docks.pallets_of(order) * docks.settings.line_pallet_minutes
        wanted = due - docks.settings.departure_minutes - loading
        for product, units in order.items:
            low, high = taken[product], taken[product] + units
            taken[product], made = high, 0.0
            for job in runs[product] if weight else ():
                output = chain.outputs[job]
                if low < made + output.quantity and high > made:
                    rest = max(0.0, 1 - (high - made) / output.quantity)
                    end = wanted + rest * _shortest(chain, output.step)
                    before = needs.get(job, never)
                    needs[job] = Need(min(before.due, end), before.weight + weight)
                made += output.quantity
    return needs


def with_own_dues(chain: Chain, needs: Needs) -> Needs:
    """A due date that the user gave a job holds too."""
    own = {
        name: Need(min(job.due, need.due), max(job.weight, need.weight))
        for name, job in chain.shop.jobs.items()
        if job.due is not None
        for need in [needs.get(name, Need(math.inf, 0.0))]
    }
    return needs | own


def latest_starts(chain: Chain, jobs: Needs) -> Needs:
    """By job: the latest start that meets its due date, on the quickest machines."""
    starts = {}
    for job, (due, weight) in jobs.items():
        steps: dict[int, float] = defaultdict(float)  # parallel operations count once
        for key in chain.shop.jobs[job].route:
            lag = min(option.lag for option in chain.shop.options[key])
            steps[key[1]] = max(steps[key[1]], _shortest(chain, key) + lag)
        starts[job] = Need(due - sum(steps.values()), weight)
    return starts


def of_flocks(chain: Chain, starts: Mapping[str, Need]) -> Needs:
    """When a catching order's last bird is due, if its jobs are to start at these times."""
    catching = chain.scenarios[CATCHING]
    rates = {row["factory"]: row["modules_per_hour"] for row in catching.rows("factories")}
    flocks = {row["order"]: row for row in catching.rows("orders")}
    needs: dict[str, Need] = {}
    for feed in (feed for feed in chain.feeds if feed.job in starts):
        flock, before = flocks[feed.order], needs.get(feed.order, Need(math.inf, 0.0))
        due = starts[feed.job].due + 60 * (flock["modules"] - feed.upto) / rates[flock["factory"]]
        needs[feed.order] = Need(min(before.due, due), before.weight + starts[feed.job].weight)
    return needs


def _shortest(chain: Chain, step: Key) -> float:
    return min(option.duration for option in chain.shop.options[step])
