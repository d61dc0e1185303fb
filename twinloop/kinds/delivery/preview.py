"""What all orders would need, against what the plant has."""

from scenarios.delivery.occupancy import levels
from scenarios.delivery.problem import Problem
from scenarios.scenario import Scenario
from twinloop.charts import style
from twinloop.sections import Section


def preview(scenario: Scenario) -> Section:
    problem = Problem(scenario)
    trips = [order.trip(order.ideal - order.lead) for order in problem.orders.values()]
    figure = style.time_figure(scenario.clock, "Needed, as % of those there are")
    needs = (
        ("Mixers", [(t.start, t.departure) for t in trips], problem.settings.plant_capacity),
        ("Vehicles", [(t.departure, t.end) for t in trips], problem.fleet_size),
    )
    peaks = []
    for (name, spans, size), colour in zip(needs, (style.SKY, style.ORANGE), strict=True):
        steps = levels(spans)
        peaks.append(f"{max((level for _, level in steps), default=0)} {name.lower()} (of {size})")
        figure.add_scatter(
            x=style.times(scenario.clock, (time for time, _ in steps)),
            y=[round(100 * level / size, 1) for _, level in steps],
            name=name,
            mode="lines",
            line={"shape": "hv", "color": colour, "width": 1.5},
        )
    figure.add_hline(y=100, line={"dash": "dash", "color": style.GREY})
    text = f"Serving every order at its ideal time would take {' and '.join(peaks)} at the peak."
    return Section("Demand against capacity", text, figure, topic="detail")
