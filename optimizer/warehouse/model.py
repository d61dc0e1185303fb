"""The warehouse's coarse simulator, as the loop and the methods see it."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property

import numpy as np

from optimizer.coarse import Coarse, Observation
from optimizer.compiled.arrays import Floats
from optimizer.correction import fit_correction
from optimizer.warehouse.arrays import (
    build_lines,
    build_plant,
    line_shares,
    mean_factors,
    most_lifts,
)
from optimizer.warehouse.bounds import lower_bounds
from optimizer.warehouse.days import Site, run_days
from optimizer.warehouse.evaluator import Evaluator, evaluate, new_evaluator
from optimizer.warehouse.futures import Futures, Sampler, calm_future
from optimizer.warehouse.genes import Genome, express, gene_numbers, new_genome
from optimizer.warehouse.objective import SAMPLE_PLANS, Objective, frozen_objective
from optimizer.warehouse.pallets import new_floor
from optimizer.warehouse.plant import CHANGES, METRICS, Indices, Records
from optimizer.warehouse.slices import Slices, build_slices
from optimizer.warehouse.supply import new_day
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario
from scenarios.warehouse.problem import Problem
from scenarios.windows import Window

# `expected` simulates about this many lifts, in a number of futures within these limits.
EXPECTED_LIFTS = 1_500_000
FEWEST_FUTURES, MOST_FUTURES = 2, 256
# Tasks vary, so a smaller gap between the simulators' loading times says nothing about pace.
PACE_TOLERANCE = 0.02
PACE_ROUNDS = 4


class WarehouseCoarse(Coarse):
    """`quick` goes order by order. `nominal` and `expected` go lift by lift."""

    def __init__(
        self, scenario: Scenario, line_stops: Callable[[str], Sequence[Window]] | None = None
    ) -> None:
        """`line_stops` gives a line's stops by its name, in place of the scenario's own."""
        super().__init__(scenario)
        self.problem = problem = Problem(scenario)
        stops = [line_stops(line.name) if line_stops else line.stops for line in problem.lines]
        self.lines = build_lines(problem, stops)
        self.plant = build_plant(problem, self.lines)
        self.pace = 1.0  # how much longer a lift takes in the twin than the settings say
        self.bias = mean_factors(problem)
        self.lift_count = sum(most_lifts(problem))
        self._names = problem.metrics
        self.calm = calm_future(self.lines, self.lift_count)
        self._genome = self.new_genome()
        self._gene_of = gene_numbers(self._genome, len(problem.orders))
        self.annealed: set[bytes] = set()  # the sequences that searches for the twin have ended in
        self._expected: dict[bytes, Floats] = {}

    def baseline(self) -> Plan:
        return self.plan_of(self.problem.history.carry_on)

    def random_plan(self, rng: np.random.Generator) -> Plan:
        return self.plan_of(self.sequence_of(rng.permutation(len(self._genome.orders))))

    def complete(self, plan: Plan) -> Plan:
        return self.plan_of(self.problem.sequence(plan))

    def nominal(self, plan: Plan) -> Metrics:
        return self._named(self.values(self.problem.sequence(plan)))

    def quick(self, plan: Plan) -> Metrics:
        return self._named(self.quick_values(np.array(self.problem.sequence(plan), np.int32)))

    def objective(self, metrics: Metrics) -> float:
        return self.score(np.array([metrics.get(name, 0.0) for name in METRICS]))

    def expected(self, plan: Plan) -> Metrics:
        return self._named(self.expected_values(np.array(self.problem.sequence(plan), np.int32)))

    def fit(self, observations: list[Observation]) -> None:
        """Set the forklifts' pace so that, on the twin's own days, loading takes as long."""
        latest = observations[-1]
        sequence = np.array(self.problem.sequence(latest.plan), np.int32)
        loading = sum(latest.runs[0].details["loading"].values())
        for _ in range(PACE_ROUNDS):
            site = self.new_site()
            self.simulate(site, self.sampler.replay(latest.runs[:1]), sequence)
            noise = 4 * self.sampler.loading_noise
            simulated = site.floor.loading.sum()
            if abs(loading - simulated) <= (PACE_TOLERANCE + noise) * simulated or not simulated:
                break
            self.pace *= loading / simulated
            self._expected.clear()

    def calibrate(self, observations: list[Observation], shares: Collection[str] = ()) -> None:
        """Each run is replayed with its own breakdowns, so that luck is not taken for bias."""
        self.fit(observations)
        site, replayed = self.new_site(), []
        for seen in observations:
            sequence = np.array(self.problem.sequence(seen.plan), np.int32)
            replayed += list(self.simulate(site, self.sampler.replay(seen.runs), sequence))
        runs = [run.metrics for seen in observations for run in seen.runs]
        self.corrections = {
            name: fit_correction(
                [values[METRICS.index(name)] for values in replayed],
                [[run[name]] for run in runs],
                is_share=name in shares,
            )
            for name in self._names
        }

    def bounds(self) -> Metrics:
        return self._bounds

    def plan_of(self, sequence: Sequence[int] | Indices) -> Plan:
        """The nominal timetable of a sequence."""
        times = self._timetable(sequence)
        columns = (times[column].tolist() for column in ("dock", "start", "end"))
        return self.problem.plan(np.asarray(sequence, int).tolist(), *columns)

    def values(self, sequence: Sequence[int] | Indices) -> Floats:
        """The nominal metrics of a sequence, in the order of METRICS."""
        return self.simulate(self.new_calm_site(), self.calm, np.array(sequence, np.int32))[0]

    def quick_values(self, sequence: Indices) -> Floats:
        """The same, as the searches estimate them order by order. For one thread at a time."""
        values = np.zeros(len(METRICS))
        evaluate(self._evaluator, sequence, values, False)
        return values

    def in_docking_order(self, sequence: Indices) -> Indices:
        """The same nominal timetable, with the modes merged as they dock. Pins forbid that."""
        if self.problem.history.pinned:
            return sequence
        return sequence[np.argsort(self._timetable(sequence)["start"][sequence], kind="stable")]

    def expected_values(self, sequence: Indices) -> Floats:
        key = sequence.tobytes()
        if key not in self._expected:
            self._expected[key] = self.simulate(self.new_site(), self._futures, sequence).mean(0)
        return self._expected[key]

    def simulate(self, site: Site, futures: Futures, sequence: Indices) -> Floats:
        """The metrics of a sequence lift by lift, by future."""
        metrics = np.zeros((len(futures.offsets), len(METRICS)))
        run_days(site, futures, sequence, metrics)
        if self.plant.is_replan:
            metrics[:, CHANGES] = len(self.problem.history.moved(sequence.tolist()))
        return metrics

    def score(self, values: Floats) -> float:
        return float(self.scale.offset + self.scale.factors @ values)

    def sequence_of(self, genes: np.ndarray) -> Indices:
        genome = self._genome
        genome = genome._replace(cursors=genome.cursors.copy(), sequence=genome.sequence.copy())
        express(genome, genes.astype(np.int32))
        return genome.sequence

    def genes_of(self, sequence: Sequence[int] | Indices) -> Indices:
        genes = self._gene_of[np.asarray(sequence, int)]
        return genes[genes >= 0]

    def new_evaluator(self) -> Evaluator:
        return new_evaluator(self.plant, self.slices, self.past.floor)

    def new_genome(self) -> Genome:
        history = self.problem.history
        return new_genome(self.plant, history.carry_on, history.pinned)

    def new_site(self, spells: int = 1, span: float = 1.0) -> Site:
        """Room for lift-by-lift runs, which tell of the forklifts in `spells` parts of `span`."""
        floor = new_floor(self.plant, self.putaway, self.fleet, self.lift_count, spells, span)
        floor = floor._replace(pace=self.pace, bias=self.bias)
        return Site(self.plant, self.lines, new_day(self.plant, self.lines), floor)

    def _timetable(self, sequence: Sequence[int] | Indices) -> Records:
        site = self.new_calm_site()
        self.simulate(site, self.calm, np.array(sequence, np.int32))
        return site.floor.times

    def new_calm_site(self) -> Site:
        """With forklifts to spare, and lines that keep their planned pace."""
        floor = new_floor(self.plant, self.putaway, 0, self.lift_count, 1, 1.0)
        lines = self.lines._replace(availability=np.ones_like(self.lines.availability))
        return Site(self.plant, lines, new_day(self.plant, lines), floor)

    @cached_property
    def slices(self) -> Slices:
        return build_slices(self.plant, self.past.day.supply, line_shares(self.plant, self.lines))

    @cached_property
    def past(self) -> Site:
        """The nominal day, with only the orders that have started."""
        site = self.new_calm_site()
        self.simulate(site, self.calm, np.zeros(0, np.int32))
        return site

    @cached_property
    def _evaluator(self) -> Evaluator:
        return self.new_evaluator()

    @cached_property
    def putaway(self) -> Floats:
        return np.array(self.problem.putaway_lift or [[0.0]], float)

    @cached_property
    def fleet(self) -> int:
        """The number of forklifts; 0 when there are so many that nobody waits."""
        forklifts = self.problem.forklifts or 0
        return forklifts if forklifts < len(self.problem.docks) or self.putaway.any() else 0

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(self.problem, self.lines, self.lift_count)

    @cached_property
    def scale(self) -> Objective:
        """From random plans with a fixed seed, in which no order is called before its release."""
        rng = np.random.default_rng(0)
        releases = self.plant.orders["release"][self._genome.orders]
        slack = max(
            self.plant.horizon - self.plant.now, np.ptp(releases) if len(releases) else 0, 1
        )
        calls = releases + rng.random((SAMPLE_PLANS, len(releases))) * slack
        sample = [self.quick_values(self.sequence_of(np.argsort(times))) for times in calls]
        return frozen_objective(self.problem, np.array(sample))

    @cached_property
    def _bounds(self) -> Metrics:
        found = lower_bounds(self.plant, self.past.day.supply, self.past.floor)
        return {name: found[name] for name in self._names if name in found}

    @cached_property
    def _futures(self) -> Futures:
        count = min(max(EXPECTED_LIFTS // self.lift_count, FEWEST_FUTURES), MOST_FUTURES)
        is_random = self.scenario.is_random
        return self.sampler.draw(np.random.default_rng(0), count if is_random else 1)

    def _named(self, values: Floats) -> Metrics:
        return {name: float(values[METRICS.index(name)]) for name in self._names}
