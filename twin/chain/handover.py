"""What passes between the stages: birds to the jobs, and pallets to the warehouse."""

from collections import Counter, defaultdict, deque
from collections.abc import Callable
from itertools import accumulate

import simpy

from scenarios.chain.problem import Feed, Output
from scenarios.jobshop.problem import step_of
from scenarios.jobshop.state import ShopState
from scenarios.plans import Plan
from scenarios.tables import Row
from scenarios.warehouse.records import pallets
from twin.parts.moment import FIRST, Moment
from twin.warehouse.plant import WarehousePlant
from twin.world import Event, Process, World

FED, MADE = "fed", "made"
CHILLER = "chiller"
ROUNDING = 1e-9  # of a job's work


class Chiller:
    """Holds the birds that are through the intake, until a job has all that it needs."""

    def __init__(self, world: World, feeds: list[Feed], catching: Plan) -> None:
        self.world = world
        self._to_come: Counter[str] = Counter()
        for row in catching:
            self._to_come[row["order"]] += row["modules"]
        self._held: Counter[str] = Counter()
        self._waiting: dict[str, deque[tuple[Feed, simpy.Event]]] = defaultdict(deque)
        self._needs: dict[str, list[simpy.Event]] = defaultdict(list)
        for feed in feeds:
            if self._to_come[feed.order]:
                self._needs[feed.job].append(fed := world.env.event())
                self._waiting[feed.order].append((feed, fed))

    def ready(self, job: str) -> simpy.Event:
        """The event that a job has all its birds."""
        return self.world.env.all_of(self._needs[job])

    def receive(self, load: Row) -> None:
        """Takes in a processed load. After an order's last, its jobs make do with what there is."""
        order, now = load["order"], self.world.env.now
        self._held[order] += load["modules"]
        self._to_come[order] -= load["modules"]
        waiting = self._waiting[order]
        while waiting and (self._held[order] >= waiting[0][0].modules or not self._to_come[order]):
            feed, fed = waiting.popleft()
            modules = min(feed.modules, self._held[order])
            self._held[order] -= modules
            self.world.log.append(
                Event(now, now, FED, CHILLER, feed.job, order, modules, load["load"])
            )
            fed.succeed()


class ObservedLog(list[Event]):
    """A log that calls `listener` with each event as it is added, which is when a task begins."""

    listener: Callable[[Event], None] | None = None

    def append(self, event: Event) -> None:
        super().append(event)
        if self.listener:
            self.listener(event)


class Palletiser:
    """Turns the running time of each job's last step into pallets for the warehouse."""

    def __init__(
        self,
        world: World,
        state: ShopState,
        schedule: Plan,
        outputs: dict[str, Output],
        warehouse: WarehousePlant | None,
    ) -> None:
        self.world, self.state, self.outputs, self.warehouse = world, state, outputs, warehouse
        self._planned = {state.problem.key_of(row): row for row in schedule}
        self._done: dict[str, float] = {}  # by job: the share of its work
        self._pallets: dict[str, deque[tuple[float, float]]] = {}  # the share needed, and the units
        sizes = (
            {name: shelf.pallet for name, shelf in warehouse.stock.shelves.items()}
            if warehouse
            else {}
        )
        for job, (product, quantity, _) in outputs.items():
            loads = pallets(quantity, sizes.get(product, quantity))
            shares = (units / quantity for units in accumulate(loads))
            self._pallets[job] = deque(zip(shares, loads, strict=True))

    def on_event(self, event: Event) -> None:
        """Hands over, each at its time, the pallets that a spell of a job's last step finishes."""
        output = self.outputs.get(event.subject)
        if output is None or event.activity != "processing" or event.item != step_of(output.step):
            return
        job, share = event.subject, self._share_of(event, output)
        before = self._done.get(job, 0.0)
        self._done[job] = before + share
        due, waiting = [], self._pallets[job]
        past = self.state.started.get(output.step)
        lag = (
            past.option if past else self.state.problem.choice(self._planned[output.step])[1]
        ).lag
        while waiting and waiting[0][0] <= before + share + ROUNDING:
            needed, units = waiting.popleft()
            part = min(1.0, (needed - before) / share) if share else 1.0
            due.append((event.start + part * (event.end - event.start) + lag, units))
        self.world.env.process(self._hand_over(job, event.resource, due))

    def _share_of(self, spell: Event, output: Output) -> float:
        """The part of the job that this spell of running makes."""
        key, state, minutes = output.step, self.state, spell.end - spell.start
        share, left = 1.0, 0.0
        if (past := state.started.get(key)) is None:
            left = state.problem.choice(self._planned[key])[1].duration
        elif past.running:
            calendar = state.problem.calendar_of(past.option)
            left = calendar.minutes_up(max(past.start, state.now), past.end)
            share = left / (calendar.minutes_up(past.start, past.end) or 1.0)
            if spell.subject not in self._done:  # the record of what it has run so far
                return 1.0 - share
        # The draw is keyed, so this is the length that the shop drew for the operation.
        real = left * self.world.factor(key, "processing", spell.resource)
        return share * minutes / real if real else 1.0

    def _hand_over(self, job: str, line: str, due: list[tuple[float, float]]) -> Process:
        env, product = self.world.env, self.outputs[job].product
        for time, units in due:
            yield Moment(env, time, FIRST)
            self.world.log.append(Event(env.now, env.now, MADE, line, job, product, units))
            if self.warehouse:
                self.warehouse.receive(product, units, line)
