import math
from statistics import NormalDist

import numpy as np
import pytest
from typer.testing import CliRunner

import twinloop
from scenarios.jobshop.machine_shop import generate
from scenarios.jobshop.routes import operation_rows
from scenarios.jobshop.rules import check_plan
from tests.jobshop.helpers import contents, odd_shop, rows
from tests.jobshop.real_shops import random_plan, real_shop, replanned
from twin.chance import Chance
from twin.jobshop.twin import ShopTwin
from twinloop import InputError
from twinloop.cli import app
from twinloop.kinds.jobshop.lateness import WAITS
from twinloop.kinds.jobshop.quoting.tables import _effect
from twinloop.reports import report_of

PLANK = [{"part": "plank", "step": 1, "machine": "saw", "duration": 0, "per_piece": 2}]


def checked(scenario, plan):
    return twinloop.validate(scenario, plan, replications=0)


def saw(**settings):
    """A is sawn from 0 to 60, and B from 60 to 90."""
    operations = [("A", 1, "saw", 60), ("B", 1, "saw", 30)]
    scenario = contents(operations, jobs=[("A", 0, 70), ("B", 0, 200)], **settings)
    return checked(scenario | {"routings": PLANK}, rows("plan", [row[:3] for row in operations]))


def planks(due=None, name="N"):
    return [{"job": name, "part": "plank", "quantity": 10, "due": due}]


def quote(run, jobs, **options):
    return twinloop.quote(run, jobs, workers=1, **options)


def promises(answer):
    return {row["job"]: row["promise"] for row in answer.rows("quotes")}


def delays(answer):
    return {row["job"]: (row["effect"], row["delay"]) for row in answer.rows("delays")}


@pytest.mark.parametrize(
    ("due", "promise", "delayed"),
    [
        (None, 110, {}),
        (120, 110, {}),
        (85, 80, {"B": ("Still on time", 20)}),
        (30, 20, {"A": ("Becomes late", 20), "B": ("Still on time", 20)}),
    ],
)
def test_a_job_goes_only_as_far_ahead_as_its_wished_date_needs(due, promise, delayed):
    answer = quote(saw(), planks(due))
    assert (promises(answer), delays(answer)) == ({"N": promise}, delayed)
    findings = " ".join(report_of(answer).findings)
    assert ("A would become late" in findings) == ("A" in delayed)


def test_a_date_out_of_reach_is_said_to_be_so():
    answer = quote(saw(), planks(5))
    assert answer.rows("quotes")[0]["due_can_be_promised"] is False
    assert "cannot be promised" in report_of(answer).findings[0]


def test_a_gap_is_used_only_if_the_person_is_free_too():
    def shop(second):
        steps = [
            ("A", 1, "saw", 50, "Ann"),
            ("A", 2, "drill", 40, "Ann"),
            ("N", 1, "drill", 20, second),
        ]
        names = ("job", "step", "machine", "duration", "operator")
        return [dict(zip(names, step, strict=True)) for step in steps]

    people = [{"operator": "Ann"}, {"operator": "Bob"}]
    scenario = {"operations": shop("")[:2], "operators": people, "settings": {"variability": 0}}
    run = checked(scenario, scenario["operations"])
    assert promises(quote(run, shop("Bob")[2:])) == {"N": 20}
    assert promises(quote(run, shop("Ann")[2:])) == {"N": 110}


def test_a_new_assembly_waits_for_a_new_part_and_an_existing_job():
    enquiry = {
        "jobs": [{"job": "kit"}, *planks()],
        "operations": [{"job": "kit", "step": 1, "machine": "bench", "duration": 7}],
        "links": [{"job": "kit", "after_job": "N"}, {"job": "kit", "after_job": "A"}],
    }
    answer = quote(saw(), enquiry)
    assert promises(answer) == {"kit": 117, "N": 110}
    assert "no machine 'bench'" in answer.summary["warnings"][0].replace('"', "'")


def test_what_has_started_and_what_is_pinned_stay():
    plan = saw().plan.assign(pinned=[False, True])
    started = [{"job": "A", "step": 1, "machine": "saw", "start": 0}]
    options = {"evaluations": 50, "replications": 0, "workers": 1}
    answer = quote(twinloop.replan(saw(), 10, started, plan=plan, **options), planks(35))
    assert answer.feasible
    assert (promises(answer), delays(answer)) == ({"N": 110}, {})


