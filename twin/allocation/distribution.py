"""The wired parts of one period: warehouses that fill up, and lorries on the lanes."""

from scenarios.allocation.problem import Problem, Supply, tolerance
from scenarios.plans import Plan
from twin.parts.lorry import Lorry
from twin.world import Event, Process, World


class Depot:
    """A warehouse's capacity for the period, which orders use up as they come."""

    def __init__(self, capacity: float) -> None:
        self.room = capacity
        self._slack = tolerance(capacity)

    @property
    def full(self) -> bool:
        return self.room <= self._slack

    def take(self, wanted: float) -> float:
        """Use up to `wanted` of the capacity, and give the share of it that there was room for."""
        if wanted <= max(self.room + self._slack, 0.0):
            share = 1.0
        else:
            share = 0.0 if self.full else self.room / wanted
        self.room -= share * wanted
        return share


class Distribution:
    """Each row of the plan is an order. Only the warehouses that the plan uses are open."""

    def __init__(
        self,
        world: World,
        problem: Problem,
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
        world, settings = self.world, self.problem.settings
        customer, planned = supply.customer, supply.warehouse
        yield world.until(settings.period_minutes * world.chance.uniform(customer, "order"))
        swing = world.factor(customer, "demand", customer)
        units, share = supply.quantity * swing, supply.share * swing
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
