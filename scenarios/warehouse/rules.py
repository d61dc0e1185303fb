"""The hard rules of a warehouse plan, checked without either simulator."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from scenarios.plans import Plan, Violation
from scenarios.scenario import Scenario
from scenarios.tables import Row
from scenarios.warehouse.history import in_call_order
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.warehouse.records import ShippingOrder, pallet_count


def check_plan(scenario: Scenario, plan: Plan) -> list[Violation]:
    """A plan needs only `order`. Docks and times are checked in the rows that have all three."""
    problem = WarehouseProblem(scenario)
    if broken := list(_call_in_order(problem, plan)):
        return broken
    timetable = DockTimetable(scenario, problem, plan)
    return [*_pins(problem, plan), *timetable.violations()]


def _call_in_order(problem: WarehouseProblem, plan: Plan) -> Iterator[Violation]:
    times_listed = Counter(row["order"] for row in plan)
    for name, count in times_listed.items():
        if name not in problem.order_index:
            yield Violation("unknown_order", f"There is no order {name}.", "Remove its row.")
        elif count > 1:
            yield Violation("duplicate_order", f"Order {name} is listed {count} times.")
    for name in problem.order_index:
        if name not in times_listed:
            yield Violation("missing_order", f"Order {name} is not in the plan.", "Add a row.")
    holders: dict[int, str] = {}
    for row in plan:
        name, position = row["order"], row.get("position")
        if position is not None and holders.setdefault(position, name) != name:
            message = f"Orders {holders[position]} and {name} both have position {position}."
            yield Violation("duplicate_position", message, "Renumber them, or drop the column.")


def _pins(problem: WarehouseProblem, plan: Plan) -> Iterator[Violation]:
    history = problem.history
    old, new = _places(problem, history.old_sequence), _places(problem, problem.sequence(plan))
    for index in sorted(history.pinned):
        if old[index] != new[index]:
            order = problem.orders[index]
            yield Violation(
                "pinned",
                f"Order {order.name} is pinned as number {old[index][0]} of the waiting orders and"
                f" {old[index][1]} by {order.mode}, but is {new[index][0]} and {new[index][1]}.",
            )


def _places(problem: WarehouseProblem, sequence: list[int]) -> dict[int, tuple[int, int]]:
    """Each order's place among all, and in its mode's queue."""
    called: Counter[str] = Counter()
    places = {}
    for place, index in enumerate(sequence, 1):
        mode = problem.orders[index].mode
        called[mode] += 1
        places[index] = (place, called[mode])
    return places


class DockTimetable:
    """The rules on docks and times. What has already happened breaks none of them."""

    def __init__(self, scenario: Scenario, problem: WarehouseProblem, plan: Plan) -> None:
        self.problem = problem
        self.show, self.tolerance = scenario.clock.show, scenario.clock.tolerance
        self.rows = [
            row
            for row in in_call_order(plan)
            if all(row.get(column) is not None for column in ("dock", "start", "end"))
        ]
        self.started = {problem.orders[s.order].name: s for s in problem.history.started}
        self.dock_index = {dock.name: index for index, dock in enumerate(problem.docks)}

    def violations(self) -> Iterator[Violation]:
        """Every broken rule: of each row, then between the rows."""
        for row in self.rows:
            yield from self._history(row) if row["order"] in self.started else self._stay(row)
        yield from self._overlaps()
        yield from self._overtaking()

    def _history(self, row: Row) -> Iterator[Violation]:
        real = self.started[row["order"]]
        dock = self.problem.docks[real.dock].name
        end = max(row["end"], self.problem.now) if real.end is None else real.end
        drift = max(abs(row["start"] - real.start), abs(row["end"] - end))
        if row["dock"] != dock or drift > self.tolerance:
            fate = "is still there" if real.end is None else f"left at {self.show(real.end)}"
            message = f"Order {row['order']} docked at {dock} at {self.show(real.start)} and {fate}"
            yield Violation("started", f"{message}, but the plan says otherwise.")

    def _stay(self, row: Row) -> Iterator[Violation]:
        problem, start = self.problem, row["start"]
        order = problem.orders[problem.order_index[row["order"]]]
        docks = f"Order {order.name} docks at {row['dock']} at {self.show(start)}"
        if row["dock"] not in self.dock_index:
            yield Violation("unknown_dock", f"{docks}, but there is no such dock.")
            return
        dock = problem.docks[self.dock_index[row["dock"]]]
        if dock.mode != order.mode:
            yield Violation("mode", f"{docks}, which is for {dock.mode} and not for {order.mode}.")
        if start < order.release - self.tolerance:
            yield Violation(
                "release", f"{docks}, before its release at {self.show(order.release)}."
            )
        elif start < problem.now - self.tolerance:
            yield Violation("past", f"{docks}, which is in the past.")
        if dock.opens(start) > start + self.tolerance:
            yield Violation("downtime", f"{docks}, while that dock is out of service.")
        least = min_stay(problem, order, self.dock_index[dock.name])
        if row["end"] - start < least - 2 * self.tolerance:
            stay = f"stays {row['end'] - start:,.1f} minutes, but needs at least {least:,.1f}"
            yield Violation("loading_time", f"{docks} and {stay}.")

    def _overlaps(self) -> Iterator[Violation]:
        last: dict[str, Row] = {}
        for row in sorted(self.rows, key=lambda row: (row["start"], row["end"])):
            before = last.get(row["dock"])
            clash = min(before["end"], row["end"]) - row["start"] if before else 0.0
            if before and clash > self.tolerance and row["order"] not in self.started:
                yield Violation(
                    "dock_overlap",
                    f"Orders {before['order']} and {row['order']} are both at {row['dock']} for"
                    f" {clash:,.1f} minutes from {self.show(row['start'])}.",
                )
            if not before or row["end"] > before["end"]:
                last[row["dock"]] = row

    def _overtaking(self) -> Iterator[Violation]:
        problem = self.problem
        queues: dict[str, list[Row]] = {mode: [] for mode in problem.docks_of}
        for row in self.rows:
            if row["order"] not in self.started:
                queues[problem.orders[problem.order_index[row["order"]]].mode].append(row)
        for queue in queues.values():
            for ahead, behind in pairwise(queue):
                if behind["start"] < ahead["start"] - self.tolerance:
                    message = f"Order {behind['order']} is called after {ahead['order']}"
                    yield Violation("call_in_order", f"{message}, but docks before it.")


def min_stay(problem: WarehouseProblem, order: ShippingOrder, dock: int) -> float:
    """Minutes at this dock if nothing is waited for, and every pallet comes the quickest way."""
    minutes = problem.settings.arrival_minutes + problem.settings.departure_minutes
    for index, units in order.items:
        product = problem.products[index]
        certain = min(units, problem.supply[index] - (problem.demand[index] - units))
        lifts = [problem.line_lift[line][dock] for line in problem.makers[index]]
        quickest = min([problem.stock_lift[product.zone][dock], *lifts])
        minutes += pallet_count(certain, product.pallet) * quickest
    return minutes
