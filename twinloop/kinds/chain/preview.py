"""Each stage's load against its capacity, before any plan is made."""

from scenarios.chain.problem import Chain
from scenarios.chain.stages import ALLOCATION, DELIVERY, DOCKS, SHOP
from scenarios.delivery.problem import Problem as Rounds
from scenarios.scenario import Scenario
from twinloop.charts import style
from twinloop.kinds import kind_of
from twinloop.kinds.warehouse.preview import workloads
from twinloop.sections import Section


def preview(scenario: Scenario) -> Section:
    chain = Chain(scenario)
    if chain.is_single:
        return kind_of(chain.stages[0]).preview(chain.scenarios[chain.stages[0]])
    loads = _intakes(scenario) | _machines(chain) | _vehicles(chain)
    if DOCKS in chain.stages:
        loads |= {name: least for name, (least, _) in workloads(chain.warehouse).items()}
    figure = style.new_figure("Share of the time available", height=130 + 36 * len(loads))
    figure.add_bar(x=list(loads.values()), y=[*map(style.plain, loads)], orientation="h")
    figure.add_vline(1, line={"dash": "dash", "color": style.RED, "width": 1})
    figure.update_layout(xaxis_tickformat=".0%")
    figure.update_yaxes(autorange="reversed", type="category", showgrid=False, ticksuffix=" ")
    text = "The least work of each stage. Setups, breakdowns and waiting come on top."
    if ALLOCATION in chain.stages:
        text += " Docks and vehicles are shown as if this site served every customer."
    return Section("Load against capacity", text, figure)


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
    work = sum(min(way.duration for way in own.values()) for own in shop.options.values())
    ends = [job.due or 0.0 for job in shop.jobs.values()] + [row["closes"] for row in factories]
    end = chain.warehouse.horizon if DOCKS in chain.stages else max(ends)
    period = max(end - min((row["opens"] for row in factories), default=0.0), 1.0)
    return {f"Machines ({len(shop.machines)})": work / len(shop.machines) / period}


def _vehicles(chain: Chain) -> dict[str, float]:
    if DELIVERY not in chain.stages:
        return {}
    problem = Rounds(chain.scenarios[DELIVERY])
    orders = problem.orders.values()
    period = max(o.latest + o.unload + o.back for o in orders) - min(
        o.earliest - o.travel for o in orders
    )
    work = sum(order.away for order in orders)
    return {f"Vehicles ({problem.fleet_size})": work / problem.fleet_size / max(period, 1.0)}
