"""The charts of a chain, and the workloads that its preview shows."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scenarios.chain.problem import Chain
from scenarios.chain.stages import CATCHING, DELIVERY, DOCKS, SHOP
from scenarios.clock import Clock
from scenarios.delivery.problem import DeliveryProblem
from scenarios.scenario import Scenario
from scenarios.tables import Row
from twinloop.charts import style
from twinloop.kinds.warehouse.charts import workloads

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

GATES = {
    "caught": ("Caught", "modules", style.PINK),
    "through_intake": ("Through the intake", "modules", style.ORANGE),
    "made": ("Made", "units", style.GREEN),
    "made_as_listed": ("Made", "units", style.GREEN),
    "loaded": ("Loaded", "units", style.BLUE),
    "delivered": ("Delivered", "units", style.GREY),
}
# What is sped up in each stage, as a report names it.
LEVERS = {
    CATCHING: "the supply of birds",
    SHOP: "the lines",
    DOCKS: "loading at the docks",
    DELIVERY: "the delivery trips",
}


def flow_chart(gates: dict[str, list[Row]], clock: Clock) -> Figure:
    """The share of the material that has passed each gate, from its rows of flow.csv."""
    figure = style.time_figure(clock, "Share that has passed (%)", 400)
    for gate, rows in gates.items():
        label, _, colour = GATES[gate]
        shares = [round(100 * row["share"], 1) for row in rows]
        # With too few days for a band, it has no width.
        early, usual, late = (
            style.times(clock, (r["time"] if r[c] is None else r[c] for r in rows))
            for c in ("early", "time", "late")
        )
        outline = {"x": early + late[::-1], "y": shares + shares[::-1], "line": {"width": 0}}
        band = {"fill": "toself", "fillcolor": style.faint(colour), "hoverinfo": "skip"}
        shared = {"mode": "lines", "legendgroup": gate}
        figure.add_scatter(showlegend=False, **outline, **band, **shared)
        figure.add_scatter(x=usual, y=shares, name=label, line={"color": colour}, **shared)
    return figure


def gain_chart(rows: list[Row], worst: Row) -> Figure:
    """What speeding up each stage would gain. `worst` is the bottleneck's row of stages.csv."""
    figure = style.new_figure("Gain in the objective", height=120 + 36 * len(rows))
    figure.add_bar(
        orientation="h",
        x=[round(row["gain_if_faster"], 1) for row in rows],
        y=[LEVERS[row["stage"]].capitalize() for row in rows],
        text=[f"{100 * row['more_on_time']:+.1f} points on time and in full" for row in rows],
        textposition="auto",
        marker_color=[style.RED if row is worst else style.GREY for row in rows],
    )
    style.list_categories(figure)
    return figure


def workload_chart(chain: Chain) -> Figure:
    """The least work of each stage's resources, as a share of the time that they have."""
    loads = _intakes(chain.scenario) | _machines(chain) | _vehicles(chain)
    if DOCKS in chain.stages:
        loads |= {name: least for name, (least, _) in workloads(chain.warehouse).items()}
    figure = style.workload_figure(130 + 36 * len(loads))
    return figure.add_bar(x=list(loads.values()), y=[*map(style.plain, loads)], orientation="h")


def _intakes(scenario: Scenario) -> dict[str, float]:
    orders, loads = scenario.rows("catching_orders"), {}
    for row in scenario.rows("catching_factories"):
        modules = sum(order["modules"] for order in orders if order["factory"] == row["factory"])
        minutes = 60 * modules / row["modules_per_hour"]
        loads[f"Intake at {row['factory']}"] = minutes / max(row["closes"] - row["opens"], 1.0)
    return loads


def _machines(chain: Chain) -> dict[str, float]:
    if SHOP not in chain.stages:
        return {}
    shop, factories = chain.shop, chain.scenario.rows("catching_factories")
    work = sum(min(way.duration for way in own) for own in shop.options.values())
    ends = [job.due or 0.0 for job in shop.jobs.values()] + [row["closes"] for row in factories]
    end = chain.warehouse.horizon if DOCKS in chain.stages else max(ends)
    period = max(end - min((row["opens"] for row in factories), default=0.0), 1.0)
    return {f"Machines ({len(shop.machines)})": work / max(1, len(shop.machines)) / period}


def _vehicles(chain: Chain) -> dict[str, float]:
    if DELIVERY not in chain.stages:
        return {}
    problem = DeliveryProblem(chain.scenarios[DELIVERY])
    orders = problem.orders.values()
    first = min(order.earliest - order.travel for order in orders)
    period = max(order.latest + order.unload + order.back for order in orders) - first
    work = sum(order.away for order in orders)
    return {f"Vehicles ({problem.fleet_size})": work / problem.fleet_size / max(period, 1.0)}
