"""The result tables of a delivery plan, with what keeps each rejected order out of it."""

from collections.abc import Iterator

import numpy as np

from scenarios.delivery.occupancy import free_starts, mixer_spans, spans_at, vehicle_spans
from scenarios.delivery.problem import DeliveryOrder, DeliveryProblem
from scenarios.delivery.schema import PLAN
from scenarios.plans import Plan
from scenarios.tables import Cell, Row, Table, result_table
from twin.delivery.plant import ARRIVED, CALLED_OFF, MIXER_WAIT, VEHICLE_WAIT
from twinloop.kinds.record import Evidence

PLAN_COLUMNS = PLAN.cells | {"latest": Cell.TIME, "profit": Cell.NUMBER}
RISK_COLUMNS = {
    "on_time_chance": Cell.SHARE,
    "called_off_chance": Cell.SHARE,
    "expected_profit": Cell.NUMBER,
    "arrival_p90": Cell.TIME,
    "mixer_wait": Cell.DURATION,
    "vehicle_wait": Cell.DURATION,
}
CHANCES = {"on_time_chance": "on_time", "called_off_chance": CALLED_OFF}
MEANS = {"expected_profit": "profit", "mixer_wait": MIXER_WAIT, "vehicle_wait": VEHICLE_WAIT}
REJECTED_COLUMNS = {
    **dict.fromkeys(("order", "reason", "blocked_by", "rivals"), Cell.TEXT),
    "value": Cell.NUMBER,
    "earliest": Cell.TIME,
    "latest": Cell.TIME,
}
EXTRA_COLUMNS = {
    "one_more": Cell.TEXT,
    **dict.fromkeys(("earns", "at_least", "at_most"), Cell.NUMBER),
    "proven": Cell.FLAG,
}
CENTS = 0.005  # bounds that are closer than this round to the same amount of money
TOO_LATE, NO_PROFIT, LEFT_OUT = "window", "no profit", "left out"
MIXERS, VEHICLES, BOTH, EITHER = "mixers", "vehicles", "mixers and vehicles", "mixers or vehicles"
# By whether a mixer, and whether a vehicle, is free at some start.
BLOCKS = {
    (False, True): (MIXERS, "No mixer is free for long enough {when}."),
    (True, False): (VEHICLES, "No vehicle is free for long enough {when}."),
    (False, False): (BOTH, "Neither a mixer nor a vehicle is free {when}."),
    (True, True): (EITHER, "A mixer and a vehicle are never both free {when}."),
}
MAX_RIVALS = 3


def tables(evidence: Evidence) -> list[Table]:
    """The accepted orders, the rejected ones, and what one more mixer or vehicle would earn."""
    problem = DeliveryProblem(evidence.scenario)
    extras = [
        {
            "one_more": extra.resource,
            "earns": round(extra.estimate, 2),
            "at_least": round(extra.at_least, 2),
            "at_most": round(extra.at_most, 2),
            "proven": extra.at_most - extra.at_least < CENTS,
        }
        for extra in evidence.capacity_values
    ]
    return [
        _plan(evidence, problem),
        result_table("rejected", REJECTED_COLUMNS, Rejections(problem, evidence.plan).rows()),
        result_table("extra_capacity", EXTRA_COLUMNS, extras),
    ]


def _plan(evidence: Evidence, problem: DeliveryProblem) -> Table:
    rows: list[Row] = []
    for row in evidence.plan:
        order = problem.orders[row["order"]]
        rows.append(row | {"latest": order.latest, "profit": problem.earned(order, row["arrival"])})
    if not evidence.runs:
        return result_table("plan", PLAN_COLUMNS, rows)
    risk = evidence.risk
    left = {row["order"] for row in evidence.scenario.rows("progress") if row["end"] is not None}
    for column, measure in (CHANCES | MEANS).items():
        values = evidence.across_runs(measure)
        for row in rows:
            own, settled = values.get(row["order"], 0.0), row["order"] in left
            value = risk.chance(own, settled) if column in CHANCES else float(np.mean(own))
            row[column] = round(value, 4)
    arrivals = [run.details[ARRIVED] for run in evidence.runs]
    for row in rows:
        times = [day[row["order"]] for day in arrivals if row["order"] in day]
        row["arrival_p90"] = risk.percentile(times, 0.9)
    return result_table("plan", PLAN_COLUMNS | RISK_COLUMNS, rows)


