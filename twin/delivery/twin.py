"""The delivery twin, and the statistics of one of its runs."""

from scenarios.delivery.problem import DeliveryOrder, DeliveryProblem
from scenarios.plans import Outcome, Plan
from scenarios.scenario import Scenario
from twin.delivery.plant import ARRIVED, CALLED_OFF, MIXER_WAIT, VEHICLE_WAIT, DeliveryPlant
from twin.world import Event, Twin, World


class DeliveryTwin(Twin):
    """Runs a plan in `DeliveryPlant`, and works out the metrics from the event log."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.problem = DeliveryProblem(scenario)

    def start(self, world: World, plan: Plan) -> None:
        """Start a process for each order and each vehicle."""
        DeliveryPlant(world, self.problem, plan)

    def measure(self, plan: Plan, log: list[Event]) -> Outcome:
        """The metrics of one run, and each order's arrival, waits and profit."""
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
        arrivals = details[ARRIVED]
        on_time = details["on_time"] = {
            name: float(time <= problem.orders[name].latest + problem.tolerance)
            for name, time in arrivals.items()
        }
        details["profit"] = {
            name: self._payment(problem.orders[name], time, bool(on_time[name]))
            for name, time in arrivals.items()
        }
        punctual = sum(on_time.values())
        metrics = {
            "profit": float(sum(details["profit"].values())),
            "served": float(len(arrivals) if problem.settings.accept_late else punctual),
            "on_time_share": punctual / len(plan) if plan else 1.0,
        }
        if problem.is_replan:
            metrics["changes"] = float(self._changes(plan))
        return Outcome(metrics, details)

    def _payment(self, order: DeliveryOrder, arrival: float, is_on_time: bool) -> float:
        """The price paid. A late load is refused, or with `accept_late` earns 0 or more."""
        handed_over = max(arrival, order.earliest)
        early, late = max(0.0, order.ideal - handed_over), max(0.0, handed_over - order.ideal)
        price = order.value - early * order.early_penalty - late * order.late_penalty
        if is_on_time:
            return price
        return max(0.0, price) if self.problem.settings.accept_late else 0.0

    def _changes(self, plan: Plan) -> int:
        """The open orders that only one of the two plans has, or that start at another time."""
        problem = self.problem
        new = {row["order"]: row["start"] for row in plan if row["order"] not in problem.started}
        old = {name: trip.start for name, trip in problem.previous.items()}
        moved = [n for n in new.keys() & old.keys() if abs(new[n] - old[n]) > problem.tolerance]
        return len(new.keys() ^ old.keys()) + len(moved)