@pytest.mark.slow
def test_the_promise_is_the_lognormals_p90():
    job = [{"job": "N", "step": 1, "machine": "drill", "duration": 1000}]
    sigma = math.sqrt(math.log(1.09))
    expected = 1000 * math.exp(NormalDist(-(sigma**2) / 2, sigma).inv_cdf(0.9))
    answer = quote(saw(variability=0.3), job, replications=1000)
    assert promises(answer)["N"] == pytest.approx(expected, rel=0.04)


def new_jobs(run, seed):
    """Two of the run's own jobs once more, one of them with a wished date."""
    again = {"J0": "N0", "J1": "N1"}
    steps = [
        r | {"job": again[r["job"]]} for r in operation_rows(run.scenario) if r["job"] in again
    ]
    return {"jobs": [{"job": "N0", "due": 15 + 5 * seed}, {"job": "N1"}], "operations": steps}


def sequences(result, jobs):
    """The order of these jobs' real work on each machine."""
    work = [r for r in result.rows("plan") if r["job"] in jobs and r["end"] > r["start"] + 1e-6]
    return [
        (r["machine"], r["job"], r["step"])
        for r in sorted(work, key=lambda r: (r["machine"], r["start"]))
    ]


@pytest.mark.slow
def test_promises_hold_nine_times_in_ten_and_the_old_order_is_kept():
    held = []
    for seed in range(8):
        scenario = odd_shop(seed, variability=0.3, dispatch=("strict", "priority")[seed % 2])
        run = twinloop.plan(scenario, evaluations=200, replications=0, workers=1)
        answer = quote(run, new_jobs(run, seed), replications=100, seed=seed)
        plan, old = answer.plan_rows(), {row["job"] for row in run.rows("plan")}
        assert check_plan(answer.scenario, plan) == []
        patient = quote(run, {"operations": new_jobs(run, seed)["operations"]}, replications=3)
        assert sequences(patient, old) == sequences(run, old)
        assert max([0, *(row["delay"] for row in patient.rows("delays") if seed % 2 == 0)]) < 0.02
        highs = {row["job"]: row["end_p90"] for row in answer.rows("job_results")}
        twin = ShopTwin(answer.scenario)
        days = [twin.outcome(plan, Chance(99, "fresh", day)) for day in range(100)]
        for job, promise in promises(answer).items():
            assert promise - 1 <= highs[job] <= promise + 0.02
            held += [day.details["completion"][job] <= highs[job] for day in days]
    assert np.mean(held) == pytest.approx(0.9, abs=0.035)


