"""What follows from a plan's rows when nothing goes wrong: shifts, trips, breaks and queues."""

from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

from scenarios.catching.history import ResourceState, Situation
from scenarios.catching.problem import CatchingProblem, Load, grouped


class IntakeTurn(NamedTuple):
    """A load's time on its factory's line."""

    load: Load
    start: float
    end: float

    @property
    def wait(self) -> float:
        """The minutes from the load's arrival until the line takes it."""
        return self.start - self.load.arrival


def turns(problem: CatchingProblem, loads: list[Load]) -> dict[str, list[IntakeTurn]]:
    """Each factory's loads in order of arrival; those that arrive together go as listed."""
    lines: dict[str, list[IntakeTurn]] = {name: [] for name in problem.factories}
    for load in sorted(loads, key=lambda load: round(load.arrival, 6)):
        factory, line = problem.factories[load.factory], lines[load.factory]
        start = max(load.arrival, line[-1].end if line else factory.opens)
        line.append(IntakeTurn(load, start, start + factory.line_minutes(load.modules)))
    return lines


def visits(loads: list[Load]) -> list[list[Load]]:
    """One squad's loads, split wherever it moves to another farm."""
    return [list(visit) for _, visit in groupby(loads, lambda load: load.farm)]


@dataclass(frozen=True)
class SquadShift:
    """The part of a squad's day that has not started."""

    squad: str
    loads: list[Load]
    origin: str
    sets_out: float  # the latest time at which to leave `origin`
    began: float
    ends: float  # back at its base


def shifts(situation: Situation, loads: list[Load]) -> list[SquadShift]:
    """The shift of each squad that has open loads."""
    found = []
    for name, own in grouped(situation.open_loads(loads), lambda load: load.squad).items():
        state, base = situation.squad_states[name], situation.squads[name].base
        sets_out = own[0].catch_start - situation.travel[state.place][own[0].farm]
        ends = own[-1].catch_end + situation.travel[own[-1].farm][base]
        began = min(state.began, sets_out)
        found.append(SquadShift(name, own, state.place, sets_out, began, ends))
    return found


@dataclass
class LorryTrip:
    """A lorry's way to a farm and on to a factory, and how its driver fits it in."""

    load: Load
    origin: str  # where the lorry stands beforehand
    out: float  # minutes from there to the farm
    haul: float  # minutes from the farm to the factory
    lorry_ready: float  # when the lorry can leave `origin`
    commute: float = 0.0  # the driver's own way to the lorry
    driver_free: float = 0.0  # when the driver's last task ends
    driver_ready: float = 0.0  # when the driver can set out for this farm
    rest_before: float = 0.0  # minutes of break before setting out
    rest_at_farm: float = 0.0  # minutes of break at the farm, before catching starts

    @property
    def driving(self) -> float:
        """The driver's minutes at the wheel: to the lorry, to the farm and to the factory."""
        return self.commute + self.out + self.haul

    @property
    def sets_out(self) -> float:
        """The latest time at which the driver can set out."""
        return self.load.catch_start - self.rest_at_farm - self.out - self.commute


@dataclass
class Duty:
    """The part of a driver's day that has not started."""

    driver: str
    state: ResourceState
    trips: list[LorryTrip] = field(default_factory=list)
    way_home: float = 0.0
    ends: float = 0.0
    longest_drive: float = 0.0  # between two breaks

    @property
    def began(self) -> float:
        """When the driver's shift starts."""
        return min(self.state.began, self.trips[0].sets_out)

    @property
    def driving(self) -> float:
        """The driver's minutes at the wheel over the whole shift."""
        return self.state.driven + sum(trip.driving for trip in self.trips) + self.way_home

    def release(self, trip: LorryTrip, head_start: float) -> float:
        """When the driver may set out. A shift does not begin early, which would lengthen it."""
        if trip is self.trips[0]:
            early = head_start if self.state.at_work else 0.0
            return max(trip.sets_out - early, trip.driver_ready)
        return trip.sets_out - head_start


def trips(situation: Situation, loads: list[Load]) -> dict[str, list[LorryTrip]]:
    """Each lorry's open trips. A hired lorry is based where it delivers its last load."""
    found: dict[str, list[LorryTrip]] = {}
    for name, own in grouped(situation.open_loads(loads), lambda load: load.lorry).items():
        state = situation.lorry_states.get(name, ResourceState(own[-1].factory, 0, situation.now))
        place, ready = state.place, state.ready(own[0].farm)
        for load in own:
            out, haul = situation.travel[place][load.farm], situation.haul_minutes(load.order)
            found.setdefault(name, []).append(LorryTrip(load, place, out, haul, ready))
            place, ready = load.factory, load.arrival + situation.settings.unload_minutes
    return found


def duties(situation: Situation, loads: list[Load]) -> list[Duty]:
    """Each driver's open trips. A hired driver starts and ends wherever the lorry is."""
    trip_of = {trip.load.load: trip for own in trips(situation, loads).values() for trip in own}
    carried = [load for load in loads if load.load in trip_of]
    found = []
    for name, own in grouped(carried, lambda load: load.driver).items():
        fresh = ResourceState(trip_of[own[0].load].origin, 0, situation.now)
        duty = Duty(name, situation.driver_states.get(name, fresh))
        place, free, ready = duty.state.place, duty.state.free, duty.state.ready(own[0].farm)
        for load in own:
            trip = trip_of[load.load]
            trip.commute = situation.travel[place][trip.origin]
            trip.driver_free, trip.driver_ready = free, ready
            duty.trips.append(trip)
            place = load.factory
            free = ready = load.arrival + situation.settings.unload_minutes
        duty.way_home = situation.travel[place][situation.driver_bases.get(name, place)]
        duty.ends = free + duty.way_home
        _place_breaks(situation, duty)
        found.append(duty)
    return found


def _place_breaks(problem: CatchingProblem, duty: Duty) -> None:
    """Take each break as late as it can be: in spare time, at the factory or else at the farm."""
    length = problem.settings.break_minutes
    limit = problem.settings.break_after_minutes + problem.tolerance
    spare = [trip.sets_out - trip.driver_free >= length - problem.tolerance for trip in duty.trips]
    since = duty.state.since_break
    for index, trip in enumerate(duty.trips):
        approach = trip.commute + trip.out
        on_duty = index > 0 or duty.state.at_work
        ahead, next_approach = _driving_to_next_chance(duty, spare, index)
        if on_duty:
            ahead += next_approach
        if spare[index] and since + ahead > limit:
            ready = max(trip.driver_ready, trip.lorry_ready - trip.commute)
            can_go_early = trip.sets_out - ready >= length - problem.tolerance
            if ahead > limit and can_go_early and since + approach <= limit:
                trip.rest_at_farm = length
            elif on_duty:
                trip.rest_before, since = length, 0.0
        duty.longest_drive = max(duty.longest_drive, since + approach)
        since = trip.haul if trip.rest_at_farm else since + trip.driving
        duty.longest_drive = max(duty.longest_drive, since)
    duty.longest_drive = max(duty.longest_drive, since + duty.way_home)


def _driving_to_next_chance(duty: Duty, spare: list[bool], index: int) -> tuple[float, float]:
    """The driving from a trip's start to the next spare time, and on from there to the farm."""
    driving = duty.trips[index].driving
    for later, trip in enumerate(duty.trips[index + 1 :], index + 1):
        if spare[later]:
            return driving, trip.commute + trip.out
        driving += trip.driving
    return driving + duty.way_home, 0.0
