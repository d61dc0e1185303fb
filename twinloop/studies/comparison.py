"""`compare`: methods by trials at equal budgets, evaluated in both simulators."""

import itertools
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scenarios.faults import InputError
from scenarios.files.reader import read_plan
from scenarios.plans import Metrics
from scenarios.scenario import Scenario
from scenarios.tables import Cell, Row, Table, result_table
from twinloop.executors import open_pool, results_of
from twinloop.loop.job import PlanningJob, method_of, open_job
from twinloop.loop.options import Options
from twinloop.loop.planning import checked
from twinloop.loop.results import base_summary
from twinloop.run_record import RunRecord
from twinloop.statistics import crossed_test, holm
from twinloop.studies.trials import MethodTrial, TrialResult, run_trial
from twinloop.summary import GIVEN_PLAN

DEFAULT_REPLICATIONS = 8
CURVE_POINTS = 40
TEXT, NUMBER = Cell.TEXT, Cell.NUMBER

# By simulator, metric and method: a row for each trial, and a column for each day.
Scores = dict[str, NDArray[np.float64]]
Samples = dict[str, dict[str, Scores]]


def compare(
    scenario: Scenario,
    options: Options,
    methods: Sequence[str] | None,
    trials: int,
    plan: Any = None,
) -> RunRecord:
    """Run the trials. `plan` is a user's own, which stands beside the methods as one more row."""
    given = None if plan is None else read_plan(plan, scenario)
    if given is not None:
        scenario = scenario.warned(given.warnings)
    replications = DEFAULT_REPLICATIONS if options.replications is None else options.replications
    # The budget is each trial's, so the study itself has no limit and no twin.
    own = replace(options, seconds=None, evaluations=1, replications=0)
    with open_job(scenario, own) as job:
        names = list(
            dict.fromkeys(methods or (n for n, m in job.kind.methods.items() if m.compared))
        )
        for name in names:
            method_of(job.kind, name)
        seeds = np.random.SeedSequence(options.seed).generate_state(trials).tolist()
        planned = [
            MethodTrial(
                name, number, seed, options.seconds, options.evaluations, replications, options.seed
            )
            for number, seed in enumerate(seeds, 1)
            for name in names
        ]
        about = {name: job.kind.methods[name].about for name in names}
        if given is not None:
            rows, violations = checked(job, given.rows)
            if violations:
                raise InputError(f"The plan to compare with breaks a rule. {violations[0]}")
            planned.insert(0, replace(planned[0], method=GIVEN_PLAN, plan=rows))
            about[GIVEN_PLAN] = "The plan that you gave, with no search."
        done = _run(job, planned)
        samples = _samples(job, done)
        job.evaluations = sum(outcome.evaluations for _, outcome in done)
        summary = base_summary(job, "compare") | {
            "budget": {"seconds": options.seconds, "evaluations": options.evaluations},
            "methods": {name: about[name] for name in samples["coarse"]["objective"]},
            "noise": ["trials", "days"] if replications and scenario.is_random else ["trials"],
            "trials": max(trial.number for trial, _ in done),
            "replications": replications,
        }
        tables = [
            _trials_table(job, done),
            *(_means_table(name, samples[name]) for name in samples),
        ]
        if replications:
            tables.append(_days_table(job, done))
    tables += [
        _tests_table(samples, scenario.is_random),
        _anova_table(samples, scenario.is_random),
        _convergence_table(done),
        _counts_table(done),
    ]
    return RunRecord(scenario, summary, {table.spec.name: table for table in tables})


def _run(job: PlanningJob, planned: list[MethodTrial]) -> list[tuple[MethodTrial, TrialResult]]:
    outcomes: dict[int, TrialResult] = {}
    job.stage = f"Running {len(planned)} trials"
    with open_pool(job.options.cores, job.options.scheduler) as pool:
        tasks = [(job.scenario, trial) for trial in planned]
        for index, future in results_of(pool, run_trial, tasks, job.options.stop):
            outcomes[index] = future.result()
            job.fraction = len(outcomes) / len(planned)
            job.stage = f"{len(outcomes)} of {len(planned)} trials done"
    if not outcomes:
        raise InputError("The comparison was stopped before any trial had ended.")
    return [(planned[index], outcomes[index]) for index in sorted(outcomes)]


def _scored(job: PlanningJob, outcome: TrialResult) -> dict[str, list[Metrics]]:
    """By simulator, the metrics and the objective of each day. The coarse one has a single day."""
    simulators = {"coarse": [outcome.nominal], "twin": outcome.days}
    return {name: [*map(job.with_objective, days)] for name, days in simulators.items() if days}


def _samples(job: PlanningJob, done: list[tuple[MethodTrial, TrialResult]]) -> Samples:
    rows: dict[tuple[str, str, str], list[list[float]]] = defaultdict(list)
    for trial, outcome in done:
        for simulator, days in _scored(job, outcome).items():
            for metric in days[0]:
                rows[simulator, metric, trial.method].append([day[metric] for day in days])
    samples: Samples = {}
    for (simulator, metric, method), scores in rows.items():
        samples.setdefault(simulator, {}).setdefault(metric, {})[method] = np.array(scores)
    return samples


