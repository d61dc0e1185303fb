"""The job shop as a link: it waits for birds, and its last steps are the warehouse's runs."""

from typing import NamedTuple

import numpy as np

from optimizer.chain.simulation.catching import Ready
from optimizer.chain.simulation.kernels import run_shop
from optimizer.compiled.arrays import Floats
from optimizer.jobshop.arrays import Records, Schedule, ShopSamples
from optimizer.jobshop.build import past_end
from optimizer.jobshop.coarse import CoarseShop
from optimizer.jobshop.sampling import sample_days
from optimizer.jobshop.simulation.decoder import TIMES, new_floor
from scenarios.chain.problem import Chain
from scenarios.chain.stages import SHOP
from scenarios.chain.views import with_rows, with_settings
from scenarios.plans import Plan

ROUNDING = 1e-9


class ShopDays(NamedTuple):
    """The job shop's inputs for each day."""

    samples: ShopSamples
    birds: Floats  # by day and operation: the minute from which its birds are there, or 0


class ShopLink:
    """The job shop's simulator in a chain. `columns` has each job's place in `ends`."""

    def __init__(self, chain: Chain) -> None:
        # Without due dates, the shop's own cost is that of changes and of missed pins.
        scenario = chain.scenarios[SHOP]
        scenario = with_rows(scenario, jobs=(row | {"due": None} for row in scenario.rows("jobs")))
        prices = {"weights": {}, "change_cost": chain.settings.change_cost}
        self.coarse = CoarseShop(with_settings(scenario, objective="tardiness", **prices))
        self.model, self.state = self.coarse.model, self.coarse.state
        self.numbers = self.coarse.numbering.operations
        self.past_setups = sum(self.state.past_setups.values())
        jobs = chain.shop.jobs
        self.columns = {name: column for column, name in enumerate(jobs)}
        self._past_ends = np.array([past_end(self.state, job) for job in jobs.values()])
        lasts = (self.coarse.numbering.keys[index] for index in self.model.last_steps.tolist())
        self._owners = np.array([self.columns[key[0]] for key in lasts], np.int64)

    def days(self, count: int, rng: np.random.Generator, ready: Ready, pace: float) -> ShopDays:
        """Samples `count` days, the first of them nominal. `pace` scales the tasks' lengths."""
        samples, birds = self.model.nominal, np.zeros((count, self.model.size))
        if count > 1 and self.model.size:
            samples = sample_days(self.model, self.coarse.scenario.settings, count - 1, rng)
        for job, times in ready.items():
            for key in filter(self.numbers.__contains__, self.state.problem.jobs[job].firsts):
                birds[:, self.numbers[key]] = times
        return ShopDays(
            ShopSamples(pace * samples.minutes, pace * samples.setup_factors, samples.waits), birds
        )

    def run(self, schedule: Schedule, days: ShopDays, span: range) -> tuple[Records, float]:
        """The times by day and operation, and what changes and missed pins cost."""
        shop, times = self.model.shop, np.empty((len(span), self.model.size), TIMES)
        floor = new_floor(shop)
        return times, run_shop(shop, days.samples, floor, schedule, days.birds, span.start, times)

    def as_timetabled(self, schedule: Schedule, days: ShopDays, times: Records) -> Schedule:
        """A plan holds an operation back only where its timetable has it wait, as for its birds.

        It also names each operation's person, who is then the same on every day.
        """
        holds = np.maximum(schedule.hold, days.birds[0])
        holds = np.where(times["start"] <= holds + ROUNDING, holds, 0.0)
        return schedule._replace(hold=holds, person=times["person"].astype(np.int64))

    def ends(self, times: Records) -> Floats:
        """By day and job: the end of the latest of its last steps, with its lag."""
        ends = np.tile(self._past_ends, (len(times), 1))
        np.maximum.at(ends.T, self._owners, times["rest"][:, self.model.last_steps].T)
        return ends

    def schedule_of(self, plan: Plan, days: ShopDays) -> Schedule:
        """The schedule of a plan's rows.

        A wait for birds is not kept as a hold, or it would outlast a change of the catching plan.
        """
        schedule, slack = self.coarse.schedule_of(plan), 3 * self.state.problem.clock.tolerance
        return schedule._replace(
            hold=np.where(schedule.hold > days.birds[0] + slack, schedule.hold, 0.0)
        )

    def plan_of(self, schedule: Schedule, days: ShopDays) -> Plan:
        """The rows of a schedule, with no job starting before its birds on the nominal day."""
        return self.coarse.plan_of(schedule._replace(hold=np.maximum(schedule.hold, days.birds[0])))
