"""What all parts of one run share: the clock, the random draws and the event log."""

from abc import ABC, abstractmethod
from collections import defaultdict, deque
from collections.abc import Generator, Hashable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import simpy

from scenarios.collector import collector_paused
from scenarios.distributions import Distribution
from scenarios.plans import Outcome, Plan
from scenarios.randomness import Randomness, RandomTables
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
    planned: float = 0.0  # on the first event of a task that varies: its planned minutes in all


@dataclass
class World:
    """One replication. All its draws come from one `refit` of the distributions."""

    settings: Settings
    chance: Chance
    env: simpy.Environment = field(default_factory=simpy.Environment)
    log: list[Event] = field(default_factory=list)
    tables: RandomTables | None = None

    def __post_init__(self) -> None:
        self.randomness = Randomness(self.settings, self.tables)
        self.refit = self.randomness.refit_at(self.chance.uniform("inputs", "refit"))
        # By resource and purpose: the planned minutes of tasks that are drawn but not yet logged.
        self._planned: dict[tuple[str, str], deque[float]] = defaultdict(deque)

    def distribution(self, activity: str, resource: str = "") -> Distribution:
        """An activity's distribution at a resource, in this replication's refit."""
        return self.randomness.of(activity, resource, self.refit)

    def refit_factors(self, activity: str, resource: str = "") -> tuple[float, float]:
        """This replication's factors on the mean and the cv of a distribution kept elsewhere."""
        return self.randomness.refit_factors(self.refit, activity, resource)

    def factor(self, entity: Hashable, purpose: str, resource: str, activity: str = "") -> float:
        """The factor on a task's planned time.

        `entity` and `purpose` key the draw. `activity` is the purpose unless it is given.
        """
        return self.chance.draw(entity, purpose, self.distribution(activity or purpose, resource))

    def vary(
        self, minutes: float, entity: Hashable, purpose: str, resource: str = "", activity: str = ""
    ) -> float:
        """The real length of a task that is planned to take `minutes`.

        The resource's next `spend` on this purpose logs the planned minutes.
        """
        if minutes > 0:
            self._planned[resource, purpose].append(minutes)
        return minutes * self.factor(entity, purpose, resource, activity)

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
        now, drawn = self.env.now, self._planned.get((resource, activity))
        about = activity, resource, subject, item, quantity
        self.log.append(Event(now, now + minutes, *about, "", drawn.popleft() if drawn else 0.0))
        return self.env.timeout(minutes)

    def until(self, time: float) -> simpy.Event:
        """An event at `time`, or now if that has passed."""
        return self.env.timeout(max(0.0, time - self.env.now))


class Twin(ABC):
    """A kind's wiring of the parts. It is built once for a scenario, and sent to the workers."""

    def __init__(self, scenario: Scenario) -> None:
        self.settings = scenario.settings
        self.random_tables = scenario.randomness.tables
        self.is_random = scenario.is_random

    @abstractmethod
    def start(self, world: World, plan: Plan) -> None:
        """Set up the parts and their processes, without running the clock."""

    @abstractmethod
    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        """Derive a run's statistics from its log."""

    def run(self, plan: Plan, chance: Chance) -> list[Event]:
        """Simulates a plan on one sampled day, and gives the event log."""
        world = World(self.settings, chance, tables=self.random_tables)
        self.start(world, plan)
        world.env.run()
        return world.log

    def outcome(self, plan: Plan, chance: Chance) -> Outcome:
        """Simulates a plan on one sampled day, and gives its statistics."""
        with collector_paused():
            log = self.run(plan, chance)
            outcome = self.measure(plan, log)
            log.clear()  # the parts refer to each other, so only the collector would free it
        return outcome
