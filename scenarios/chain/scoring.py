"""A chain's metrics, and what each is worth."""

from collections.abc import Mapping
from typing import Any

from scenarios.chain.problem import Chain, ChainSite
from scenarios.chain.stages import ALLOCATION, CATCHING, DELIVERY, DOCKS, SHOP
from scenarios.plans import Metrics, Plan

# The metrics of single stages that a longer chain reports too.
KEPT = {DOCKS: ("average_inventory", "mean_time_at_dock"), SHOP: ("setup_minutes",)}


def metric_names(chain: Chain) -> list[str]:
    """The metrics of a chain with two stages or more."""
    kept = [name for stage, names in KEPT.items() if stage in chain.stages for name in names]
    return ["on_time_in_full", "lateness", "cost", *kept, *["changes"] * chain.is_replan]


def prices(chain: Chain) -> Metrics:
    """The objective is the metrics times these, plus the price of missing every order."""
    settings, weights = chain.settings, chain.settings.weights
    priced = {
        "on_time_in_full": -settings.missed_order_cost * len(chain.promises),
        "lateness": settings.late_minute_cost,
        "cost": 1.0,
        "average_inventory": _unit_price(chain) if DOCKS in chain.stages else 0.0,
    }
    weighed = {name: price * weights[name] for name, price in priced.items()}
    return weighed | {"changes": settings.change_cost}


def stage_cost(chain: Chain, site: ChainSite, stage: str, metrics: Mapping[str, Any]) -> Any:
    """A stage's part of `cost`, from the metrics of its kind. They may be arrays, by day."""
    settings, scenario = chain.settings, site.scenarios[stage]
    if stage == CATCHING:
        weights = scenario.settings.weights
        return settings.catching_point_cost * sum(w * metrics.get(m, 0) for m, w in weights.items())
    if stage == SHOP:
        return settings.setup_minute_cost * metrics["setup_minutes"]
    if stage == DOCKS:
        return settings.dock_minute_cost * metrics["mean_time_at_dock"] * len(site.promises)
    if stage == DELIVERY:
        return sum(row["value"] for row in scenario.rows("orders")) - metrics["profit"]
    return metrics["cost"]


def customers_moved(chain: Chain, allocation: Plan) -> list[str]:
    """In a replan: the customers of both plans whose warehouses differ."""
    old, new = (
        {(row["customer"], row["warehouse"]) for row in rows}
        for rows in (chain.previous[ALLOCATION], allocation)
    )
    both = {name for name, _ in old} & {name for name, _ in new}
    return sorted(both & {name for name, _ in old ^ new})


def _unit_price(chain: Chain) -> float:
    """Of one more unit in stock throughout, by the mean pallet of the orders."""
    problem = chain.warehouse
    pallets = sum(
        units / p.pallet for p, units in zip(problem.products, problem.demand, strict=True)
    )
    hours = problem.horizon / 60
    return chain.settings.pallet_hour_cost * hours * pallets / (sum(problem.demand) or 1.0)
