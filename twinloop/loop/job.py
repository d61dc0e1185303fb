"""One scenario's two simulators, with the clock and the progress of the work on them."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

import numpy as np

from optimizer.coarse import Observation
from optimizer.compiled.jit import compiling_for, work_clock
from optimizer.search.context import Search, Step
from optimizer.search.method import Method
from optimizer.search.result import SearchResult, WarmStart
from scenarios.faults import InputError
from scenarios.plans import Metrics, Outcome, Plan, Violation
from scenarios.scenario import Scenario
from scenarios.tables import Row
from twinloop.executors import WorkerPool, open_pool
from twinloop.kinds import Kind, kind_of
from twinloop.loop.interrupts import stop_on_interrupt
from twinloop.loop.options import Options, Progress
from twinloop.loop.replicator import Replicator

# Each use of chance on the coarse side has a stream of its own.
STREAMS = {"search": 1, "calibration": 2, "study": 3}
COMPILING = "Compiling (first start only)"


def method_of(kind: Kind, name: str) -> Method:
    """A kind's method by name. An unknown one raises InputError."""
    if name not in kind.methods:
        known = ", ".join(kind.methods)
        raise InputError(f"{kind.schema.kind} has no method {name!r}. Choose from {known}.")
    return kind.methods[name]


class PlanningJob:
    """The state of one command on one scenario: simulators, random streams, clock and progress."""

    def __init__(self, scenario: Scenario, options: Options, pool: WorkerPool | None) -> None:
        """Without a pool the job has no twin."""
        self.scenario = scenario
        self.options = options
        self.kind = kind_of(scenario.kind)
        self.metrics = self.kind.metrics(scenario)
        self.stage = "Starting"
        self.evaluations = 0
        self.fraction = 0.0  # set by work that no time limit or count of evaluations measures
        self.curve: list[Row] = []
        self.notes: list[str] = []
        self._step: Step | None = None
        self._searches = 0
        self._warm_start: WarmStart | None = None
        self._twin = None
        if pool is not None:
            self._twin = Replicator(self.kind.twin(scenario), pool, options.seed)
        self._began = work_clock()
        self.coarse = self.kind.coarse(scenario)

    def change_scenario(self, scenario: Scenario) -> None:
        """Go on with another scenario of the same kind. The clock keeps running."""
        self.scenario, self.metrics = scenario, self.kind.metrics(scenario)
        self.coarse, self._warm_start = self.kind.coarse(scenario), None
        if self._twin is not None:
            self._twin = Replicator(self.kind.twin(scenario), self._twin.pool, self.options.seed)

    @property
    def has_twin(self) -> bool:
        """False when the twin is skipped, with 0 replications."""
        return self._twin is not None

    @property
    def twin(self) -> Replicator:
        """What runs plans in the twin. Without a twin this raises InputError."""
        if self._twin is None:
            raise InputError("This needs the twin, so replications must be at least 1.")
        return self._twin

    @property
    def elapsed(self) -> float:
        """Seconds since the job began, not counting compilation."""
        return work_clock() - self._began

    @property
    def seconds_left(self) -> float:
        """Infinite when the budget is in evaluations."""
        limit = self.options.seconds
        return math.inf if limit is None else max(0.0, limit - self.elapsed)

    @property
    def stopped(self) -> bool:
        """Whether the user has asked for the work to end."""
        return self.options.stop.is_set()

    def rng(self, stream: str) -> np.random.Generator:
        """A fresh generator for one of the STREAMS."""
        return np.random.default_rng([self.options.seed, STREAMS[stream]])

    def violations(self, plan: Plan) -> list[Violation]:
        """The rules that a plan breaks, by the kind's checker."""
        return self.kind.check_plan(self.scenario, plan)

    def with_objective(self, metrics: Metrics) -> Metrics:
        """The scenario's metrics in their order, and the objective."""
        named = {metric.name: float(metrics[metric.name]) for metric in self.metrics}
        return named | {"objective": float(self.coarse.objective(metrics))}

    def scores(self, runs: Sequence[Outcome]) -> list[float]:
        """The objective of each run; lower is better."""
        return [float(self.coarse.objective(run.metrics)) for run in runs]

    def calibrate(self, observations: list[Observation]) -> None:
        """Fit the coarse simulator to these runs of the twin."""
        shares = {metric.name for metric in self.metrics if metric.unit == "%"}
        self.coarse.calibrate(observations, shares)

    def forget_searches(self) -> None:
        """Let the next search begin without what the earlier ones have learnt."""
        self._warm_start = None

    def search(
        self,
        method: Method,
        stage: str,
        budget: float,
        starts: Sequence[Plan] = (),
        robust: bool = False,
    ) -> SearchResult:
        """Search on a fresh stream. `budget` is in the job's own unit: seconds or evaluations."""
        self.stage = stage
        self._searches += 1
        timed = self.options.evaluations is None
        began = self.elapsed
        search = Search(
            seconds=max(0.0, budget) if timed else None,
            evaluations=None if timed else max(1, round(budget)),
            seed=(self.options.seed, STREAMS["search"], self._searches),
            workers=self.options.cores,
            starts=list(starts),
            warm_start=self._warm_start,
            robust=robust,
            stop=self.options.stop,
            on_step=self._on_step,
        )
        found = method.search(self.coarse, search)
        self._warm_start = found.warm_start or self._warm_start
        if found.weights:
            # From here on, every plan of this job is scored on the scale that the search chose.
            self.coarse = self.coarse.with_weights(found.weights)
        self.curve += [
            {
                "stage": stage,
                "evaluations": self.evaluations + step.evaluations,
                "seconds": began + step.seconds,
                "objective": step.best,
            }
            for step in [*search.trace, Step(search.spent, search.elapsed, search.best)]
            if math.isfinite(step.best)
        ]
        self._step = None
        self.evaluations += search.spent
        return found

    def progress(self) -> Progress:
        """Where the job stands now. Other threads call this."""
        step, options = self._step, self.options
        evaluations = self.evaluations + (step.evaluations if step else 0)
        fraction = self.fraction
        if options.seconds is not None:
            fraction = self.elapsed / options.seconds
        elif not fraction:
            fraction = 0.9 * evaluations / (options.evaluations or 1)
        best = step.best if step and math.isfinite(step.best) else None
        stage = COMPILING if compiling_for() > 0.5 else self.stage
        return Progress(stage, min(fraction, 1.0), self.elapsed, evaluations, best)

    def _on_step(self, step: Step) -> None:
        self._step = step


@contextmanager
def open_job(scenario: Scenario, options: Options) -> Iterator[PlanningJob]:
    """A job with its workers, its progress reports and its handling of Ctrl-C."""
    with ExitStack() as stack:
        stack.enter_context(stop_on_interrupt(options.stop))
        jobs: list[PlanningJob] = []
        if options.on_progress:
            stack.enter_context(_reporting(jobs, options))
        pool = None
        if options.replications != 0:
            pool = stack.enter_context(open_pool(options.cores, options.scheduler))
        jobs.append(PlanningJob(scenario, options, pool))
        yield jobs[0]


@contextmanager
def _reporting(jobs: list[PlanningJob], options: Options) -> Iterator[None]:
    """Report from a thread of its own, so that progress moves during compilation and twin runs."""
    done = threading.Event()

    def tell() -> None:
        starting = Progress(COMPILING if compiling_for() > 0.5 else "Starting", 0.0, 0.0)
        if options.on_progress:
            options.on_progress(jobs[0].progress() if jobs else starting)

    def keep_telling() -> None:
        while not done.wait(0.1):
            tell()

    thread = threading.Thread(target=keep_telling, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
    tell()
