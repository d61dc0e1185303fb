"""Both simulators of each kind follow the tables, each with its own draws."""

import numpy as np
import pytest

from optimizer.catching.sampling import sample_days
from optimizer.sampling import Resources, SampledDays
from scenarios.files.reader import read_scenario
from tests.distributions.helpers import example_with, names, row
from twin.chance import Chance
from twinloop.kinds import kind_of
from twinloop.studies.levers import changed, overridden

NO_BREAKDOWNS = {"mtbf_minutes": 0, "mttr_minutes": 0}


def stops(uptime, resource=None):
    """Uneven uptimes, and repairs of which a few are long."""
    repairs = [row("repair", resource, value=v, weight=w) for v, w in ((1, 80), (8, 17), (60, 3))]
    return [row("uptime", resource, distribution="weibull", mean=uptime, cv=1.6), *repairs]


def slower(activity, resources, mean):
    """Every other resource is slow."""
    return [row(activity, name, distribution="gamma", mean=mean, cv=0.3) for name in resources[::2]]


def refits(activity):
    return [row(activity, refit=n, mean_factor=f) for n, f in enumerate((1.0, 1.1, 1.2))]


def jobshop():
    machines = names("press-line", "operations", "machine")
    rows = [*slower("processing", machines, 1.4), *stops(40), row("setup", mean=1.3)]
    return example_with("press-line", distributions=rows, refits=refits("processing")), "makespan"


def warehouse():
    docks, lines = names("depot", "docks", "dock"), names("depot", "production", "line")
    rows = [*slower("loading", docks, 1.8), *stops(15, lines[0]), row("arriving", mean=2, cv=1)]
    return example_with("depot", distributions=rows, refits=refits("loading")), "mean_time_at_dock"


def catching():
    squads, lorries = names("poultry", "squads", "squad"), names("poultry", "lorries", "lorry")
    rows = [*slower("catching", squads, 1.4), *slower("travel", lorries, 1.3), *stops(60)]
    scenario = example_with("poultry", distributions=rows, refits=refits("catching"))
    return scenario, "overtime_minutes"


def delivery():
    rows = [row("producing", "plant", mean=1.3), row("travel", mean=1.1, cv=0.3), *stops(60)]
    return example_with("concrete", distributions=rows, refits=refits("travel")), "profit"


def allocation():
    rows = [*slower("travel", names("regions", "warehouses", "warehouse"), 1.5), *stops(30)]
    rows.append(row("demand", mean=0.8, cv=0.1))
    return example_with("regions", distributions=rows, refits=refits("travel")), "lead_time"


def chain():
    machines = names("brewery-chain", "jobshop_operations", "machine")
    tables = {
        "jobshop_distributions": [*slower("processing", machines, 1.3), *stops(40)],
        "warehouse_distributions": [row("loading", mean=1.5)],
    }
    return example_with("brewery-chain", **tables), "lateness"


@pytest.mark.slow
@pytest.mark.parametrize("case", [jobshop, warehouse, catching, delivery, allocation, chain])
def test_the_simulators_agree_under_heavy_tails_and_bias_by_resource(case):
    scenario, metric = case()
    kind = kind_of(scenario.kind)
    coarse, twin = kind.coarse(scenario), kind.twin(scenario)
    plan = coarse.baseline()
    runs = [twin.outcome(plan, Chance(replication=day)).metrics[metric] for day in range(40)]
    effect = abs(np.mean(runs) - coarse.nominal(plan)[metric])
    error = np.std(runs) / np.sqrt(len(runs))
    assert effect > 8 * error
    assert coarse.expected(plan)[metric] == pytest.approx(np.mean(runs), abs=3 * error)


@pytest.mark.parametrize("minutes", [5.0, 300.0, 50_000.0])
def test_sampled_repairs_come_to_the_renewal_formula(minutes):
    randomness = example_with("press-line", distributions=stops(40)).randomness
    days = SampledDays(randomness, 400, np.random.default_rng(0))
    tasks = 400 if minutes < 100 else 10
    repairs = days.repairs(np.full((400, tasks), minutes), Resources())
    assert repairs.mean() == pytest.approx(minutes / 40 * 3.96, rel=0.05)


def test_a_sampled_day_takes_one_refit_for_all_its_draws():
    tables = {"distributions": [row("setup", cv=0)], "refits": refits("setup")}
    days = SampledDays(example_with("press-line", **tables).randomness, 6, np.random.default_rng(0))
    drawn = days.draw("setup", 2, Resources(["a", "b"], [0, 1]))
    assert sorted(drawn.tolist()) == [[f, f] for f in (1.0, 1.0, 1.1, 1.1, 1.2, 1.2)]


def test_a_search_may_ask_for_no_sampled_days():
    scenario, _ = catching()
    days = SampledDays(scenario.randomness, 0, np.random.default_rng(0))
    assert len(sample_days(scenario, days)) == 0


@pytest.mark.slow
def test_a_line_with_its_own_breakdowns_keeps_its_planned_pace_on_average():
    line = names("depot", "production", "line")[0]
    scenario = example_with("depot", NO_BREAKDOWNS, distributions=stops(8, line))
    kind = kind_of("warehouse")
    plan, twin = kind.coarse(scenario).baseline(), kind.twin(scenario)
    log = [event for day in range(30) for event in twin.run(plan, Chance(replication=day))]
    assert {event.resource for event in log if event.activity == "breakdown"} == {line}
    spells = (e for e in log if e.resource == line and e.activity in ("producing", "breakdown"))
    runs = (run for run in scenario.rows("production") if run["line"] == line)
    planned = sum(run["end"] - run["start"] for run in runs)
    assert sum(e.end - e.start for e in spells) / 30 == pytest.approx(planned, rel=0.06)


def test_a_chain_warns_of_breakdowns_that_belong_to_its_job_shop():
    scenario = example_with("brewery-chain", warehouse_distributions=stops(30))
    assert any("Move these rows to jobshop_distributions" in str(w) for w in scenario.warnings)


def test_a_what_if_says_which_settings_the_table_overrides():
    scenario = example_with("depot", distributions=[row("loading", cv=0.5), *stops(50)[1:]])
    notes = list(overridden(scenario, ["variability", "mtbf_minutes", "mttr_minutes", "forklifts"]))
    assert [note.split()[0] for note in notes] == ["variability", "mttr_minutes"]
    assert not list(overridden(read_scenario("depot"), ["variability"]))


def test_a_dock_that_a_what_if_adds_or_removes_takes_its_rows_along():
    docks = names("depot", "docks", "dock")
    scenario = example_with("depot", distributions=[row("loading", d, mean=2) for d in docks])
    for count in (len(docks) - 1, len(docks) + 1):
        case = changed(scenario, {"docks": count})
        assert set(case.randomness.resources("loading")) == {r["dock"] for r in case.rows("docks")}
