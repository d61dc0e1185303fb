"""What all parts of one run share: the clock, the luck and the event log."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import simpy

from scenarios.collector import collector_paused
from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from scenarios.settings import Settings
from twin.chance import Chance

Process = Generator[simpy.Event, Any, None]


class Event(NamedTuple):
    """The one record of the twin. Every statistic derives from a list of these."""

    start: float
    end: float
    activity: str  # "loading", "waiting", "breakdown", ...
    resource: str  # where or by whom: a dock, machine, lorry; "stock" for a change of stock
    subject: str = ""  # for whom: an order, job or load
    item: str = ""  # a product, step or place
    quantity: float = 0.0  # signed, for a change of stock
    cause: str = ""  # for a wait: the resource or subject that was waited for


@dataclass
class World:
    settings: Settings
    chance: Chance
    env: simpy.Environment = field(default_factory=simpy.Environment)
    log: list[Event] = field(default_factory=list)

    def vary(self, minutes: float, entity: Hashable, purpose: str) -> float:
        """The real length of a task that takes `minutes` on average."""
        return minutes * self.chance.factor(entity, purpose, self.settings.variability)

    def spend(
        self,
        minutes: float,
        activity: str,
        resource: str,
        subject: str = "",
        item: str = "",
        quantity: float = 0,
    ) -> simpy.Event:
        """Log a task that begins now. The event is its end."""
        now = self.env.now
        self.log.append(Event(now, now + minutes, activity, resource, subject, item, quantity))
        return self.env.timeout(minutes)

    def until(self, time: float) -> simpy.Event:
        return self.env.timeout(max(0.0, time - self.env.now))


class Twin(ABC):
    """A kind's wiring of the parts. It is built once for a scenario, and sent to the workers."""

    def __init__(self, scenario: Scenario) -> None:
        self.settings = scenario.settings

    @abstractmethod
    def start(self, world: World, plan: Plan) -> None:
        """Set up the parts and their processes, without running the clock."""

    @abstractmethod
    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        """Derive a run's statistics from its log."""

    def run(self, plan: Plan, chance: Chance) -> list[Event]:
        world = World(self.settings, chance)
        self.start(world, plan)
        world.env.run()
        return world.log

    def outcome(self, plan: Plan, chance: Chance) -> Outcome:
        with collector_paused():
            log = self.run(plan, chance)
            outcome = self.measure(plan, log)
            log.clear()  # the parts refer to each other, so only the collector would free it
        return outcome
