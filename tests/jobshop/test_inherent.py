"""Tardiness as a percentage above the inherent, which is how Bean and Norman report it."""

import pytest

import twinloop
from tests.jobshop.helpers import odd_shop, shop
from twinloop.kinds.jobshop import KIND
from twinloop.kinds.jobshop.lateness import inherent_tardiness


def as_listed(scenario):
    plan = [{**row} for row in scenario.rows("operations")]
    return twinloop.validate(scenario, plan, replications=0)


def test_the_findings_give_the_percentage_above_the_inherent():
    """A is 2 minutes late at best, and weighs 5. B waits for it, and is 5 late."""
    jobs = [("A", 0, 8, 5), ("B", 0, 15, 1), ("undated", 0, None, 1)]
    result = as_listed(shop([(job[0], 1, "M", 10) for job in jobs], jobs=jobs))
    assert inherent_tardiness(result.rows("job_results")) == 10
    assert "of 15 min is 50% above that inherent" in " ".join(KIND.findings(result))


@pytest.mark.parametrize("hopeless", [("A", 0, 10, 1), ("A", 0, 8, 0)])
def test_with_no_inherent_tardiness_there_is_no_percentage(hopeless):
    result = as_listed(shop([(job, 1, "M", 10) for job in "AB"], jobs=[hopeless, ("B", 0, 15, 1)]))
    assert result.nominal["tardiness"] == 5
    assert "above" not in " ".join(KIND.findings(result))


DAYS = [{"days": "Mon-Fri", "start": "08:00", "end": "16:00"}]
HOLIDAY = {"resource": None, "start": 1440, "end": 2880}


@pytest.mark.parametrize(
    ("first", "second", "tables", "alone"),
    [
        ({}, {}, {}, 600),
        ({"lag": 50}, {"lag": 7}, {}, 657),
        ({"wait": 5}, {"wait": 20}, {}, 625),
        # The first piece is passed on after 30 minutes, and the two steps run side by side.
        ({"transfer": 1}, {}, {}, 330),
        # Monday has 480 of the minutes. The other 120 end on Tuesday at 10:00, or on Wednesday.
        ({}, {}, {"shifts": DAYS}, 1440 + 600),
        ({}, {}, {"shifts": DAYS, "downtime": [HOLIDAY]}, 2880 + 600),
        # The lag passes overnight, and the second step starts on Tuesday at 08:00.
        ({"lag": 200}, {}, {"shifts": DAYS}, 1440 + 480 + 300),
        # As in the paper, a machine's downtime is not inherent.
        ({}, {}, {"downtime": [{"resource": "M1", "start": 0, "end": 99}]}, 600),
    ],
)
def test_shifts_lags_waits_and_transfers_count_as_by_hand(first, second, tables, alone):
    """Job A has two steps of 300 minutes, and is due at once. Job B keeps it waiting."""
    operations = [
        {"job": "B", "step": 1, "machine": "M1", "duration": 15},
        {"job": "A", "step": 1, "machine": "M1", "per_piece": 30, **first},
        {"job": "A", "step": 2, "machine": "M2", "per_piece": 30, **second},
    ]
    columns = dict.fromkeys(name for row in operations for name in row)
    contents = {
        "operations": [columns | row for row in operations],
        "jobs": [{"job": "A", "due": 0, "quantity": 10}],
        "settings": {"kind": "jobshop", "variability": 0},
    }
    scenario = twinloop.read(contents | tables)
    plan = [{name: row[name] for name in ("job", "step", "machine")} for row in operations]
    result = twinloop.validate(scenario, plan, replications=0)
    jobs = result.rows("job_results")
    assert inherent_tardiness(jobs) == alone
    assert sum(row["minutes_late"] or 0 for row in jobs) == result.nominal["tardiness"] >= alone


@pytest.mark.parametrize("seed", range(8))
def test_the_inherent_tardiness_never_exceeds_the_proven_bound(seed):
    scenario = odd_shop(seed, objective="tardiness")
    coarse = KIND.coarse(scenario)
    result = twinloop.validate(scenario, coarse.baseline(), replications=0)
    assert inherent_tardiness(result.rows("job_results")) <= coarse.bounds()["tardiness"] + 1e-6
