"""The engine of ruin and recreate: which shops it suits, its temperatures and its set-up."""

import numpy as np

from optimizer.compiled.meter import Meter
from optimizer.jobshop.arrays import NONE, Ints, Schedule, ShopSamples, copy_of, records
from optimizer.jobshop.auto.engine import typical_weight
from optimizer.jobshop.auto.rebuilding.moves import rebuild
from optimizer.jobshop.auto.rebuilding.timetable import (
    BOOKING,
    DIARY,
    ENTRY,
    TOOL,
    TRIAL,
    Orders,
    Timetable,
)
from optimizer.jobshop.auto.splicing import SplicingEngine
from optimizer.jobshop.construction import NEVER
from optimizer.jobshop.model import ShopModel
from optimizer.jobshop.simulation.decoder import new_floor

MOVES_PER_OPERATION = 600
# Temperatures, as multiples of what it costs to delay a job by one operation.
HOT, COLD = 1.2, 0.06
# A gap's end is blurred by up to this share of an operation. An order's due date is blurred by up
# to this many operations, with the closed hours that go with them.
END_BLUR, DUE_BLUR = 0.3, 12.0


class RebuildingEngine(SplicingEngine):
    """Ruin and recreate on the timetable of one day, which is all that `samples` may hold."""

    def __init__(self, model: ShopModel, samples: ShopSamples) -> None:
        super().__init__(model, samples)
        self._orders, self._room = _orders(model), _room(model)

    @staticmethod
    def suits(model: ShopModel) -> bool:
        """Shifts, people or links, and a cost that only falls when a job ends sooner."""
        terms = model.shop.terms
        has_gaps = terms.has_shifts or terms.has_people or terms.has_links
        return has_gaps and not (terms.makespan_price or terms.holds_pay)

    @property
    def effort(self) -> float:
        """Moves tried."""
        return MOVES_PER_OPERATION * self.model.size

    def improve(
        self, start: Schedule, heat: float, rng: np.random.Generator, meter: Meter
    ) -> Schedule:
        """The best schedule of one cooling. `heat` scales its temperatures."""
        model, table = self.model, self.timetable_of(start)
        scale = typical_weight(model) * model.mean_duration * model.slowdown
        rebuild(table, heat * HOT * scale, min(heat * HOT, COLD) * scale, rng, meter)
        best, order = table.best, start.order
        order = order[np.lexsort((best.end[order], best.start[order]))]
        return Schedule(order, np.array(best.option), np.zeros(model.size), np.array(best.person))

    def timetable_of(self, schedule: Schedule) -> Timetable:
        """A timetable with empty diaries, which holds the schedule's decisions but no idle time."""
        model, shop, size = self.model, self.model.shop, self.model.size
        diaries, entries = records(len(self._room), DIARY), records(size, ENTRY)
        diaries.first = np.cumsum(self._room) - self._room
        diaries.free = np.concatenate([shop.machines.free, shop.people, shop.copies])
        entries.option, entries.person = schedule.option, schedule.person
        held = np.full((size, TOOL + shop.kits.shape[1]), NONE)
        return Timetable(
            shop=shop,
            samples=self.samples,
            orders=self._orders._replace(keys=self._orders.keys.copy()),
            last_steps=model.last_steps,
            end_blur=END_BLUR * model.mean_duration,
            due_blur=DUE_BLUR * model.mean_duration * model.slowdown,
            bookings=records(int(self._room.sum()), BOOKING),
            diaries=diaries,
            entries=entries,
            held=held,
            tried=held[0].copy(),
            trial=records(1, TRIAL),
            removed=np.zeros(size, np.int64),
            stack=np.zeros(size, np.int64),
            old_entries=entries.copy(),
            old_held=held.copy(),
            best=entries.copy(),
            changed=np.zeros(size, np.int64),
            is_changed=np.zeros(size, np.int64),
            schedule=copy_of(schedule)._replace(hold=np.zeros(size)),
            floor=new_floor(shop),
        )


def _orders(model: ShopModel) -> Orders:
    """An operation that several jobs wait for goes with the one that is due first."""
    operations = model.operations
    due = np.full(operations.job[-1] + 1, NEVER)
    priced = operations[operations.late_price > 0]
    due[priced.job] = priced.due
    jobs, dues = operations.job.tolist(), due.tolist()
    owners = jobs.copy()
    for index in model.topological[::-1].tolist():
        if needing := [owners[other] for other in model.successors[index]]:
            owners[index] = min([*needing, jobs[index]], key=dues.__getitem__)
    of = np.array(owners, np.int64)
    firsts = np.concatenate([[0], np.cumsum(np.bincount(of, minlength=len(due)))])
    return Orders(of, firsts, np.argsort(of, kind="stable"), due, np.zeros(len(due)))


def _room(model: ShopModel) -> Ints:
    """By resource, how many bookings it can come to have: one for each option that may use it."""
    shop, options = model.shop, model.options

    def covering(firsts: Ints, ends: Ints, count: int) -> Ints:
        steps = np.bincount(firsts, minlength=count + 1) - np.bincount(ends, minlength=count + 1)
        return np.asarray(np.cumsum(steps)[:count])

    by_crew = covering(options.first_crew, options.end_crew, len(shop.crews))
    people = np.bincount(shop.crews.person + 1, by_crew, len(shop.people) + 1)[1:]
    needs = shop.kits[options.kit].ravel()
    units = covering(options.unit, options.end_unit, len(shop.machines))
    copies = covering(needs.first_copy, needs.end_copy, len(shop.copies))
    return np.minimum(np.concatenate([units, people, copies]), model.size).astype(np.int64)