@pytest.mark.slow
def test_a_shop_with_every_rule_keeps_them_and_its_minutes_add_up():
    for seed in range(6):
        scenario = real_shop(seed)
        plan = random_plan(scenario, seed)
        if seed % 2:
            scenario = replanned(scenario, plan, plan[len(plan) // 2]["start"], 1)
        run = twinloop.plan(scenario, evaluations=100, replications=0, workers=1)
        if not run.feasible:  # its pins stand in each other's way
            continue
        enquiry = new_jobs(run, seed)
        enquiry["links"] = [{"job": "N0", "after_job": "N1"}, {"job": "N1", "after_job": "J2"}]
        enquiry["jobs"][0]["due"] = run.nominal["makespan"] * (0.5, 1, 1.5)[seed % 3]
        for answer in (quote(run, enquiry), quote(run, {"operations": enquiry["operations"]})):
            assert answer.violations == []
            for row in answer.rows("job_results"):
                parts = [row[column] for column in ("processing", *WAITS)]
                assert min(parts) >= -1e-6
                assert sum(parts) == pytest.approx(row["end"] - row["release"], abs=1e-3)
        assert delays(answer) == {}


@pytest.mark.slow
def test_a_fitted_shop_quotes_a_part_and_adds_its_usual_waits():
    run = twinloop.validate(twinloop.fit("shop-history").scenario, replications=0)
    route = [row for row in run.scenario.rows("routings") if row["part"] == "P01"]
    steps = [
        {"job": "own", "step": r["step"], "machine": r["machine"], "duration": 60} for r in route
    ]
    enquiry = {"jobs": [{"job": "part", "part": "P01", "quantity": 40}], "operations": steps}
    answer = quote(run, enquiry, replications=10)
    # P01 leaves the synthetic shop for two to four days.
    assert promises(answer)["part"] > 2 * 1440
    assert any(r["wait"] for r in answer.scenario.rows("operations") if r["job"] == "own")
    assert "mean usual wait" in answer.summary["reading"][0]


@pytest.mark.parametrize(
    ("jobs", "message"),
    [
        (planks(name="A"), "has a job A already"),
        ([{"job": "N", "part": "planck"}], "has no routing"),
        ([{"job": "N", "step": 1, "machine": "saw", "duration": None}], "row 2"),
        ({"jobs": planks(), "links": [{"job": "A", "after_job": "N"}]}, "A is not a new job"),
        ({"jobs": planks(), "links": [{"job": "N", "after_job": "Z"}]}, "new links, row 2"),
        ({"jobs": planks(), "routings": PLANK}, "has a routing for plank already"),
    ],
)
def test_bad_enquiries_are_refused(jobs, message):
    with pytest.raises(InputError, match=message):
        quote(saw(), jobs)


def test_another_kind_says_that_it_cannot_quote():
    run = twinloop.validate("garcia-5", replications=0)
    with pytest.raises(InputError, match="A delivery run cannot quote"):
        quote(run, planks())


@pytest.mark.slow
def test_the_command_leaves_the_run_alone_and_its_folder_is_a_run(tmp_path):
    run, file = saw().save(tmp_path / "run"), tmp_path / "enquiry.csv"
    file.write_text("job,part,quantity,due\n<b>N</b>,plank,10,30\n")
    before = {path: path.read_bytes() for path in run.rglob("*") if path.is_file()}
    with pytest.raises(InputError, match="run's own folder"):
        quote(run, file, out=run)
    command = ["quote", run, "--jobs", file, "--workers", 1, "--out", tmp_path / "new"]
    done = CliRunner().invoke(app, list(map(str, command)))
    assert "<b>N</b> can be promised for minute 20" in done.stdout
    assert {path: path.read_bytes() for path in run.rglob("*") if path.is_file()} == before
    assert "<b>N</b>" not in (tmp_path / "new" / "report.html").read_text(encoding="utf-8")
    assert promises(quote(tmp_path / "new", planks())) == {"N": 130}


def test_an_assembly_without_its_parts_gets_a_warning():
    shop = {
        "routings": [*PLANK, {"part": "shelf", "step": 1, "machine": "bench", "per_piece": 5}],
        "jobs": [*planks(name="A"), {"job": "B", "part": "shelf", "quantity": 1}],
        "links": [{"job": "B", "after_job": "A"}],
        "settings": {"variability": 0},
    }
    run, shelf = twinloop.validate(shop, replications=0), {"job": "S", "part": "shelf"}
    alone = quote(run, [shelf | {"quantity": 1}])
    assert promises(alone) == {"S": 5}
    assert "wait for plank. S waits for nothing" in alone.summary["warnings"][0]
    jobs = [shelf | {"quantity": 1}, *planks()]
    whole = quote(run, {"jobs": jobs, "links": [{"job": "S", "after_job": "N"}]})
    assert (promises(whole), whole.summary["warnings"]) == ({"S": 45, "N": 40}, [])


@pytest.mark.parametrize(
    ("chances", "highs", "effect"),
    [
        ((0.8, 0.25), (110, 150), "Becomes late"),
        ((0.95, 0.7), (95, 120), "Now at risk"),
        ((0.3, 0.1), (130, 150), "At risk already"),
        ((1.0, 0.95), (90, 95), "Still on time"),
    ],
)
def test_a_job_that_the_timetable_leaves_alone_is_judged_by_its_days(chances, highs, effect):
    row = {"due": 100, "end_before": 80, "end": 80}
    row |= dict(zip(("on_time_chance_before", "on_time_chance"), chances, strict=True))
    row |= dict(zip(("end_p90_before", "end_p90"), highs, strict=True))
    assert _effect(row, 0.01) == effect


@pytest.mark.slow
def test_screening_further_places_lessens_the_harm_to_other_jobs(monkeypatch):
    run = twinloop.validate(generate(orders=12, days=3, variability=0.15), replications=0)
    parts = ("Shaft", "Bush", "Flange")
    rushes = [[{"job": "N", "part": p, "quantity": 20, "due": "2026-04-29"}] for p in parts]

    def harm():
        answers = [quote(run, rush, replications=10) for rush in rushes]
        assert all(answer.feasible for answer in answers)
        return sum(answer.twin["tardiness"]["mean"] for answer in answers)

    screened = harm()
    monkeypatch.setattr("twinloop.kinds.jobshop.quoting.enquiry.SHORTLIST", 0)
    assert screened < harm()
