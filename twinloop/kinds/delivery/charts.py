"""The charts of a delivery plan."""

from __future__ import annotations

import heapq
from typing import TYPE_CHECKING

from scenarios.clock import Clock
from scenarios.delivery.problem import DeliveryProblem, DeliveryTrip
from scenarios.tables import Row
from scenarios.wording import natural
from twinloop.charts import style
from twinloop.charts.gantt import Bar, Gantt
from twinloop.display import percent
from twinloop.kinds.record import SAFE_CHANCE
from twinloop.run_record import RunRecord

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

PLANNED, AT_RISK, STARTED = "Production", "Production, order at risk", "Started"
TRIP_COLOURS = {"To the customer": style.BLUE, "Unloading": style.GREEN, "Return": style.SKY}
RISKY_TRIP = "Order at risk"
WAITS = {"mixer_wait": ("For a mixer", style.SKY), "vehicle_wait": ("For a vehicle", style.ORANGE)}


def is_at_risk(row: Row) -> bool:
    """Whether an order's chance of meeting its window is known, and low."""
    return row.get("on_time_chance") is not None and row["on_time_chance"] < SAFE_CHANCE


class TripCharts:
    """A stored plan's trips, and their Gantt charts."""

    def __init__(self, result: RunRecord) -> None:
        self.problem = problem = DeliveryProblem(result.scenario)
        self.rows = {row["order"]: row for row in result.rows("plan")}
        trips = [*problem.started.values(), *problem.trips(result.rows("plan"))]
        self.trips = sorted(trips, key=lambda trip: (trip.start, trip.departure))

    def mixers(self) -> dict[str, int]:
        """By order, the mixer that has been free the longest. Mixers are alike, so any will do."""
        count = min(self.problem.settings.plant_capacity, len(self.trips))
        free = [(float("-inf"), mixer) for mixer in range(1, count + 1)]
        found = {}
        for trip in self.trips:
            found[trip.order.name] = mixer = free[0][1]
            if trip.departure > trip.start:
                heapq.heapreplace(free, (trip.departure, mixer))
        return found

    def by_mixer(self) -> Gantt:
        """Each order's production, on the mixer that `mixers` gives it."""
        mixers = self.mixers()
        bars = [
            self._bar(f"Mixer {mixers[t.order.name]}", t, (t.start, t.departure), self._state(t))
            for t in self.trips
        ]
        lanes = [f"Mixer {mixer}" for mixer in sorted(set(mixers.values()))]
        colours = {STARTED: style.GREY, PLANNED: style.BLUE, AT_RISK: style.RED}
        return Gantt(bars, lanes, colours, self.problem.clock)

    def by_vehicle(self) -> Gantt:
        """Each trip's way out, unloading and return."""
        bars = []
        for trip in self.trips:
            stages = zip(TRIP_COLOURS, trip.stages()[1:], strict=True)
            parts = [(category, span) for category, span in stages if span[1] > span[0]]
            for index, (category, span) in enumerate(parts):
                if self._state(trip) == AT_RISK and index == 0:
                    category = RISKY_TRIP
                bar = self._bar(trip.vehicle or "", trip, span, category)
                bars.append(bar if index == 0 else bar._replace(label="", note=bar.label))
        lanes = sorted({bar.lane for bar in bars}, key=natural)
        return Gantt(
            bars, lanes, TRIP_COLOURS | {RISKY_TRIP: style.RED}, self.problem.clock, "Vehicle"
        )

    def _state(self, trip: DeliveryTrip) -> str:
        if trip.order.name in self.problem.started:
            return STARTED
        return AT_RISK if is_at_risk(self.rows[trip.order.name]) else PLANNED

    def _bar(self, lane: str, trip: DeliveryTrip, span: tuple[float, float], category: str) -> Bar:
        order, show = trip.order, self.problem.clock.show
        note = f"Arrives {show(trip.arrival)}; at the latest {show(order.latest)}"
        if (chance := self.rows[order.name].get("on_time_chance")) is not None:
            note += f"; on time {percent(chance)}"
        return Bar(lane, *span, category, order.name, note)


def chance_chart(rows: list[Row], clock: Clock) -> Figure:
    """Each order's chance of meeting its window, at its planned arrival."""
    figure = style.time_figure(clock, "Chance of meeting the window (%)", 320)
    figure.add_scatter(
        x=style.times(clock, (row["arrival"] for row in rows)),
        y=[round(100 * row["on_time_chance"], 1) for row in rows],
        mode="markers",
        marker={"color": [style.RED if is_at_risk(row) else style.BLUE for row in rows], "size": 7},
        hovertext=[style.plain(row["order"]) for row in rows],
        hoverinfo="text+y",
    )
    figure.update_yaxes(range=[-4, 104])
    return figure


def wait_chart(rows: list[Row], clock: Clock) -> Figure:
    """Each order's mean waits in the twin, stacked, at its planned start."""
    figure = style.time_figure(clock, "Mean wait (min)", 300)
    for column, (name, colour) in WAITS.items():
        figure.add_scatter(
            x=style.times(clock, (row["start"] for row in rows)),
            y=[round(row[column], 2) for row in rows],
            name=name,
            stackgroup="waits",
            line={"color": colour, "width": 1},
            hovertext=[style.plain(row["order"]) for row in rows],
        )
    return figure


def need_chart(needs: dict[str, tuple[list[tuple[float, int]], int]], clock: Clock) -> Figure:
    """`needs` has, by resource, how many are in use from each time on, and how many there are."""
    figure = style.time_figure(clock, "Needed, as % of those there are")
    for (name, (steps, size)), colour in zip(needs.items(), (style.SKY, style.ORANGE), strict=True):
        figure.add_scatter(
            x=style.times(clock, (time for time, _ in steps)),
            y=[round(100 * level / size, 1) for _, level in steps],
            name=name,
            mode="lines",
            line={"shape": "hv", "color": colour, "width": 1.5},
        )
    return figure.add_hline(y=100, line={"dash": "dash", "color": style.GREY})