class Rejections:
    """Works out what keeps each rejected order out of a plan."""

    def __init__(self, problem: DeliveryProblem, plan: Plan) -> None:
        self.problem = problem
        self.accepted = {row["order"] for row in plan}
        trips, tolerance = problem.trips(plan), problem.tolerance
        capacity = problem.settings.plant_capacity
        # Shortened a little at both ends, so that a task which fits exactly is seen to fit.
        self.full_plant, self.full_fleet = (
            [(start + tolerance, end) for start, end in spans_at(spans, size, tolerance)]
            for spans, size in (
                (mixer_spans(problem, trips), capacity),
                (vehicle_spans(problem, trips), problem.fleet_size),
            )
        )
        self.names = [trip.order.name for trip in trips]
        self.times = np.array([(t.start, t.departure, t.end) for t in trips]).reshape(-1, 3)

    def rows(self) -> Iterator[Row]:
        """The rows of rejected.csv."""
        for order in self.problem.orders.values():
            if order.name not in self.accepted:
                blocked_by, reason = self._why(order)
                yield {
                    "order": order.name,
                    "reason": reason,
                    "blocked_by": blocked_by,
                    "rivals": self._rivals(order, blocked_by),
                    "value": order.value,
                    "earliest": order.earliest,
                    "latest": order.latest,
                }

    def _why(self, order: DeliveryOrder) -> tuple[str, str]:
        problem, show = self.problem, self.problem.clock.show
        first, last = problem.window(order)
        if first > last + problem.tolerance:
            return TOO_LATE, f"It cannot arrive before {show(first + order.lead)}."
        window = [(first, max(first, last))]
        if self._best_start(order, window)[0] <= 0:
            return NO_PROFIT, "It earns nothing at any time that it can arrive."
        with_mixer = free_starts(window, self.full_plant, 0, order.production)
        with_vehicle = free_starts(window, self.full_fleet, order.production, order.away)
        if free := free_starts(with_mixer, self.full_fleet, order.production, order.away):
            worth, start = self._best_start(order, free)
            if worth <= 0:
                return NO_PROFIT, "Wherever there is room, its penalty takes all of its value."
            return LEFT_OUT, f"It could start at {show(start)}, but that room is kept free."
        when = f"if it starts at {show(first)}"
        if show(first) != show(last):
            when = f"at any start from {show(first)} to {show(last)}"
        blocked_by, reason = BLOCKS[bool(with_mixer), bool(with_vehicle)]
        return blocked_by, reason.format(when=when)

    @staticmethod
    def _best_start(order: DeliveryOrder, spans: list[tuple[float, float]]) -> tuple[float, float]:
        starts = (min(max(order.ideal - order.lead, first), last) for first, last in spans)
        return max((order.worth(start + order.lead), start) for start in starts)

    def _rivals(self, order: DeliveryOrder, blocked_by: str) -> str:
        """The accepted orders that overlap it most at its ideal start, on what it lacks."""
        if blocked_by not in (MIXERS, VEHICLES, BOTH, EITHER):
            return ""
        trip = order.trip(self._best_start(order, [self.problem.window(order)])[1])
        own, stage = (trip.start, trip.departure, trip.end), int(blocked_by == VEHICLES)
        begin, end = self.times[:, stage], self.times[:, stage + 1]
        overlap = np.minimum(end, own[stage + 1]) - np.maximum(begin, own[stage])
        rivals = np.flatnonzero(overlap > 0)
        rivals = rivals[np.argsort(-overlap[rivals], kind="stable")[:MAX_RIVALS]]
        return ", ".join(self.names[index] for index in rivals)
