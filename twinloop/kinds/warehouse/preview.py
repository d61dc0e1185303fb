"""A warehouse's load against its capacity, before any plan is made."""

from statistics import fmean

from scenarios.scenario import Scenario
from scenarios.warehouse.problem import Problem
from scenarios.warehouse.records import Order, pallet_count
from twinloop.charts import style
from twinloop.display import number
from twinloop.sections import Section


def preview(scenario: Scenario) -> Section:
    problem = Problem(scenario)
    loads = workloads(problem)
    figure = style.new_figure("Share of the time available", height=130 + 44 * len(loads))
    names = [style.plain(name) for name in loads]
    least = [low for low, _ in loads.values()]
    more = [high - low for low, high in loads.values()]
    figure.add_bar(name="At the least", x=least, y=names, orientation="h", marker_color=style.BLUE)
    figure.add_bar(
        name="If all goes through stock", x=more, y=names, orientation="h", marker_color=style.SKY
    )
    figure.add_vline(1, line={"dash": "dash", "color": style.RED, "width": 1})
    figure.update_layout(barmode="stack", legend_traceorder="normal", xaxis_tickformat=".0%")
    figure.update_yaxes(autorange="reversed", type="category", showgrid=False, ticksuffix=" ")
    text = (
        f"Orders: {len(problem.orders):,}, with {sum(map(problem.pallets_of, problem.orders)):,}"
        f" pallets, over {number(problem.horizon / 60, 3)} hours. They ask for"
        f" {number(sum(problem.demand))} units; stock and production come to"
        f" {number(sum(problem.supply))}. The bars show work only: waiting comes on top."
    )
    return Section("Load against capacity", text, figure)


def workloads(problem: Problem) -> dict[str, tuple[float, float]]:
    """By resource: its share of the horizon with direct loading, and with all through stock."""
    settings, horizon = problem.settings, problem.horizon
    fixed = settings.arrival_minutes + settings.departure_minutes
    loads, lifting = {}, [0.0, 0.0]
    for mode, docks in problem.docks_of.items():
        work = [_loading(problem, order) for order in problem.orders if order.mode == mode]
        least, most = sum(low for low, _ in work), sum(high for _, high in work)
        lifting = [lifting[0] + least, lifting[1] + most]
        room, stays = len(docks) * horizon, fixed * len(work)
        loads[f"Docks for {mode} ({len(docks)})"] = ((least + stays) / room, (most + stays) / room)
    if problem.forklifts:
        room = problem.forklifts * horizon
        loads[f"Forklifts ({problem.forklifts})"] = (
            lifting[0] / room,
            (lifting[1] + _putting_away(problem)) / room,
        )
    return loads


def _loading(problem: Problem, order: Order) -> tuple[float, float]:
    """Minutes at the mode's mean dock: with all that is produced loaded directly, and with none."""
    docks = problem.docks_of[order.mode]
    least = most = 0.0
    for index, units in order.items:
        product = problem.products[index]
        from_stock = fmean(problem.stock_lift[product.zone][dock] for dock in docks)
        direct = [
            fmean(problem.line_lift[line][d] for d in docks) for line in problem.makers[index]
        ]
        stocked = min(1.0, product.stock / (problem.demand[index] or 1))
        count = pallet_count(units, product.pallet)
        least += count * (stocked * from_stock + (1 - stocked) * min([from_stock, *direct]))
        most += count * from_stock
    return least, most


def _putting_away(problem: Problem) -> float:
    return sum(
        pallet_count(run.quantity, problem.products[run.product].pallet)
        * lifts[problem.products[run.product].zone]
        for line, lifts in zip(problem.lines, problem.putaway_lift, strict=True)
        for run in line.runs
    )
