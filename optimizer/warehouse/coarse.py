"""The warehouse's coarse simulator and objective, as the loop and the methods see them."""

from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optimizer.coarse import Coarse, Observation
from optimizer.compiled.arrays import Floats
from optimizer.correction import fit_correction
from optimizer.warehouse.arrays import (
    CHANGES,
    METRICS,
    ON_TIME,
    STAY,
    TARDINESS,
    Indices,
    build_lines,
    build_plant,
    line_shares,
    max_lifts,
    mean_factors,
)
from optimizer.warehouse.bounds import lower_bounds
from optimizer.warehouse.encoding import Genome, decode, gene_numbers, new_genome
from optimizer.warehouse.sampling import WarehouseSampler, WarehouseSamples, nominal_sample
from optimizer.warehouse.simulation.evaluator import Evaluator, evaluate, new_evaluator
from optimizer.warehouse.simulation.lift_by_lift import LiftModel, new_lift_state, run_days
from optimizer.warehouse.simulation.slices import Slices, build_slices
from optimizer.warehouse.simulation.supply import new_supply_state
from scenarios.plans import Metrics, Plan
from scenarios.scenario import Scenario
from scenarios.warehouse.problem import WarehouseProblem
from scenarios.windows import Window

# The objective's means and deviations come from this many random plans. More cost start-up time.
SAMPLE_PLANS = 128
# As a share of the mean. A metric that hardly differs between plans would otherwise magnify the
# twin's noise.
MIN_DEVIATION = 0.002

# `expected` simulates about this many lifts, on a number of sampled days within the limits below.
# More make the prediction steadier and slower.
EXPECTED_LIFTS = 1_500_000
MIN_SAMPLES, MAX_SAMPLES = 2, 256
# Tasks vary, so a smaller gap between the simulators' loading times says nothing about pace.
PACE_TOLERANCE = 0.02
# The pace changes who waits for whom, so it is fitted up to this many times.
PACE_ROUNDS = 4


class ZScoreObjective(NamedTuple):
    """A weighted sum of z-scores: `offset + factors @ metrics`, in the order of METRICS."""

    factors: Floats  # each metric's weight over its standard deviation
    offset: float
    weights: Floats  # below 0 where more is better; 0 for `changes`, which has a price instead
    dock_minute: float  # the cost of one order's minute at dock; as with weight 1 if that is 0


def frozen_objective(problem: WarehouseProblem, sample: Floats) -> ZScoreObjective:
    """The objective whose means and deviations are those of `sample`, and do not follow the search.

    `sample` holds the nominal metrics of random plans, by plan and metric.
    """
    chosen = problem.settings.weights
    weights = np.array([chosen.get(name, 0.0) * (name in problem.metrics) for name in METRICS])
    weights[ON_TIME] *= -1
    means = sample.mean(axis=0)
    deviations = np.maximum(sample.std(axis=0), MIN_DEVIATION * means)
    deviations[deviations < 1e-6] = 1.0
    # Random plans are wildly late. Even so, a late minute is to count as a minute at dock at least.
    deviations[TARDINESS] = min(deviations[TARDINESS], len(problem.orders) * deviations[STAY])
    factors = weights / deviations
    offset = float(-factors @ means)
    dock_minute = float((weights[STAY] or 1.0) / deviations[STAY] / len(problem.orders))
    factors[CHANGES] = problem.history.is_replan * problem.settings.change_cost * dock_minute
    return ZScoreObjective(factors, offset, weights, dock_minute)


