import os
import subprocess
import time
from pathlib import Path

import pytest

import twinloop
from tests.product.helpers import cli, command, rows_of, summary_of
from twinloop.batches import runner
from twinloop.batches.file import read_batch
from twinloop.loop.options import Options

SMALL = {"scenarios": ["depot"], "evaluations": 1500, "replications": 3}
EXAMPLES = Path(__file__).parents[2] / "scenarios" / "batches"


@pytest.mark.slow
def test_a_failed_run_is_recorded_and_the_others_go_on(tmp_path, depot_run):
    batch = SMALL | {"scenarios": ["missing", "depot"], "methods": ["nonsense", "auto"]}
    runs = twinloop.batch(batch, tmp_path / "b", workers=1)
    assert list(runs.status) == ["failed", "failed", "failed", "done"]
    assert "nonsense" in runs.error[2]
    assert runs.makespan[3] == pytest.approx(depot_run.twin["makespan"]["mean"])
    assert "Failed runs" in (tmp_path / "b" / "report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_after_a_kill_it_resumes_without_repeating_finished_runs(tmp_path, depot_run):
    file, out = tmp_path / "batch.toml", tmp_path / "b"
    file.write_text(
        'scenarios = "depot"\nevaluations = 1500\nreplications = 3\n[sweep]\nforklifts = [1, 2, 9]'
    )
    with subprocess.Popen(command("batch", file, "--out", out, "--workers", 1)) as process:
        while process.poll() is None and not list(out.glob("runs/[!.]*")):
            time.sleep(0.01)
        process.kill()
    finished = {folder: folder.stat().st_ino for folder in out.glob("runs/[!.]*")}
    assert 0 < len(finished) < 3
    assert cli("batch", file, "--out", out, "--workers", 2).returncode == 0
    assert {folder: folder.stat().st_ino for folder in finished} == finished
    rows = rows_of(out / "results.csv")
    assert [row["forklifts"] for row in rows] == ["1", "2", "9"]
    assert float(rows[0]["mean_time_at_dock"]) > float(rows[2]["mean_time_at_dock"])
    assert all(summary_of(out / "runs" / row["run"])["feasible"] for row in rows)


@pytest.mark.slow
def test_a_run_whose_process_dies_fails_alone(monkeypatch):
    def die_on_seed_one(scenario, options):
        return os._exit(1) if options["seed"] == 1 else b"a run"

    monkeypatch.setattr(runner, "run_packed", die_on_seed_one)
    endings = runner._finish(read_batch(SMALL | {"seeds": 3}), Options(workers=2))
    by_seed = {run.options["seed"]: ending for run, ending in endings}
    assert by_seed[0] == by_seed[2] == b"a run"
    assert "died" in by_seed[1]


def test_a_run_is_named_after_all_that_decides_it(tmp_path):
    twinloop.example("depot", tmp_path / "plant")
    batch = SMALL | {"scenarios": [tmp_path / "plant"]}
    names = [read_batch(batch)[0].name, read_batch(batch)[0].name]
    names.append(read_batch(batch | {"evaluations": 7})[0].name)
    with (tmp_path / "plant" / "docks.csv").open("a") as docks:
        docks.write("T99,truck\n")
    names.append(read_batch(batch)[0].name)
    assert names[0] == names[1]
    assert len(set(names)) == 3


def test_groups_take_the_keys_at_the_top_as_defaults():
    groups = [{"seed": 7, "seconds": 2}, {"seeds": 2, "settings": {"forklifts": 4}}]
    runs = read_batch(SMALL | {"settings": {"variability": 0.5}, "runs": groups})
    assert [(r.options["seed"], r.options["evaluations"]) for r in runs] == [
        (7, None),
        (0, 1500),
        (1, 1500),
    ]
    assert (runs[2].scenario.settings.variability, runs[2].scenario.settings.forklifts) == (0.5, 4)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"metods": ["auto"]}, "Did you mean methods"),
        ({"seconds": 3}, "not both"),
        ({"seeds": 10**9}, "limit"),
    ],
)
def test_a_bad_batch_is_refused(keys, words):
    with pytest.raises(twinloop.InputError, match=words):
        read_batch(SMALL | keys)


@pytest.mark.parametrize("file", sorted(EXAMPLES.glob("*.toml")), ids=lambda path: path.name)
def test_the_example_batches_name_real_scenarios_and_methods(file):
    from twinloop.kinds import kind_of

    for run in read_batch(file):
        assert run.options["method"] in kind_of(run.scenario.kind).methods


@pytest.mark.slow
def test_the_example_script_runs(tmp_path, capsys, depot_run):
    from scenarios.batches.reliability import main

    main(tmp_path / "b")
    assert "mean_time_at_dock" in capsys.readouterr().out


def test_groups_with_other_settings_or_budgets_are_told_apart():
    groups = [{"settings": {"forklifts": 8}}, {"settings": {"forklifts": 14}, "evaluations": 9}]
    runs = read_batch({"scenario": "depot", "evaluations": 5, "replications": 0, "runs": groups})
    assert [run.swept for run in runs] == [
        {"forklifts": 8, "budget.evaluations": 5},
        {"forklifts": 14, "budget.evaluations": 9},
    ]


def test_a_batch_file_from_a_word_processor_is_read(tmp_path):
    (tmp_path / "b.toml").write_text("scenario = \u201cdepot\u201d\r\n", encoding="utf-16")
    assert [run.scenario.name for run in read_batch(tmp_path / "b.toml")] == ["depot"]
