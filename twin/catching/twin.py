"""The catching twin, and the statistics of its log."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import groupby, pairwise

import numpy as np

from scenarios.catching.history import Situation, metric_names
from scenarios.catching.problem import Load
from scenarios.catching.rules import violations
from scenarios.catching.timetable import duties, shifts
from scenarios.plans import Metrics, Outcome, Plan
from scenarios.scenario import Scenario
from twin.catching.day import CatchingDay
from twin.parts.road import Roads
from twin.world import Event, Twin, World

GRID_POINTS = 181
DRIVING = ("driving out", "driving loaded", "commuting")

Events = dict[str, list[Event]]  # by activity


def day_grid(situation: Situation) -> list[float]:
    """The times at which the queues are sampled: from an hour before opening until closing."""
    factories = situation.factories.values()
    first = max(0.0, min(factory.opens for factory in factories) - 60)
    times: list[float] = np.linspace(first, max(f.closes for f in factories), GRID_POINTS).tolist()
    return times


class CatchingTwin(Twin):
    """Simulates a catching plan, and measures it from the log. See `CatchingDay` for `delays`."""

    def __init__(self, scenario: Scenario, delays: Mapping[str, float] | None = None) -> None:
        super().__init__(scenario)
        self.situation = Situation(scenario)
        self.roads = Roads(self.situation.roads)
        self.delays = delays
        self._checked: tuple[Plan, float] | None = None

    def start(self, world: World, plan: Plan) -> None:
        """Start the plan's processes in `world`."""
        CatchingDay(world, self.situation, plan, delays=self.delays, roads=self.roads)

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        """The metrics of one run, their details by load and resource, and the factories' queues."""
        situation = self.situation
        loads = {load.load: load for load in situation.loads(plan)}
        events: Events = defaultdict(list)
        for event in log:
            events[event.activity].append(event)
        waits = {event.subject: event.end - event.start for event in events["queueing"]}
        limits = {name: situation.factories[loads[name].factory].max_wait_minutes for name in waits}
        details = {
            "arrival": {event.subject: event.start for event in events["queueing"]},
            "wait": waits,
            "long_wait": {n: float(waits[n] > limits[n] + situation.tolerance) for n in waits},
            "dry_before": {event.subject: event.end - event.start for event in events["dry"]},
            "idle": dict.fromkeys(situation.factories, 0.0) | _minutes_by_resource(events["dry"]),
            "squad_wait": _minutes_by_resource(events["waiting for lorry"]),
            "squad_overtime": self._squad_overtime(loads, events),
            **self._driver_overruns(loads, events),
        }
        overruns = ("squad_overtime", "driver_overtime", "driving_overrun")
        metrics = _counts(situation, self.roads, loads, events["catching"]) | {
            "broken_rules": self._broken_rules(plan),
            "factory_idle_minutes": sum(details["idle"].values()),
            "max_wait": max(waits.values(), default=0.0),
            "dry_chance": float(bool(events["dry"])),
            "long_waits": float(sum(details["long_wait"].values())),
            "overtime_minutes": float(sum(sum(details[name].values()) for name in overruns)),
            "lateness": self._lateness(loads, events),
        }
        kept = {name: metrics[name] for name in metric_names(situation)}
        return Outcome(kept, details, self._queues(events))

    def _broken_rules(self, plan: Plan) -> float:
        """By the rule checker. A plan is run many times in a row, and the answer stays the same."""
        if self._checked is None or self._checked[0] != plan:
            self._checked = [dict(row) for row in plan], len(violations(self.situation, plan))
        return float(self._checked[1])

    def _over(self, amount: float, limit: float) -> float:
        return amount - limit if amount > limit + self.situation.tolerance else 0.0

    def _squad_overtime(self, loads: dict[str, Load], events: Events) -> dict[str, float]:
        home = {event.resource: event.end for event in events["returning"]}
        return {
            shift.squad: self._over(
                home[shift.squad] - shift.began,
                self.situation.squads[shift.squad].max_shift_minutes,
            )
            for shift in shifts(self.situation, list(loads.values()))
            if shift.squad in home
        }

    def _driver_overruns(
        self, loads: dict[str, Load], events: Events
    ) -> dict[str, dict[str, float]]:
        driven: dict[str, float] = defaultdict(float)
        ends: dict[str, float] = defaultdict(float)
        for activity in (*DRIVING, "unloading"):
            for event in events[activity]:
                if event.subject in loads:
                    driven[event.subject] += event.end - event.start if activity in DRIVING else 0
                    ends[event.subject] = max(ends[event.subject], event.end)
        settings, shift, driving = self.situation.settings, {}, {}
        for duty in duties(self.situation, list(loads.values())):
            names = [trip.load.load for trip in duty.trips]
            total = duty.state.driven + sum(driven[name] for name in names)
            shift[duty.driver] = self._over(
                ends[names[-1]] - duty.began, settings.driver_shift_minutes
            )
            driving[duty.driver] = self._over(total, settings.driver_driving_minutes)
        return {"driver_overtime": shift, "driving_overrun": driving}

    def _lateness(self, loads: dict[str, Load], events: Events) -> float:
        late: dict[str, float] = {}
        for event in events["processing"]:
            order = loads[event.subject].order
            if order.due is not None:
                late[order.order] = order.due_weight * max(0.0, event.end - order.due)
        return float(sum(late.values()))

    def _queues(self, events: Events) -> dict[str, list[float]]:
        """The modules in each factory's waiting area."""
        grid = np.array(day_grid(self.situation))
        queues = {name: np.zeros(len(grid)) for name in self.situation.factories}
        for event in events["queueing"]:
            first, last = grid.searchsorted((event.start, event.end))
            queues[event.resource][first:last] += event.quantity
        return {name: queue.tolist() for name, queue in queues.items()}


