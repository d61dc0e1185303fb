"""The SimPy processes of a day: the mixers, the fleet, and each order from mixing to return."""

from collections.abc import Callable, Generator
from typing import Any

import simpy

from scenarios.delivery.problem import PLANT, DeliveryOrder, DeliveryProblem, DeliveryTrip
from scenarios.plans import Plan
from twin.parts.lorry import Lorry
from twin.parts.moment import LAST, Moment
from twin.parts.wear import Wear
from twin.world import Event, Process, World

PRODUCING, TRAVEL, UNLOADING, RETURN = STAGES = "producing", "travel", "unloading", "return"
MIXER_WAIT, VEHICLE_WAIT, WINDOW_WAIT = "mixer_wait", "vehicle_wait", "window_wait"
ARRIVED, CALLED_OFF, BREAKDOWN = "arrived", "called_off", "breakdown"


class DeliveryPlant:
    """Runs a plan. Each order asks for a mixer at its planned start, and then for a vehicle.

    In a chain, `released` gives for each order an event that it must also wait for.
    """

    def __init__(
        self,
        world: World,
        problem: DeliveryProblem,
        plan: Plan,
        released: Callable[[str], simpy.Event] | None = None,
    ) -> None:
        self.world, self.problem, self._released = world, problem, released
        env = world.env
        trips = sorted(problem.trips(plan), key=lambda trip: (trip.start, trip.departure))
        self.mixers = simpy.Resource(env, problem.settings.plant_capacity)
        self.yard = simpy.FilterStore(env)
        self._last_order: dict[str, str] = {}  # by resource, to name the cause of a wait

        under_way: dict[str | None, list[simpy.Event]] = {}
        for trip in problem.started.values():
            under_way.setdefault(trip.vehicle, []).append(env.process(self._finish(trip)))
        for name in problem.fleet_for(trips):
            env.process(self._join(Lorry(world, name), under_way.get(name, [])))
        for trip in trips:
            env.process(self._serve(trip))

    def _join(self, lorry: Lorry, under_way: list[simpy.Event]) -> Process:
        """Put a vehicle in the yard once it is back from the trips that it was on."""
        yield self.world.env.all_of(under_way)
        self.yard.put(lorry)

    def _serve(self, trip: DeliveryTrip) -> Process:
        """One order, from its planned start until its vehicle is back."""
        world, order = self.world, trip.order
        yield world.until(trip.start)
        if self._released:
            yield self._released(order.name)
        asked, mixer = world.env.now, self.mixers.request() if order.production else None
        if mixer:
            yield mixer
            self._log_wait(asked, MIXER_WAIT, PLANT, order)
        lorry = None
        if self._would_be_refused(order):
            world.log.append(Event(world.env.now, world.env.now, CALLED_OFF, PLANT, order.name))
        else:
            yield from self._produce(order, order.production)
            # The batch stays in its mixer until there is a vehicle for it.
            lorry = yield from self._fetch(trip)
            self._last_order[PLANT] = order.name
        if mixer:
            self.mixers.release(mixer)
        if lorry:
            yield from self._drive_out(lorry, order, order.travel)
            yield from self._come_back(lorry, order, order.unload, order.back)
            if order.away:
                self.yard.put(lorry)

    def _would_be_refused(self, order: DeliveryOrder) -> bool:
        """Nobody mixes a load that the customer is going to refuse."""
        in_time = self.world.env.now + order.lead <= order.latest + self.problem.tolerance
        return not (in_time or self.problem.settings.accept_late)

    def _produce(self, order: DeliveryOrder, minutes: float) -> Process:
        world = self.world
        real = minutes * world.factor(order.name, PRODUCING, PLANT)
        wear = Wear(world, (order.name, PLANT), PLANT)
        for spell, (ran, repair) in enumerate(wear.spells(real)):
            now, planned = world.env.now, 0.0 if spell else minutes
            world.log.append(Event(now, now + ran, PRODUCING, PLANT, order.name, planned=planned))
            if repair:
                world.log.append(Event(now + ran, now + ran + repair, BREAKDOWN, PLANT, order.name))
            yield world.env.timeout(ran + repair)

    def _fetch(self, trip: DeliveryTrip) -> Generator[simpy.Event, Any, Lorry]:
        """The planned vehicle if it is in the yard, or else the first that is or comes back."""
        env = self.world.env
        if not trip.order.away:
            return Lorry(self.world, trip.vehicle or "")
        ready = env.now
        yield Moment(env, ready, LAST)  # after the vehicles that return at this very moment
        is_there = any(lorry.name == trip.vehicle for lorry in self.yard.items)
        lorry: Lorry = yield self.yard.get(lambda one: not is_there or one.name == trip.vehicle)
        self._log_wait(ready, VEHICLE_WAIT, lorry.name, trip.order)
        return lorry

    def _drive_out(self, lorry: Lorry, order: DeliveryOrder, minutes: float) -> Process:
        world = self.world
        yield from lorry.drive(minutes, order.name, TRAVEL)
        if world.env.now < order.earliest:
            world.log.append(
                Event(world.env.now, order.earliest, WINDOW_WAIT, lorry.name, order.name)
            )
            yield world.until(order.earliest)
        world.log.append(Event(world.env.now, world.env.now, ARRIVED, lorry.name, order.name))

    def _come_back(self, lorry: Lorry, order: DeliveryOrder, unload: float, back: float) -> Process:
        yield from lorry.stand(unload, order.name, UNLOADING)
        yield from lorry.drive(back, order.name, RETURN)
        self._last_order[lorry.name] = order.name

    def _finish(self, trip: DeliveryTrip) -> Process:
        """An order that started before a replan: its past is fixed, and only the rest varies."""
        world, order, now = self.world, trip.order, self.problem.now
        lorry = Lorry(world, trip.vehicle or "")
        for activity, (start, end) in zip(STAGES, trip.stages(), strict=True):
            if start < now:
                place = PLANT if activity == PRODUCING else lorry.name
                world.log.append(Event(start, min(end, now), activity, place, order.name))
        production, travel, unload, back = trip.minutes_left(now)
        if production:
            with self.mixers.request():  # held or queued for, but the batch is under way
                yield world.until(now)
                yield from self._produce(order, production)
        yield world.until(now)
        if trip.arrival > now:
            yield from self._drive_out(lorry, order, travel)
        else:
            world.log.append(Event(trip.arrival, trip.arrival, ARRIVED, lorry.name, order.name))
        yield from self._come_back(lorry, order, unload, back)

    def _log_wait(self, since: float, activity: str, resource: str, order: DeliveryOrder) -> None:
        now = self.world.env.now
        if now > since + self.problem.tolerance:
            cause = self._last_order.get(resource, resource)
            self.world.log.append(Event(since, now, activity, resource, order.name, cause=cause))
