"""The day's orders against what the squads and the lines can do."""

from scenarios.catching.problem import Problem
from scenarios.scenario import Scenario
from twinloop.charts.style import BLUE, GREY, SKY, new_figure, plain
from twinloop.sections import Section


def preview(scenario: Scenario) -> Section:
    problem = Problem(scenario)
    factories, orders, squads = problem.factories, problem.orders.values(), problem.squads.values()
    ordered = [sum(o.modules for o in orders if o.factory == name) for name in factories]
    able = [sum(squad.most for squad in squads if squad.base == name) for name in factories]
    line = [round((f.closes - f.opens) / f.line_minutes(1)) for f in factories.values()]
    figure = new_figure("Factory", "Modules")
    for name, values, colour in (
        ("Ordered", ordered, BLUE),
        ("Its squads can catch", able, SKY),
        ("Its line can take", line, GREY),
    ):
        figure.add_bar(x=list(map(plain, factories)), y=values, name=name, marker_color=colour)
    figure.update_xaxes(type="category")
    text = (
        f"The orders are for {sum(ordered):,} modules. The squads can catch {sum(able):,}, and the "
        f"lines can take {sum(line):,} while they are open."
    )
    return Section("Orders against capacity", text, figure)