def _minutes_by_resource(events: list[Event]) -> dict[str, float]:
    minutes: dict[str, float] = defaultdict(float)
    for event in events:
        minutes[event.resource] += event.end - event.start
    return dict(minutes)


def _counts(
    situation: Situation, roads: Roads, loads: dict[str, Load], catches: list[Event]
) -> Metrics:
    """The metrics that delays do not change, from the run's "catching" events.

    The coarse simulator counts the same from the plan's rows, with code of its own.
    """
    catches = sorted(catches, key=lambda event: event.start)
    by_squad: dict[str, list[Event]] = defaultdict(list)
    for event in catches:
        by_squad[event.resource].append(event)
    farms = {squad: [event.item for event in own] for squad, own in by_squad.items()}
    visits = [(squad, farm) for squad, own in farms.items() for farm, _ in groupby(own)]
    carried = [loads[event.subject] for event in catches]
    still_open = [load for load in carried if load.load not in situation.started]
    lorries = {load.lorry for load in carried if load.lorry}
    drivers = {load.driver for load in carried if load.driver}
    unlisted = [("lorry", name) for name in lorries - set(situation.lorries)]
    unlisted += [("driver", name) for name in drivers - set(situation.driver_bases)]
    days_left = situation.settings.days_left
    found = {
        "farm_visits": len(visits),
        "lorries": len(lorries),
        "drivers": len(drivers),
        "hired": sum(not situation.is_lost(*resource) for resource in unlisted),
        "driving_minutes": sum(
            roads.minutes(*leg)
            for legs in (_squad_legs(situation, still_open), _driver_legs(situation, still_open))
            for leg in legs
        ),
        "both_sides": sum(
            len({situation.farms[farm].side for farm in own} - {None}) > 1 for own in farms.values()
        ),
        "lent_visits": sum(
            squad in situation.own_squads and situation.farms[farm].own_squad != squad
            for squad, farm in visits
        ),
        "week_shortfall": sum(
            max(0, squad.owed(days_left) - sum(event.quantity for event in by_squad[name]))
            for name, squad in situation.squads.items()
        ),
        "changes": sum(situation.is_changed(load) for load in still_open),
    }
    return {name: float(value) for name, value in found.items()}


def _squad_legs(situation: Situation, loads: list[Load]) -> Iterable[tuple[str, str]]:
    """Each squad goes from where it stands to its farms in turn, and then to its base."""
    stops: dict[str, list[str]] = {}
    for load in loads:
        stops.setdefault(load.squad, [situation.squad_states[load.squad].place]).append(load.farm)
    for squad, own in stops.items():
        yield from pairwise([*own, situation.squads[squad].base])


def _driver_legs(situation: Situation, loads: list[Load]) -> Iterable[tuple[str, str]]:
    """A driver goes to the lorry, takes it to the farm and the factory, and at last goes home.

    A hired lorry starts where it ends. A hired driver starts and ends wherever the lorry is.
    """
    lorry_at = {load.lorry: load.factory for load in loads}
    lorry_at |= {name: state.place for name, state in situation.lorry_states.items()}
    stops: dict[str, list[str]] = {}
    for load in loads:
        driver = load.driver or ""
        if driver not in stops:
            state = situation.driver_states.get(driver)
            stops[driver] = [state.place] if state else []
        stops[driver] += [lorry_at[load.lorry], load.farm, load.factory]
        lorry_at[load.lorry] = load.factory
    for driver, own in stops.items():
        yield from pairwise([*own, situation.driver_bases.get(driver, own[-1])])
