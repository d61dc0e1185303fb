"""The warehouse as the loop sees it."""

from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from scenarios.warehouse.problem import WarehouseProblem
from twin.warehouse.measures import measure
from twin.warehouse.plant import WarehousePlant
from twin.world import Event, Twin, World


class WarehouseTwin(Twin):
    """Runs a call-in order in SimPy, and measures it from the event log."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = WarehouseProblem(scenario)
        # Found once, so that the ways travel to the workers with the problem.
        _ = self.problem.stock_lift, self.problem.line_lift, self.problem.putaway_lift

    def start(self, world: World, plan: Plan) -> None:
        WarehousePlant(world, self.problem, plan)

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        return measure(self.problem, plan, log)
