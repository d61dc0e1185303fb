"""The delivery twin, and the statistics of one of its runs."""

from scenarios.delivery.problem import Problem
from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from twin.delivery.plant import ARRIVED, CALLED_OFF, MIXER_WAIT, VEHICLE_WAIT, Plant
from twin.world import Event, Twin, World


class DeliveryTwin(Twin):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = Problem(scenario)

    def start(self, world: World, plan: Plan) -> None:
        Plant(world, self.problem, plan)

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        problem = self.problem
        details: dict[str, dict[str, float]] = {
            activity: {} for activity in (ARRIVED, CALLED_OFF, MIXER_WAIT, VEHICLE_WAIT)
        }
        for event in log:
            if event.activity == ARRIVED:
                details[ARRIVED][event.subject] = event.start
            elif event.activity == CALLED_OFF:
                details[CALLED_OFF][event.subject] = 1.0
            elif event.activity in (MIXER_WAIT, VEHICLE_WAIT):
                details[event.activity][event.subject] = event.end - event.start
        reached = [(problem.orders[name], time) for name, time in details[ARRIVED].items()]
        details["on_time"] = {o.name: float(problem.on_time(o, time)) for o, time in reached}
        details["profit"] = {o.name: problem.earned(o, time) for o, time in reached}
        return Outcome(problem.metrics(plan, details[ARRIVED]), details)