class WarehouseCoarse(Coarse):
    """Evaluates call-in orders.

    A sequence holds the indices of the waiting orders, in call-in order. Values are metrics as an
    array, in the order of METRICS. `quick` simulates order by order, and `nominal` and `expected`
    lift by lift.
    """

    def __init__(
        self, scenario: Scenario, line_stops: Callable[[str], Sequence[Window]] | None = None
    ) -> None:
        """`line_stops` gives a line's stops by its name, in place of the scenario's own."""
        super().__init__(scenario)
        self.problem = problem = WarehouseProblem(scenario)
        stops = [line_stops(line.name) if line_stops else line.stops for line in problem.lines]
        self.lines = build_lines(problem, stops)
        self.plant = build_plant(problem, self.lines)
        self.pace = 1.0  # how much longer a lift takes in the twin than the settings say
        self.bias = mean_factors(problem)
        self.lift_count = sum(max_lifts(problem))
        self._names = problem.metrics
        self.nominal_sample = nominal_sample(self.lines, self.lift_count)
        self._genome = self.new_genome()
        self._gene_of = gene_numbers(self._genome, len(problem.orders))
        self._expected: dict[bytes, Floats] = {}

    def baseline(self) -> Plan:
        return self.plan_of(self.problem.history.old_sequence)

    def random_plan(self, rng: np.random.Generator) -> Plan:
        return self.plan_of(self.sequence_of(rng.permutation(len(self._genome.orders))))

    def complete(self, plan: Plan) -> Plan:
        return self.plan_of(self.problem.sequence(plan))

    def nominal(self, plan: Plan) -> Metrics:
        return self.named(self.values(self.problem.sequence(plan)))

    def quick(self, plan: Plan) -> Metrics:
        return self.named(self.quick_values(self.sequence_in(plan)))

    def objective(self, metrics: Metrics) -> float:
        return self.score(np.array([metrics.get(name, 0.0) for name in METRICS]))

    def expected(self, plan: Plan) -> Metrics:
        return self.named(self.expected_values(self.sequence_in(plan)))

    def fit(self, observations: list[Observation]) -> None:
        """Set the forklifts' pace so that, on the twin's own days, loading takes as long."""
        latest = observations[-1]
        sequence = self.sequence_in(latest.plan)
        loading = sum(latest.runs[0].details["loading"].values())
        for _ in range(PACE_ROUNDS):
            lift_model = self.new_lift_model()
            self.simulate(lift_model, self.sampler.replay(latest.runs[:1]), sequence)
            noise = 4 * self.sampler.loading_noise
            simulated = lift_model.state.loading.sum()
            if abs(loading - simulated) <= (PACE_TOLERANCE + noise) * simulated or not simulated:
                break
            self.pace *= loading / simulated
            self._expected.clear()

    def calibrate(self, observations: list[Observation], shares: Collection[str] = ()) -> None:
        """Each run is replayed with its own breakdowns, so that chance is not taken for bias."""
        self.fit(observations)
        lift_model, replayed = self.new_lift_model(), []
        for seen in observations:
            sequence = self.sequence_in(seen.plan)
            replayed += list(self.simulate(lift_model, self.sampler.replay(seen.runs), sequence))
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

    def sequence_in(self, plan: Plan) -> Indices:
        """The plan's waiting orders, by index, in call-in order."""
        return np.array(self.problem.sequence(plan), np.int32)

    def plan_of(self, sequence: Sequence[int] | Indices) -> Plan:
        """The nominal timetable of a sequence."""
        times = self._nominal_run(sequence).state.times
        columns = (times[column].tolist() for column in ("dock", "start", "end"))
        return self.problem.plan(np.asarray(sequence, int).tolist(), *columns)

    def values(self, sequence: Sequence[int] | Indices) -> Floats:
        """The nominal metrics of a sequence, in the order of METRICS."""
        lift_model = self.new_nominal_lift_model()
        return self.simulate(lift_model, self.nominal_sample, np.array(sequence, np.int32))[0]

    def quick_values(self, sequence: Indices) -> Floats:
        """The same, as the searches estimate them order by order. For one thread at a time."""
        values = np.zeros(len(METRICS))
        evaluate(self._evaluator, sequence, values, False)
        return values

    def in_docking_order(self, sequence: Indices) -> Indices:
        """The same nominal timetable, with the modes merged as they dock. Pins forbid that."""
        if self.problem.history.pinned:
            return sequence
        starts = self._nominal_run(sequence).state.times["start"]
        return sequence[np.argsort(starts[sequence], kind="stable")]

    def expected_values(self, sequence: Indices) -> Floats:
        """The mean metrics of a sequence over a fixed set of sampled days."""
        key = sequence.tobytes()
        if key not in self._expected:
            by_day = self.simulate(self.new_lift_model(), self._samples, sequence)
            self._expected[key] = by_day.mean(axis=0)
        return self._expected[key]

    def simulate(
        self, lift_model: LiftModel, samples: WarehouseSamples, sequence: Indices
    ) -> Floats:
        """The metrics of a sequence, lift by lift, with a row for each sampled day."""
        metrics = np.zeros((len(samples.offsets), len(METRICS)))
        run_days(lift_model, samples, sequence, metrics)
        if self.plant.is_replan:
            metrics[:, CHANGES] = len(self.problem.history.moved(sequence.tolist()))
        return metrics

    def score(self, values: Floats) -> float:
        """The objective of an array of metrics. Lower is better."""
        return float(self.scale.offset + self.scale.factors @ values)

    def sequence_of(self, genes: np.ndarray) -> Indices:
        """The sequence that a permutation of the movable orders stands for."""
        genome = self._genome
        genome = genome._replace(cursors=genome.cursors.copy(), sequence=genome.sequence.copy())
        decode(genome, genes.astype(np.int32))
        return genome.sequence

    def genes_of(self, sequence: Sequence[int] | Indices) -> Indices:
        """The inverse of `sequence_of`: the sequence without its pinned orders, as genes."""
        genes = self._gene_of[np.asarray(sequence, int)]
        return genes[genes >= 0]

    def new_evaluator(self) -> Evaluator:
        """An order-by-order simulator. Each thread needs its own."""
        return new_evaluator(self.plant, self.slices, self.past.state)

    def new_genome(self) -> Genome:
        """A decoder of genes. Each thread needs its own."""
        history = self.problem.history
        return new_genome(self.plant, history.old_sequence, history.pinned)

    def new_lift_model(self, periods: int = 1, span: float = 1.0) -> LiftModel:
        """A calibrated lift-by-lift simulator.

        It keeps forklift statistics for `periods` equal parts of the first `span` minutes.
        """
        state = new_lift_state(self.plant, self.putaway, self.fleet, self.lift_count, periods, span)
        state = state._replace(pace=self.pace, bias=self.bias)
        return LiftModel(self.plant, self.lines, new_supply_state(self.plant, self.lines), state)

    def _nominal_run(self, sequence: Sequence[int] | Indices) -> LiftModel:
        """A simulator as it stands after the sequence's nominal day."""
        lift_model = self.new_nominal_lift_model()
        self.simulate(lift_model, self.nominal_sample, np.array(sequence, np.int32))
        return lift_model

    def new_nominal_lift_model(self) -> LiftModel:
        """A lift-by-lift simulator with ample forklifts, whose lines keep their planned pace."""
        state = new_lift_state(self.plant, self.putaway, 0, self.lift_count, 1, 1.0)
        lines = self.lines._replace(availability=np.ones_like(self.lines.availability))
        return LiftModel(self.plant, lines, new_supply_state(self.plant, lines), state)

    @cached_property
    def slices(self) -> Slices:
        """The tables of the order-by-order simulator."""
        return build_slices(
            self.plant, self.past.production.supply, line_shares(self.plant, self.lines)
        )

    @cached_property
    def past(self) -> LiftModel:
        """The nominal day, with only the orders that have started."""
        return self._nominal_run([])

    @cached_property
    def _evaluator(self) -> Evaluator:
        return self.new_evaluator()

    @cached_property
    def putaway(self) -> Floats:
        """The minutes to store a pallet, by line and zone."""
        return np.array(self.problem.putaway_lift or [[0.0]], float)

    @cached_property
    def fleet(self) -> int:
        """The number of forklifts; 0 when there are so many that nobody waits."""
        forklifts = self.problem.forklifts or 0
        return forklifts if forklifts < len(self.problem.docks) or self.putaway.any() else 0

    @property
    def can_differ_from_nominal(self) -> bool:
        """Whether anything is random, or lifts may have to wait for a forklift."""
        return self.scenario.is_random or self.fleet > 0

    @cached_property
    def sampler(self) -> WarehouseSampler:
        """Draws the sampled days."""
        return WarehouseSampler(self.problem, self.lines, self.lift_count)

    @cached_property
    def scale(self) -> ZScoreObjective:
        """The objective, scaled on random plans that call no order before its release."""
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
        found = lower_bounds(self.plant, self.past.production.supply, self.past.state)
        return {name: found[name] for name in self._names if name in found}

    @cached_property
    def _samples(self) -> WarehouseSamples:
        count = min(max(EXPECTED_LIFTS // self.lift_count, MIN_SAMPLES), MAX_SAMPLES)
        is_random = self.scenario.is_random
        return self.sampler.draw(np.random.default_rng(0), count if is_random else 1)

    def named(self, values: Floats) -> Metrics:
        """An array of metrics by name, without those that the scenario does not have."""
        return {name: float(values[METRICS.index(name)]) for name in self._names}
