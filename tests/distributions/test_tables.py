import numpy as np
import pytest

from scenarios.distributions import Distribution
from scenarios.faults import InputError
from scenarios.files.reader import read_scenario
from scenarios.files.writer import write_scenario
from scenarios.randomness import rows_of
from tests.distributions.helpers import row
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin
from twin.parts.wear import Wear
from twin.world import World
from twinloop.reports.report import sources_of_chance

PLAN = [
    {"job": job, "step": 1, "machine": machine, "start": 0.0, "end": 100.0}
    for job, machine in (("A", "M1"), ("B", "M2"))
]


def shop(distributions=(), refits=(), **settings):
    operations = [
        {k: row[k] for k in ("job", "step", "machine")} | {"duration": 100} for row in PLAN
    ]
    tables = {"distributions": list(distributions), "refits": list(refits)}
    contents = {name: rows for name, rows in tables.items() if rows}
    return read_scenario(contents | {"operations": operations, "settings": settings})


def ends(scenario, days):
    twin = ShopTwin(scenario)
    runs = (twin.outcome(PLAN, Chance(replication=day)) for day in range(days))
    return np.array([[run.details["completion"][job] for job in "AB"] for run in runs])


def test_the_most_specific_row_wins_and_empty_cells_come_from_the_next():
    rows = [row("Processing", distribution="Gamma", cv=0.5), row("processing", "M1", mean=1.2)]
    randomness = shop([*rows, row("repair", cv=3)], mtbf_minutes=90, mttr_minutes=10).randomness
    assert randomness.of("processing", "M1") == Distribution("lognormal", 1.2, 0.5)
    assert randomness.of("processing", "M2") == Distribution("gamma", 1.0, 0.5)
    assert randomness.of("setup", "M1") == Distribution("lognormal", 1.0, 0.1)
    assert randomness.breakdowns("M2") == (
        Distribution("exponential", 90),
        Distribution("lognormal", 10, 3),
    )


def test_the_twin_draws_by_machine():
    rows = [row("processing", "M1", mean=1.5, cv=0.2, distribution="weibull")]
    rows += [row("processing", "M2", value=value) for value in (1, 2)]
    scenario = shop(rows, variability=0)
    first, second = ends(scenario, 400).T
    assert (first.mean(), first.std()) == pytest.approx((150, 30), rel=0.08)
    assert set(second) == {100, 200}
    assert scenario.is_random
    assert not scenario.deterministic().is_random
    assert ends(scenario.deterministic(), 1).tolist() == [[100, 100]]


def test_a_replication_takes_one_refit_for_all_its_draws():
    refits = [row("processing", refit=n, mean_factor=n) for n in (1, 2)]
    refits.append(row("processing", "M2", refit=2, mean_factor=3))
    scenario = shop([row("processing", mean=2, cv=0)], refits)
    assert set(map(tuple, ends(scenario, 30).tolist())) == {(200, 200), (400, 600)}


@pytest.mark.parametrize("cv", [0.2, 3])
def test_a_short_task_meets_its_share_of_breakdowns_whatever_the_uptime(cv):
    scenario = shop([row("uptime", distribution="weibull", mean=100, cv=cv)], mttr_minutes=1)
    world = World(scenario.settings, Chance(), tables=scenario.randomness.tables)
    spells = (spell for task in range(6000) for spell in Wear(world, task, "M1").spells(20))
    assert sum(repair > 0 for _, repair in spells) / 6000 == pytest.approx(0.2, rel=0.12)


def test_a_mean_of_zero_exempts_a_resource_from_breakdowns():
    scenario = shop([row("uptime", "M2", mean=0)], variability=0, mtbf_minutes=10, mttr_minutes=5)
    first, second = ends(scenario, 5).T
    assert first.min() > 100 == second.max()
    assert not scenario.warnings


def test_the_tables_survive_being_written(tmp_path):
    stops = Distribution.empirical([1, 2, 40], [5, 2, 1])
    rows = [*rows_of("repair", "M1", stops, 8), *rows_of("uptime", None, Distribution.gamma(2, 9))]
    write_scenario(shop(rows, [row("repair", refit=1, mean_factor=2)]), tmp_path / "shop")
    randomness = read_scenario(tmp_path / "shop").randomness
    assert randomness.of("repair", "M1") == stops
    assert randomness.of("repair", "M1", refit=0).mean == pytest.approx(2 * stops.mean)
    assert randomness.availability("M1") == pytest.approx(18 / (18 + stops.mean))


@pytest.mark.parametrize(
    ("rows", "place", "words"),
    [
        ([row("procesing")], (2, "activity"), "Did you mean 'processing'"),
        ([row("setup", distribution="normal")], (2, "distribution"), "no distribution 'normal'"),
        ([row("setup", cv=1), row("setup", cv=2)], (3, "activity"), "Row 2 is also for setup"),
        ([row("setup", distribution="exponential", cv=2)], (2, "cv"), "is 1"),
        ([row("setup", distribution="gamma", value=2)], (2, "value"), "Only an empirical"),
        ([row("setup", distribution="empirical")], (2, "value"), "needs a value"),
        ([row("setup", value=1, mean=2)], (2, "mean"), "follows from its values"),
        ([row("setup", value=1, weight=0)], (2, "weight"), "weight 0"),
        ([row("setup", mean=0)], (2, "mean"), "above 0"),
        ([row("setup", cv=1e9)], (2, "cv"), "limit"),
        ([row("repair", mean=1), row("uptime", "M1", mean=1e-9)], (3, "mean"), "breakdowns in"),
        ([row("uptime", mean=50), row("repair", value=1e11)], (3, "value"), "limit"),
    ],
)
def test_a_bad_row_is_refused_at_its_cell(rows, place, words):
    with pytest.raises(InputError) as refusal:
        shop(rows)
    (fault,) = refusal.value.faults
    assert (fault.row, fault.column) == place
    assert words in str(fault)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([row("setup", "M11", cv=1)], "Did you mean 'M1'"),
        ([row("setup", mean=30)], "not minutes"),
        ([row("repair", mean=30)], "no mean uptime"),
        ([row("uptime", "M1", mean=30)], "no mean repair"),
    ],
)
def test_a_doubtful_row_gets_a_warning(rows, words):
    (warning,) = shop(rows).warnings
    assert words in str(warning)


def test_the_report_says_what_the_distributions_rest_on():
    rows = [row("uptime", mean=50, records=70), row("uptime", "M1", mean=40, records=45)]
    text = sources_of_chance(shop([*rows, row("repair", mean=5)]))
    assert "uptime (70 records)" in text
    assert "describes repair, citing no records" in text
    assert "nothing breaks down" not in text
    replaced = shop([*rows, row("repair", mean=5)], mtbf_minutes=777, mttr_minutes=7)
    assert "777" not in sources_of_chance(replaced)
    assert "777" in sources_of_chance(shop(rows[1:], mtbf_minutes=777, mttr_minutes=7))