def _test(
    scores: Scores, methods: Iterable[str], days_vary: bool
) -> tuple[float | None, float | None]:
    """A user's plan would be the same in any trial, so its one row counts as two equal ones."""
    groups = [np.repeat(scores[name], 2 if name == GIVEN_PLAN else 1, axis=0) for name in methods]
    return crossed_test(groups, days_vary)


def _days_table(job: PlanningJob, done: list[tuple[MethodTrial, TrialResult]]) -> Table:
    rows: list[Row] = [
        {"method": trial.method, "trial": trial.number, "replication": number, **day}
        for trial, outcome in done
        for number, day in enumerate(_scored(job, outcome)["twin"])
    ]
    names = {"method": TEXT, "trial": Cell.INTEGER, "replication": Cell.INTEGER}
    return result_table("replications", dict.fromkeys(rows[0], NUMBER) | names, rows)


def _trials_table(job: PlanningJob, done: list[tuple[MethodTrial, TrialResult]]) -> Table:
    rows = [
        {"method": trial.method, "trial": trial.number, "seed": trial.seed, "simulator": simulator}
        | {"feasible": outcome.feasible, "evaluations": outcome.evaluations}
        | {"seconds": outcome.seconds}
        | {metric: float(np.mean([day[metric] for day in days])) for metric in days[0]}
        for trial, outcome in done
        for simulator, days in _scored(job, outcome).items()
    ]
    columns = dict.fromkeys(rows[0], NUMBER) | {
        "method": TEXT,
        "simulator": TEXT,
        "feasible": Cell.FLAG,
    }
    return result_table(
        "trials", columns | dict.fromkeys(("trial", "seed", "evaluations"), Cell.INTEGER), rows
    )


def _means_table(simulator: str, samples: dict[str, Scores]) -> Table:
    """As Tables I and II of Whitley et al.: a column a method, a mean and a deviation a metric."""
    rows: list[Row] = []
    for metric, scores in samples.items():
        by_method = {name: own.mean(1) for name, own in scores.items()}
        means = {name: float(np.mean(values)) for name, values in by_method.items()}
        spread = {name: float(np.std(v, ddof=1)) for name, v in by_method.items() if len(v) > 1}
        rows += [
            {"metric": metric, "statistic": "mean", **means},
            {"metric": metric, "statistic": "sd", **spread},
        ]
    columns = {"metric": TEXT, "statistic": TEXT} | dict.fromkeys(samples["objective"], NUMBER)
    return result_table(simulator, columns, rows)


def _tests_table(samples: Samples, is_random: bool) -> Table:
    """Every pair of methods. The tests of one metric in one simulator are corrected together."""
    rows: list[Row] = []
    for simulator, metrics in samples.items():
        for metric, by_method in metrics.items():
            pairs = list(itertools.combinations(by_method, 2))
            tests = [_test(by_method, pair, is_random and simulator == "twin") for pair in pairs]
            raw = [1.0 if p is None else p for _, p in tests]
            for (first, second), p, corrected in zip(
                pairs, raw, holm(raw) if raw else [], strict=True
            ):
                difference = float(np.mean(by_method[first]) - np.mean(by_method[second]))
                rows.append(
                    {"simulator": simulator, "metric": metric, "first": first, "second": second}
                    | {"difference": difference, "p": p, "p_corrected": corrected}
                )
    names = dict.fromkeys(("simulator", "metric", "first", "second"), TEXT)
    return result_table(
        "tests", names | dict.fromkeys(("difference", "p", "p_corrected"), NUMBER), rows
    )


def _anova_table(samples: Samples, is_random: bool) -> Table:
    rows = [
        {"simulator": simulator, "metric": metric, "f": f, "p": p}
        for simulator, metrics in samples.items()
        for metric, by_method in metrics.items()
        for f, p in [_test(by_method, by_method, is_random and simulator == "twin")]
    ]
    return result_table(
        "anova", {"simulator": TEXT, "metric": TEXT, "f": NUMBER, "p": NUMBER}, rows
    )


def _convergence_table(done: list[tuple[MethodTrial, TrialResult]]) -> Table:
    """The median over trials of the best so far, from where every trial has a plan."""
    rows: list[Row] = []
    for method in dict.fromkeys(trial.method for trial, _ in done):
        curves = [
            outcome.curve for trial, outcome in done if trial.method == method and outcome.curve
        ]
        if not curves:
            continue
        first = max(1, *(curve[0]["evaluations"] for curve in curves))
        last = max(first, *(curve[-1]["evaluations"] for curve in curves))
        first = max(first, last // 100)
        for spent in np.unique(np.geomspace(first, last, CURVE_POINTS).round()):
            bests = [
                min(r["objective"] for r in curve if r["evaluations"] <= spent) for curve in curves
            ]
            rows.append(
                {"method": method, "evaluations": int(spent), "objective": float(np.median(bests))}
            )
    return result_table(
        "convergence", {"method": TEXT, "evaluations": Cell.INTEGER, "objective": NUMBER}, rows
    )


def _counts_table(done: list[tuple[MethodTrial, TrialResult]]) -> Table:
    totals: Counter[tuple[str, str]] = Counter()
    for trial, outcome in done:
        totals.update({(trial.method, name): count for name, count in outcome.counts.items()})
    rows = [
        {"method": method, "what": name, "count": float(count)}
        for (method, name), count in totals.items()
    ]
    return result_table("counts", {"method": TEXT, "what": TEXT, "count": NUMBER}, rows)
