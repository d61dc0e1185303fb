"""The warehouse as a link: lift by lift, on each day's own production."""

from typing import NamedTuple

import numpy as np

from optimizer.chain.simulation.jobshop import ShopDays, ShopLink
from optimizer.chain.simulation.kernels import list_runs, run_docks
from optimizer.chain.simulation.pallets import PalletTimes, needs_pallet_times
from optimizer.compiled.arrays import Floats, record
from optimizer.jobshop.arrays import Records, Schedule
from optimizer.warehouse.arrays import METRICS, RUN, TIMES, Indices
from optimizer.warehouse.coarse import WarehouseCoarse
from optimizer.warehouse.sampling import WarehouseSamples
from optimizer.warehouse.simulation.lift_by_lift import LiftModel
from scenarios.chain.problem import Chain, Output
from scenarios.jobshop.problem import OUTSIDE
from scenarios.plans import Plan
from scenarios.scenario import Scenario
from scenarios.warehouse.records import PALLET_TOLERANCE, pallet_count

# By job shop option: the line that its machine is, and whether its tool has stops of its own
# (`pauses`). The warehouse does not know those stops, so the run's pallets are spread over them.
OPTION_LINE = record(indices="line", flags="pauses")


class DockDays(NamedTuple):
    """The warehouse's sampled days. The models are scratch space, so each thread needs its own."""

    samples: WarehouseSamples
    nominal_model: LiftModel
    model: LiftModel


class DockLink:
    """The warehouse's simulator in a chain. `columns` has each order's place in the stays.

    After a job shop, `made` has the run that each operation makes, but for its line and times.
    """

    def __init__(self, chain: Chain, scenario: Scenario, shop: ShopLink | None) -> None:
        # After a shop, the warehouse's lines are the shop's machines, and stop when those do.
        line_stops = (lambda line: shop.state.problem.calendar(line).stops) if shop else None
        self.coarse = WarehouseCoarse(scenario, line_stops)
        self.problem = problem = self.coarse.problem
        self.columns = problem.order_index
        self._runs = self.coarse.lines.runs
        self._scarce = {
            index: problem.supply[index] + PALLET_TOLERANCE * product.pallet
            for index, product in enumerate(problem.products)
            if problem.demand[index] > problem.supply[index] + PALLET_TOLERANCE * product.pallet
        }
        self._pallets: PalletTimes | None = None
        if shop:
            self._connect(chain, shop)

    def days(self, count: int, rng: np.random.Generator, pace: float) -> DockDays:
        """Samples `count` days. `pace` scales the tasks' lengths."""
        model = self.coarse.new_lift_model()
        model = model._replace(state=model.state._replace(pace=pace))
        # As in the warehouse's own timetable: forklifts to spare, and lines at their planned pace.
        lines = model.lines._replace(availability=np.ones_like(model.lines.availability))
        state = model.state._replace(fleet=0, bias=np.ones_like(model.state.bias))
        nominal_model = model._replace(lines=lines, state=state)
        return DockDays(self.coarse.sampler.draw(rng, count), nominal_model, model)

    def runs(self, span: range) -> Records:
        """A copy of the production runs for each day of `span`."""
        return np.repeat(self._runs[None], len(span), axis=0)

    def runs_of(self, schedule: Schedule, days: ShopDays, span: range, times: Records) -> Records:
        """The production runs on each day of `span`, from the job shop's `times` on those days."""
        if self._pallets:
            return self._pallets.runs_of(schedule, days, span, times)
        runs = self.runs(span)
        downtime, minutes = self.coarse.lines.downtime, days.samples.minutes
        list_runs(schedule, self.made, self._options, downtime, minutes, span.start, times, runs)
        return runs

    def run(
        self, sequence: Indices, runs: Records, days: DockDays, span: range
    ) -> tuple[Floats, Records]:
        """The metrics and the orders' stays, by day. The first day is the nominal one."""
        metrics = np.zeros((len(span), len(METRICS)))
        stays = np.empty((len(span), len(self.columns)), TIMES)
        model = days.model if span.start else days.nominal_model
        samples = days.samples if span.start else self.coarse.nominal_sample
        run_docks(model, samples, runs, sequence, span.start, metrics, stays)
        return metrics, stays

    def short(self, sequence: Indices, stays: Records) -> list[str]:
        """The orders that dock too late to get all of a product of which there is too little."""
        if not self._scarce:
            return []
        waiting = sequence[np.argsort(stays["start"][sequence], kind="stable")].tolist()
        left, short = dict(self._scarce), []
        for index in [*(row.order for row in self.problem.history.started), *waiting]:
            order = self.problem.orders[index]
            scarce = [
                (product, units) for product, units in order.items if product in left and units
            ]
            for product, units in scarce:
                left[product] -= units
            if any(left[product] < 0 for product, _ in scarce):
                short.append(order.name)
        return short

    def plan_of(self, sequence: Indices, stays: Records) -> Plan:
        """The warehouse's rows for a sequence and one day's stays."""
        columns = (stays[name].tolist() for name in ("dock", "start", "end"))
        return self.problem.plan(sequence.tolist(), *columns)

    def _connect(self, chain: Chain, shop: ShopLink) -> None:
        """Runs that have started come first, and `list_runs` fills the places after them."""
        problem, calendar = self.problem, shop.state.problem.calendar
        lines = {line.name: index for index, line in enumerate(problem.lines)}
        options = [
            (
                lines.get(option.machine, 0),
                calendar(option.machine, option.tools).stops != calendar(option.machine).stops,
            )
            for _, option in shop.coarse.numbering.all_options
        ]
        self._options = np.array(options, OPTION_LINE)
        self.made = np.zeros(shop.model.size, RUN)
        past = []
        for output in chain.outputs.values():
            if (started := shop.state.started.get(output.step)) is None:
                self.made[shop.numbers[output.step]] = self._run(output, 0, 0.0, 0.0)
                continue
            machine = started.option.machine
            minutes = calendar(machine).minutes_up(max(0.0, started.start), started.end)
            past.append(self._run(output, lines[machine or OUTSIDE], started.start, minutes))
        history = np.sort(np.array(past, RUN), order="start")
        self._runs = np.zeros(len(history) + np.count_nonzero(self.made["count"]), RUN)
        self._runs[: len(history)] = history
        made = {output.step: self._run(output, 0, 0.0, 0.0) for output in chain.outputs.values()}
        if needs_pallet_times(chain.shop, list(made)):
            self._pallets = PalletTimes(shop, made, lines)

    def _run(self, output: Output, line: int, start: float, minutes: float) -> tuple:
        index = self.problem.product_index[output.product]
        size = self.problem.products[index].pallet
        count = pallet_count(output.quantity, size)
        return line, index, count, start, minutes, output.quantity / size
