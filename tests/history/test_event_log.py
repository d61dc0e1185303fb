"""Fitting the twin's own event log, as a file, gives back the parameters that made it."""

import numpy as np
import pytest

from scenarios.files.contents import contents_of
from scenarios.files.reader import read_scenario
from scenarios.files.writer import write_csv
from scenarios.history import read_history
from tests.distributions.helpers import example_with, names, row
from twin.chance import Chance
from twinloop.history.event_log import kind_of_log, logged_bookings
from twinloop.history.fitted import targets_of
from twinloop.history.stops import fit_stops
from twinloop.history.timings import fit_timings
from twinloop.kinds import kind_of
from twinloop.runs.replay import table_of_log

EXAMPLES = ("press-line", "depot", "poultry", "concrete", "regions", "brewery-chain")


def logged(scenario, folder, days):
    kind = kind_of(scenario.kind)
    plan, twin = kind.coarse(scenario).baseline(), kind.twin(scenario)
    for day in range(days):
        table = table_of_log(twin.run(plan, Chance(replication=day)))
        write_csv(table, folder / f"day {day}.csv", scenario.clock)
    return read_history(folder)


def stated(example):
    """Another mean and cv for each activity of each stage."""
    tables = {}
    for number, target in enumerate(targets_of(read_scenario(example))):
        name = target.activity.name
        if target.activity.is_wait:
            continue
        cells = {
            "distribution": "gamma",
            "mean": 0.9 + number % 4 / 10,
            "cv": 0.2 + number % 3 / 10,
        }
        cells = {
            "uptime": {"mean": 120 + number, "distribution": "exponential"},
            "repair": {"mean": 5, "cv": 0.8},
        }.get(name, cells)
        tables.setdefault(f"{target.stage}_distributions".lstrip("_"), []).append(
            row(name, **cells)
        )
    return tables


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES)
def test_each_kinds_log_gives_back_its_distributions(example, tmp_path):
    tables, plain = stated(example), read_scenario(example)
    history = logged(example_with(example, **tables), tmp_path, 2 if example == "depot" else 4)
    assert kind_of_log(history) == plain.kind
    fitted = fit_stops(history, plain) + fit_timings(history, plain)
    pooled = {(own.stage, own.activity): own.fit for own in fitted.fits if not own.resource}
    true = {
        (name.rpartition("_")[0], own["activity"]): own
        for name, rows in tables.items()
        for own in rows
    }
    # This chain's lines are the job shop's machines, and it has no put-away.
    unused = {("warehouse", name) for name in ("putaway", "uptime", "repair")}
    assert set(pooled) == set(true) - unused
    for key, fit in pooled.items():
        mean, cv = true[key]["mean"], true[key].get("cv", 1.0)
        error = 1 / np.sqrt(fit.records)
        assert fit.distribution.mean == pytest.approx(mean, rel=3.5 * cv * error), key
        assert fit.distribution.cv == pytest.approx(cv, rel=4 * error), key
    assert read_scenario(contents_of(fitted.applied_to(plain))).is_random


def test_a_slow_machine_and_uneven_uptimes_come_back(tmp_path):
    slow = names("press-line", "operations", "machine")[0]
    rows = [
        row("processing", slow, mean=1.5),
        row("uptime", distribution="weibull", mean=40, cv=0.5),
    ]
    scenario = example_with("press-line", distributions=rows)
    history = logged(scenario, tmp_path, 5)
    fitted = fit_stops(history, None) + fit_timings(history, None)
    found = {(own.activity, own.resource): own.fit.distribution for own in fitted.fits}
    assert found["processing", slow].mean == pytest.approx(1.5, rel=0.04)
    assert (found["uptime", ""].mean, found["uptime", ""].cv) == pytest.approx((40, 0.5), rel=0.1)
    steps = {(own["job"], own["operation"]) for own in logged_bookings(history).rows}
    assert len(steps) == 5 * len({(own["job"], own["step"]) for own in scenario.rows("operations")})


def test_events_after_until_are_left_out_and_open_tasks_censored(tmp_path):
    history = logged(read_scenario("press-line"), tmp_path, 1)
    spells = [
        own for own in history.events.rows if own["activity"] == "processing" and own["planned"]
    ]
    until = spells[60]["start"] + 0.5
    sample = fit_timings(history, None, until).fits[0].fit.sample
    assert len(sample) == sum(own["start"] < until for own in spells)
    assert sample.censored.any()
