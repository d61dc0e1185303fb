"""One day of catching as SimPy processes: one for each squad, driver and factory."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import simpy

from scenarios.catching.history import Situation
from scenarios.catching.problem import Load
from scenarios.catching.timetable import Duty, LorryTrip, SquadShift, duties, shifts
from scenarios.plans import Plan
from scenarios.tables import Row
from twin.parts.intake import Intake
from twin.parts.lorry import Lorry
from twin.parts.road import Roads
from twin.parts.squad import Squad
from twin.world import Event, Process, World


@dataclass
class LoadEvents:
    """The moments at which a load's squad, lorry and driver wait for each other."""

    lorry_there: simpy.Event
    caught: simpy.Event
    unloaded: simpy.Event


class CatchingDay:
    """Starts a plan's processes in `world`. No load is caught before its planned time.

    `on_processed` is called with a load's row when its birds are through the factory's intake.
    `delays` holds up loaded lorries by some minutes: by the name of a load, or by that of a lorry,
    for its first load.
    """

    def __init__(
        self,
        world: World,
        situation: Situation,
        plan: Plan,
        on_processed: Callable[[Row], None] | None = None,
        delays: Mapping[str, float] | None = None,
        roads: Roads | None = None,
    ) -> None:
        self.world, self.situation, env = world, situation, world.env
        self.roads = roads or Roads(situation.roads)
        self._on_processed, self._delays = on_processed, dict(delays or {})
        self._rows = {row["load"]: row for row in plan}
        self._ranks = {name: rank for rank, name in enumerate(self._rows)}
        self.intakes = {
            name: Intake(world, name, factory.opens, self._processed, situation.now)
            for name, factory in situation.factories.items()
        }
        loads = situation.loads(plan)
        driving = duties(situation, loads)
        self._load_events = {
            trip.load.load: LoadEvents(env.event(), env.event(), env.event())
            for duty in driving
            for trip in duty.trips
        }
        self._previous_load = self._lorry_sequence(loads)
        for load in loads:
            if load.load in situation.started:
                env.process(self._replay(situation.started[load.load]))
        for shift in shifts(situation, [load for load in loads if load.load in self._load_events]):
            env.process(self._squad_day(shift))
        for duty in driving:
            env.process(self._driver_day(duty))

    def _lorry_sequence(self, loads: list[Load]) -> dict[str, LoadEvents | None]:
        """For each load, the one that its lorry carries before it."""
        last: dict[str | None, LoadEvents] = {}
        before = {}
        for load in sorted(loads, key=lambda load: load.catch_start):
            if load.load in self._load_events:
                before[load.load] = last.get(load.lorry)
                last[load.lorry] = self._load_events[load.load]
        return before

    def _replay(self, load: Load) -> Process:
        """A load that had started before the replan goes as it is known to."""
        name, lorry = load.load, load.lorry or ""
        unloaded = load.arrival + self.situation.settings.unload_minutes
        self.world.log += [
            Event(
                load.catch_start,
                load.catch_end,
                "catching",
                load.squad,
                name,
                load.farm,
                load.modules,
            ),
            Event(load.catch_end, load.arrival, "driving loaded", lorry, name, load.factory),
            Event(load.arrival, unloaded, "unloading", lorry, name, load.factory),
        ]
        yield self.world.until(load.arrival)
        self._deliver(load)

    def _squad_day(self, shift: SquadShift) -> Process:
        """Go from farm to farm, and catch each load once its lorry is there."""
        squad = Squad(self.world, shift.squad, self.roads, shift.origin)
        yield self.world.until(shift.sets_out)
        for load in shift.loads:
            events = self._load_events[load.load]
            yield from squad.travel(load.farm)
            yield self.world.until(load.catch_start)
            yield from squad.wait_for(load.lorry or "", events.lorry_there, load.load)
            yield from squad.catch(
                self.situation.catch_minutes(load.modules), load.load, load.modules
            )
            events.caught.succeed()
        yield from squad.travel(self.situation.squads[shift.squad].base, "returning")

    def _driver_day(self, duty: Duty) -> Process:
        """Drive each trip as soon as the plan releases it and its lorry is unloaded."""
        world, driver = self.world, duty.driver
        yield world.until(duty.state.free)
        for trip in duty.trips:
            load = trip.load.load
            yield from self._spend(trip.rest_before, "break", driver, load)
            yield world.until(duty.release(trip, self.situation.settings.head_start_minutes))
            yield from self._spend(trip.commute, "commuting", driver, load)
            before = self._previous_load[load]
            yield before.unloaded if before else world.until(trip.lorry_ready)
            yield from self._trip(driver, trip)
        yield from self._spend(duty.way_home, "commuting", driver, duty.trips[-1].load.load)

    def _trip(self, driver: str, trip: LorryTrip) -> Process:
        """Drive to the farm, stand there during the catch, haul the load and unload it."""
        world, load, name = self.world, trip.load, trip.load.load
        lorry, events = Lorry(world, load.lorry or ""), self._load_events[name]
        yield from lorry.drive(
            self.roads.minutes(trip.origin, load.farm), name, "driving out", load.farm
        )
        yield from self._spend(trip.rest_at_farm, "break", driver, name)
        since = world.env.now
        events.lorry_there.succeed()
        yield events.caught
        world.log.append(
            Event(
                since,
                world.env.now,
                "standing at farm",
                lorry.name,
                name,
                load.farm,
                cause=load.squad,
            )
        )
        delay = self._delays.pop(name, 0.0) + self._delays.pop(lorry.name, 0.0)
        yield from self._spend(delay, "delayed", lorry.name, name)
        haul = self.roads.minutes(load.farm, load.factory)
        yield from lorry.drive(haul, name, "driving loaded", load.factory)
        self._deliver(load)
        yield from lorry.stand(
            self.situation.settings.unload_minutes, name, "unloading", load.factory
        )
        events.unloaded.succeed()

    def _deliver(self, load: Load) -> None:
        minutes = self.situation.factories[load.factory].line_minutes(load.modules)
        self.intakes[load.factory].receive(load.load, load.modules, minutes, self._ranks[load.load])

    def _processed(self, load: str) -> None:
        if self._on_processed:
            self._on_processed(self._rows[load])

    def _spend(self, minutes: float, activity: str, resource: str, load: str) -> Process:
        if minutes > 0:
            yield self.world.spend(minutes, activity, resource, load)
