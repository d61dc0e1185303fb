"""One period of an allocation in SimPy: warehouses that fill up, lorries, and the metrics."""

from collections import defaultdict

from scenarios.allocation.problem import AllocationProblem, Supply, problem_of, tolerance
from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from twin.parts.lorry import Lorry
from twin.world import Event, Process, Twin, World


class Depot:
    """A warehouse's capacity for the period, which orders use up as they come."""

    def __init__(self, capacity: float) -> None:
        self.room = capacity
        self._slack = tolerance(capacity)

    @property
    def full(self) -> bool:
        """Whether the capacity is used up."""
        return self.room <= self._slack

    def take(self, wanted: float) -> float:
        """Use up to `wanted` of the capacity, and give the share of it that there was room for."""
        if wanted <= max(self.room + self._slack, 0.0):
            share = 1.0
        else:
            share = 0.0 if self.full else self.room / wanted
        self.room -= share * wanted
        return share


class DistributionPeriod:
    """The processes of one period, in which each row of the plan is an order.

    Only the warehouses that the plan uses are open.
    """

    def __init__(
        self,
        world: World,
        problem: AllocationProblem,
        plan: Plan,
    ) -> None:
        self.world = world
        self.problem = problem
        supplies = problem.supplies(plan)
        self.depots = {
            supply.warehouse: Depot(problem.warehouses[supply.warehouse].capacity)
            for supply in supplies
        }
        for supply in supplies:
            world.env.process(self._order(supply))

    def _order(self, supply: Supply) -> Process:
        """An order comes in at a random time. What its warehouse cannot send is passed on."""
        world, settings = self.world, self.problem.settings
        customer, planned = supply.customer, supply.warehouse
        yield world.until(settings.period_minutes * world.chance.uniform(customer, "order"))
        demand_factor = world.factor(customer, "demand", customer)
        units, share = supply.quantity * demand_factor, supply.share * demand_factor
        now = world.env.now
        world.log.append(
            Event(now, now, "ordered", planned, customer, "", units, "", supply.quantity)
        )

        left, asked = 1.0, [planned]
        while True:
            name = asked[-1]
            usage = self.problem.lanes[customer][name].usage
            sent = left * self.depots[name].take(left * share * usage)
            if sent > 0:
                self._note("shipped", name, customer, sent * units)
                world.env.process(self._carry(customer, name, sent * units))
            left -= sent
            if left <= 0:
                return
            following = self._next_warehouse(customer, asked)
            if following is None:
                self._note("unfilled", name, customer, left * units)
                return
            self._note("passed on", name, customer, left * units, settings.pass_minutes, following)
            asked.append(following)
            yield world.env.timeout(settings.pass_minutes)

    def _next_warehouse(self, customer: str, asked: list[str]) -> str | None:
        """The cheapest open one that still has room."""
        lanes = self.problem.lanes[customer]
        able = (
            name
            for name in lanes
            if name in self.depots and name not in asked and not self.depots[name].full
        )
        return min(able, key=lambda name: lanes[name].cost, default=None)

    def _carry(self, customer: str, warehouse: str, units: float) -> Process:
        lorry = Lorry(self.world, warehouse)
        minutes = self.problem.lanes[customer][warehouse].time
        yield from lorry.drive(minutes, customer, "transit", customer)
        self._note("delivered", warehouse, customer, units)

    def _note(
        self,
        activity: str,
        warehouse: str,
        customer: str,
        units: float,
        minutes: float = 0.0,
        to: str = "",
    ) -> None:
        now = self.world.env.now
        self.world.log.append(Event(now, now + minutes, activity, warehouse, customer, to, units))


class AllocationTwin(Twin):
    """Runs a plan as a `DistributionPeriod`, and works out the metrics from the event log."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = problem_of(scenario)

    def start(self, world: World, plan: Plan) -> None:
        """Start a process for each order."""
        DistributionPeriod(world, self.problem, plan)

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        """The metrics of one run, and where orders were turned away."""
        events: dict[str, list[Event]] = defaultdict(list)
        for event in log:
            events[event.activity].append(event)
        ordered_at = {event.subject: event.start for event in events["ordered"]}
        ordered = sum(event.quantity for event in events["ordered"])
        delivered = sum(event.quantity for event in events["delivered"])
        unfilled = sum(event.quantity for event in events["unfilled"])
        waited = sum(e.quantity * (e.end - ordered_at[e.subject]) for e in events["delivered"])
        refusals = events["passed on"] + events["unfilled"]
        metrics = {
            "cost": self._cost(events),
            "time": sum(e.end - e.start for e in events["transit"] + events["breakdown"]),
            "fill_rate": 1 - unfilled / ordered if ordered else 1.0,
            "lead_time": waited / delivered if delivered else 0.0,
        }
        turned_away: dict[str, float] = defaultdict(float)
        for event in refusals:
            turned_away[event.resource] += event.quantity
        details = {
            "turned_away": dict(turned_away),
            "passed_on": {event.subject: 1.0 for event in events["passed on"]},
            "short": {event.subject: 1.0 for event in events["unfilled"]},
        }
        return Outcome({name: float(value) for name, value in metrics.items()}, details)

    def _cost(self, events: dict[str, list[Event]]) -> float:
        lanes, warehouses = self.problem.lanes, self.problem.warehouses
        opened = dict.fromkeys(event.resource for event in events["ordered"])
        opening = sum(warehouses[name].opening_cost for name in opened)
        shipping = sum(e.quantity * lanes[e.subject][e.resource].cost for e in events["shipped"])
        # Priced at the customer's dearest lane, so that running out never looks like a saving.
        shortfall = sum(
            event.quantity * max(lane.cost for lane in lanes[event.subject].values())
            for event in events["unfilled"]
        )
        return opening + shipping + shortfall
